"""Gathers the bulletin. It is given only what is public, so a trade is in it no sooner than on the feed."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.feed import Print, SecretNotice
from corro_messages.units import HUNDRED_PERCENT, ONE, half_up
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_reports import bulletin
from corro_reports.sheets import decimal

FIRST_LEVEL = 1000 * ONE
TWO_DECIMALS = 10_000
FOUR_DECIMALS = 100
BOOK_KINDS = ("auction", "continuous")


class InstrumentDay(Struct):
    """One instrument. `reference` is None until it opens, and `base` is what its change is measured from."""

    listed: events.Listed
    status: str | None = None
    previous_close: int | None = None
    published_close: int | None = None
    last_traded: dt.date | None = None
    nav: events.NavReported | None = None
    providers: list[events.Provider] = []
    reference: int | None = None
    base: int = 0
    trading: bool = False
    close: events.Close | None = None
    prints: dict[str, Print] = {}

    def standing(self) -> list[Print]:
        return [trade for trade in self.prints.values() if "CANC" not in trade.flags]

    def book_trades(self) -> list[Print]:
        return [trade for trade in self.standing() if trade.kind in BOOK_KINDS]

    def move(self) -> Fraction:
        """The day's change, with any correction of the previous close that came after its bulletin."""
        trades = self.book_trades() if self.close is None else [self.close]
        correction = Fraction(self.previous_close or 1, self.published_close or self.previous_close or 1)
        return Fraction(trades[-1].price if trades else self.base, self.base) * correction

    def take(self, event: events.Event, register: Register) -> None:
        match event:
            case events.Listed():
                self.listed = event
            case events.Delisted():
                self.status = "delisted"
            case events.Phase():
                self.status = event.phase if event.phase in ("halted", "suspended") else None
            case events.Opened():
                self._open(event, register)
            case events.Ranges() if self.reference not in (None, event.reference_price):
                self._move_reference(event, register)
            case events.Reopened() if self.reference is not None:
                self.trading = True
            case events.Close() if self.reference is None:  # a correction, after its session's bulletin
                self.previous_close = event.price
            case events.Close():
                self.close, self.trading = event, False
            case events.NavReported() if self.nav is None or event.date >= self.nav.date:
                self.nav = event
            case events.Provider():
                others = [each for each in self.providers if (each.member, each.role) != (event.member, event.role)]
                self.providers = others if event.status == "ended" else [*others, event]

    def _open(self, opened: events.Opened, register: Register) -> None:
        """A new NAV is a change in value. Any other new reference price is an adjustment, such as for a split."""
        reference = opened.reference_price
        if register.applies(Change.INDEX_BASE):
            self.base = opened.base or reference
        else:
            self.base = (self.previous_close or reference) if self._is_nav(reference) else reference
        self.reference, self.trading, self.close = reference, True, None

    def _move_reference(self, ranges: events.Ranges, register: Register) -> None:
        reference, is_corrected_nav = ranges.reference_price, self.nav is not None and self.nav.seq == ranges.seq
        if (is_corrected_nav or self._is_nav(reference)) and register.applies(Change.NAV_CORRECTIONS):
            self.reference = reference
        elif self.trading or register.applies(Change.CORRECTED_PRICES):
            self.reference = self.base = reference

    def _is_nav(self, price: int) -> bool:
        return self.nav is not None and self.nav.price == price


