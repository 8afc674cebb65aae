"""Files on the command line, and through the whole venue."""

import json
import subprocess
import sys

import pytest

from corro.sources import outputs_of
from corro_audit.book_file import price_book
from corro_files import Options
from corro_messages.errors import CorroError
from corro_messages.writing import EventWriter
from corro_replay.play import Companions, open_scenario
from corro_replay.settings import Settings
from corro_tables.source import Source
from tests.support import LISTING, corro, line, order, printed

SHARES = "Valor;Cierre;Banda\nACME;10,00 €;3\n"
ORDERS = """Órdenes del día

Fecha;Hora;Miembro;Id;Sentido;Títulos;Precio
04/03/2024;8:31;A;b1;compra;1.300;10,10
04/03/2024;8:32;B;s1;venta;1.200;mercado
"""
FLOW = order("08:31:00", "A", "b1", "buy", 1300, "10.1") + order("08:32:00", "B", "s1", "sell", 1200)
SCENARIO = LISTING.replace("08:00", "00:00") + FLOW + line("23:59:59", "clock")
BOOK = "side,quantity,price\nbuy,300,10.1\nsell,200,market\nsell,400,10.05\nbuy,100,9.9\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shares.csv").write_bytes(SHARES.encode("cp1252"))
    (tmp_path / "orders.csv").write_bytes(ORDERS.encode("utf-16"))
    (tmp_path / "day.jsonl").write_text(SCENARIO)
    return tmp_path


@pytest.fixture
def play(folder):
    def play(flow, *kinds, **files):
        for name, text in {"flow": flow, **files}.items():
            (folder / name).write_text(text)
        with outputs_of("flow", Settings(seed=1), Companions({name: name for name in files})) as (zone, outputs):
            lines = b"".join(EventWriter(zone, typed=False).lines(output.events) for output in outputs)
        return [event for event in map(json.loads, lines.splitlines()) if not kinds or event["event"] in kinds]

    return play


def test_a_spreadsheet_plays_as_its_scenario_does(play):
    result = corro("run", "orders.csv", "--instruments", "shares.csv", "--json", "--seed", "1")
    assert printed(result) == play(SCENARIO)
    assert [(trade["price"], trade["quantity"]) for trade in printed(result, "trade")] == [("10.1", 1200)]
    assert "corro: orders.csv: skipped above the header: row 1\n" in result.stderr


def test_explain_and_compare_take_tables(workbook):
    sheets = {name: [row.split(";") for row in text.splitlines()] for name, text in (("a", SHARES), ("b", ORDERS))}
    workbook(**sheets).save("both.xlsx")
    explained = corro("explain", "both.xlsx#b", "--instruments", "both.xlsx#a", "--json")
    assert (printed(explained)[0]["price"], printed(explained)[0]["quantity"]) == ("10.1", 1200)
    compared = corro("compare", "-", "--instruments", "shares.csv", "--right", "lot=1000", "--json", input=ORDERS)
    assert [side["instruments"]["ACME"]["volume"] for side in printed(compared)] == [1200, 0]
    assert compared.stderr.count("skipped") == 1


def test_the_faults_of_all_files_come_at_once_and_nothing_is_kept(folder):
    (folder / "shares.csv").write_text("symbol,close\nACME,1.234\n")
    (folder / "orders.csv").write_text(ORDERS.replace("venta", "benta"))
    result = corro("run", "orders.csv", "--instruments", "shares.csv", "--data", "log", "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.splitlines()[-2:] == [
        "corro: shares.csv, row 2, column B (close): '1.234' may have decimals or thousands; "
        "settle it with --decimal point or --decimal comma",
        "corro: orders.csv, row 5, column E (Sentido): 'benta' is not one of buy, sell",
    ]
    assert corro("audit", "export", "log").stdout == ""


def test_a_scenario_takes_files_too(play):
    assert play(FLOW + line("23:59:59", "clock"), instruments=SHARES) == play(SCENARIO)
    own = line("00:00:00", "rulebook", rulebook={"name": "Mine", "extends": "5/2020", "segment": "main"})
    (listed,) = play(own + FLOW, "listed", instruments="symbol,segment,close\nACME,main,10\n")
    assert listed["rulebook"] == "Mine"
    with pytest.raises(CorroError, match="flow, line 3: this is not JSON"):
        play(FLOW + "oops\n", instruments=SHARES)


def test_members_and_holidays_take_effect(play):
    refused = play(ORDERS, "rejected", instruments=SHARES, members="member,max_daily_value\na,100\n")
    assert [(event["member"], event["reason"]) for event in refused] == [("a", "max_daily_value")]
    refused = play(ORDERS, "rejected", instruments=SHARES, holidays="date\n2024-03-04\n")
    assert [event["reason"] for event in refused] == ["wrong_phase", "wrong_phase"]


