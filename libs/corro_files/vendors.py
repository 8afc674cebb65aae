"""Exchanges' own order-by-order data: LOBSTER's message files, and Databento's MBO files."""

import datetime as dt
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Literal, NamedTuple

from corro_files.order_times import ANY_DAY, clock_text
from corro_files.orders import symbol_of
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_messages.units import MAX_NAME, MAX_PRICE, MAX_QUANTITY, ONE, SECOND, millionths
from corro_tables.cells import HEADER_ROWS, Line, folded
from corro_tables.layout import Column, Layout
from corro_tables.lines import Lines
from corro_tables.source import Source

Action = Literal["add", "reduce", "delete", "replace", "execute", "unseen", "clear", "halt", "resume"]
NEW_YORK = "America/New_York"
SHORTENED = re.compile(r"\d[.,]\d+E\+\d+")


class Message(NamedTuple):
    """What the exchange did to one resting order, or to the book. An `unseen` trade met no order in it."""

    at: int
    symbol: str
    action: Action
    id: str = ""
    buy: bool = False
    price: int = 0
    size: int = 0


class VendorFile(ABC):
    vendor: str
    time_zone = NEW_YORK
    currency = "USD"

    def __init__(self, lines: Lines, header: Line | None) -> None:
        self.lines, self.header = lines, header

    def messages(self, day: dt.date | None) -> Iterator[Message]:
        """`day` is for a file that does not say its date."""
        read, last = self._reader(day), 0
        for line in self.lines:
            if (self.header and (line.number <= self.header.number or line.cells == self.header.cells)) or _is_remark(
                line
            ):
                continue
            try:
                message = read([str(cell) for cell in line.cells])
            except (ValueError, ArithmeticError) as error:
                cause = error if isinstance(error, ValueError) else "a number here cannot be read"
                raise CorroError(f"{self.lines.name}, row {line.number}, as {self.vendor}'s data: {cause}") from None
            if message is not None:
                last = max(last, message.at)
                yield message if message.at == last else message._replace(at=last)

    @abstractmethod
    def _reader(self, day: dt.date | None) -> Callable[[list[str]], Message | None]:
        """Reads one row's cells. It keeps what one pass must remember."""


