"""The regulator's order records (Regulation 2017/580): one for each event of each order, refused ones too."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from msgspec import Struct

from corro_matching.stage import Matching
from corro_messages import commands, events
from corro_messages.clock import Zone
from corro_messages.commands import Record
from corro_messages.envelope import EventStruct
from corro_messages.events import Event
from corro_messages.order_terms import is_for_auctions, is_immediate, starts_outside
from corro_messages.units import SECOND, transaction_id
from corro_messages.versions import Change
from corro_reference.register import NEVER, Register
from corro_reference.state import RegisterState
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.sheets import decimal

CONDITIONS = (
    "peak",
    "hidden",
    "block_quantity",
    "retail",
    "retail_liquidity",
    "self_trade",
    "quote",
    "post_only",
    "self_trade_by",
)
ENDINGS = {"member": "CAME", "expired": "EXPI"}


class OrderRecord(Struct, kw_only=True, gc=False):
    """The quantities are as the event left them. `number` counts every record of the log from 1."""

    number: int = 0
    log_record: int
    time: str
    event: str
    reason: str | None = None
    mic: str | None = None
    symbol: str
    isin: str | None = None
    phase: str | None = None
    member: str
    lei: str | None = None
    order_id: int | None = None
    member_order_id: str
    client: int | None = None
    investment_decision: int | None = None
    execution_decision: int | None = None
    capacity: str | None = None
    liquidity_provision: bool | None = None
    algorithmic: bool | None = None
    type: str | None = None
    conditions: str | None = None
    validity: str | None = None
    valid_until: dt.date | None = None
    side: str | None = None
    price: Decimal | None = None
    currency: str | None = None
    initial_quantity: int | None = None
    remaining_quantity: int | None = None
    displayed_quantity: int | None = None
    min_quantity: int | None = None
    priority_time: str | None = None
    trade_id: str | None = None
    traded_price: Decimal | None = None
    traded_quantity: int | None = None
    passive_or_aggressive: str | None = None
    transaction_id: str | None = None
    direct_access: bool | None = None
    received_at: str | None = None
    stop_price: Decimal | None = None
    expire_time: str | None = None
    restriction: str | None = None
    active: bool | None = None


@dataclass(slots=True)
class RecordedOrder:
    """An order as it stands. `quantity` and `open` include a combined block's tranche, which trades last."""

    entry: commands.Order
    provides_liquidity: bool
    price: int | None
    quantity: int
    open: int
    shown: int = 0
    since: int | None = None
    rank: int = 0  # among those of the same `since`
    waits: bool = False  # outside the book

    def full_peak(self) -> int:
        entry = self.entry
        if entry.hidden or self.waits or entry.type in ("midpoint", "nav"):
            return 0
        visible = max(self.open - (entry.block_quantity or 0), 0)
        return min(visible, entry.peak or visible)


