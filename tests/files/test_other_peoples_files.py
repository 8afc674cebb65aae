"""What engines, vendors and exchanges write is read as it was meant, or refused."""

import datetime as dt
import gzip
import io
import re
import time
import zipfile

import pytest
import xlwt
from backports import zstd
from odf import opendocument, table, text

from corro_files import read_instruments, read_members, read_orders
from corro_messages.clock import Zone
from corro_messages.commands import Listing, name_of
from corro_messages.units import decimal_text
from corro_tables import source
from corro_tables import table as tables
from tests.files.test_workbooks import SHARES, rewritten
from tests.support import corro, printed, refusal

ACME = Listing("ACME", "growth", 10_000_000)
ZONE = Zone("Europe/Madrid")


def told(commands):
    names = ("id", "side", "quantity", "price", "execution", "valid_until")
    rows = [(each, [getattr(each, name, None) for name in names]) for each in commands]
    return [
        " ".join(
            map(str, [name_of(each), *filter(None, [*cells[:3], cells[3] and decimal_text(cells[3]), *cells[4:]])])
        )
        for each, cells in rows
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "action,id,side,qty,price\nnew,1,buy,5,10\namend,1,buy,4,9\ncancel,1,buy,4,9",
        "id,event,direction,volume,price\n1,created,bid,5,10\n1,changed,bid,4,9\n1,deleted,bid,0,9",
        "type,order_id,side,size,px\nADD,1,1,5,10\nMODIFY,1,1,4,9\nDELETE,1,,,",
        "action,id,side,qty,price\nA,1,B,5,10\nM,1,B,4,9\nC,1,B,,",
        "action,id,qty,price\nBUY,1,5,10\nMODIFY,1,4,9\nCANCEL,1,,",
        "what happened,id,side,qty,price\nadded,1,b,5,10\nreplaced,1,,4,9\ncancelled,1,,,",
        "# a day\n# op,id,side,qty,price\nadd,1,b,5,10\n// not yet\n#add,2,b,1,1\nupdate,1,b,4,9\nremove,1,b,4,9",
    ],
)
def test_a_flow_in_any_engines_words(read, rows):
    assert told(read(read_orders, rows, [ACME])) == ["order 1 buy 5 10", "modify 1 4 9", "cancel 1"]


def test_conditions_in_any_column(read):
    rows = "id,side,type,tif,qty,price\n#1,2,IOC,,5,10\n#2,ask,LIMIT,GTC,5,10\n#3,-1,market,day,5,0"
    assert told(read(read_orders, rows, [ACME])) == [
        "order #1 sell 5 10 ioc",
        "order #2 sell 5 10 2024-06-02",
        "order #3 sell 5",
    ]


def test_a_change_may_name_its_order_by_the_id_alone(read):
    _, cancel = read(read_orders, "do,id,symbol,member,side,qty,price\nadd,7,ACME,A,buy,1,1\ncancel,7,,,,,", [ACME])
    assert (cancel.symbol, cancel.member) == ("ACME", "A")


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("status", "filled", "tells of an outcome"),
        ("peg", "9", "changes what a row means"),
        ("reduce_only", "true", "changes what a row means"),
        ("flavour", "trailing stop", "is not offered"),
        ("ccy", "USD", "is not the venue's currency, EUR"),
        ("quoted in", "GBp", "is not the venue's currency, EUR"),
        ("rating", "sell", "goes against the row's `side`"),
        ("tif", "GTD", "needs that date"),
    ],
)
def test_a_column_that_changes_an_order_is_not_passed_over(read, heading, cell, cause):
    rows = f"side,qty,price,{heading}\nbuy,1,10,{cell}"
    assert cause in read.faults(read_orders, rows, [ACME])[0]
    assert told(read(read_orders, rows, [ACME], columns=f"{heading}=-")) == ["order 1 buy 1 10"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("ExecInst", "6"), ("STP", "cancel_both"), ("good till", "2024-03-04 12:00"), ("type", "MOC")],
)
def test_another_markets_term_that_is_not_understood_is_refused(read, heading, cell):
    assert heading in read.faults(read_orders, f"side,qty,price,{heading}\nbuy,1,10,{cell}", [ACME])[0]


