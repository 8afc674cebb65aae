"""A run's trades, orders, best quotes and auctions as Arrow tables, for pandas, polars and Parquet."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from heapq import heappop, heappush
from pathlib import Path
from typing import Any

from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.commands import name_of
from corro_messages.errors import CorroError
from corro_messages.feed import Depth
from corro_messages.units import ONE
from corro_replay.pipeline import Output

Row = tuple[object, ...]
COLUMNS = {
    "trades": "trade_id:text kind:text price:price quantity:whole buyer:text buy_id:text seller:text sell_id:text "
    "aggressor:text status:text",
    "orders": "event:text member:text id:text number:whole side:text type:text price:price quantity:whole "
    "open:whole reason:text",
    "quotes": "phase:text bid:price bid_quantity:whole ask:price ask_quantity:whole",
    "auctions": "phase:text outcome:text price:price quantity:whole",
}
ROWS_IN_A_PART = 100_000


class BestPrice:
    """One side of the public depth. Its heap may hold prices that have gone."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.sizes: dict[int, int] = {}
        self.heap: list[int] = []

    def set(self, price: int, size: int) -> None:
        if size and price not in self.sizes:
            heappush(self.heap, self.sign * price)
        if size:
            self.sizes[price] = size
        else:
            self.sizes.pop(price, None)

    def best(self) -> tuple[float | None, int | None]:
        if len(self.heap) > 2 * len(self.sizes) + 100:
            self.heap = sorted(self.sign * price for price in self.sizes)
        while self.heap and self.sign * self.heap[0] not in self.sizes:
            heappop(self.heap)
        return (self.sign * self.heap[0] / ONE, self.sizes[self.sign * self.heap[0]]) if self.heap else (None, None)


