"""A table of orders: a flow with times, or one book without."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from corro_files.columns import column, columns_of, fields_of, words
from corro_files.records import File, Options, Records
from corro_files.reference import NAMING, Directory
from corro_messages.commands import Admit, Cancel, Clock, Command, Listing, Modify, Order
from corro_messages.errors import CorroError
from corro_tables.dates import Moment
from corro_tables.layout import Layout
from corro_tables.table import Row

KINDS: dict[object, type[Command]] = {"order": Order, "modify": Modify, "cancel": Cancel, "clock": Clock}
TIMING = ("at", "time", "date")
TITLES = ("orders", "ordenes", "book", "libro")
NO_MEMBER = "anonymous"
UNPRICED = ("market", "market_to_limit")


def _records(file: File, options: Options) -> Records:
    columns = columns_of(Order, options.rulebook.currency)
    columns["price"] = replace(columns["price"], words=words(UNPRICED))
    columns["type"] = replace(columns["type"], words={**columns["side"].words, **columns["type"].words})
    others = [
        *(column(name, "text") for name in NAMING[1:]),
        *(column(name, "moment") for name in TIMING),
        column("do", "word", KINDS),
    ]
    layout = Layout([*columns.values(), *others], [["side", "type"], ["quantity"]], TITLES)
    records = Records(file, layout, options)
    for row in records.rows:
        # Many people head the side `Tipo`.
        if "side" not in records.columns and row.values.get("type") in ("buy", "sell"):
            row.values["side"] = row.values.pop("type")
    return records


def read_orders(
    file: File, options: Options, listings: list[Listing], members: Sequence[Admit] = (), day: dt.date | None = None
) -> list[Command]:
    """Orders, changes and cancellations, in order of time. `day` is for times that have no date."""
    records = _records(file, options)
    if records.columns.isdisjoint(TIMING):
        text = "no column gives the orders' times; head one `at`, `time` or `hora`, or price them as one book"
        raise CorroError(f"{records.faults.name}: {text} with `corro auction`")
    Directory(listings).name_rows(records)
    if records.columns.isdisjoint(NAMING):
        if len(listings) != 1:
            text = "no column gives the orders' instrument; head one `symbol`, `isin` or `valor`"
            raise CorroError(f"{records.faults.name}: {text}")
        for row in records.rows:
            row.values["symbol"] = listings[0].symbol
    _spell_members_alike(records, members)
    times = _times(records, day)
    commands = _commands(records)
    records.faults.check()
    for number, command in commands.items():
        command.at = times[number]
    return list(commands.values())


def read_book(file: File, options: Options, symbol: str) -> tuple[Records, dict[int, Command]]:
    """One instrument's commands by row. It is `symbol` unless the file names it. Times need only be in order."""
    records = _records(file, options)
    Directory([]).name_rows(records)
    symbol = next((row.values["symbol"] for row in records.rows if "symbol" in row.values), symbol)
    for row in records.rows:
        if str(named := row.values.get("symbol", symbol)).casefold() != str(symbol).casefold():
            records.faults.add(row.number, "symbol", f"is not {symbol}, and a book is one instrument's", named)
        row.values["symbol"] = symbol
    if not records.columns.isdisjoint(TIMING[:2]):
        _times(records, dt.date(2024, 1, 1))
    _spell_members_alike(records, ())
    commands = _commands(records)
    records.faults.check()
    return records, commands


def _spell_members_alike(records: Records, members: Sequence[Admit]) -> None:
    spellings = {member.member.casefold(): member.member for member in members}
    for row in records.rows:
        if isinstance(name := row.values.get("member"), str):
            row.values["member"] = spellings.setdefault(name.casefold(), name)


def _times(records: Records, day: dt.date | None) -> dict[int, int]:
    """Rows are never sorted: among equal times, that would choose who has priority."""
    field = next(name for name in TIMING if name in records.columns)
    times: dict[int, int] = {}
    last = 0
    for row in records.rows:
        if records.faults.has_any(row.number, TIMING):
            continue
        given = [row.values[name] for name in TIMING if name in row.values]
        try:
            at = records.instant(given[0] if records.is_json and given else _joined(given, day, records))
        except ValueError as error:
            records.faults.add(row.number, field, str(error), given[0] if given else None)
            continue
        if at < last:
            records.faults.add(row.number, field, "is before the row above; sort the rows by time", given[0])
        times[row.number] = last = at
    return times


def _joined(given: list[Moment], day: dt.date | None, records: Records) -> Moment:
    days = {moment.day for moment in given if moment.day}
    time = next((moment.time for moment in given if moment.time), None)
    if not given:
        raise ValueError("this needs a value")
    if time is None:
        raise ValueError("has no time of day; add it, or a column headed `time` or `hora`")
    if len(days) > 1:
        raise ValueError("is not on the row's date")
    if not days and "date" in records.columns:
        raise ValueError("has no date beside it")
    if not days and day is None:
        raise ValueError("has no date; add a column headed `date` or `fecha`, or give --day, such as --day 2024-03-04")
    return Moment(days.pop() if days else day, time)


def _commands(records: Records) -> dict[int, Command]:
    """With no such column, an order's id is its place in the file."""
    commands = {}
    for place, row in enumerate(records.rows, 1):
        values = row.values
        kind = KINDS.get(str(values.get("do", "order")), Order)
        if records.faults.has(row.number, "do"):
            continue
        if kind is Order:
            _check_price(records, row)
            if "id" not in records.columns:
                values["id"] = str(place)
        else:
            _check_unchanged(records, row, kind)
        if "member" not in records.columns:
            values["member"] = NO_MEMBER
        if command := records.command(row, kind):
            commands[row.number] = command
            for name in ("quantity", "price"):
                if (figure := getattr(command, name, None)) is not None and figure <= 0:
                    records.faults.add(row.number, name, "must be above 0", values[name])
    return commands


def _check_price(records: Records, row: Row) -> None:
    values = row.values
    if values.get("price") in UNPRICED:
        word = values.pop("price")
        if values.setdefault("type", word) != word:
            records.faults.add(row.number, "price", "is not the order's type", word)
    elif (
        "price" not in values and values.get("type", "limit") == "limit" and not records.faults.has(row.number, "type")
    ):
        records.faults.add(row.number, "price", "a limit order needs a price; for a market order, write `market`")


def _check_unchanged(records: Records, row: Row, kind: type[Command]) -> None:
    """A change may repeat its order's side and type, but a condition in its row would be lost."""
    if kind is Modify:
        for name, value in row.values.items():
            if value and name in fields_of(Order) and name not in (*fields_of(Modify), "side", "type"):
                records.faults.add(row.number, name, "cannot be modified; only the quantity and the price can", value)