@pytest.mark.parametrize(
    ("headings", "cells", "terms"),
    [
        ("price,stop price", "10,9", {"type": "stop_limit", "stop_price": 9_000_000, "price": 10_000_000}),
        ("price,Trigger", ",9", {"type": "stop", "stop_price": 9_000_000, "price": None}),
        ("price,type,stop px", "0,market,9", {"type": "stop", "price": None}),
        ("price,flavour,stop", "10,stop limit,9", {"type": "stop_limit"}),
        ("price,stop price", "10,0", {"type": "limit", "stop_price": None}),
        ("price,post_only", "10,true", {"post_only": True}),
        ("price,tif", "10,GTX", {"post_only": True}),
        ("price,tif", "10,OPG", {"execution": "at_open"}),
        ("price,tif", "10,ATC", {"execution": "at_close"}),
        ("price,type,stop", "10,STP LMT,9", {"type": "stop_limit"}),
        ("price,tif,expire time", "10,GTD,2024-03-04 12:00", {"expire_time": ZONE.read("2024-03-04T12:00")}),
    ],
)
def test_other_markets_orders_are_honoured(read, headings, cells, terms):
    (order,) = read(read_orders, f"side,qty,{headings}\nbuy,1,{cells}", [ACME])
    assert {name: getattr(order, name) for name in terms} == terms


@pytest.mark.parametrize(
    ("heading", "cells", "field"),
    [
        ("market", "AAPL F", "symbol"),
        ("asset_code", "A B", "symbol"),
        ("action_type", "A D", "do"),
        ("sent_time", "10:00 10:01", "at"),
    ],
)
def test_a_column_that_may_be_the_symbol_the_action_or_the_time_is_asked_about(read, heading, cells, field):
    rows = f"{heading},side,qty,price\n" + "".join(f"{cell},buy,1,1\n" for cell in cells.split())
    assert f"--columns '{heading}={field}'" in read.faults(read_orders, rows, [ACME])[0]


def test_a_change_is_held_against_its_order(read):
    rows = "action,id,side,qty,price\nnew,1,buy,500,10.299999999999999\n"
    assert "is not its order's side" in read.faults(read_orders, rows + "modify,1,sell,5,10", [ACME])[0]
    found = read(read_orders, rows + "modify,1.0,NA,400,0\nD,1.0,buy,100,NaN", [ACME])
    assert told(found) == ["order 1 buy 500 10.3", "modify 1 400", "cancel 1"]
    assert "row 4 cancels 100 of 500" in read.notes[-1]


@pytest.mark.parametrize(("heading", "stamp"), [("Time (UTC)", "2024-03-04 09:00"), ("timestamp_ns", "36000000000000")])
def test_times_in_utc_or_from_midnight(read, heading, stamp):
    (order,) = read(read_orders, f"{heading},side,qty,price\n{stamp},buy,1,1", [ACME], (), dt.date(2024, 3, 4))
    assert order.at == ZONE.read("2024-03-04T10:00")
    assert "hhmmss" in read.faults(read_orders, "date,time,side,qty,price\n20240304,93000,buy,1,1", [ACME])[0]


def test_columns_that_change_nothing_are(read):
    assert len(read(read_orders, "side,qty,price,stop price,status,ccy\nbuy,1,10,0.00,open,eur", [ACME])) == 1


@pytest.mark.parametrize(
    "stamp",
    [
        "1709542800.25",
        "1709542800250",
        "1709542800250000",
        "1709542800250000000",
        "20240304100000250",
        "20240304-10:00:00.25",
    ],
)
def test_times_in_any_unit(read, stamp):
    (order,) = read(read_orders, f"timestamp,side,qty,price\n{stamp},buy,1,1", [ACME])
    assert order.at == ZONE.read("2024-03-04T10:00:00.25")