class Tables:
    """Gathers rows. Prices are floats, which hold all 15 digits that a price can have."""

    def __init__(self, zone: Zone) -> None:
        try:
            import pyarrow
        except ImportError:
            raise CorroError("tables need pyarrow: pip install 'corro[tables]'") from None
        kinds = {"text": pyarrow.string(), "price": pyarrow.float64(), "whole": pyarrow.int64()}
        first = [("at", pyarrow.timestamp("ns", zone.name)), ("seq", kinds["whole"]), ("symbol", kinds["text"])]
        self.schemas = {
            name: pyarrow.schema(first + [(each.split(":")[0], kinds[each.split(":")[1]]) for each in columns.split()])
            for name, columns in COLUMNS.items()
        }
        self.rows: dict[str, list[Row]] = {name: [] for name in COLUMNS}
        self.live: dict[int, tuple[str, str, int | None, int]] = {}  # side, type, price and open, by number
        self.books: dict[str | None, dict[str, BestPrice]] = {}
        self.quotes: dict[str | None, Row] = {}

    def take(self, output: Output) -> None:
        for event in output.stream:
            self._take_event(event)
        for update in output.updates:
            if isinstance(update.event, Depth | events.Phase):
                self._take_quote(update.event)

    def _add(self, table: str, event: events.Event, *cells: object) -> None:
        self.rows[table].append((event.at, event.seq, event.symbol, *cells))

    def _take_event(self, event: events.Event) -> None:
        if isinstance(event, events.Accepted):
            order = event.order
            quantity = order.quantity + (order.block_quantity or 0)
            self.live[event.seq] = (order.side, order.type, order.price, 0)
            self._step(event, "accepted", order.member, order.id, event.seq, order.price, quantity, quantity)
        elif isinstance(event, events.Modified):
            side, kind, _, open = self.live[event.number]
            self.live[event.number] = (side, kind, event.price, open)
            self._step(
                event, "modified", event.member, event.id, event.number, event.price, event.quantity, event.open - open
            )
        elif isinstance(event, events.Cancelled) and event.number in self.live:
            terms = (self.live[event.number][2], event.quantity, -event.quantity)
            self._step(event, "cancelled", event.member, event.id, event.number, *terms, event.reason)
        elif isinstance(event, events.Trade | events.Corrected):
            self._take_trade(event)
        elif isinstance(event, events.Rejected) and event.do in ("order", "modify", "cancel"):
            self._add("orders", event, name_of(event), event.member, event.id, *[None] * 6, event.reason)
        elif isinstance(event, events.AuctionEnded):
            self._add("auctions", event, event.phase, event.outcome, _price(event.price), event.quantity)

    def _take_trade(self, trade: events.Trade | events.Corrected) -> None:
        terms = (trade.trade_id, trade.kind, _price(trade.price), trade.quantity)
        parties = (trade.buyer, trade.buy_id, trade.seller, trade.sell_id)
        if isinstance(trade, events.Corrected):
            return self._add("trades", trade, *terms, *parties, None, trade.action)
        for member, id, number in ((*parties[:2], trade.buy_number), (*parties[2:], trade.sell_number)):
            if number in self.live:
                self._step(trade, "filled", member, id, number, trade.price, trade.quantity, -trade.quantity)
        return self._add("trades", trade, *terms, *parties, trade.aggressor, "new")

    def _step(
        self,
        event: events.Event,
        name: str,
        member: str,
        id: str | None,
        number: int,
        price: int | None,
        quantity: int,
        more_open: int,
        reason: str | None = None,
    ) -> None:
        side, kind, limit, open = self.live.pop(number)
        if open := open + more_open:
            self.live[number] = (side, kind, limit, open)
        self._add("orders", event, name, member, id, number, side, kind, _price(price), quantity, open, reason)

    def _take_quote(self, event: Depth | events.Phase) -> None:
        if event.symbol not in self.books:
            self.books[event.symbol] = {"bids": BestPrice(-1), "asks": BestPrice(1)}
        book, before = self.books[event.symbol], self.quotes.get(event.symbol, ("closed",))
        for side, price, size in event.changes if isinstance(event, Depth) else ():
            if price is not None and side in book:
                book[side].set(price, size)
        quote = (before[0] if isinstance(event, Depth) else event.phase, *book["bids"].best(), *book["asks"].best())
        if quote != before:
            self.quotes[event.symbol] = quote
            rows = self.rows["quotes"]
            if rows and rows[-1][:3] == (
                event.at,
                event.seq,
                event.symbol,
            ):  # a phase, and the depth that comes with it
                rows.pop()
            self._add("quotes", event, *quote)

    def parts(self, least_rows: int = 0) -> Iterator[tuple[str, Any]]:
        """Gives away what it has gathered, for each table that has so many rows."""
        import pyarrow

        for name, rows in self.rows.items():
            if len(rows) >= least_rows:
                columns = list(zip(*rows, strict=True)) or [()] * len(self.schemas[name])
                yield name, pyarrow.table(list(map(list, columns)), schema=self.schemas[name])
                rows.clear()


def _price(price: int | None) -> float | None:
    return None if price is None else price / ONE


def tables_of(zone: Zone, outputs: Iterable[Output]) -> dict[str, Any]:
    tables = Tables(zone)
    import pyarrow

    parts: dict[str, list[Any]] = {name: [] for name in COLUMNS}
    for output in outputs:
        tables.take(output)
        for name, part in tables.parts(ROWS_IN_A_PART):
            parts[name].append(part)
    return {name: pyarrow.concat_tables([*parts[name], last]) for name, last in tables.parts()}


def through_parquet(zone: Zone, outputs: Iterable[Output], folder: Path) -> Iterator[Output]:
    """Passes the outputs on. The files take their names once all are whole, so a failed run leaves the old ones."""
    tables = Tables(zone)
    from pyarrow.parquet import ParquetWriter

    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.parquet.part" for name in COLUMNS}
    try:
        with ExitStack() as stack:
            files = {name: stack.enter_context(draft.open("wb")) for name, draft in drafts.items()}
            writers = {name: stack.enter_context(ParquetWriter(files[name], tables.schemas[name])) for name in COLUMNS}
            for output in outputs:
                tables.take(output)
                for name, part in tables.parts(ROWS_IN_A_PART):
                    writers[name].write_table(part)
                yield output
            for name, part in tables.parts():
                writers[name].write_table(part)
        for name, draft in drafts.items():
            draft.replace(folder / f"{name}.parquet")
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
