"""LOBSTER's and Databento's files, on small days made up in their forms."""

import json
import re
import warnings

import pytest

from corro import CorroError, tables
from tests.support import corro, printed

NAME = "ACME_2012-06-21_34200000_37800000_message_5.csv"
LOBSTER = """34200.1,1,101,100,100000,1
34200.2,1,102,50,100000,1
34200.3,1,103,70,101000,-1
34200.4,2,101,40,100000,1
34200.5,4,7,30,100500,-1
34200.6,5,0,9,100300,1
34200.7,4,102,50,100000,1
34200.8,4,101,10,100000,1
34200.9,3,103,70,101000,-1
"""
QUOTES = ["None None 10.05 30", "10.0 100 10.05 30", "10.0 150 10.05 30", "10.0 110 10.05 30", "10.0 110 10.1 70"]
HEADER = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n"
STEPS = ["R,N,,0,0", "A,B,{},100,1", "A,B,{},50,2", "M,B,{},120,1", "T,A,{},60,0", "F,B,{},50,2", "C,B,{},50,2"]
STEPS += ["F,B,{},10,1", "M,B,{},110,1", "T,N,{},5,0", "C,B,{},30,1", "R,N,,0,0"]


def played(file, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return tables(file, **options), " ".join(str(note.message) for note in notes)


def rows(table, names):
    return [" ".join(str(row[name]) for name in names.split()) for row in table.to_pylist()]


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("Time,Type,Order ID,Size,Price,Direction\n" + re.sub(r"[-\d.]+", r'"\g<0>"', text)).encode(),
    ],
    ids=["plain", "windows", "unicode text", "spanish", "headed"],
)
def test_lobster_is_matched_afresh_and_one_miss_causes_no_more(tmp_path, saved):
    (file := tmp_path / NAME).write_bytes(saved(LOBSTER))
    found, notes = played(file)
    assert rows(found["trades"], "buy_id sell_id price quantity") == [
        "x1 7 10.05 30",
        "101 x2 10.0 50",
        "101 x3 10.0 10",
    ]
    assert str(found["trades"]["at"][0]) == "2012-06-21 09:30:00.500000-04:00"
    quotes = rows(found["quotes"], "bid bid_quantity ask ask_quantity")
    assert (quotes[1:6], quotes[-2]) == (QUOTES, "10.0 50 None None")
    assert "2 of 3 executions met the same order as at the exchange; 1 orders that it never adds" in notes


def test_another_rulebook_keeps_its_hours_where_the_day_took_place(tmp_path):
    (file := tmp_path / NAME).write_text(LOBSTER)
    plain, bme = map(json.loads, corro("compare", file, "--right", "5/2020", "--json").stdout.splitlines())
    assert (plain["instruments"]["ACME"]["volume"], bme["instruments"]["ACME"]["volume"]) == (90, 90)
    phases = printed(corro("run", file, "--rulebook", "5/2020", "--json"), "phase")
    assert (phases[0]["phase"], phases[0]["at"]) == ("opening_auction", "2012-06-21T08:30:00-04:00")
    assert "bought 50 at 10.00" in corro("explain", file, "--order", "101").stdout


@pytest.mark.parametrize(
    ("at", "price"), [("2025-07-17T14:00:{:02}Z", "5.510000000"), ("17527608{:02}000000000", "5510000000")]
)
def test_databento(tmp_path, at, price):
    lines = [f"{at.format(n)},{at.format(n)},160,2,1108,{step.format(price)},130,ARL\n" for n, step in enumerate(STEPS)]
    (file := tmp_path / "day.csv").write_text(HEADER + "".join(lines))
    found, notes = played(file)
    assert rows(found["trades"], "symbol buy_id price quantity") == ["ARL 2 5.51 50", "ARL 1 5.51 10"]
    assert rows(found["quotes"], "bid_quantity")[1:-1] == ["100", "150", "170", "120", "110", "80", "None"]
    assert ("2 of 2 executions" in notes, str(found["trades"]["at"][0])) == (True, "2025-07-17 10:00:05-04:00")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (NAME, LOBSTER + "34201,9,1,1,1,1", "row 10, as LOBSTER's data"),
        (NAME, LOBSTER + "34100,1,1,1,1,1", "sort the rows by time"),
        (NAME, "Time,Type,OrderID,Price,Size,Direction\n" + LOBSTER, "are not LOBSTER's"),
        (NAME, "n/a" + LOBSTER[7:], "are not LOBSTER's"),
        (
            "day.csv",
            HEADER + "".join(f"{at},{at},160,2,1,A,B,5.5,1,1,0,A\n" for at in ("2025-07-17", "2025-07-16")),
            "own order",
        ),
        (NAME.replace("message", "orderbook"), "101000,5,100000,5", "give the `message` file"),
        ("day.csv", HEADER + "1.75276E+18,1.75276E+18,160,2,1,A,B,5.5,1,1,0,A", "lost digits"),
        ("day.csv", HEADER.replace("flags", "bid_px_00") + "1", "schema `mbo`"),
        ("day.dbn", "DBN\x03", "dbn --csv"),
    ],
)
def test_faults(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(CorroError, match=re.escape(cause)):
        tables(tmp_path / name)


def test_a_table_of_the_same_shape_is_not_taken_for_lobsters(tmp_path):
    (file := tmp_path / "six.csv").write_text(
        "timestamp,trader_id,order_id,quantity,price,direction\n1,1,5,9,100,1\n2,2,6,5,100,-1"
    )
    assert rows(played(file)[0]["trades"], "buyer seller price quantity") == ["1 2 100.0 5"]