@pytest.mark.parametrize("rows", ["time,side,qty,price\n0,buy,1,1\n7,buy,1,1", "side,qty,price\nbuy,1,1\nbuy,1,1"])
def test_counters_and_no_times_give_only_the_order(read, rows):
    times = [order.at for order in read(read_orders, rows, [ACME], (), dt.date(2025, 1, 7))]
    assert times == [ZONE.read("2025-01-07T10:00"), ZONE.read("2025-01-07T10:00:00.000001")]
    assert "a microsecond apart" in read.notes[-1]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        ("5 4", "before the row above"),
        ("1709542800 1709542800000", "does not count time as"),
        ("1.70954E+12", "lost digits"),
        ("45355.4", "serial number"),
    ],
)
def test_times_that_cannot_be_trusted(read, stamps, cause):
    rows = "time,side,qty,price\n" + "".join(f"{stamp},buy,1,1\n" for stamp in stamps.split())
    assert cause in read.faults(read_orders, rows, [ACME])[0]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ("36000;x;B;5;10,5", "seconds,-,side,quantity,price"),
        ("a,b,c,d,e\n36000,x,B,5,10.5", "seconds,-,side,qty,price"),
        ("when,price,way,n,p\n36000,1,B,5,10.5", "when=seconds,way=side,quantity=n,E=price"),
    ],
)
def test_columns_can_be_named(read, rows, columns):
    found = read(read_orders, rows, [ACME], (), dt.date(2024, 3, 4), columns=columns)
    assert (told(found), found[0].at) == (["order 1 buy 5 10.5"], ZONE.read("2024-03-04T10:00"))


@pytest.mark.parametrize(
    ("columns", "cause"), [("side,qty", "names 2 columns"), ("z=price", "heads no column"), ("a=cost", "no field")]
)
def test_columns_that_are_named_wrongly(read, columns, cause):
    assert cause in read.faults(read_orders, "a,side,qty\n1,buy,1", [ACME], columns=columns)[0]


@pytest.mark.parametrize("pack", [gzip.compress, zstd.compress])
def test_compressed_files_play_with_no_list_of_instruments(tmp_path, pack):
    rows = b"side,qty,price,currency\n" + b"buy,5,250.0134,USD\nsell,5,1,USD\n" * 200
    (file := tmp_path / "aapl.csv.packed").write_bytes(pack(rows))
    result = corro("run", file, "--json")
    assert [(each["symbol"], each["rulebook"], each["currency"]) for each in printed(result, "listed")] == [
        ("aapl", "plain", "USD")
    ]
    assert len(printed(result, "trade")) == 200
    file.write_bytes(pack(rows)[:-9])
    assert "damaged or cut short" in refusal(corro("run", file))


def test_a_long_table_is_read_in_parts_and_checked_before_it_is_played(tmp_path, monkeypatch):
    from corro import CorroError
    from corro import tables as played

    monkeypatch.setattr(tables, "PART_ROWS", 40)
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 1000)
    rows = "side;qty;price;member\n" + "buy;1.000;10,5;Núñez\nsell;1.000;10,5;B\n" * 300
    (file := tmp_path / "long.csv.gz").write_bytes(gzip.compress(rows.encode("utf-16")))
    with pytest.warns(UserWarning, match="microsecond|no --instruments"):
        trades = played(file, decimal="comma")["trades"].to_pydict()
    assert (trades["quantity"], set(trades["buyer"])) == ([1000] * 300, {"Núñez"})
    file.write_text(rows + "hold;1;1;A\n")
    with pytest.raises(CorroError, match="row 602"):
        played(file, decimal="comma")


@pytest.mark.parametrize("heading", ["Last", "Last Sale", "Últ."])
def test_prices_in_lists(read, heading):
    assert read(read_instruments, f"Symbol,{heading},Currency\nACME,10,EUR") == [ACME]


