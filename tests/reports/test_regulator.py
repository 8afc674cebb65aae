"""The regulator's files, and the draft of a report of suspicion."""

import datetime as dt
import re
from xml.etree.ElementTree import fromstring

import pytest

from corro_messages.versions import Change
from corro_simulation.market import invented_isin, invented_lei
from tests.changes import mends
from tests.core.model.supervised import supervised
from tests.reports.regulator import entries, files_of, text
from tests.reports.venue import Stored, cross, on_acme, read_csv
from tests.support import corro, line

ISIN, LEI = invented_isin("ACME"), invented_lei("ACME")
TERMS = {"segment": "growth", "reference_price": "10"}
LISTED = on_acme("08:00", "list", isin=ISIN, name="Acme", cfi="ESVUFR", issuer_lei=LEI, **TERMS)


def order(at, id, **terms):
    return on_acme(at, "order", member="A", id=id, side="buy", quantity=100, price="9.9", **terms)


@pytest.mark.parametrize("seed", range(3))
def test_the_book_can_be_rebuilt_from_a_days_file_alone(seed, tmp_path):
    assert sum(orders for _, _, orders in files_of(supervised(seed), seed, tmp_path, moments=10)) > 10


def test_a_day_has_its_carried_orders_indicative_prices_and_corrections(tmp_path):
    day = "2024-03-05T"
    venue = Stored(tmp_path / "v").play(
        LISTED,
        order("10:00", "old", valid_until="2024-03-08", direct_access=True),
        cross(f"{day}08:45:00", 100, "10"),
        *[on_acme(f"{day}10:00", "consent", member=member, trade_id="10-1") for member in "AB"],
        on_acme(f"{day}10:00", "cancel_trade", trade_id="10-1"),
        line("2024-03-06T07:00", "clock"),
    )
    records = entries(corro("regulator", "orders", venue.folder).stdout)
    kinds = [text(each, "OrdrIdData/EvtTp/Cd") or text(each, "OrdrIdData/EvtTp/Prtry/Id") for each in records]
    assert [kind for kind in kinds if kind] == ["CARR", "NEWO", "NEWO", "FILL", "FILL", "TCAN", "TCAN"]
    assert [text(records[0], path) for path in ("OrdrIdData/DtOfRct", "OrdrData/DrctElctrncAccs")] == [
        "2024-03-04",
        "true",
    ]
    assert {text(each, "AuctnData/IndctvAuctnPric/MntryVal/Amt") for each in records} == {None, "10"}
    assert {text(each, "OrdrData/TxData/TxId") for each in records} == {None, "10T1"}
    assert [int(text(each, "OrdrIdData/SeqNb")) for each in records] == list(range(1, len(records) + 1))


def test_what_is_missing_is_named_and_never_invented(tmp_path):
    venue = Stored(tmp_path / "v").play(
        LISTED, line("08:00", "list", symbol="B--E", isin="nonsense", **TERMS), order("10:00", "1", client=7)
    )
    orders = corro("regulator", "orders", venue.folder)
    assert orders.returncode == 1
    for said in (orders.stderr, orders.stdout):
        assert "missing: the LEI of A" in said
        assert "missing: whom the short code 7 of A stands for" in said
    assert "missing: the ISIN of B--E, so it is left out" in orders.stderr
    assert not re.search("<(SubmitgNtty|ClntId)>", orders.stdout)
    assert {text(each, "OrdrIdData/FinInstrm/Id") for each in entries(orders.stdout)} == {ISIN}
    instruments = corro("regulator", "instruments", venue.folder)
    assert "`isin`, `name`, `cfi`, `issuer_lei` of B--E" in instruments.stderr
    assert len(fromstring(instruments.stdout).findall(".//{*}RefData")) == 1
    codes = {"isin": invented_isin("B"), "name": "B", "cfi": "ESVUFR", "issuer_lei": LEI, "issuer_request": False}
    venue.play(line("11:00", "set", symbol="B--E", **codes), line("12:00", "delist", symbol="B--E"))
    last = fromstring(corro("regulator", "instruments", venue.folder).stdout).findall(".//{*}TradgVnRltdAttrbts")[-1]
    assert [each.text for each in last] == ["GROW", "false", "2024-03-04T07:30:00+00:00", "2024-03-04T11:00:00+00:00"]
    assert "nothing to report" in corro("regulator", "orders", venue.folder, "--date", "2024-03-09").stderr