class OrderRecorder:
    """Follows matching's events. `orders` holds the live orders by their number."""

    def __init__(self) -> None:
        self.register = Register(RegisterState())
        self.orders: dict[int, RecordedOrder] = {}
        self.numbers: dict[tuple[str | None, str, str], int] = {}
        self.phases: dict[str | None, str] = {}
        self.count = 0
        self.utc = Zone("UTC")
        self.out: list[OrderRecord] = []

    def take(self, records: Sequence[Record], batch: list[Event]) -> list[OrderRecord]:
        requests = {record.command.seq: record.command for record in records}
        return [record for event in batch for record in self.follow(event, requests.get(event.seq))]

    def follow(self, event: Event, request: commands.Command | None) -> list[OrderRecord]:
        """`request` is the command that caused it."""
        self.out = []
        self.register.advance(event.at)
        match event:
            case events.Accepted():
                self._accept(event)
            case events.Trade():
                self._fill(event, event.buy_number, "buy")
                self._fill(event, event.sell_number, "sell")
            case events.Corrected() if self.register.applies(Change.CORRECTION_RECORDS):
                self.correct(event)
            case events.Cancelled():
                recorded = self._retire(event.number)
                recorded.open = recorded.shown = 0
                self._write(event, ENDINGS.get(event.reason, "CAMO"), recorded).reason = event.reason
            case events.Modified():
                self._modify(event)
            case events.Restated():
                self._restate(event)
            case events.Activated() | events.Deactivated():
                self._activate(event)
            case events.Rejected():
                self._reject(event, request)
            case events.Phase():
                self.phases[event.symbol] = event.phase
            case events.Passed():
                self.register.apply(event.command)
        return self.out

    def standing(self, at: int) -> list[OrderRecord]:
        """A record for each live order, by its priority. They are no events, and take no numbers."""
        count, self.out = self.count, []
        for recorded in sorted(self.orders.values(), key=lambda each: (each.since, each.rank)):
            self._write(EventStruct(0, at, recorded.entry.symbol), "", recorded)
        self.count = count
        return self.out

    def correct(self, change: events.Corrected) -> list[OrderRecord]:
        self._correct(change, change.buyer, change.buy_id, change.buy_number, "BUYI")
        self._correct(change, change.seller, change.sell_id, change.sell_number, "SELL")
        return self.out

    def _recorded(self, entry: commands.Order) -> RecordedOrder:
        """Liquidity provision is an order under one of the member's agreements, so never a client's."""
        security, quantity = self.register.securities.get(entry.symbol), entry.quantity + (entry.block_quantity or 0)
        agreed = security is not None and (
            security.has_agreement(entry.member, "market_maker")
            or security.has_agreement(entry.member, "liquidity_provider")
        )
        own = entry.client is None and entry.capacity in (None, "DEAL") and not entry.retail and entry.type != "nav"
        return RecordedOrder(entry, entry.retail_liquidity or (agreed and own), entry.price, quantity, quantity)

    def _accept(self, event: events.Accepted) -> None:
        entry = event.order
        recorded = self.orders[event.seq] = self._recorded(entry)
        recorded.waits = starts_outside(entry)
        recorded.shown, recorded.since, recorded.rank = recorded.full_peak(), event.at, self.count
        self.numbers[entry.symbol, entry.member, entry.id] = event.seq
        self._write(event, "NEWO", recorded)

    def _retire(self, number: int) -> RecordedOrder:
        recorded = self.orders.pop(number)
        del self.numbers[recorded.entry.symbol, recorded.entry.member, recorded.entry.id]
        return recorded

    def _modify(self, event: events.Modified) -> None:
        recorded = self.orders[event.number]
        recorded.price, recorded.quantity, recorded.open = event.price, event.quantity, event.open
        if event.kept_priority:
            recorded.shown = min(recorded.shown, recorded.open)
        else:
            recorded.shown, recorded.since, recorded.rank = recorded.full_peak(), event.at, self.count
        self._write(event, "REME", recorded)

    def _restate(self, event: events.Restated) -> None:
        recorded = self.orders[event.number]
        if event.price != recorded.price:
            recorded.price, recorded.shown = event.price, event.shown
            self._write(event, "REMA", recorded).reason = "limited"
        elif event.shown != recorded.shown:
            recorded.shown, recorded.since, recorded.rank = event.shown, event.at, self.count
            self._write(event, "REMA", recorded).reason = "new_peak"

    def _activate(self, event: events.Activated | events.Deactivated) -> None:
        recorded = self.orders[event.number]
        recorded.waits = isinstance(event, events.Deactivated)
        recorded.shown = recorded.full_peak()
        if not recorded.waits:
            recorded.since, recorded.rank = event.at, self.count
        self._write(event, "CHMO" if recorded.entry.stop_price is None else "TRIG", recorded)

    def _fill(self, trade: events.Trade, number: int, side: str) -> None:
        recorded = self.orders.get(number)
        if recorded is None:  # the fund's side of a `nav` trade
            return
        recorded.open -= trade.quantity
        recorded.shown = recorded.full_peak() if trade.aggressor == side else max(recorded.shown - trade.quantity, 0)
        record = self._write(trade, "PARF" if recorded.open else "FILL", recorded)
        record.trade_id, record.traded_quantity = trade.trade_id, trade.quantity
        record.traded_price = decimal(trade.price)
        record.transaction_id = transaction_id(trade.trade_id)
        if trade.aggressor is not None:
            record.passive_or_aggressive = "AGRE" if trade.aggressor == side else "PASV"
        if not recorded.open:
            self._retire(number)

    def _correct(self, change: events.Corrected, member: str, id: str | None, number: int, side: str) -> None:
        """The order itself stays as it is, and may be long gone."""
        if id is not None:
            record = self._begin(change, "TAMD" if change.quantity else "TCAN", member, id)
            record.order_id, record.side, record.trade_id = number, side, change.trade_id
            record.traded_price, record.traded_quantity = decimal(change.price), change.quantity
            record.transaction_id = transaction_id(change.trade_id)

    def _reject(self, event: events.Rejected, request: commands.Command | None) -> None:
        """A refused change shows the order as it stays."""
        if isinstance(request, commands.Order):
            recorded = self._recorded(request)
            recorded.open = 0
            record = self._write(event, "REMO", recorded)
        elif isinstance(request, commands.Modify | commands.Cancel):
            number = self.numbers.get((request.symbol, request.member, request.id))
            if number is None:
                record = self._begin(event, "REMO", request.member, request.id)
            else:
                record = self._write(event, "REMO", self.orders[number])
        else:
            return
        record.reason = f"{event.do}: {event.reason}"

    def _begin(self, event: Event, code: str, member: str, id: str) -> OrderRecord:
        self.count += 1
        symbol, admitted = event.symbol or "", self.register.members.get(member)
        record = OrderRecord(
            number=self.count,
            log_record=event.seq,
            time=self.time(event.at),
            event=code,
            symbol=symbol,
            member=member,
            lei=None if admitted is None else admitted.terms.lei,
            member_order_id=id,
        )
        if (security := self.register.securities.get(symbol)) is not None:
            record.mic, record.currency = security.rulebook.mic, security.rulebook.currency
            record.isin, record.phase = security.terms.isin, self.phases.get(symbol, "closed")
        self.out.append(record)
        return record

    def _write(self, event: Event, code: str, recorded: RecordedOrder) -> OrderRecord:
        entry = recorded.entry
        record = self._begin(event, code, entry.member, entry.id)
        record.order_id, record.side, record.type = entry.seq, "BUYI" if entry.side == "buy" else "SELL", entry.type
        record.client, record.capacity, record.algorithmic = entry.client, entry.capacity, entry.algorithmic
        record.investment_decision, record.execution_decision = entry.investment_decision, entry.execution_decision
        record.liquidity_provision, record.conditions = recorded.provides_liquidity, conditions(entry)
        record.validity, record.valid_until = _validity(entry), entry.valid_until
        record.price, record.min_quantity = decimal(recorded.price), entry.min_quantity
        record.initial_quantity, record.remaining_quantity = recorded.quantity, recorded.open
        record.direct_access, record.received_at = entry.direct_access, self.time(entry.at)
        record.displayed_quantity = recorded.shown
        record.stop_price, record.active = (
            decimal(entry.stop_price),
            bool(record.remaining_quantity) and not recorded.waits,
        )
        record.expire_time = None if entry.expire_time is None else self.time(entry.expire_time)
        record.restriction = entry.execution if is_for_auctions(entry) else None
        record.priority_time = None if recorded.since is None else self.time(recorded.since)
        return record

    def time(self, at: int) -> str:
        """UTC with all nine decimals, so that times sort as text."""
        return f"{self.utc.write(at - at % SECOND)[:19]}.{at % SECOND:09}Z"