def test_a_nav_with_no_time_is_reported_as_its_day_ends(play):
    orders = "at,side,quantity,type\n2024-03-04 10:00,buy,10,nav\n2024-03-05 10:00,sell,4,nav\n"
    navs = "fund,date,nav\nf,2024-03-05,12.5\nf,2024-03-04,12.3456\n"
    trades = play(orders, "trade", instruments="symbol,segment,close\nF,funds,12\n", navs=navs)
    assert [(trade["at"][:19], trade["price"], trade["quantity"]) for trade in trades] == [
        ("2024-03-04T23:59:59", "12.3456", 10),
        ("2024-03-05T23:59:59", "12.5", 4),
    ]


def test_what_cannot_go_together(play):
    exported = line("00:00:00", "version", seq=1, version=1, clock="scripted", time_zone="Europe/Madrid")
    with pytest.raises(CorroError, match="an exported log is complete; leave out --instruments"):
        play(exported, instruments=SHARES)
    with pytest.raises(CorroError, match="leave out --day"), open_scenario("day.jsonl", Companions({}, day="x")):
        pass


def test_a_table_goes_on_from_a_stored_log():
    corro("run", "day.jsonl", "--data", "log", "--json")
    assert "the venue's log has reached" in corro("run", "-", "--data", "log", input=with_symbol(ORDERS)).stderr
    tuesday = with_symbol(ORDERS).replace("04/03", "05/03")
    assert len(printed(corro("run", "-", "--data", "log", "--json", input=tuesday), "trade")) == 1


def with_symbol(orders):
    return orders.replace("Fecha;", "Valor;Fecha;").replace("04/03", "ACME;04/03")


def test_names_in_a_scenario_that_look_the_same_are_the_same(play):
    composed = SCENARIO.replace("ACME", "CAFÉ")
    assert play(composed.replace("CAFÉ", "CAFE\u0301", 1)) == play(composed)
    assert play(composed.replace("CAFÉ", "CAFE\\u0301", 1).replace("É", "\\u00c9")) == play(composed)
    assert play(SCENARIO.replace('"ACME"', '"ACME "', 1).replace('"A"', '" A"')) == play(SCENARIO)


def test_a_scenario_alone_loads_no_table_code():
    program = "import sys, corro.cli; corro.cli.app(['run', 'day.jsonl', '--json'], standalone_mode=False); "
    result = subprocess.run([sys.executable, "-c", program + "print(*sys.modules)"], capture_output=True, text=True)
    loaded = set(result.stdout.splitlines()[-1].split())
    assert "corro_replay.play" in loaded
    assert loaded.isdisjoint({"corro_files", "corro_tables", "openpyxl", "stdnum", "charset_normalizer"})


def test_instruments_as_commands_start_a_scenario(play):
    listed = corro("instruments", "shares.csv", "--json", "--at", "2024-03-04").stdout
    assert play(listed + FLOW + line("23:59:59", "clock")) == play(SCENARIO)


def test_auction():
    (told,) = printed(corro("auction", "-", "--reference", "10,5", "--json", input=BOOK))
    assert (told["price"], told["quantity"], told["step"]) == ("10.05", 300, 3)
    assert [(each["row"], each["limit"], each["filled"]) for each in told["orders"]] == [
        (2, "10.1", 300),
        (3, None, 200),
        (4, "10.05", 100),
        (5, "9.9", 0),
    ]


@pytest.mark.parametrize(
    ("rows", "terms", "price", "quantity"),
    [
        ("buy,100,30\nsell,100,25", (None, None), "25", 100),
        ("buy,100,10.5\nsell,100,9.5", (None, None), "10", 100),
        ("buy,500,market\nsell,100,10.2", (None, None), "10.2", 100),
        ("buy,100,11\nsell,100,11", (None, 10_000_000), "11", 100),
        ("buy,100,9\nsell,100,11", (None, None), None, 0),
    ],
    ids=["far from the reference", "the reference decides", "uncovered", "at the static limit", "no price"],
)
def test_a_book_always_gets_its_answer(rows, terms, price, quantity):
    story, fills = price_book(Source("f", f"side,quantity,price\n{rows}".encode()), Options(), 10_000_000, *terms)
    assert (story.price, story.quantity, sum(fill.filled for fill in fills)) == (price, quantity, 2 * quantity)


def test_a_book_is_priced_whole_or_not_at_all(read):
    (fault,) = read.faults(price_book, BOOK, 10_000_000, 100_000, None)
    assert fault.startswith("f, row 4: 10.05 is not on the 0.10 tick")
    (fault,) = read.faults(price_book, "symbol,side,qty,price\nA,buy,1,1\nB,sell,1,1", 1, None, None)
    assert fault == "f, row 3, column A (symbol): 'B' is not A, and a book is one instrument's"
