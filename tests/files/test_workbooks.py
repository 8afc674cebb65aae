import datetime as dt
import io
import zipfile

from corro_files import read_instruments, read_orders
from corro_messages.commands import Listing, Order

SHARES = [["Valor", "Cierre"], ["ACME", 10]]
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(book, change):
    """The workbook, with its first sheet's XML changed."""
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(result := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return result.getvalue()


def test_cells_are_read_as_they_are_shown(read, workbook):
    header = ["Valor", "Cierre", "Rango estático", "Rango dinámico", "Lote"]
    book = workbook(Hoja1=[["Cierres"], [], header, [1234, 0.1 + 0.2, 0.075, 4, 10.0], ["B", "1.234,5 €"]])
    book.active["C4"].number_format, book.active["D4"].number_format = "0.0%", '0" %"'
    assert read(read_instruments, book) == [
        Listing("1234", "growth", 300_000, static_range=7_500_000, dynamic_range=4_000_000, lot=10),
        Listing("B", "growth", 1_234_500_000),
    ]


def test_dates_times_and_flags(read, workbook, madrid):
    header = ["Fecha", "Hora", "Sentido", "Títulos", "Precio", "Validez", "Oculta"]
    row = [dt.date(2024, 3, 4), dt.time(9, 30), "Compra", 1500, 1.234, dt.date(2024, 3, 5), True]
    order = Order("A", "anonymous", "1", "buy", 1500, price=1_234_000, valid_until=dt.date(2024, 3, 5), hidden=True)
    order.at = madrid("2024-03-04T09:30")
    assert read(read_orders, workbook(Hoja1=[header, row]), [Listing("A", "growth", 1)]) == [order]


def test_the_sheet_is_the_one_that_fits(read, workbook):
    assert read(read_instruments, workbook(Portada=[["Informe"]], Datos=SHARES))[0].symbol == "ACME"
    assert read.notes == ["f: only the sheet Datos was read"]
    other = [["Valor", "Precio"], ["OTHER", 1]]
    assert read(read_instruments, workbook(Órdenes=other, Valores=SHARES))[0].symbol == "ACME"
    both = workbook(Lunes=SHARES, Martes=other)
    assert read.faults(read_instruments, both) == ["f: the sheets Lunes, Martes all fit; choose one, as in 'f#Lunes'"]
    assert read(read_instruments, both, sheet="martes")[0].symbol == "OTHER"
    assert read.faults(read_instruments, both, sheet="x") == ["f: there is no sheet 'x'; there are: Lunes, Martes"]


def test_a_formula_gives_its_result_and_never_nothing(read, workbook):
    book = workbook(Hoja1=[["Valor", "Cierre", "Lote"], ["A", 1, "=5*2"]])
    assert read.faults(read_instruments, book) == [
        "f, row 2, column C (Lote): '=5*2' is a formula with no result; open the workbook and save it again"
    ]
    saved = rewritten(book, lambda xml: xml.replace(b"<v />", b"<v>10</v>").replace(b"<v></v>", b"<v>10</v>"))
    assert read(read_instruments, saved)[0].lot == 10
    blank = rewritten(book, lambda xml: xml.replace(b'<c r="C2"', b'<c r="C2" t="str"'))
    assert read(read_instruments, blank)[0].lot == 1


def test_what_the_spreadsheet_has_spoilt(read, workbook):
    faults = read.faults(read_instruments, workbook(Hoja1=[SHARES[0], [dt.date(2024, 3, 1), 1], ["B", "#N/A"]]))
    assert "row 2, column A (Valor): '2024-03-01 00:00:00' is no text: the spreadsheet has converted it" in faults[0]
    assert "row 3, column B (Cierre): '#N/A' is a spreadsheet's error" in faults[1]


def test_a_sheet_that_understates_its_size_is_read_whole(read, workbook):
    data = rewritten(workbook(Hoja1=[*SHARES, ["B", 2]]), lambda xml: xml.replace(b"A1:B3", b"A1:B2"))
    assert len(read(read_instruments, data)) == 2


def test_workbooks_that_would_never_end(read, workbook):
    def fault(change):
        return read.faults(read_instruments, rewritten(workbook(Hoja1=SHARES), change))[0]

    assert fault(lambda xml: xml + b" " * 2**26) == "f: a workbook may unpack to at most 64 MiB"
    assert "at most 200,000 rows" in fault(lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"'))
    assert "at most 200,000 rows" in fault(lambda xml: xml.replace(b"</row>", b"</row>" + b"<row></row>" * 100_000))
    assert "damaged" in fault(lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml)
