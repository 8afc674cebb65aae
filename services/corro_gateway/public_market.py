"""The public market, kept from the feed alone: what it does not hold, no public route can give away."""

from typing import Any

from msgspec import Struct

from corro_gateway.answers import Refused
from corro_gateway.index import Index
from corro_messages import api, commands, events, public
from corro_messages.clock import Zone
from corro_messages.commands import name_of
from corro_messages.feed import Depth, Print, Update
from corro_messages.fields import PhaseName
from corro_messages.stored import encode
from corro_messages.units import MINUTE
from corro_messages.writing import EventWriter

VENUE = ""
UNPRICED = 0


class Figures(Struct):
    open: int | None = None
    high: int | None = None
    low: int | None = None
    last: int | None = None
    volume: int = 0
    turnover: int = 0
    trades: int = 0

    def add(self, price: int, quantity: int) -> None:
        self.open, self.last = self.open or price, price
        self.high, self.low = max(self.high or price, price), min(self.low or price, price)
        self.volume += quantity
        self.turnover += price * quantity
        self.trades += 1


class Channel(Struct):
    """An instrument as of its update `number`. `terms` are None once it is delisted."""

    number: int = 0
    at: int = 0
    terms: commands.Listing | None = None
    phase: PhaseName = "closed"
    until: int | None = None
    ranges: events.Ranges | None = None
    indicative: tuple[int, int] | None = None
    sides: dict[str, dict[int, int]] = {}
    figures: Figures | None = None
    close: int | None = None
    actions: list[events.ActionChanged] = []

    def levels(self, side: str) -> list[tuple[int | None, int]]:
        levels = self.sides.get(side, {})
        prices = sorted(levels.keys() - {UNPRICED}, reverse=side.endswith("bids"))
        return [(price or None, levels[price]) for price in (UNPRICED, *prices) if price in levels]


class MarketState(Struct):
    channels: dict[str, Channel] = {}
    notices: int = 0


class PublicMarket:
    def __init__(self, state: MarketState, index: Index, zone: Zone) -> None:
        self.state = state
        self.index = index
        self.writer = EventWriter(zone, typed=False, targets=(*public.FEED_EVENTS, public.Book))
        state.channels.setdefault(VENUE, Channel())

    def take(self, update: Update) -> None:
        event = update.event
        channel = self.state.channels.get(event.symbol or VENUE)
        if channel is None:
            channel = self.state.channels[event.symbol or VENUE] = Channel()
        channel.number, channel.at = update.number, event.at
        if type(event) is Depth:
            for side, price, quantity in event.changes:
                if quantity:
                    channel.sides.setdefault(side, {})[price or UNPRICED] = quantity
                else:
                    del channel.sides[side][price or UNPRICED]
        elif type(event) is Print:
            self._take_print(channel, event)
        elif type(event) is events.Indicative:
            channel.indicative = None if event.price is None else (event.price, event.quantity)
        else:
            _follow(channel, event)
            self.state.notices += 1
            row = (self.state.notices, name_of(event), event.symbol, event.at)
            self.index.rows["notices"].append((*row, encode(self.writer.one(event))))

    def _take_print(self, channel: Channel, trade: Print) -> None:
        minute = None
        if trade.kind in ("auction", "continuous"):
            minute = (trade.traded_at or trade.at) // MINUTE
            self.index.rows["candles"].append((trade.symbol, minute, None))
            if trade.traded_at is None:  # `totals` follows a correction
                channel.figures = channel.figures or Figures()
                channel.figures.add(trade.price, trade.quantity)
        quantity = 0 if "CANC" in trade.flags else trade.quantity
        row = (trade.symbol, channel.number, trade.at, minute, trade.trade_id, trade.price, quantity)
        self.index.rows["prints"].append((*row, encode(self.writer.one(trade))))

    def is_listed(self, symbol: str) -> bool:
        channel = self.state.channels.get(symbol)
        return channel is not None and channel.terms is not None and channel.ranges is not None

    def listed(self) -> list[str]:
        return sorted(filter(self.is_listed, self.state.channels))

    def channel(self, symbol: str) -> Channel:
        if not self.is_listed(symbol):
            raise Refused(404, "unknown_symbol", f"{symbol} is not listed; /v1/instruments has those that are")
        return self.state.channels[symbol]

    def message(self, update: Update) -> bytes:
        return encode(api.Update(update.number, self.writer.one(update.event)))  # type: ignore[arg-type]

    def snapshot(self, symbol: str) -> api.Snapshot:
        if symbol == VENUE:
            return api.Snapshot(None, self.state.channels[VENUE].number, None)
        return api.Snapshot(symbol, self.channel(symbol).number, self.book(symbol))

    def book(self, symbol: str) -> Any:
        channel = self.channel(symbol)
        ranges = channel.ranges
        assert ranges is not None
        bids, asks, retail_bids, retail_asks = map(channel.levels, ("bids", "asks", "retail_bids", "retail_asks"))
        limits = (ranges.static_price, ranges.static_low, ranges.static_high)
        return self.writer.one(
            events.Book(
                0, channel.at, symbol, channel.phase, bids, asks, retail_bids, retail_asks, *limits, channel.indicative
            )
        )

    def ticker(self, symbol: str) -> api.Ticker:
        channel, number = self.channel(symbol), self.number
        terms, ranges, day = channel.terms, channel.ranges, channel.figures or Figures()
        assert terms is not None
        assert ranges is not None
        return api.Ticker(
            symbol,
            terms.name,
            terms.isin,
            terms.segment,
            channel.phase,
            None if channel.until is None else self.writer.time(channel.until),
            number(ranges.reference_price),
            number(max(channel.sides.get("bids", ()), default=None) or None),
            number(min(filter(None, channel.sides.get("asks", ())), default=None)),
            channel.indicative and (number(channel.indicative[0]), channel.indicative[1]),
            number(day.last),
            number(day.open),
            number(day.high),
            number(day.low),
            number(channel.close),
            day.volume,
            number(day.turnover),
            day.trades,
        )

    def number(self, value: int | None) -> Any:
        return None if value is None else self.writer.number(value)


def _follow(channel: Channel, event: events.Event) -> None:
    match event:
        case events.Listed():
            channel.terms = event.terms
        case events.Delisted():
            channel.terms = channel.figures = channel.close = channel.indicative = channel.until = None
            channel.phase, channel.actions = "closed", []
        case events.ActionChanged():
            key = (event.date, event.kind, event.amount)
            others = [each for each in channel.actions if (each.date, each.kind, each.amount) != key]
            channel.actions = [*channel.actions, event] if event.status == "pending" else others
        case events.Opened():
            channel.figures = channel.close = None
        case events.Reopened():
            channel.close = None
        case events.Phase():
            channel.phase, channel.until = event.phase, event.until
            channel.indicative = None
        case events.Ranges():
            channel.ranges = event
        case events.Close():
            channel.close = event.price
        case events.Totals():
            channel.figures = Figures(*(getattr(event, name) for name in Figures.__struct_fields__))
