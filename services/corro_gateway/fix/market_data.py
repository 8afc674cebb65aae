"""The public market over FIX: the security list, security status and market data. None of it is resent."""

from heapq import nsmallest
from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Field, Message
from corro_gateway.fix.sender import Sender, explain
from corro_gateway.fix.symbols import Symbols, security_type
from corro_gateway.public_market import PublicMarket
from corro_gateway.state import UNPRICED, Channel, Figures
from corro_messages import events
from corro_messages.events import Event
from corro_messages.feed import Depth, Print
from corro_messages.units import decimal_text

MAX_SUBSCRIPTIONS: Final = 2000
LISTED_AT_ONCE: Final = 50
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"
NEW, CHANGE, DELETE = 0, 1, 2
BID, OFFER, TRADE, OPENING, CLOSING, HIGH, LOW, VOLUME = "0", "1", "2", "4", "5", "7", "8", "B"
ENTRY_TYPES: Final = (BID, OFFER, TRADE, OPENING, CLOSING, HIGH, LOW, VOLUME)
BOOK_SIDES: Final = {"bids": BID, "asks": OFFER}
INDICATIVE: Final = "indicative"
# SecurityTradingStatus (326) and TradingSessionSubID (625). Every other phase is an unscheduled auction.
PHASES: Final = {
    "closed": (18, "5"),
    "opening_auction": (21, "2"),
    "opening_extension": (21, "2"),
    "continuous": (17, "3"),
    "closing_auction": (21, "4"),
    "closing_extension": (21, "4"),
    "fixing_auction": (21, "6"),
    "batch_auction": (21, "6"),
    "intraday_auction": (21, "6"),
    "break": (18, "7"),
    "trading_at_last": (17, "5"),
    "halted": (2, "7"),
    "suspended": (2, "7"),
}

Level = tuple[str, int]


class Subscription:
    """One request's view of one instrument, as it was last sent."""

    def __init__(self, id: str, symbol: str, types: list[str], depth: int, is_incremental: bool) -> None:
        self.id = id
        self.symbol = symbol
        self.types = types
        self.depth = depth
        self.is_incremental = is_incremental
        self.sides = {side: type for side, type in BOOK_SIDES.items() if type in types}
        self.levels: dict[Level, int] = {}
        self.figures: dict[str, list[Field]] = {}

    def snapshot(self, channel: Channel) -> list[list[Field]]:
        self.levels, self.figures = self._best_levels(channel), self._figures(channel)
        last = channel.figures.last if channel.figures and TRADE in self.types else None
        trades: list[list[Field]] = [[(269, TRADE), (270, decimal_text(last))]] if last else []
        return [*(_level(*each) for each in self.levels.items()), *trades, *self.figures.values()]

    def changes(self, channel: Channel, news: list[Event]) -> list[tuple[int, list[Field]]]:
        found = [_trade(event) for event in news if type(event) is Print and TRADE in self.types]
        if self.depth:
            levels = dict.fromkeys(self.levels, 0) | self._best_levels(channel)
        else:
            changed = (change for event in news if type(event) is Depth for change in event.changes)
            levels = {
                (self.sides[side], price or UNPRICED): size for side, price, size in changed if side in self.sides
            }
        # Deletions go first, so that the book never looks crossed or deeper than was asked.
        for level, size in sorted(levels.items(), key=lambda each: each[1] > 0):
            before = self.levels.pop(level, 0)
            if size:
                self.levels[level] = size
            if size != before:
                found.append((DELETE if not size else CHANGE if before else NEW, _level(level, size)))
        before_figures, self.figures = self.figures, self._figures(channel)
        found += [(DELETE, entry) for name, entry in before_figures.items() if name not in self.figures]
        for name, entry in self.figures.items():
            if entry != before_figures.get(name):
                found.append((CHANGE if name in before_figures else NEW, entry))
        return found

    def _best_levels(self, channel: Channel) -> dict[Level, int]:
        found: dict[Level, int] = {}
        for side, type in self.sides.items():
            sizes, sign = channel.sides.get(side, {}), -1 if type == BID else 1
            ranks = nsmallest(self.depth or len(sizes), [(price != UNPRICED, sign * price) for price in sizes])
            found |= {(type, abs(rank)): sizes[abs(rank)] for _, rank in ranks}
        return found

    def _figures(self, channel: Channel) -> dict[str, list[Field]]:
        day = channel.figures or Figures()
        prices = ((OPENING, day.open), (CLOSING, channel.close), (HIGH, day.high), (LOW, day.low))
        found: dict[str, list[Field]] = {
            type: [(269, type), (270, decimal_text(price))] for type, price in prices if price and type in self.types
        }
        if day.volume and VOLUME in self.types:
            found[VOLUME] = [(269, VOLUME), (271, day.volume)]
        if channel.indicative and OPENING in self.types:
            price, size = channel.indicative
            found[INDICATIVE] = [(269, OPENING), (270, decimal_text(price)), (271, size), (286, 5)]
        return found