def conditions(entry: commands.Order) -> str | None:
    given = [(name, value) for name in CONDITIONS if (value := getattr(entry, name))]
    return " ".join([name if value is True else f"{name}:{value}" for name, value in given]) or None


def _validity(entry: commands.Order) -> str:
    if entry.type == "nav":
        return "GTCV"  # it waits for its NAV, however long
    if is_immediate(entry):
        return "IOCV" if entry.execution == "ioc" else "FOKV"
    if entry.good_till_cancelled or entry.expire_time is not None:
        return "GTCV" if entry.good_till_cancelled else "GTSV"
    return "DAVY" if entry.valid_until is None else "GTDV"


def order_records(log: StoredLog, date: dt.date | None = None) -> Iterator[list[OrderRecord]]:
    """All of them, or one local day's."""
    return records_from(log.records(), Matching(), OrderRecorder(), zone_of(log), date)


def records_from(
    batches: Iterator[list[Record]], matching: Matching, recorder: OrderRecorder, zone: Zone, date: dt.date | None
) -> Iterator[list[OrderRecord]]:
    start, end = (0, NEVER) if date is None else (zone.start_of(date), zone.start_of(date + dt.timedelta(days=1)))
    for records in batches:
        batch = matching.apply([record.command for record in records])
        recorder.take(records, [event for event in batch if event.at < start])
        yield recorder.take(records, [event for event in batch if start <= event.at < end])
        if records[-1].command.at >= end:
            return
