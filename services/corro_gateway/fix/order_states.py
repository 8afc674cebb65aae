"""A session's orders by number and by ClOrdID: the store, with what has yet to reach it laid over it."""

from typing import Final

from msgspec import Raw

from corro_gateway.fix.order_rows import read_order_state
from corro_gateway.fix.store import Store, Stored, StoreError
from corro_gateway.live_state import LiveState
from corro_messages.commands import Order
from corro_messages.feed import MemberReport, OrderState
from corro_messages.stored import write

LIVE: Final = ("0", "1")
DAYS: Final = 1 << 20  # above any date's ordinal here


def state_of(report: MemberReport, live: LiveState) -> OrderState | None:
    """An open order that the session does not follow."""
    order = report.order
    return None if order is None else standing(order, live.name_of(order), report, live.undone.get(order.seq))


def standing(order: Order, name: str, report: MemberReport, corrected: tuple[int, int] | None) -> OrderState:
    undone, undone_value = corrected or (0, 0)
    filled, value = report.filled - undone, report.value - undone_value
    totals = (report.open, filled, value, undone, undone_value, report.waiting)
    return OrderState(order, name, report.open + filled, report.price, "1" if filled else "0", *totals)


class OrderStates:
    """Only live orders are `at_hand`. A finished one waits for the store as text, which is far less to keep."""

    def __init__(self, store: Store, session: str, stored: Stored, live: LiveState) -> None:
        self.store = store
        self.live = live
        self.session = session
        self.at_hand = {ticket.entry.seq: ticket for ticket in stored.orders}
        # Today's ClOrdIDs and those of live orders. Each has its order's number, and its day unless the store has that.
        self.in_use: dict[str, int] = {name: number * DAYS for name, number in stored.names}
        self.changed: dict[int, OrderState] = {}
        self.latest: OrderState | None = None
        self.finished: dict[int, bytes] = {}
        self.new_names: list[tuple[str, int, int]] = []
        self.storing_finished: dict[int, bytes] = {}
        self.storing_names: list[tuple[str, int, int]] = []

    def get(self, number: int, is_replaceable: bool = False) -> OrderState | None:
        """A damaged row counts as missing if a report or the open order can stand in for it."""
        ticket = self.at_hand.get(number)
        if ticket is not None:
            return ticket
        text = self.finished.get(number) or self.storing_finished.get(number)
        try:
            return self.store.ticket(self.session, number) if text is None else read_order_state(text)
        except StoreError as error:
            if error.is_damage and (is_replaceable or self.live.stage.open_order(number) is not None):
                return None
            raise

    def named(self, name: str) -> tuple[OrderState, int] | None:
        """The order that last had this ClOrdID, and the day on which it got it."""
        known = self.in_use.get(name, 0)
        found = (known // DAYS, known % DAYS) if known % DAYS else self.store.named(self.session, name)
        ticket = None if found is None else self.get(found[0])
        return None if found is None or ticket is None else (ticket, found[1])

    def last_named(self, name: str) -> OrderState | None:
        if name in self.in_use:
            return self.get(self.in_use[name] // DAYS)
        found = self.named(name)
        return None if found is None else found[0]

    def named_if_in_use(self, name: str) -> tuple[OrderState, int] | None:
        """A new ClOrdID needs no lookup in the store."""
        return self.named(name) if name in self.in_use else None

    def start_day(self) -> None:
        unstored = {name for name, _, _ in self.storing_names + self.new_names}
        self.in_use = {
            name: known for name, known in self.in_use.items() if known // DAYS in self.at_hand or name in unstored
        }

    def keep(self, ticket: OrderState) -> None:
        number = ticket.entry.seq
        self.at_hand[number] = self.changed[number] = self.latest = ticket

    def retire_if_finished(self) -> None:
        """The one that was last kept, once its report has been told."""
        ticket, self.latest = self.latest, None
        if ticket is not None and ticket.status not in LIVE:
            number = ticket.entry.seq
            self.finished[number] = write(ticket)
            self.at_hand.pop(number, None)
            self.changed.pop(number, None)

    def name(self, ticket: OrderState, name: str, day: int) -> None:
        self.in_use[name] = ticket.entry.seq * DAYS + day
        self.new_names.append((name, ticket.entry.seq, day))

    def note_mass_cancel(self, name: str, day: int) -> None:
        """Under a name that no order can have."""
        self.in_use[f"\n{name}"] = 0
        self.new_names.append((f"\n{name}", 0, day))

    def knows_mass_cancel(self, name: str) -> bool:
        """Of today, or of any earlier day."""
        return f"\n{name}" in self.in_use or self.store.named(self.session, f"\n{name}") is not None

    def take_changes(self) -> tuple[list[Raw], list[tuple[str, int, int]]]:
        texts = [*self.finished.values(), *[write(ticket) for ticket in self.changed.values()]]
        self.storing_finished, self.storing_names = self.finished, self.new_names
        self.changed, self.finished, self.new_names = {}, {}, []
        return list(map(Raw, texts)), self.storing_names

    def forget_stored(self) -> None:
        self.storing_finished, self.storing_names = {}, []
