import json
import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest

from corro_log.embedded import EmbeddedLog
from tests.support import DAY, LISTING, corro, line, order, printed, refusal

FIRST_ORDER = 11  # after the version, five rulebooks, two calendars, a secret and the listing


@pytest.fixture
def data(day, tmp_path):
    assert corro("run", day, "--data", tmp_path / "data").returncode == 0
    return tmp_path / "data"


def tamper(data, *statements, rehash=False):
    with closing(sqlite3.connect(data / "log.sqlite")) as db, db:
        for statement in statements:
            assert db.execute(statement).rowcount
        link = bytes(32)
        for seq, body in db.execute("SELECT seq, CAST(command AS BLOB) FROM log").fetchall() if rehash else ():
            link = sha256(link + body).digest()
            db.execute("UPDATE log SET link = ? WHERE seq = ?", (link, seq))
            db.execute("UPDATE head SET link = ?", (link,))


def test_a_run_verifies(data):
    assert corro("audit", "verify", data).stdout.startswith("Whole and reproduced: 16 records")


RAISE_THE_ORDER = f"UPDATE log SET command = replace(command, ':300', ':301') WHERE seq = {FIRST_ORDER}"


@pytest.mark.parametrize(
    ("statements", "rehash", "fault"),
    [
        ([RAISE_THE_ORDER], False, "record 11 was altered"),
        ([RAISE_THE_ORDER], True, "record 11 was decided differently"),
        (["DELETE FROM log WHERE seq = 12"], False, "record 12 was dropped"),
        (["DELETE FROM log WHERE seq > 13"], False, "record 14 was dropped"),
        (["DELETE FROM log WHERE seq > 13", "UPDATE head SET seq = 13"], True, "record 14 was dropped"),
        (["DELETE FROM events WHERE seq = 13"], False, "record 13 was decided differently: stored nothing"),
        (["UPDATE events SET lines = replace(lines, ':200', ':20') WHERE seq = 12"], False, "record 12 was decided"),
        ([RAISE_THE_ORDER.replace("11", "15"), "DELETE FROM events WHERE seq = 12"], False, "record 12 was decided"),
    ],
)
def test_the_first_fault_is_named(data, statements, rehash, fault):
    tamper(data, *statements, rehash=rehash)
    assert refusal(corro("audit", "verify", data), 1).startswith(fault)


def test_a_newer_version_is_refused(data):
    tamper(
        data, """UPDATE log SET command = replace(command, '"version":2', '"version":9') WHERE seq = 1""", rehash=True
    )
    assert "version 9" in refusal(corro("audit", "verify", data))
    with closing(sqlite3.connect(data / "log.sqlite")) as db:
        db.execute("PRAGMA user_version = 9")
    assert "the folder has format 9" in refusal(corro("audit", "verify", data))


def test_an_export_plays_back_to_the_same_log(tmp_path):
    (tmp_path / "lisbon.toml").write_text(
        'name = "L"\nextends = "5/2020"\ntime_zone = "Europe/Lisbon"\nholidays = "PT"'
    )
    scenario = DAY.replace('"liquidity_band"', '"max_quantity": 350, "liquidity_band"') + line(
        "2025-01-02T09:01", "clock"
    )
    first = corro(
        "run", "-", "--json", "--data", tmp_path / "a", "--rulebook", tmp_path / "lisbon.toml", input=scenario
    )
    exported = corro("audit", "export", tmp_path / "a").stdout
    again = corro("run", "-", "--json", "--data", tmp_path / "b", input=exported)
    assert printed(again) == printed(first)
    assert corro("audit", "verify", tmp_path / "a").stdout == corro("audit", "verify", tmp_path / "b").stdout
    verdicts = [each["verdict"]["reason"] for each in map(json.loads, exported.splitlines()) if "verdict" in each]
    assert verdicts == ["max_quantity"]


@pytest.mark.parametrize("with_snapshot", [True, False])
def test_a_run_goes_on_from_its_log(tmp_path, with_snapshot):
    lines, options = DAY.splitlines(keepends=True), ["--json", "--seed", "1"]
    first = corro("run", "-", *options, "--data", tmp_path / "d", input="".join(lines[:4]))
    if not with_snapshot:
        tamper(tmp_path / "d", "UPDATE snapshots SET body = 'rubbish'")
    second = corro("run", "-", *options, "--data", tmp_path / "d", input="".join(lines[4:]))
    assert printed(first) + printed(second) == printed(corro("run", "-", *options, input=DAY))


def test_bad_input_leaves_the_log_whole(data, day):
    assert "line 1: time goes back" in refusal(corro("run", day, "--data", data))
    refusal(corro("run", "-", "--data", data, input=order("19:00:00", "A", "x", "buy", 1, "10") + "{"))
    assert corro("audit", "verify", data).stdout.startswith("Whole and reproduced: 17 records")


def test_a_locked_folder(data):
    with EmbeddedLog(data, write=True):
        assert "another corro is writing" in refusal(corro("run", "-", "--data", data, input=LISTING))
        assert corro("audit", "verify", data).returncode == 0


@pytest.mark.parametrize("damage", [lambda old: b"rubbish" * 999, lambda old: old[: len(old) // 2]])
def test_a_damaged_folder_is_left_as_it_is(data, damage):
    file = data / "log.sqlite"
    file.write_bytes(damaged := damage(file.read_bytes()))
    assert "is damaged" in refusal(corro("run", "-", "--data", data, input=LISTING))
    assert "is damaged" in refusal(corro("audit", "verify", data), 1)
    assert file.read_bytes() == damaged


def test_no_folder(tmp_path, day):
    assert "there is no log here" in refusal(corro("audit", "verify", tmp_path))
    assert "it is a file, not a folder" in refusal(corro("run", day, "--data", day))
