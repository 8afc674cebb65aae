"""However a table was saved, it gives the same commands, or a message that says what to do."""

import datetime as dt
import unicodedata
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from corro_files import Options, read_holidays, read_instruments
from corro_messages.commands import Listing
from corro_messages.errors import CorroError
from corro_tables.numbers import Numbers
from corro_tables.source import Source

CLEAN = "symbol,name,reference_price,static_range,adt\nGRI,Griñó Ibérica,1234.56,7.5,1500000\nPEN,Penny,0.113,,\n"
SPANISH = "Valor;Nombre;Cierre;Rango estático;ADT\nGRI;Griñó Ibérica;1.234,56 €;7,5%;1.500.000\nPEN;Penny;0,113 €;-;\n"
LISTINGS = [
    Listing("GRI", "growth", 1_234_560_000, name="Griñó Ibérica", static_range=7_500_000, adt=1_500_000 * 10**6),
    Listing("PEN", "growth", 113_000, name="Penny"),
]
SAVED = {
    "clean": CLEAN,
    "spanish": SPANISH,
    "windows-1252": SPANISH.encode("cp1252"),
    "bom": SPANISH.encode("utf-8-sig"),
    "unicode text": SPANISH.replace(";", "\t").encode("utf-16"),
    "utf-16 with no mark": SPANISH.encode("utf-16-le"),
    "utf-16 big-endian": SPANISH.encode("utf-16-be"),
    "decomposed accents": unicodedata.normalize("NFD", SPANISH),
    "crlf": SPANISH.replace("\n", "\r\n"),
    "cr": SPANISH.replace("\n", "\r"),
    "title": "Cierres, marzo de 2024\nFecha:;04/03/2024\n\n" + SPANISH,
    "empty rows": SPANISH.replace("\n", "\n\n;;;;\n  \n"),
    "sep line": "sep=|\n" + SPANISH.replace(";", "|"),
    "stray spaces": SPANISH.replace(";", " ; ").replace(" €", "\xa0€"),
    "quotes": "\n".join(", ".join(f'"{cell}" ' for cell in row.split(";")) for row in SPANISH.splitlines()),
    "headings": CLEAN.replace("reference_price,static_range", "REFERENCE PRICE (€),Static range %"),
    "header again": CLEAN.replace("PEN", CLEAN.splitlines()[0] + "\nPEN"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "thousands": CLEAN.replace("1234.56", '"EUR 1,234.56"').replace("1500000", "1 500 000"),
    "exponent": CLEAN.replace("1500000", "1.5E+06"),
    "json lines": '{"symbol":"GRI","name":"Griñó Ibérica","reference_price":1234.56,"static_range":"7.5","adt":1500000}'
    '\n\n{"at":"2024-03-04","do":"list","symbol":" PEN ","name":"Penny","reference_price":"0.113","tick":null}',
}


@pytest.mark.parametrize("form", SAVED)
def test_as_people_save_it(read, form):
    assert read(read_instruments, SAVED[form]) == LISTINGS


def test_what_was_skipped_or_assumed_is_told(read):
    read(read_instruments, "Título\nValor;Cierre;Precio;Rango estatco;\nA;1;2;3;x\n".encode("cp1252"))
    assert read.notes == [
        "f: read as Windows-1252 (--encoding names another code page)",
        "f: skipped above the header: row 1",
        "f: not used: column C (Precio), column D (Rango estatco) [did you mean `static_range`?], "
        "column E (no heading)",
    ]


@pytest.mark.parametrize("heading", ["adt (miles €)", "adt (000)", "adt $", "% adt"])
def test_a_heading_with_another_unit_is_not_taken_for_euros(read, heading):
    assert read(read_instruments, f"symbol,close,{heading}\nA,1,50\n")[0].adt == 0
    assert "not used: column C" in read.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Griñó", "cp850"), ("García", "mac-roman"), ("González", "cp850"), ("Сбер", "cp1251"), ("Łódź", "cp1250")],
)
def test_other_code_pages_are_named_not_guessed(read, name, encoding):
    data = f"symbol;name;close\nA;{name};1\n".encode(encoding)
    (fault,) = read.faults(read_instruments, data)
    assert fault.startswith("f: line 2 is neither UTF-8 nor")
    assert "--encoding" in fault
    assert read(read_instruments, data, encoding=encoding)[0].name == name


