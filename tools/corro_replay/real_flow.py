"""Turns an exchange's own messages into commands, so that its executions are matched afresh."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count, takewhile

from corro_files.orders import NO_MEMBER, note_price
from corro_files.vendors import Message, VendorFile
from corro_matching.stage import Matching
from corro_messages.clock import Zone
from corro_messages.commands import Cancel, CancelAll, Clock, Command, Halt, Listing, Modify, Order, Resume
from corro_messages.errors import CorroError
from corro_messages.fields import Side

TAKER = "aggressor"
BATCH = 1000
Key = tuple[str, str]


class Survey:
    """A first pass, which checks the file. `inferred` are the orders that it acts on and never adds, oldest first."""

    def __init__(self, file: VendorFile, day: dt.date | None) -> None:
        self.start = self.end = 0
        self.listings: dict[str, Listing] = {}
        live: dict[Key, int] = {}
        inferred: dict[Key, Message] = {}
        traded: set[str] = set()
        for message in file.messages(day):
            self.start, self.end, key = self.start or message.at, message.at, (message.symbol, message.id)
            if not message.id:
                continue
            self._note_price(message, traded)
            if message.action in ("add", "replace"):
                live[key] = message.size
            elif key in live:
                live[key] -= live[key] if message.action == "delete" else message.size
                if live[key] <= 0:
                    del live[key]
            else:
                known = inferred.get(key)
                inferred[key] = (
                    message._replace(action="add") if known is None else known._replace(size=known.size + message.size)
                )
        self.inferred = sorted(inferred.values(), key=lambda message: int(message.id))
        if not self.listings:
            raise CorroError(f"{file.lines.name}: there is no order in it")

    def _note_price(self, message: Message, traded: set[str]) -> None:
        """The first trade gives the reference price, since the first order may be far from the market."""
        listing = note_price(self.listings, message.symbol, message.price)
        if message.action == "execute" and message.symbol not in traded:
            traded.add(message.symbol)
            listing.reference_price = message.price


@dataclass(slots=True)
class Resting:
    """`open` is what it has left at the exchange. `id` and `total` are the venue's."""

    key: Key
    buy: bool
    price: int
    open: int
    id: str = ""
    total: int = 0


