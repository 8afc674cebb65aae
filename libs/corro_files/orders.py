"""A table of orders: a flow with times, or one book without."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import gcd
from pathlib import PurePath
from typing import Any, NamedTuple

from corro_files import vocabulary
from corro_files.columns import column, columns_of, fields_of, keywords, money_keywords, words
from corro_files.order_times import ANY_DAY, TIMING, OrderTimes
from corro_files.records import File, Options, Records, currency_of
from corro_files.reference import DEFAULT_SEGMENT, NAMING, Directory
from corro_messages.commands import Admit, Cancel, Clock, Command, Listing, Modify, Order
from corro_messages.errors import CorroError
from corro_messages.units import MAX_NAME, ONE
from corro_tables.cells import folded
from corro_tables.layout import Layout, Meaning, Unsupported
from corro_tables.table import Row

KINDS: dict[object, type[Command]] = {"order": Order, "modify": Modify, "cancel": Cancel, "clock": Clock}
TITLES = ("orders", "ordenes", "book", "libro")
NO_MEMBER = "anonymous"
UNPRICED = ("market", "market_to_limit", "stop")
CENT = ONE // 100
BLANKS = ("NA", "NaN", "nan", "NULL", "null")
WORDY = ("do", "side", "type", "execution")
"""People head these in many ways, and mix their words in one column."""


def layout(currency: str) -> Layout:
    columns = columns_of(Order, currency) | {"do": column("do", "word", KINDS)}
    columns["price"] = replace(columns["price"], words=words(UNPRICED))
    known = money_keywords() | keywords(vocabulary.NEUTRAL_WORDS, Meaning())
    for name in WORDY:
        known |= {word: Meaning(name, value) for word, value in columns[name].words.items() if len(word) > 2}
        columns[name] = replace(columns[name], takes_keywords=True)
    sides = {
        word: Meaning("side", side) for word, side in columns["side"].words.items() if word in ("b", "c", "s", "v")
    }
    columns["type"] = replace(columns["type"], words={**sides, **columns["type"].words})
    for name, spellings in vocabulary.LASTING_WORDS.items():
        known |= keywords(spellings, Meaning("lasting", name))
    known |= keywords(vocabulary.POST_ONLY_WORDS, Meaning("post_only", True))
    known |= keywords(vocabulary.OUTCOME_WORDS, Unsupported("tells of an outcome, and the venue decides those itself"))
    known |= keywords(vocabulary.OTHER_ORDER_WORDS, Unsupported("is a kind of order or message that is not offered"))
    for name, spellings in vocabulary.TWO_IN_ONE_WORDS.items():
        known |= keywords(spellings, Unsupported(f"is two terms; write the type, and `{name}` as the execution"))
    others = [
        *(column(name, "text") for name in (*NAMING[1:], "currency")),
        *(column(name, "stamp") for name in ("at", "utc", "time")),
        column("seconds", "number"),
        column("date", "moment"),
    ]
    unsupported = f"{vocabulary.OTHER_ORDER_HEADINGS}, {vocabulary.SCALE_HEADINGS}".split(", ")
    seconds = {folded(heading): "do" for heading in ("action", "operación")}
    fields = {"symbol": NAMING, "do": ["do"], "at": TIMING}
    doubtful = {pattern: fields[name] for name, pattern in vocabulary.DOUBTFUL_HEADINGS.items()}
    required = [["side", "type"], ["quantity"]]
    return Layout([*columns.values(), *others], required, TITLES, known, unsupported, seconds, doubtful, BLANKS)


def symbol_of(file_name: str) -> str:
    return PurePath(file_name).name.partition(".")[0].partition("#")[0][:MAX_NAME] or "X"


class OrderTable:
    """Orders, changes and cancellations, in order of time. All are checked before the first is given.

    With None for `listings`, it finds its own. `day` is for times that have no date.
    """

    def __init__(
        self,
        file: File,
        options: Options,
        listings: list[Listing] | None,
        members: Sequence[Admit] = (),
        day: dt.date | None = None,
    ) -> None:
        self.records = records = Records(file, layout(options.rulebook.currency), options, any_length=True)
        self._known, self._members, self._day = listings, members, day
        self.currency = options.rulebook.currency if listings is not None else ""
        if records.columns.isdisjoint(NAMING) and listings is not None and len(listings) != 1:
            text = "no column gives the orders' instrument; head one `symbol`, `isin` or `valor`"
            raise CorroError(f"{records.faults.name}: {text}")
        found: dict[str, Listing] = {}
        self._kept: list[Command] = []
        self.start = 0
        for commands in self._parts():
            self.start = self.start or (commands[0].at if commands else 0)
            self._kept = [] if records.is_long else commands
            for command in commands if listings is None else ():
                if isinstance(command, Order | Modify) and command.price:
                    note_price(found, command.symbol, command.price)
        self.listings = list(found.values())
        if not self.start:
            raise CorroError(f"{records.faults.name}: there are no rows below the header")

    def __iter__(self) -> Iterator[Command]:
        for commands in self._parts() if self.records.is_long else [self._kept]:
            yield from commands

    def _parts(self) -> Iterator[list[Command]]:
        records, known = self.records, self._known
        times, reader, directory = (
            OrderTimes(records, self._day),
            _Reader(records, self._members),
            Directory(known or []),
        )
        only = (
            (known[0].symbol if known else symbol_of(records.faults.name))
            if records.columns.isdisjoint(NAMING)
            else None
        )
        for rows in records.parts():
            directory.name_rows(records)
            stated = (currency_of(row.values["currency"]) for row in rows if "currency" in row.values)
            self.currency = self.currency or next(stated, "")
            records.check_currency(self.currency)
            commands = []
            for row in rows:
                at = times.of(row)
                if (command := reader.command(row, only, at)) and at is not None:
                    command.at = at
                    commands.append(command)
            records.faults.check()
            yield commands


def note_price(listings: dict[str, Listing], symbol: str, price: int) -> Listing:
    """Lists an instrument at its first price, on the widest tick up to a cent that fits all its prices."""
    if symbol not in listings:
        listings[symbol] = Listing(symbol, DEFAULT_SEGMENT, price, tick=CENT)
    listing = listings[symbol]
    listing.tick = gcd(listing.tick or CENT, price)
    return listing


def read_orders(
    file: File, options: Options, listings: list[Listing], members: Sequence[Admit] = (), day: dt.date | None = None
) -> list[Command]:
    return list(OrderTable(file, options, listings, members, day))


def read_book(file: File, options: Options, symbol: str) -> tuple[Records, dict[int, Command]]:
    """One instrument's commands by row. It is `symbol` unless the file names it. Times need only be in order."""
    records = Records(file, layout(options.rulebook.currency), options)
    Directory([]).name_rows(records)
    symbol = next((row.values["symbol"] for row in records.rows if "symbol" in row.values), symbol)
    times, reader, commands = OrderTimes(records, ANY_DAY), _Reader(records, ()), {}
    for row in records.rows:
        if str(named := row.values.get("symbol", symbol)).casefold() != str(symbol).casefold():
            records.faults.add(row.number, "symbol", f"is not {symbol}, and a book is one instrument's", named)
        if command := reader.command(row, symbol, times.of(row) if times.field not in ("", "date") else None):
            commands[row.number] = command
    records.faults.check()
    return records, commands