def test_an_encoding_meant_for_another_file_leaves_utf8_alone(read):
    assert read(read_instruments, SPANISH, encoding="cp850") == LISTINGS


@pytest.mark.parametrize(
    ("prices", "options", "expected"),
    [
        (["1.234"], {"decimal": "point"}, "1.234"),
        (["1.234"], {"decimal": "comma"}, "1234"),
        (["1.8", "0.113"], {"decimal": "comma"}, "1.8"),
        (["1.234", "0.113"], {}, "1.234"),
        (["1.234", "10,5"], {}, "1234"),
        (["1,234", "1.000.000"], {}, "1.234"),
        (["1,234", "10.5"], {}, "1234"),
        (["10,5", "10.5"], {}, "10.5"),
        (["1234,567"], {}, "1234.567"),
        (["１０．５"], {}, "10.5"),
    ],
)
def test_the_decimal_mark(read, prices, options, expected):
    text = "symbol;close\n" + "".join(f"S{index};{price}\n" for index, price in enumerate(prices))
    assert read(read_instruments, text, **options)[0].reference_price == Decimal(expected) * 10**6


@pytest.mark.parametrize("rows", ["A;1.234;", "A;1,234;", "A;1.234;\nB;1.5;\nC;1,5;", "A;10.5;1.000"])
def test_an_ambiguous_number_names_the_option(read, rows):
    (fault,) = read.faults(read_instruments, f"symbol;close;lot\n{rows}\n")
    assert fault.startswith("f, row 2, column ")
    assert fault.endswith("may have decimals or thousands; settle it with --decimal point or --decimal comma")


def test_the_option_never_overrules_what_a_file_shows(read):
    (fault,) = read.faults(read_instruments, "symbol;close\nA;1.234\nB;1.8\n", decimal="comma")
    assert "'1.234' is among numbers with a decimal point, against --decimal" in fault
    (listing,) = read(read_instruments, "symbol;close;lot\nA;10.5;1.000\n", decimal="comma")
    assert (listing.reference_price, listing.lot) == (10_500_000, 1000)


@given(st.decimals(0, 10**9, places=3), st.booleans(), st.booleans())
def test_a_number_alone_is_never_misread(number, grouped, spanish):
    text = f"{number:,}" if grouped else f"{number}"
    text = text.translate(str.maketrans(".,", ",.")) if spanish else text
    assert Numbers([text], "comma" if spanish else "point").read(text, frozenset(), False) == number
    if not 1 <= number < 1000:
        assert Numbers([text], None).read(text, frozenset(), False) == number


@pytest.mark.parametrize(
    ("price", "cause"),
    [
        ("n/a", "is no number"),
        ("NaN", "is no number"),
        ("1.23.4", "is no number"),
        ("1 2", "is no number"),
        ("about 10", "is no number"),
        ("10²", "has a unit"),
        ("10 $", "has a unit, $,"),
        ("10%", "has a unit, %,"),
        ("10k", "has a unit, k,"),
        ("#¡DIV/0!", "is a spreadsheet's error"),
        ("1,23457E+11", "has lost digits"),
        ("0,0000001", "has more than 6 decimals"),
        ("1e999", "is past the limit of 1,000,000,000"),
    ],
)
def test_what_is_no_price(read, price, cause):
    (fault,) = read.faults(read_instruments, f"symbol;close\nA;{price}\n")
    assert fault.startswith("f, row 2, column B (close): ")
    assert cause in fault


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *((f"date\n{day}", {}) for day in ("2024-03-04", "2024/3/4", "20240304", "04.03.2024", "4 Mar 2024")),
        *((f"date\n{day}", {}) for day in ("04-mar-24", '"March 4, 2024"', '"lunes, 4 de marzo de 2024"')),
        ("date\n2024-03-04 00:00:00", {}),
        ("Fecha\n4/3/24", {}),
        ("date;name\n04/03/2024;x", {}),
        ("date\n04/03/2024\n25/12/2024", {}),
        ("date\n3/4/2024\n12/25/2024", {}),
        ("date\n04/03/2024", {"date_order": "dmy"}),
        ("Fecha\n03/04/2024", {"date_order": "mdy"}),
    ],
)
def test_dates(read, text, options):
    assert read(read_holidays, text, **options)[0].holidays[0] == dt.date(2024, 3, 4)