def _level(level: Level, size: int) -> list[Field]:
    type, price = level
    return [(269, type), (270, decimal_text(price) if price != UNPRICED else None), (271, size or None)]


def _trade(trade: Print) -> tuple[int, list[Field]]:
    action = DELETE if "CANC" in trade.flags else CHANGE if "AMND" in trade.flags else NEW
    terms: list[Field] = [(270, decimal_text(trade.price)), (271, trade.quantity)]
    return action, [(269, TRADE), (278, trade.trade_id), *terms, (58, " ".join([trade.kind, *trade.flags]))]


class MarketDataRequests:
    """One session's requests and subscriptions, which end with its connection."""

    def __init__(self, sender: Sender, market: PublicMarket, symbols: Symbols) -> None:
        self.sender = sender
        self.market = market
        self.symbols = symbols
        self.subscriptions: dict[str, dict[str, Subscription]] = {}  # by symbol, then by MDReqID
        self.requests: dict[str, list[str]] = {}
        self.statuses: dict[str, str] = {}
        self.session_request: str | None = None
        self.session_status = 0

    @property
    def has_subscriptions(self) -> bool:
        return bool(self.requests or self.statuses or self.session_request)

    def take_feed(self, news: dict[str, list[Event]]) -> None:
        if self.session_request and any(isinstance(each, events.Phase) for some in news.values() for each in some):
            before, self.session_status = self.session_status, self._status_of_venue()
            if self.session_status != before:
                self.sender.send(
                    "h", [(335, self.session_request), (336, 1), (325, "Y"), (340, self.session_status)], False
                )
        for symbol, happened in news.items():
            channel = self.market.channels[symbol]
            kinds = (events.Phase, events.Ranges, events.Delisted)
            if symbol in self.statuses and any(isinstance(event, kinds) for event in happened):
                self._say_status(self.statuses[symbol], symbol, True)
            for subscription in self.subscriptions.get(symbol, {}).values():
                changes = subscription.changes(channel, happened)
                if changes and subscription.is_incremental:
                    self._say_changes(subscription, changes)
                elif changes:
                    self._say_snapshot(subscription)

    def list_securities(self, request: Message, id: str) -> None:
        try:
            symbols = self.market.listed() if request[559] == "4" else [self._listed(self.symbols.need(request))]
            symbols = [symbol for symbol in symbols if self.symbols.fits(request, symbol)]
        except Refused:
            symbols = []
        for start in range(0, len(symbols) or 1, LISTED_AT_ONCE):
            part = symbols[start : start + LISTED_AT_ONCE]
            fields: list[Field] = [(320, request[320]), (322, f"{id}-{start}"), (560, 0 if symbols else 2)]
            fields += [(393, len(symbols)), (893, "N" if start + len(part) < len(symbols) else "Y")]
            fields.append((146, len(part) or None))
            for terms in (self.market.channel(symbol).terms for symbol in part):
                assert terms is not None
                fields += [(55, terms.symbol), (48, terms.isin), (22, terms.isin and 4)]
                fields += [(107, terms.name), (561, terms.lot)]
            self.sender.send("y", fields, keep=False)

    def define(self, request: Message, id: str) -> None:
        asked: list[Field] = [(320, request[320]), (322, id)]
        try:
            security = self.sender.register.securities[self._listed(self.symbols.need(request))]
        except Refused as refused:
            self.sender.send("d", [*asked, (323, 6), (58, explain(refused.reason, str(refused)))], keep=False)
            return
        terms, rulebook = security.terms, security.rulebook
        fields: list[Field] = [(323, 1), (55, terms.symbol), (48, terms.isin), (22, terms.isin and 4)]
        fields += [(167, security_type(security)), (207, rulebook.mic), (107, terms.name), (15, rulebook.currency)]
        self.sender.send("d", [*asked, *fields, (561, None if self.sender.is_fixt else terms.lot)], keep=False)

    def give_session_status(self, request: Message) -> None:
        if request[263] != SNAPSHOT:
            self.session_request = request[335] if request[263] == SUBSCRIBE else None
        if request[263] != UNSUBSCRIBE:
            self.session_status = self._status_of_venue()
            self.sender.send("h", [(335, request[335]), (336, 1), (325, "N"), (340, self.session_status)], keep=False)

    def _status_of_venue(self) -> int:
        """TradSesStatus (340): that of its most open instrument."""
        phases = {self.market.channels[symbol].phase for symbol in self.market.listed()} - {"closed", "break"}
        if phases <= {"halted", "suspended"}:
            return 1 if phases else 3
        return 4 if phases <= {"halted", "suspended", "opening_auction", "opening_extension"} else 2

    def give_status(self, request: Message) -> None:
        try:
            symbol = self._listed(self.symbols.need(request))
        except Refused as refused:
            asked: list[Field] = [(324, request[324]), (55, request.get(55, "[N/A]"))]
            self.sender.send("f", [*asked, (326, 20), (58, explain(refused.reason, str(refused)))], keep=False)
            return
        if request[263] == UNSUBSCRIBE:
            self.statuses.pop(symbol, None)
            return
        if request[263] == SUBSCRIBE:
            self.statuses[symbol] = request[324]
        self._say_status(request[324], symbol, False)

    def give_data(self, request: Message) -> None:
        id = request[262]
        if request[263] == UNSUBSCRIBE:
            if id not in self.requests:
                self._refuse_data(id, None, "invalid: this session has no subscription with this MDReqID (262)")
            for symbol in self.requests.pop(id, ()):
                del self.subscriptions[symbol][id]
            return
        try:
            symbols = list(dict.fromkeys(self._listed(self.symbols.need(each)) for each in request.entries(146)))
        except Refused as refused:
            self._refuse_data(id, 0, explain(refused.reason, str(refused)))
            return
        types, depth = [entry[269] for entry in request.entries(267)], int(request[264])
        count = sum(map(len, self.requests.values())) + len(symbols)
        for is_wrong, reason, text in (
            (not symbols, 0, "NoRelatedSym (146) must name an instrument"),
            (id in self.requests, 1, "MDReqID (262) is in use"),
            (count > MAX_SUBSCRIPTIONS, 2, f"a session may have {MAX_SUBSCRIPTIONS:,} subscriptions to instruments"),
            (depth < 0, 5, "MarketDepth (264) must be 0, for the whole book, or more"),
            (request.get(266) == "N", 7, "the book is published by price, and not by order"),
            (not types or set(types) - set(ENTRY_TYPES), 8, f"MDEntryType (269) is one of {', '.join(ENTRY_TYPES)}"),
        ):
            if is_wrong:
                self._refuse_data(id, reason, explain("invalid", text))
                return
        for symbol in symbols:
            subscription = Subscription(id, symbol, types, depth, request.get(265) != "0")
            self._say_snapshot(subscription)
            if request[263] == SUBSCRIBE:
                self.subscriptions.setdefault(symbol, {})[id] = subscription
                self.requests[id] = symbols

    def _listed(self, symbol: str) -> str:
        if not self.market.is_listed(symbol) or symbol not in self.sender.register.securities:
            raise Refused(404, "unknown_symbol", f"{symbol} is not listed")
        return symbol

    def _refuse_data(self, id: str, reason: int | None, text: str) -> None:
        self.sender.send("Y", [(262, id), (281, reason), (58, text)])

    def _say_status(self, id: str, symbol: str, is_unsolicited: bool) -> None:
        channel = self.market.channels[symbol]
        status, part = PHASES.get(channel.phase, (21, "6" if self.sender.is_base else "9"))
        fields: list[Field] = [(324, id), (55, symbol), (625, part), (325, "Y" if is_unsolicited else "N")]
        if channel.ranges is not None:
            fields += [(332, decimal_text(channel.ranges.static_high)), (333, decimal_text(channel.ranges.static_low))]
        phase = "delisted" if channel.terms is None else channel.phase
        self.sender.send("f", [*fields, (326, status), (60, self.sender.time(channel.at)), (58, phase)], keep=False)

    def _say_snapshot(self, subscription: Subscription) -> None:
        channel = self.market.channels[subscription.symbol]
        entries = subscription.snapshot(channel)
        time = self.sender.time(channel.at) if self.sender.is_fixt and not self.sender.is_base else None
        head: list[Field] = [(262, subscription.id), (55, subscription.symbol), (779, time), (268, len(entries))]
        self.sender.send("W", [*head, *(field for entry in entries for field in entry)], keep=False)

    def _say_changes(self, subscription: Subscription, changes: list[tuple[int, list[Field]]]) -> None:
        fields: list[Field] = [(262, subscription.id), (268, len(changes))]
        for action, entry in changes:
            names = 2 if entry[1][0] == 278 else 1  # Symbol follows MDEntryType and MDEntryID
            fields += [(279, action), *entry[:names], (55, subscription.symbol), *entry[names:]]
        self.sender.send("X", fields, keep=False)