class _Entered(NamedTuple):
    symbol: object
    member: object
    side: object
    quantity: object


class _Reader:
    """With no such column, an order's id is its place in the file. A change may name its order by the id alone."""

    def __init__(self, records: Records, members: Sequence[Admit]) -> None:
        self.records = records
        self.spellings = {member.member.casefold(): member.member for member in members}
        self.place = 0
        self.entered: dict[str, list[_Entered]] = {}
        self.has_changes = {"id", "do"} <= records.columns
        self.has_warned = False

    def command(self, row: Row, symbol: str | None, at: int | None) -> Command | None:
        records, values = self.records, row.values
        self.place += 1
        kind = KINDS.get(str(values.get("do", "order")), Order)
        if records.faults.has(row.number, "do"):
            return None
        if isinstance(id := values.get("id"), str) and id.endswith(".0") and id[:-2].isdigit():
            values["id"] = id[:-2]  # pandas makes floats of a column with gaps
        if symbol is not None:
            values["symbol"] = symbol
        if "member" not in records.columns:
            values["member"] = NO_MEMBER
        elif isinstance(name := values.get("member"), str):
            values["member"] = self.spellings.setdefault(name.casefold(), name)
        if kind is Order:
            self._complete_order(row, at)
        else:
            self._complete_change(row, kind)
        command = records.command(row, kind)
        for name in ("quantity", "price"):
            if (figure := getattr(command, name, None)) is not None and figure <= 0:
                records.faults.add(row.number, name, "must be above 0", values[name])
        return command

    def _complete_order(self, row: Row, at: int | None) -> None:
        records, values = self.records, row.values
        _check_price(records, row)
        if "id" not in records.columns:
            values["id"] = str(self.place)
        elif self.has_changes and isinstance(id := values.get("id"), str):
            new = _Entered(*map(values.get, _Entered._fields))
            self.entered[id] = [*(each for each in self.entered.get(id, [])[-9:] if each[:2] != new[:2]), new]
        has_validity = bool(values.get("good_till_cancelled")) or "valid_until" in values or "expire_time" in values
        if not has_validity and values.get("lasting") == "gtd":
            records.faults.add(row.number, "valid_until", "an order that is good till a date needs that date")
        elif not has_validity and "lasting" in values and at is not None:
            longest = dt.timedelta(days=records.options.rulebook.validity_days)
            values["valid_until"] = min(records.zone.moment(at).date() + longest, dt.date(2099, 12, 31)).isoformat()

    def _complete_change(self, row: Row, kind: type[Command]) -> None:
        """It may repeat its order's side and type, but a condition in its row would be lost."""
        values = row.values
        known = self.entered.get(id := str(values.get("id")), [])
        fitting = [
            each
            for each in known
            if all(values.get(name, own) == own for name, own in zip(("symbol", "member"), each, strict=False))
        ]
        if len(fitting) == 1:
            self._follow(row, kind, fitting[0])
            if kind is Cancel:
                known.remove(fitting[0])
        if not known:
            self.entered.pop(id, None)
        if kind is Modify and values.get("price") == 0 and "quantity" in values:
            del values["price"]
        for name, value in values.items() if kind is Modify else ():
            if value and name in fields_of(Order) and name not in (*fields_of(Modify), "side", "type"):
                text = "cannot be modified; only the quantity and the price can"
                self.records.faults.add(row.number, name, text, value)

    def _follow(self, row: Row, kind: type[Command], order: _Entered) -> None:
        values, records = row.values, self.records
        values |= {name: own for name, own in (("symbol", order.symbol), ("member", order.member)) if own is not None}
        if kind is Modify and values.get("side", order.side) != order.side:
            records.faults.add(
                row.number, "side", "is not its order's side; cancel that, and enter another", values["side"]
            )
        less, whole = values.get("quantity"), order.quantity
        if (
            kind is Cancel
            and not self.has_warned
            and isinstance(less, int)
            and isinstance(whole, int)
            and 0 < less < whole
        ):
            self.has_warned = True
            records.note(
                f"row {row.number} cancels {less:,} of {whole:,}; it, and any like it, cancels all that is left"
            )


