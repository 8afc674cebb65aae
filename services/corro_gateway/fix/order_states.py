"""A session's orders by number and by ClOrdID: the store, with what has yet to reach it laid over it."""

from msgspec.structs import replace

from corro_gateway.fix.store import OrderState, Progress, Store

LIVE = ("0", "1")


class OrderStates:
    def __init__(self, store: Store, session: str) -> None:
        self.store = store
        self.session = session
        self.at_hand: dict[int, OrderState] = {}
        self.names: dict[str, tuple[int, int]] = {}
        self.changed: dict[int, OrderState] = {}
        self.new_names: list[tuple[str, int, int]] = []

    def get(self, number: int) -> OrderState | None:
        return self.at_hand.get(number) or self.store.ticket(self.session, number)

    def named(self, name: str) -> tuple[OrderState, int] | None:
        """The order that last had this ClOrdID, and the day on which it got it."""
        found = self.names.get(name) or self.store.named(self.session, name)
        ticket = found and self.get(found[0])
        return (ticket, found[1]) if found and ticket else None

    def keep(self, ticket: OrderState) -> None:
        self.at_hand[ticket.entry.seq] = self.changed[ticket.entry.seq] = ticket

    def name(self, ticket: OrderState, name: str, day: int) -> None:
        self.names[name] = (ticket.entry.seq, day)
        self.new_names.append((name, ticket.entry.seq, day))

    def take_changes(self) -> tuple[list[OrderState], list[tuple[str, int, int]]]:
        """Copies, since the tickets move on while these are being written."""
        changes = [replace(ticket) for ticket in self.changed.values()], self.new_names
        self.changed, self.new_names = {}, []
        return changes

    def forget(self, stored: Progress) -> None:
        """Lets go of what the store now has, but for the live orders."""
        for ticket in stored.tickets:
            if ticket.status not in LIVE and ticket.entry.seq not in self.changed:
                del self.at_hand[ticket.entry.seq]
        for name, number, day in stored.names:
            if self.names.get(name) == (number, day):
                del self.names[name]