class Figures(Struct):
    """`replaced` are the lines of today's delistings whose symbols have been listed afresh."""

    lines: dict[str, InstrumentDay] = {}
    replaced: list[InstrumentDay] = []
    levels: dict[str, int] = {}
    late: list[Print] = []
    notices: list[events.Notice] = []
    secrets: list[SecretNotice] = []

    def take(self, event: events.Event, day_start: int, register: Register) -> None:
        symbol = event.symbol or ""
        line = self.lines.get(symbol)
        if type(event) is Print:
            is_todays = (event.traded_at or event.at) >= day_start
            if is_todays and line is not None:
                line.prints[event.trade_id] = event
            if not is_todays or "CANC" in event.flags or "AMND" in event.flags:
                self.late.append(event)
        elif type(event) is SecretNotice:
            self.secrets += [] if event.secret is None else [event]
        elif type(event) is events.Notice:
            self.notices.append(event)
        elif type(event) is events.Listed and (line is None or line.status == "delisted"):
            self.replaced += [] if line is None else [line]
            self.lines[symbol] = InstrumentDay(event)
        elif line is not None:
            line.take(event, register)

    def every_line(self) -> list[InstrumentDay]:
        return [*self.replaced, *self.lines.values()]

    def has_opened(self) -> bool:
        return any(line.reference is not None for line in self.every_line())

    def is_settled(self) -> bool:
        """Whether every session that opened has a closing price that stands."""
        return not any(line.trading or (line.close and line.close.provisional) for line in self.lines.values())

    def compose(
        self, date: dt.date, final: bool, head: bulletin.Head, zone: Zone, mics: dict[str, str]
    ) -> bulletin.Bulletin:
        lines = [(line.listed.terms.symbol, line) for line in self.every_line()]
        lines.sort(key=lambda item: (item[1].listed.terms.segment, item[0]))
        return bulletin.Bulletin(
            bulletin.FORMAT,
            date,
            final,
            head,
            [notice.secret for notice in self.secrets if notice.date == date and notice.secret is not None],
            [self._index(segment, mics[segment], members) for segment, members in self._constituents().items()],
            [_prices(line, date) for _, line in lines],
            [row for symbol, line in lines for row in _volumes(symbol, line)],
            [bulletin.NavLine(symbol, line.nav.date, decimal(line.nav.price)) for symbol, line in lines if line.nav],
            [
                bulletin.ProviderLine(symbol, each.member, each.role, each.status)
                for symbol, line in lines
                for each in sorted(line.providers, key=lambda each: (each.role, each.member))
            ],
            [_late_trade(trade, zone) for trade in self.late],
            [bulletin.NoticeLine(zone.write(n.at), n.symbol or n.segment, n.kind, n.text) for n in self.notices],
        )

    def turn_page(self, date: dt.date) -> None:
        """Keeps of a finished session only what the next bulletin needs."""
        for segment, members in self._constituents().items():
            self.levels[segment] = self._level(segment, members)
        self.lines = {symbol: line for symbol, line in self.lines.items() if line.status != "delisted"}
        for line in self.lines.values():
            line.previous_close = line.previous_close if line.close is None else line.close.price
            line.published_close = line.previous_close
            line.last_traded = date if line.book_trades() else line.last_traded
            line.providers = [each for each in line.providers if each.status not in ("excluded", "lost")]
            line.reference, line.trading, line.close, line.prints = None, False, None, {}
        self.replaced, self.late, self.notices, self.secrets = [], [], [], []

    def _constituents(self) -> dict[str, list[InstrumentDay]]:
        found: dict[str, list[InstrumentDay]] = {}
        for line in self.every_line():
            if line.reference is not None and line.listed.terms.kind != "right":
                found.setdefault(line.listed.terms.segment, []).append(line)
        return dict(sorted(found.items()))

    def _level(self, segment: str, members: list[InstrumentDay]) -> int:
        """The last level, moved by the mean of the day's changes."""
        weights = _capitalisations(members) or [1] * len(members)
        moves = [weight * line.move() for weight, line in zip(weights, members, strict=True)]
        level = sum(moves, Fraction()) / sum(weights) * self.levels.get(segment, FIRST_LEVEL)
        return max(half_up(level.numerator, level.denominator), 1)

    def _index(self, segment: str, mic: str, members: list[InstrumentDay]) -> bulletin.Index:
        before, after = self.levels.get(segment, FIRST_LEVEL), self._level(segment, members)
        previous, level = (decimal(half_up(each, 1, TWO_DECIMALS)) for each in (before, after))
        weights = "capitalisation" if _capitalisations(members) else "equal"
        return bulletin.Index(segment, mic, previous, level, _change(before, after), len(members), weights)


def _capitalisations(members: list[InstrumentDay]) -> list[int] | None:
    weights = [(line.listed.terms.shares or 0) * line.base for line in members]
    return weights if all(weights) else None


def _change(before: int, after: int) -> Decimal:
    size = half_up(abs(after - before) * HUNDRED_PERCENT, before, TWO_DECIMALS)
    return decimal(size if after >= before else -size)


def _totals(trades: list[Print]) -> tuple[int, int]:
    return sum([trade.quantity for trade in trades]), sum([trade.quantity * trade.price for trade in trades])


def _prices(line: InstrumentDay, date: dt.date) -> bulletin.Prices:
    terms, trades, close = line.listed.terms, line.book_trades(), line.close
    prices, (volume, turnover) = [trade.price for trade in trades], _totals(trades)
    return bulletin.Prices(
        segment=terms.segment,
        symbol=terms.symbol,
        isin=terms.isin,
        name=terms.name,
        currency=line.listed.currency,
        status=line.status or ("provisional" if close and close.provisional else None),
        previous_close=decimal(line.previous_close),
        reference_price=decimal(line.reference),
        open=decimal(prices[0] if prices else None),
        high=decimal(max(prices, default=None)),
        low=decimal(min(prices, default=None)),
        average=decimal(half_up(turnover, volume, FOUR_DECIMALS) if volume else None),
        close=decimal(None if close is None else close.price),
        change=None if close is None else _change(line.base, close.price),
        volume=volume,
        turnover=decimal(turnover),
        trades=len(trades),
        last_traded=date if trades else line.last_traded,
    )


def _volumes(symbol: str, line: InstrumentDay) -> list[bulletin.Volume]:
    rows, standing = [], line.standing()
    for kind in bulletin.KINDS:
        if trades := [trade for trade in standing if trade.kind == kind]:
            prices, (volume, turnover) = [trade.price for trade in trades], _totals(trades)
            low, high = decimal(min(prices)), decimal(max(prices))
            rows.append(bulletin.Volume(symbol, kind, len(trades), volume, decimal(turnover), low, high))
    return rows


def _late_trade(trade: Print, zone: Zone) -> bulletin.LateTrade:
    made, flags = zone.write(trade.traded_at or trade.at), " ".join(trade.flags) or None
    return bulletin.LateTrade(
        trade.symbol or "", trade.trade_id, made, trade.kind, decimal(trade.price), trade.quantity, flags
    )