@pytest.mark.parametrize(
    ("read_list", "rows"),
    [
        (read_instruments, "symbol,currency,last\nA,NOK,250"),
        (read_instruments, "symbol,last,status\nA,250,Delisted"),
        (read_instruments, "symbol,last,multiplier\nA,250,100"),
        (read_instruments, "symbol,last,Active\nA,250,false"),
        (read_instruments, "symbol,last,Curr\nA,250,ILS"),
        (read_members, "member,estado\nA,suspendido"),
    ],
)
def test_a_column_that_changes_a_list_is_not_passed_over(read, read_list, rows):
    assert read.faults(read_list, rows)


def test_faulty_rows_can_be_skipped(read):
    rows = "symbol,last,kind,parent\nACME,10,,\nB,n/a,,\nR,1,right,B\nacme,3,,"
    assert read(read_instruments, rows, skip_faulty=True) == [ACME]
    assert [re.search(r"row \d|3 faulty", note)[0] for note in read.notes] == ["row 3", "row 4", "row 5", "3 faulty"]
    assert read.faults(read_instruments, "symbol,last\nB,n/a", skip_faulty=True)


def test_a_fault_on_many_rows_gives_its_reason_first(read):
    rows = "symbol,price\n" + "".join(f"S{n},{'x' if n % 2 else 10}\n" for n in range(2000))
    assert (
        read.faults(read_instruments, rows)[0]
        == "f, column B (price): 'x' is no number, in 1,000 rows: 3, 5, 7, 9, 11, ..."
    )


def repacked(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(made := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return made.getvalue()


def strict_xlsx(workbook):
    book = workbook(Hoja=[["Valor", "Cierre", "Rango estático"], ["ACME", 10, 0.075]])
    book.active["C2"].number_format = "0.0%"
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    return repacked(rewritten(book, bytes), lambda part: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", part))


def xls(workbook):
    sheet = (book := xlwt.Workbook()).add_sheet("Hoja")
    for place, (heading, value) in enumerate([("Valor", "ACME"), ("Cierre", 10), ("Rango estático", 0.075)]):
        sheet.write(0, place, heading)
        sheet.write(1, place, value, xlwt.easyxf(num_format_str="0.0%" if place == 2 else "General"))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(workbook, rows_after=1_000_000):
    def row(*cells, times=1):
        sheet.addElement(made := table.TableRow(numberrowsrepeated=times))
        for shown, terms in cells:
            made.addElement(cell := table.TableCell(**terms))
            cell.addElement(text.P(text=shown))

    (book := opendocument.OpenDocumentSpreadsheet()).spreadsheet.addElement(sheet := table.Table(name="Hoja"))
    row(("Valor", {}), ("Cierre", {}), ("Rango estático", {}))
    figures = [
        ("10,00 €", {"valuetype": "currency", "value": 10}),
        ("7,5 %", {"valuetype": "percentage", "value": 0.075}),
    ]
    row(("ACME", {}), *figures, ("", {"numbercolumnsrepeated": 16_000}))
    row(("", {"numbercolumnsrepeated": 16_000}), times=rows_after)
    book.write(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("make", [strict_xlsx, xls, ods])
def test_other_workbooks(read, workbook, make):
    assert read(read_instruments, make(workbook)) == [Listing("ACME", "growth", 10_000_000, static_range=7_500_000)]


@pytest.mark.parametrize(
    ("end", "filling"),
    [(b"</sheetData>", b"<row>%s</row>" % (b"<c/>" * 3_000_000)), (b"</cellXfs>", b"<xf/>" * 3_000_000)],
    ids=["cells", "styles"],
)
def test_a_small_workbook_with_millions_of_things_is_refused_at_once(read, workbook, end, filling):
    data = repacked(rewritten(workbook(Hoja=SHARES), bytes), lambda part: part.replace(end, filling + end))
    start = time.process_time()
    assert "far more cells or styles" in read.faults(read_instruments, data)[0]
    assert (len(data) < 63_000, time.process_time() - start < 1) == (True, True)
