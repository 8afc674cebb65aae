"""What each kind of file means."""

import datetime as dt

import pytest

from corro_files import read_holidays, read_instruments, read_members, read_navs, read_orders
from corro_files.columns import columns_of, fields_of
from corro_files.vocabulary import HEADINGS
from corro_messages.commands import Admit, Calendar, Cancel, Clock, Listing, Modify, Nav, Order
from corro_rulebook.files import from_table
from corro_tables.layout import Layout

ISIN, OTHER_ISIN, LEI = "ES0000000010", "ES0000000028", "9598000000000000TE46"
ACME = Listing("ACME", "growth", 10_000_000, isin=ISIN, name="Acmé, S.A.")
MONDAY = dt.date(2024, 3, 4)


@pytest.mark.parametrize("command", [Listing, Admit, Order])
def test_every_field_is_a_column_and_no_heading_means_two(command):
    layout = Layout(list(columns_of(command, "EUR").values()), [], [])
    for name in fields_of(command):
        for heading in [name, *HEADINGS.get(name, name).split(", ")]:
            assert layout.match(heading)[1].name == name


@pytest.mark.parametrize(
    ("header", "row", "symbol", "name"),
    [
        ("isin,name", f"{ISIN.lower()},Acme", ISIN, "Acme"),
        ("ISIN,Valor", f"{ISIN},ACME", "ACME", None),
        ("ISIN,Valor", f"{ISIN},Acme Labs", ISIN, "Acme Labs"),
        ("ISIN,Ticker,Valor", f"{ISIN},ACM,Acme", "ACM", "Acme"),
    ],
)
def test_what_names_an_instrument(read, header, row, symbol, name):
    listing = Listing(symbol, "growth", 1_800_000, isin=ISIN, name=name)
    assert read(read_instruments, f"{header},close\n{row},1.8\n") == [listing]


def test_a_right_follows_its_share(read):
    text = "symbol;close;kind;parent;segment;mode\nR;0,1;Derecho;acme;;\nACME;10;;;BME Growth;Fixing\n"
    assert read(read_instruments, text) == [
        Listing("ACME", "growth", 10_000_000, mode="fixing"),
        Listing("R", "growth", 100_000, kind="right", parent="ACME"),
    ]


def test_a_rulebook_brings_its_segment_and_currency(read):
    rulebook = from_table({"name": "Mine", "extends": "5/2020", "segment": "main", "currency": "USD"})
    text = "symbol,segment,close\nA,Main,$10\n"
    assert read(read_instruments, text, rulebooks=[rulebook]) == [Listing("A", "main", 10_000_000)]
    assert len(read.faults(read_instruments, text)) == 3


def test_every_fault_is_told_at_once(read):
    rows = ["A;ES0000000011;x;1,5;;", "B;;0;;;", "", "b;;;;;", "C;;;;;", "D;;1;;derecho;Z", f"E;{ISIN};1;;;"]
    text = "\n".join(["Valor;ISIN;Cierre;Lote;Clase;Subyacente", *rows, f"F;{ISIN};1;;bono;"])
    assert read.faults(read_instruments, text) == [
        "f, row 2, column C (Cierre): 'x' is no number",
        "f, row 2, column D (Lote): '1,5' is no whole number",
        "f, row 2, column B (ISIN): 'ES0000000011' is no ISIN: it has 12 characters, and the last checks the others",
        "f, row 3, column C (Cierre): `reference_price` must be above 0",
        "f, row 5, column A (Valor): 'b' is in row 3 too",
        "f, rows 5-6, column C (Cierre): this needs a value",
        "f, row 7, column F (Subyacente): 'Z' is not in this file",
        "f, row 9, column E (Clase): 'bono' is not one of share, right, sicav, ecr, hedge_fund",
        f"f, row 9, column B (ISIN): '{ISIN}' is in row 8 too",
        "f: 10 faults, so nothing was loaded",
    ]


def test_json_lines_have_their_faults_told_too(read):
    lines = ['{"symbol":"A","reference_price":"1,5","lot":"2"}', "oops", '{"do":"order"}']
    text = "\n".join([*lines, '{"symbol":"B","reference_price":1,"lots":1,"liquidity_band":0}'])
    assert read.faults(read_instruments, text)[:-1] == [
        "f, line 1, `reference_price`: '1,5' is no decimal number; write it like \"1234.56\"",
        "f, line 1, `lot`: '2' must be a whole number",
        "f, line 2: this is no JSON object; write one a line",
        "f, line 3, `do`: 'order' does not belong in a file of `list` commands",
        "f, line 4: there is no field 'lots'; did you mean `lot`?",
        "f, line 4, `liquidity_band`: '0' is below 1",
    ]


def test_members(read):
    text = f"Miembro;Rol;LEI;Límite diario\nNúñez;;{LEI.lower()};1.500.000 €\nSUP;Supervisor;;\n"
    assert read(read_members, text) == [
        Admit("Núñez", lei=LEI, max_daily_value=1_500_000 * 10**6),
        Admit("SUP", "supervisor"),
    ]
    faults = read.faults(read_members, f"member,lei,max_daily_value\nA,{LEI[:-1]}0,\nFUND,,\nB,,0\n")
    assert [fault.split(": ")[0] for fault in faults[:-1]] == [
        "f, row 2, column B (lei)",
        "f, row 3, column A (member)",
        "f, row 4, column C (max_daily_value)",
    ]