class RealFlow:
    """Each execution becomes an `ioc` order. Each batch must have been played on `matching` before the next is taken.

    Where that order meets another than it did at the exchange, both are put right, so that one miss causes no more.
    Under batch auctions, that waits for the batch.
    """

    def __init__(
        self, file: VendorFile, day: dt.date | None, zone: Zone, matching: Matching, note: Callable[[str], None]
    ) -> None:
        self.file, self.day, self.matching, self.note = file, day, matching, note
        self.survey = Survey(file, day)
        self.orders: dict[Key, Resting] = {}
        self.by_own_id: dict[Key, Resting] = {}
        self.used: set[Key] = set()
        self.counts: Counter[str] = Counter()
        self.unsettled: dict[str, tuple[int, int, list[Resting]]] = {}  # since when, the batch's time, and those met
        first, last = (zone.moment(at).date() for at in (self.survey.start, self.survey.end))
        self.last_day = None if first == last else last

    def batches(self) -> Iterator[list[Command]]:
        batch: list[Command] = []
        for message in self._messages():
            if any(message.at >= due for _, due, _ in self.unsettled.values()):
                yield [*batch, Clock(at=message.at)]
                batch = self._settle_batches(message.at)
            if message.action == "execute":
                yield batch
                batch = yield from self._execute(message)
            else:
                batch += self._commands(message)
            if len(batch) >= BATCH:
                yield batch
                batch = []
        yield batch
        self.note(f"{self.file.lines.name}: {self._tally()}")

    def _messages(self) -> Iterator[Message]:
        """Exchanges number orders as they come, so an inferred one goes before the first with a higher number."""
        waiting: dict[str, deque[Message]] = {symbol: deque() for symbol in self.survey.listings}
        for each in self.survey.inferred:
            waiting[each.symbol].append(each)
        unplaced = {(each.symbol, each.id): each for each in self.survey.inferred}
        for message in self.file.messages(self.day):
            queue = waiting.get(message.symbol)
            while queue and message.action == "add" and int(queue[0].id) < int(message.id):
                if older := unplaced.pop((message.symbol, queue.popleft().id), None):
                    yield older._replace(at=message.at)
            if message.action != "add" and (own := unplaced.pop((message.symbol, message.id), None)):
                yield own._replace(at=message.at)
            yield message

    def _commands(self, message: Message) -> list[Command]:
        at, symbol, action = message.at, message.symbol, message.action
        order = self.orders.get((symbol, message.id))
        if action == "unseen" or symbol not in self.survey.listings:
            self.counts["unseen"] += action == "unseen"
            return []
        if action in ("halt", "resume"):
            return [(Halt if action == "halt" else Resume)(symbol, at=at)]
        if action == "clear":
            self.unsettled.pop(symbol, None)
            for each in [each for each in self.orders.values() if each.key[0] == symbol]:
                self._forget(each)
            return [CancelAll(NO_MEMBER, symbol, at=at)]
        if order is not None and action == "replace" and order.buy == message.buy:
            return self._change(order, message.size, message.price, at)
        if action in ("add", "replace"):
            gone = [] if order is None else self._change(order, 0, order.price, at)
            return [*gone, self._enter(Resting((symbol, message.id), message.buy, message.price, message.size), at)]
        if order is None:
            return []
        return self._change(order, 0 if action == "delete" else order.open - message.size, order.price, at)

    def _enter(self, order: Resting, at: int) -> Order:
        """The venue takes an id once a day."""
        symbol, own = order.key
        self.by_own_id.pop((symbol, order.id), None)
        order.id = next(id for n in count(1) if (symbol, id := own if n == 1 else f"{own}.{n}") not in self.used)
        order.total = order.open
        self.used.add((symbol, order.id))
        self.orders[order.key] = self.by_own_id[symbol, order.id] = order
        side: Side = "buy" if order.buy else "sell"
        return Order(symbol, NO_MEMBER, order.id, side, order.open, "limit", order.price, self.last_day, at=at)

    def _forget(self, order: Resting) -> None:
        del self.orders[order.key], self.by_own_id[order.key[0], order.id]

    def _change(self, order: Resting, open: int, price: int, at: int) -> list[Command]:
        if open <= 0:
            order.open = 0
            self._forget(order)
            return [Cancel(order.key[0], NO_MEMBER, order.id, at=at)]
        if (open, price) == (order.open, order.price):
            return []
        order.total, order.open, order.price = order.total + open - order.open, open, price
        return [Modify(order.key[0], NO_MEMBER, order.id, order.total, price, at=at)]

    def _execute(self, message: Message) -> Generator[list[Command], None, list[Command]]:
        at, symbol = message.at, message.symbol
        instrument, met = self.matching.instruments.get(symbol), self.orders.get((symbol, message.id))
        self.counts["executions"] += 1
        id = f"x{self.counts['executions']}"
        side: Side = "sell" if message.buy else "buy"
        yield [Order(symbol, TAKER, id, side, message.size, "limit", message.price, execution="ioc", at=at)]
        fills: list[tuple[str, int]] = []
        for trade in reversed(instrument.todays) if instrument else ():
            if id not in (trade.buy_id, trade.sell_id):
                break
            fills.append(((trade.buy_id if message.buy else trade.sell_id) or "", trade.quantity))
        if met is None:
            return []
        met.open -= message.size
        if instrument is not None and (due := instrument.session.next_batch) is not None:
            self.unsettled.setdefault(symbol, (at, due, []))[2].append(met)
            self.counts["batched"] += 1
            if met.open <= 0:
                self._forget(met)
            return []
        is_same = fills == [(met.id, message.size)]
        self.counts["same"] += is_same
        others = [self.by_own_id[symbol, id] for id, _ in fills if id != met.id and (symbol, id) in self.by_own_id]
        mends = [] if is_same else [command for each in (met, *others) for command in self._put_right(each, at)]
        if met.open <= 0:
            self._forget(met)
        return mends

    def _settle_batches(self, at: int) -> list[Command]:
        mends = []
        for symbol in [symbol for symbol, (_, due, _) in self.unsettled.items() if due <= at]:
            since, _, met = self.unsettled.pop(symbol)
            trades = takewhile(lambda trade: trade.at > since, reversed(self.matching.instruments[symbol].todays))  # noqa: B023
            hit = [self.by_own_id.get((symbol, id or "")) for trade in trades for id in (trade.buy_id, trade.sell_id)]
            for order in {order.id: order for order in [*met, *hit] if order is not None}.values():
                mends += self._put_right(order, at)
        return mends

    def _put_right(self, order: Resting, at: int) -> list[Command]:
        symbol = order.key[0]
        instrument = self.matching.instruments.get(symbol)
        own = None if instrument is None else instrument.find(NO_MEMBER, order.id)
        if own is None:
            return [self._enter(order, at)] if order.open > 0 else []
        if order.open <= 0:
            return [Cancel(symbol, NO_MEMBER, order.id, at=at)]
        order.total = own.filled + order.open
        return [] if own.open == order.open else [Modify(symbol, NO_MEMBER, order.id, order.total, at=at)]

    def _tally(self) -> str:
        counts = self.counts
        fate = "went to a batch auction" if counts["batched"] else "met the same order as at the exchange"
        return (
            f"{counts['batched'] or counts['same']:,} of {counts['executions']:,} executions {fate}; "
            f"{len(self.survey.inferred):,} orders that it never adds were inferred, "
            f"and {counts['unseen']:,} trades with no order in the book were left out"
        )