class Lobster(VendorFile):
    """Seconds after midnight, a type, an order, a size, a price in ten-thousandths, and the resting order's side."""

    vendor = "LOBSTER"
    NAME = re.compile(r"([A-Z][A-Z.]*)_(\d{4}-\d\d-\d\d)_\d+_\d+_message[^/]*$", re.IGNORECASE)
    HEADER = re.compile(
        r"(time|sec)\w* (event|(event|msg|message)?type) (order\w*|id) "
        r"(size|q\w*ty|vol\w*|shares) price \w*(direction|side)"
    )
    ROW = re.compile(r"\d{1,5}([.,]\d+)? [1-7] -?\d+ \d+ -?\d+ -?1( \S*)?")
    ACTIONS: tuple[Action, ...] = ("add", "reduce", "delete", "execute", "unseen", "unseen")

    def _reader(self, day: dt.date | None) -> Callable[[list[str]], Message | None]:
        named = self.NAME.search(self.lines.name)
        symbol = named[1].upper() if named else symbol_of(self.lines.name)
        try:
            date = day or (dt.date.fromisoformat(named[2]) if named else ANY_DAY)
            midnight = Zone(NEW_YORK).read(f"{date}T12:00") - 12 * 3600 * SECOND
        except ValueError as error:
            raise CorroError(f"{self.lines.name}: its date cannot be used ({error}); give --day") from None
        last = 0

        def read(cells: list[str]) -> Message | None:
            nonlocal last
            if len(cells) < 6 or cells[1] not in tuple("1234567") or cells[5] not in ("1", "-1"):
                raise ValueError("a row has a time, a type from 1 to 7, an order, a size, a price, and 1 or -1")
            before, last = last, int(Decimal(cells[0].replace(",", ".")).scaleb(9).min(10**15))
            clock_text(last)
            if last < before:
                raise ValueError("it is before the row above; sort the rows by time")
            if cells[1] == "7":
                halt: dict[str, Action] = {"-1": "halt", "1": "resume"}
                return Message(midnight + last, symbol, halt[cells[4]]) if cells[4] in halt else None
            action = self.ACTIONS[int(cells[1]) - 1]
            if action == "unseen":
                return Message(midnight + last, symbol, action)
            price = _whole(cells[4], "price", MAX_PRICE * 10_000) * (ONE // 10_000)
            return Message(midnight + last, symbol, action, _id(cells[2]), cells[5] == "1", price, _size(cells[3]))

        return read


class Databento(VendorFile):
    """A trade is a `T`, an `F` for each resting order, and then the `C` or `M` that takes the fill off the book."""

    vendor = "Databento"
    NEEDED = ("tsevent", "action", "side", "price", "size", "orderid")
    SNAPSHOT_FLAG = 32
    US_EQUITIES = range(2, 17)  # by publisher

    def __init__(self, lines: Lines, header: Line, first: Line | None) -> None:
        super().__init__(lines, header)
        self.places = {folded(str(cell)): place for place, cell in enumerate(header.cells)}
        publisher = self._cell([str(cell) for cell in first.cells] if first else [], "publisherid")
        if publisher == "1":
            self.time_zone = "America/Chicago"
        elif publisher not in map(str, self.US_EQUITIES):
            self.time_zone, self.currency = "UTC", "XXX"

    def _cell(self, cells: list[str], name: str) -> str:
        place = self.places.get(name, len(cells))
        return cells[place] if place < len(cells) else ""

    def _reader(self, day: dt.date | None) -> Callable[[list[str]], Message | None]:
        utc, cell, fallback = Zone("UTC"), self._cell, symbol_of(self.lines.name)
        filled: dict[tuple[str, str], int] = {}
        aggressor, is_raw, latest = "", None, 0

        def read(cells: list[str]) -> Message | None:
            nonlocal aggressor, is_raw, latest
            action, side, flags = cell(cells, "action"), cell(cells, "side"), cell(cells, "flags")
            is_snapshot = flags.isdigit() and int(flags[:3]) & self.SNAPSHOT_FLAG and "tsrecv" in self.places
            at = _instant(cell(cells, "tsrecv" if is_snapshot else "tsevent"), utc)
            received = _instant(cell(cells, "tsrecv"), utc) if "tsrecv" in self.places else at
            if received < (latest := max(latest, received)) - SECOND:
                raise ValueError("it is before the rows above; keep Databento's own order")
            symbol = (cell(cells, "symbol") or cell(cells, "instrumentid") or fallback)[:MAX_NAME]
            if action == "T":
                aggressor = side
                return Message(at, symbol, "unseen") if side == "N" else None
            if action in ("R", "N"):
                return Message(at, symbol, "clear") if action == "R" else None
            if action == "F" and side in (aggressor, "N"):
                return None
            if action not in ("A", "C", "M", "F") or side not in ("A", "B"):
                raise ValueError("the action is one of A, C, M, R, T, F and N, and an order's side is A or B")
            id, size, text = _id(cell(cells, "orderid")), _size(cell(cells, "size")), cell(cells, "price")
            is_raw = (text.isdigit() and len(text) > 6) if is_raw is None else is_raw
            terms = (id, side == "B", _price(text, is_raw))
            if action == "F":
                filled[symbol, id] = filled.get((symbol, id), 0) + size
                return Message(at, symbol, "execute", *terms, size)
            gone = filled.pop((symbol, id), 0)
            if action == "C":
                return Message(at, symbol, "reduce", *terms, size - gone) if size > gone else None
            return Message(at, symbol, "add" if action == "A" else "replace", *terms, size)

        return read


def recognise(source: Source, encoding: str | None, note: Callable[[str], None]) -> VendorFile | None:
    layout = Layout([Column(name, "text") for name in Databento.NEEDED], [], [])
    try:
        lines = Lines(source, layout, encoding, note)
        first = list(islice(lines, HEADER_ROWS))
    except CorroError:  # its own reader will say why
        return None
    for place, line in enumerate(first):
        if layout.score(line) == len(Databento.NEEDED):
            if "bidpx00" in (folded(str(cell)) for cell in line.cells):
                raise CorroError(f"{lines.name}: this is Databento's data by price; give its file of the schema `mbo`")
            return Databento(lines, line, next(iter(first[place + 1 :]), None))
    rows = [line for line in first if str(line.cells[0])[:1].isdigit()]
    above = [line for line in first if rows and line.number < rows[0].number and not _is_remark(line)]
    is_named = Lobster.NAME.search(source.name) is not None
    fits = [Lobster.ROW.fullmatch(" ".join(map(str, line.cells))) is not None for line in rows]
    is_headed_so = not above or Lobster.HEADER.match(" ".join(folded(str(cell)) for cell in above[-1].cells))
    is_titled = is_named and bool(above) and sum(cell != "" for cell in above[-1].cells) == 1
    if rows and (is_headed_so or is_titled) and (fits[0] if is_named else all(fits)):
        return Lobster(lines, above[-1] if above else None)
    if is_named:
        text = "time, type, order, size, price in ten-thousandths and direction, in that order"
        raise CorroError(f"{lines.name}: it is named as LOBSTER's, and its first rows are not LOBSTER's: {text}")
    if "_orderbook_" in source.name.rpartition("/")[2] and rows:
        raise CorroError(f"{lines.name}: this is LOBSTER's file of quotes; give the `message` file that goes with it")
    return None


def _is_remark(line: Line) -> bool:
    return str(line.cells[0]).startswith(("#", "//"))


def _whole(text: str, what: str, most: int) -> int:
    if SHORTENED.fullmatch(text):
        raise ValueError(f"the {what} {text!r} has lost digits to a spreadsheet")
    if not (text.isascii() and text.isdigit() and len(text) < 25 and 0 < int(text) <= most):
        raise ValueError(f"the {what} {text[:40]!r} is no whole number from 1 to {most:,}")
    return int(text)


def _id(text: str) -> str:
    return str(_whole(text, "order", 2**64))


def _size(text: str) -> int:
    return _whole(text, "size", MAX_QUANTITY)


def _price(text: str, is_raw: bool) -> int:
    """Unless it is asked for decimals, Databento writes billionths."""
    number = Decimal(_whole(text, "price", MAX_PRICE * 10**9)).scaleb(-9) if is_raw else text.replace(",", ".")
    try:
        price = millionths(number, MAX_PRICE)
    except ValueError as error:
        raise ValueError(f"the price {error}") from None
    if price <= 0:
        raise ValueError("the price must be above 0")
    return price


def _instant(text: str, utc: Zone) -> int:
    if not text.isdigit() and not SHORTENED.fullmatch(text):
        return utc.read(text)
    at = _whole(text, "time", 2**63)
    utc.instant(utc.moment(at))
    return at
