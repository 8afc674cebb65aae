"""All that a gateway knows, which is only what is live: who is who, open orders, the public market and open cases."""

from collections.abc import Callable
from typing import Final, final

from msgspec import Raw

from corro_api.reports import ReportWriter
from corro_api.tracker import Outcome, Tracker
from corro_gateway.accounts import Accounts
from corro_gateway.findings import Findings
from corro_gateway.public_market import PublicMarket
from corro_gateway.recent import Recent
from corro_gateway.stage import Gateway
from corro_gateway.state import Checkpoint
from corro_messages import stored
from corro_messages.clock import Zone
from corro_messages.commands import Order
from corro_messages.events import Accepted, Corrected, Event, Modified
from corro_messages.feed import MemberReport, Update
from corro_messages.fields import Role
from corro_messages.reading import CommandReader

EMPTY: Final = b"{}"


@final
class Listeners:
    """Each hears of a batch once all of it has been taken: its reports, then its outcomes."""

    def __init__(self) -> None:
        self.reports: list[Callable[[list[MemberReport]], None]] = []
        self.outcomes: list[Callable[[list[Outcome]], None]] = []
        self.feed: list[Callable[[list[Update]], None]] = []
        self.findings: list[Callable[[list[Event]], None]] = []
        self.keys: list[Callable[[], None]] = []  # a key has been revoked, or a role may have changed


@final
class LiveState:
    """A link feeds it the events, the feed and supervision's findings, which need not be in step."""

    def __init__(self, zone: Zone, checkpoint: bytes = EMPTY) -> None:
        state = stored.decode(checkpoint, Checkpoint)
        self.zone = zone
        self.reader = CommandReader(zone)
        self.writer = ReportWriter(zone)
        self.listeners = Listeners()
        self.stage = Gateway()
        self.tracker = Tracker(self.stage, bytes(state.tracker))
        self.register = self.tracker.register
        self.feed_seq: int = state.feed
        self.market = PublicMarket(state.channels, zone)
        self.findings = Findings(state.findings, zone)
        self.accounts = Accounts(state.accounts, zone)
        self.recent = Recent()
        self.by_id: dict[str, dict[str, list[Order]]] = {}  # the open orders, by member first
        self.names: dict[int, str] = state.names  # by number
        self.undone: dict[int, tuple[int, int]] = state.undone
        self._index(self.stage.open_orders())

    def checkpoint(self) -> bytes:
        tracker = Raw(self.tracker.snapshot())
        parts = (self.market.channels, self.findings.state, self.names, self.accounts.state, self.undone)
        return stored.encode(Checkpoint(tracker, self.feed_seq, *parts))

    @property
    def seq(self) -> int:
        """The last record whose events it has."""
        return self.tracker.state.events

    def role_of(self, member: str) -> Role | None:
        return self.tracker.role_of(member)

    def last_report(self, member: str) -> int:
        return self.stage.numbers.get(member, 0)

    def open_with_id(self, member: str, id: str) -> list[Order]:
        orders = self.by_id.get(member)
        return (None if orders is None else orders.get(id)) or []

    def name_of(self, order: Order) -> str:
        """An open order's latest ClOrdID, or else its id."""
        return self.names.get(order.seq, order.id)

    def open_named(self, member: str, name: str) -> list[Order]:
        renamed = [self.stage.open_order(number) for number, each in self.names.items() if each == name]
        orders = [each.order for each in renamed if each is not None and each.order and each.member == member]
        return orders + [order for order in self.open_with_id(member, name) if order.seq not in self.names]

    def open_of(self, member: str) -> list[Order]:
        return [order for orders in self.by_id.get(member, {}).values() for order in orders]

    def take_events(self, events: list[Event], upto: int) -> None:
        key_changes = self.tracker.key_changes
        reports, outcomes = self.tracker.take_events(events, upto)
        self._index(reports)
        self.recent.add_reports(reports)
        for listener in self.listeners.reports if reports else ():
            listener(reports)
        self._announce(outcomes)
        self.accounts.take(events)
        self.recent.forget_oldest()
        for review in self.listeners.keys if self.tracker.key_changes != key_changes else ():
            review()

    def take_feed(self, updates: list[Update], upto: int) -> None:
        self.market.take(updates)
        self.feed_seq = upto
        for listener in self.listeners.feed:
            listener(updates)

    def take_supervision(self, events: list[Event], upto: int) -> None:
        for event in events:
            self.findings.take(event)
        for listener in self.listeners.findings if events else ():
            listener(events)
        self._announce(self.tracker.take_supervision(events, upto))

    def _announce(self, outcomes: list[Outcome]) -> None:
        if outcomes:
            self.recent.add_outcomes(outcomes)
            for listener in self.listeners.outcomes:
                listener(outcomes)

    def _index(self, reports: list[MemberReport]) -> None:
        for report in reports:
            order = report.order
            if order is None:
                self._follow_correction(report.event, report)
                continue
            orders = self.by_id.get(order.member)
            if orders is None:
                orders = self.by_id[order.member] = {}
            if isinstance(report.event, Accepted):
                orders.setdefault(order.id, []).append(order)
            elif report.open:
                origin = None if report.request is None else report.request.origin
                if isinstance(report.event, Modified) and origin is not None and origin.fix is not None:
                    self.names[order.seq] = origin.fix.id
            else:
                if self.names:
                    self.names.pop(order.seq, None)
                others = [each for each in orders.pop(order.id) if each.seq != order.seq]
                if others:
                    orders[order.id] = others

    def _follow_correction(self, event: object, report: MemberReport) -> None:
        if isinstance(event, Corrected) and report.open:
            self.undone = {number: each for number, each in self.undone.items() if self.stage.open_order(number)}
            number = event.buy_number if report.side == "buy" else event.sell_number
            shares, value = self.undone.get(number, (0, 0))
            more = event.old_quantity * event.old_price - event.quantity * event.price
            self.undone[number] = (shares + event.old_quantity - event.quantity, value + more)