def _make_a_stop(values: dict[str, Any]) -> None:
    """Many files give a stop by its price alone, beside the type that it will have once it is set off."""
    if values.get("price") in ("market", 0):
        del values["price"]
        values.setdefault("type", "market")
    if values.get("type") in (None, "limit", "market"):
        is_limit = values.get("type", "limit" if "price" in values else "market") == "limit"
        values["type"] = "stop_limit" if is_limit else "stop"


def _check_price(records: Records, row: Row) -> None:
    values = row.values
    if values.get("stop_price") == 0:
        del values["stop_price"]
    elif "stop_price" in values and not records.faults.has(row.number, "type"):
        _make_a_stop(values)
    if values.get("price") in UNPRICED:
        word = values.pop("price")
        if values.setdefault("type", word) != word:
            records.faults.add(row.number, "price", "is not the order's type", word)
    elif values.get("type") in UNPRICED and values.get("price") == 0:
        del values["price"]
    elif (
        "price" not in values
        and values.get("type", "limit") in ("limit", "stop_limit")
        and not records.faults.has(row.number, "type")
    ):
        remedy = (
            "for a market order, write `market`" if "price" in records.columns else "name its column with --columns"
        )
        records.faults.add(row.number, "price", f"a limit order needs a price; {remedy}")
