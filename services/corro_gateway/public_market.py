"""The public market, kept from the feed alone: what it does not hold, no public route can give away."""

from typing import Any, Final

from librt.strings import BytesWriter

from corro_api.answers import Refused
from corro_gateway.state import Channel, Figures
from corro_messages import api, events, printer, public
from corro_messages.clock import Zone
from corro_messages.feed import Depth, Print, Update
from corro_messages.writing import EventWriter

VENUE: Final = ""


class PublicMarket:
    def __init__(self, channels: dict[str, Channel], zone: Zone) -> None:
        self.channels = channels
        self.writer = EventWriter(zone, typed=False, targets=(*public.FEED_EVENTS, public.Book))
        channels.setdefault(VENUE, Channel())

    def take(self, updates: list[Update]) -> None:
        for update in updates:
            event = update.event
            channel = self.channels.get(event.symbol or VENUE)
            if channel is None:
                channel = self.channels[event.symbol or VENUE] = Channel()
            channel.number, channel.at = update.number, event.at
            if isinstance(event, Depth):
                _change(channel.sides, event)
            elif isinstance(event, Print):
                if event.kind in ("auction", "continuous") and event.traded_at is None:  # `totals` follows a correction
                    channel.figures = channel.figures or Figures()
                    _add_trade(channel.figures, event.price, event.quantity)
            elif isinstance(event, events.Indicative):
                channel.indicative = None if event.price is None else (event.price, event.quantity)
            else:
                _follow(channel, event)

    def is_listed(self, symbol: str) -> bool:
        channel = self.channels.get(symbol)
        return channel is not None and channel.terms is not None and channel.ranges is not None

    def listed(self) -> list[str]:
        return sorted(filter(self.is_listed, self.channels))

    def channel(self, symbol: str) -> Channel:
        if not self.is_listed(symbol):
            raise Refused(404, "unknown_symbol", f"{symbol} is not listed; /v1/instruments has those that are")
        return self.channels[symbol]

    def message(self, update: Update) -> bytes:
        out = BytesWriter()
        out.write(b'{"type":"update","number":')
        printer.integer(out, update.number)
        out.write(b',"event":')
        self.writer.write_to(out, update.event)
        out.append(0x7D)
        return out.getvalue()

    def snapshot(self, symbol: str) -> api.Snapshot:
        if symbol == VENUE:
            return api.Snapshot(None, self.channels[VENUE].number, None)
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


def _add_trade(day: Figures, price: int, quantity: int) -> None:
    if price != day.last:
        day.open, day.last = day.open or price, price
        day.high, day.low = max(day.high or price, price), min(day.low or price, price)
    day.volume += quantity
    day.turnover += price * quantity
    day.trades += 1


def _change(sides: dict[str, dict[int, int]], depth: Depth) -> None:
    for side, price, quantity in depth.changes:
        if side not in sides:
            sides[side] = {}
        if quantity:
            sides[side][price or 0] = quantity
        else:
            del sides[side][price or 0]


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
