import contextlib
import json
import os
import pty
import subprocess

import pytest

from tests.support import CORRO, DAY, LISTING, corro, line, order, printed, refusal


def test_json_gives_the_trades(day):
    trades = printed(corro("run", day, "--json", "--random-end", "17"), "trade")
    assert [(t["at"], t["kind"], t["price"], t["quantity"]) for t in trades] == [
        ("2024-03-04T09:00:17+01:00", "auction", "10.1", 200),
        ("2024-03-04T10:00:00.000000001+01:00", "continuous", "10.1", 100),
        ("2024-03-04T11:00:00+01:00", "continuous", "10.1", 300),
    ]


def test_the_day_at_a_glance(day):
    rows = [" ".join(row.split()) for row in corro("run", day, "--random-end", "0").stdout.splitlines()]
    assert "08:30:00 opening auction 200 at 10.10" in rows
    assert "ACME 10.10 10.10 10.10 10.10 +1.00% 600 3" in rows
    assert "tick 1 10.031 is not on the 0.02 tick at this price; the nearest are 10.02 and 10.04 (5/2020 §5.6)" in rows


def test_a_dash_reads_standard_input(day):
    assert printed(corro("run", "-", "--json", "--seed", "1", input=DAY)) == printed(
        corro("run", day, "--json", "--seed", "1")
    )


def test_random_ends_follow_the_seed(day):
    def ends(*options):
        return tuple(event["at"] for event in printed(corro("run", day, "--json", *options), "auction"))

    assert len({ends("--seed", "1"), ends("--seed", "2"), ends(), ends()}) == 4
    assert "2024-03-04T09:00:00" <= ends()[0][:19] <= "2024-03-04T09:00:30"


def test_the_bytes_do_not_depend_on_the_process(tmp_path):
    corro("demo", "--data", tmp_path / "demo")
    scenario = corro("audit", "export", tmp_path / "demo").stdout
    worlds = [{"PYTHONHASHSEED": "1", "TZ": "UTC"}, {"PYTHONHASHSEED": "2", "TZ": "Asia/Tokyo", "LC_ALL": "C"}]
    outputs = {corro("run", "-", "--json", input=scenario, env=world).stdout for world in worlds}
    assert outputs == {corro("demo", "--json").stdout}


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbf" + DAY.encode(),
        DAY.encode("utf-16"),
        DAY.replace("\n", "\r\n").encode(),
        DAY.replace("\n", "\r").encode(),
        DAY.replace("\n", "\n  \n\n").rstrip().encode(),
        DAY.replace('"10.1"', "10.10").encode(),
    ],
    ids=["bom", "utf-16", "crlf", "cr", "blank lines", "json numbers"],
)
def test_files_as_editors_save_them(day, tmp_path, data):
    (tmp_path / "saved").write_bytes(data)
    assert printed(corro("run", tmp_path / "saved", "--json", "--seed", "1")) == printed(
        corro("run", day, "--json", "--seed", "1")
    )


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("nonsense\n", "this is not JSON"),
        ("[1]\n", "a command is a JSON object"),
        (line("09:00:00", "ordre"), "`do` is 'ordre', which is no command; did you mean `order`?"),
        (line("07:00:00", "clock"), "time goes back, from 2024-03-04T08:00:00+01:00 to 2024-03-04T07:00:00+01:00"),
        (line("25:00:00", "clock"), "`at` '2024-03-04T25:00:00' is no time"),
        (line("2024-10-27T02:30:00", "clock"), "`at` falls in a change of the clocks"),
        (line("9999-01-01T00:00:00", "clock"), "outside the years 1990 to 2099"),
        (line("09:00:00", "cancel", symbol="ACME", member="A"), "`cancel` needs `id`"),
        (order("09:00:00", "A", "a", "buy", 1, "10", prize="1"), "has no field 'prize'; did you mean `price`?"),
        (order("09:00:00", "A", "a", "bid", 1, "10"), "`side` must be one of buy, sell"),
        (order("09:00:00", "A", "a", "buy", "1", "10"), "`quantity` must be a whole number"),
        (order("09:00:00", "A", "a", "buy", 10**12 + 1, "10"), "`quantity` is past the limit of 1,000,000,000,000"),
        (order("09:00:00", "A", "a", "buy", 1, "1000000001"), "`price` is past the limit of 1,000,000,000"),
        (order("09:00:00", "A", "a", "buy", 1, "1e-999999999"), "`price` has more than 6 decimals"),
        (order("09:00:00", "A", "a", "buy", 1, "10,5"), "`price` '10,5' is no decimal number"),
        (order("09:00:00", "A", "a", "buy", 1, "NaN"), "`price` 'NaN' is no decimal number"),
        (order("09:00:00", "A", "a" * 129, "buy", 1, "10"), "`id` is longer than 128 characters"),
        (line("09:00:00", "list", symbol="B", segment="growth", reference_price=None), "`reference_price` must be a"),
        (line("09:00:00", "nav", symbol="B", date="2024-03-04", price="X").replace('"X"', "[" * 30_000), "nested"),
        (" " * 200_000 + "x\n", "the line is longer than 64 KiB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_line_is_named_and_the_ones_before_it_stand(bad, cause):
    result = corro("run", "-", "--json", input=LISTING + bad)
    assert refusal(result).startswith("standard input, line 2: ")
    assert cause in refusal(result)
    assert json.loads(result.stdout.splitlines()[0])["event"] == "listed"


def test_other_bad_input(day, tmp_path):
    (tmp_path / "latin").write_bytes(LISTING.replace("ACME", "AÑO").encode("cp1252"))
    assert refusal(corro("run", tmp_path / "latin")).endswith("line 1: this is not UTF-8 text; save the file as UTF-8")
    assert refusal(corro("run", tmp_path / "none")).endswith("none: No such file or directory")
    assert refusal(corro("run", day, "--random-end", "31")) == "the random end must be from 0 to 30 seconds, not 31"


def test_names_cannot_drive_the_terminal():
    shown = corro("run", "-", input=DAY.replace("ACME", "[red]\\u001b[2J")).stdout
    assert "[red]\\x1b[2J" in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize("options", [["--json"], []])
def test_a_closed_pipe_ends_quietly(options):
    with subprocess.Popen([CORRO, "demo", *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_long_file_shows_its_progress(tmp_path):
    (tmp_path / "long").write_text(LISTING + line("09:00:00", "clock") * 50_000)
    screen, terminal = pty.openpty()
    command, shown = [CORRO, "run", tmp_path / "long"], b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with contextlib.suppress(OSError):
            while data := os.read(screen, 4096):
                shown += data
    os.close(screen)
    assert b"Playing" in shown
    assert b"100%" in shown


def test_the_demo_has_a_volatility_auction():
    assert "volatility auction (dynamic range)" in corro("demo").stdout