def test_short_codes_come_from_a_file(tmp_path):
    venue = Stored(tmp_path / "v").play(LISTED, order("10:00", "1", client=7, execution_decision=8))
    (table := tmp_path / "codes.csv").write_text("Member;Short code;Kind;Long code\nA;7;person;ES1Z\nA;8;algorithm;x\n")
    printed = corro("regulator", "orders", venue.folder, "--short-codes", table).stdout
    assert "<ClntId><Prsn><Id>ES1Z</Id></Prsn></ClntId><ExctgPrsn><Algo>x</Algo></ExctgPrsn>" in printed
    table.write_text("member,code,kind,identifier\nA,7,lei,123\nA,7,pending,\n")
    faults = corro("regulator", "orders", venue.folder, "--short-codes", table).stderr
    assert "is no LEI" in faults
    assert "is in row 2 too" in faults


@mends(Change.TRANSACTION_IDS)
def test_the_clearing_file_has_each_trades_code(tmp_path_factory):
    venue = Stored(tmp_path_factory.mktemp("v") / "v").play(
        LISTED,
        cross("10:00:00", 100, "10"),
        on_acme(
            "11:00", "report", kind="block", member="A", id="r", side="buy", counterparty="A", quantity=2000, price="10"
        ),
    )
    rows = read_csv(venue.session(dt.date(2024, 3, 4)).clearing_file())
    assert [(row["trade_id"], row.get("transaction_id")) for row in rows] == [("10-1", "10T1"), ("10-R1", "10TR1")]


def test_the_demos_files_lack_nothing_and_its_case_makes_a_draft(tmp_path):
    corro("demo", "--data", tmp_path)
    for file in ("orders", "instruments"):
        assert corro("regulator", file, tmp_path, "--mic", "GROW").stderr == ""
        (said,) = corro("regulator", file, tmp_path).stderr.splitlines()
        assert "the header names one market of GROW, MABX, SCLE" in said
    draft = corro("regulator", "case", tmp_path, "A1").stdout
    assert all(
        part in draft for part in ("Spoofing or layering", invented_lei("SEGURA99"), "[to be filled in]", "CAME")
    )
    assert "no alert A9" in corro("regulator", "case", tmp_path, "A9").stderr


def test_a_draft_covers_the_suspects_whole_day(tmp_path):
    terms = {"quantity": 3000, "price": "10", "client": 7}
    lines = [
        on_acme(f"1{hour}:00", "order", member=member, id=f"{side}{hour}", side=side, **terms)
        for hour, buyer in enumerate("AAAB")
        for member, side in (("A", "sell"), (buyer, "buy"))
    ]
    block = {"kind": "block", "id": "r", "side": "buy", "counterparty": "A", "counterparty_client": 7}
    venue = Stored(tmp_path / "v").play(LISTED, *lines, on_acme("15:00", "report", member="A", **block, **terms))
    draft = " ".join(corro("regulator", "case", venue.folder, "A1").stdout.split())
    assert "Traded with itself 12,000 shares, worth 120,000.00" in draft
    assert "Sold to others 3,000 shares, worth 30,000.00" in draft
    assert "Members on the other side B" in draft


def test_a_mistyped_symbol_does_not_spoil_the_days_file(tmp_path):
    venue = Stored(tmp_path / "v").play(LISTED, order("10:00", "1").replace("ACME", "NOPE"), refusals=None)
    orders = corro("regulator", "orders", venue.folder)
    assert (orders.returncode, "refused orders for NOPE" in orders.stderr) == (0, True)
    assert "`issuer_request` of ACME" in corro("regulator", "instruments", venue.folder).stderr