def test_a_day_taken_first_is_told(read):
    read(read_holidays, "Fecha\n4/3/24")
    assert read.notes[0] == "f: dates were read with the day first (--date-order mdy reads the month first)"


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ("04/03/2024", "settle it with --date-order dmy or --date-order mdy"),
        ("25/12/2024\n12/26/2024", "write them all alike"),
        ("45355", "is a spreadsheet's serial number"),
        ("30/02/2024", "is no day of the calendar"),
        ("24-03-04", "is no date"),
        ("2024-03-04 09:00", "must be a date alone"),
        ("1924-03-04", "is outside the years 1990 to 2099"),
    ],
)
def test_what_is_no_date(read, days, cause):
    assert cause in read.faults(read_holidays, f"date\n{days}\n")[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "f: there is nothing in it"),
        ("symbol,close\n", "f: there are no rows below the header"),
        ("A,10\n", "f: no row names the columns; put a header above the data, with symbol, reference_price"),
        ("symbol,name\nA,B\n", "f, row 1: no column gives `reference_price`; head one with any of: reference_price,"),
        ("symbol,close,close\nA,1,2\n", "f, row 1: column B (close) and column C (close) both give `reference_price`"),
        ("symbol,close,lot\nA,10,5,\n", "f, row 2: there are more cells than headings; a value with a decimal comma"),
        ('symbol,close,remark\nA,1,"oops\nB,2,\n', 'f: row 2 has a quote (") that is not closed'),
        ("symbol,close\nA,1\nTotal,1\n", "f, row 3: 'Total' looks like a row of totals"),
        ("symbol,close\nA\x1b[2J,1\n", "f, row 2, column A (symbol): 'A\\x1b[2J' has a control character"),
        ("symbol,close\né,1\n".encode() + b"\xf1,2\n", "f: line 3 has a byte that is not UTF-8"),
        (b"\xd0\xcf\x11\xe0", "f: this is no workbook, or a damaged one"),
        (b"PK\x03\x04 and no more", "f: this is no workbook, or a damaged one"),
        ('[\n{"symbol": "A"}\n]', "f: this is one JSON document; write one object a line"),
        ('// ours\n{"symbol":"A","reference_price":1}', "f, line 1: this is no JSON object"),
        ("symbol,close\n" + "A,1\n" * 200_000, "f: a table may have at most 200,000 rows"),
        ("symbol,close" + ",x" * 255, "f: row 1 has more than 256 columns"),
        (b" " * (16 * 2**20 + 1), "f: a table may be at most 16 MiB"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_files_that_cannot_be_read(read, content, message):
    (fault,) = read.faults(read_instruments, content)
    assert fault.startswith(message)


@given(st.sampled_from(list(SAVED.values())), st.integers(0, 200), st.integers(0, 8), st.binary(max_size=6))
def test_a_damaged_file_gives_listings_or_a_message(content, start, length, damage):
    data = content.encode() if isinstance(content, str) else content
    try:
        outcome = read_instruments(Source("f", data[:start] + damage + data[start + length :]), Options())
    except CorroError as error:
        outcome = [line for line in error.args if line.startswith("f")]
    assert outcome