def test_navs(read, madrid):
    text = f"ISIN;Fecha;Valor liquidativo;at\n{ISIN};05/03/2024;12,4;\n{ISIN};04/03/2024;12,345678;05/03/2024 10:00\n"
    assert read(read_navs, text, [ACME]) == [
        Nav("ACME", MONDAY, 12_345_678, at=madrid("2024-03-05T10:00")),
        Nav("ACME", dt.date(2024, 3, 5), 12_400_000),
    ]
    assert read.faults(read_navs, "fund,date,nav\nF,2024-03-04,1\nF,2024-03-04,2\n") == [
        "f, row 3, column B (date): '2024-03-04' is in row 2 too"
    ]


def test_holidays(read):
    assert read(read_holidays, "Festivos\nFecha;Nombre\n01/01/2025;Año nuevo\n25/12/2024;\n04/03/2024;\n") == [
        Calendar(2024, [MONDAY, dt.date(2024, 12, 25)]),
        Calendar(2025, [dt.date(2025, 1, 1)]),
    ]
    assert read.notes[-1] == "f: these are now the only holidays of 2024, 2025"


def test_orders_changes_and_cancellations(read, madrid):
    text = f"""Fecha y hora;Comando;Valor;Miembro;Id;Sentido;Títulos;Precio;Tipo
        04/03/2024 8:31;;acme;Ana;1;Compra;1.500;10,10;
        04/03/2024 8:32:05,5;alta;{ISIN};luis;2;V;200;mercado;
        04/03/2024 1:00 p. m.;;ACME SA;ANA;3;venta;5;;por lo mejor
        04/03/2024 14:00;modificar;ACME;Ana;1;compra;900;;
        2024-03-04T14:00:00Z;anular;ACME;Ana;1;;;;
        04/03/2024 16:00;reloj;;;;;;;"""
    assert read(read_orders, text, [ACME], [Admit("Luis")]) == [
        Order("ACME", "Ana", "1", "buy", 1500, price=10_100_000, at=madrid("2024-03-04T08:31")),
        Order("ACME", "Luis", "2", "sell", 200, "market", at=madrid("2024-03-04T08:32:05") + 500_000_000),
        Order("ACME", "Ana", "3", "sell", 5, "market_to_limit", at=madrid("2024-03-04T13:00")),
        Modify("ACME", "Ana", "1", 900, at=madrid("2024-03-04T14:00")),
        Cancel("ACME", "Ana", "1", at=madrid("2024-03-04T15:00")),
        Clock(at=madrid("2024-03-04T16:00")),
    ]


@pytest.mark.parametrize("text", ["time,side,qty,price\n9:30,b,5,10", "Hora;Tipo;Cantidad;Precio\n9:30;Compra;5;10"])
def test_the_least_that_a_flow_needs(read, madrid, text):
    assert read(read_orders, text, [ACME], (), MONDAY) == [
        Order("ACME", "anonymous", "1", "buy", 5, price=10_000_000, at=madrid("2024-03-04T09:30"))
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,side,qty,price\n9:30,buy,1,1", "'09:30:00' has no date; add a column headed `date` or `fecha`, or give"),
        ("at,side,qty,price\n2024-03-04,buy,1,1", "has no time of day"),
        ("date,time,side,qty,price\n,9:30,buy,1,1", "has no date beside it"),
        ("at,side,qty,price\n2024-03-04 25:00,buy,1,1", "is no time of day"),
        ("at,side,qty,price\n2024-10-27 02:30,buy,1,1", "falls in a change of the clocks"),
        ("at,side,qty,price\n2024-03-04 10:00,buy,1,1\n2024-03-04 9:00,buy,1,1", "sort the rows by time"),
        ("at,side,qty,price\n2024-03-04 10:00,buy,1,", "a limit order needs a price; for a market order, write"),
        ("at,side,qty,price,type\n2024-03-04 10:00,buy,1,mkt,limit", "is not the order's type"),
        ("at,side,qty,price\n2024-03-04 10:00,buy,0,1", "must be above 0"),
        ("at,side,qty,price\n2024-03-04 10:00,hold,1,1", "'hold' is not one of buy, sell"),
        ("at,side,qty,price,hidden\n2024-03-04 10:00,buy,1,1,-1", "'-1' is not one of true, false"),
        ("at,do,id,side,qty,peak\n2024-03-04 10:00,modify,1,,5,2", "cannot be modified"),
        ("at,do,side,qty\n2024-03-04 10:00,cancel,,", "`id`: this needs a value"),
    ],
)
def test_faults_in_orders(read, text, cause):
    (fault,) = read.faults(read_orders, text, [ACME])
    assert cause in fault


def test_orders_must_say_which_of_several_instruments(read):
    listings = [ACME, Listing("B", "growth", 1, isin=OTHER_ISIN)]
    (fault,) = read.faults(read_orders, "at,side,qty,price\n2024-03-04 10:00,buy,1,1", listings)
    assert fault.startswith("f: no column gives the orders' instrument")
