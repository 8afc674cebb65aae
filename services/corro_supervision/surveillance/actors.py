"""Whose conduct is judged: the client that an order names, or else its member."""

from typing import Final, final

from corro_messages.commands import Order
from corro_messages.events import UNNAMED_CLIENT
from corro_supervision.state import Display, Evidence, Suspicions

OWN: Final = 0
UNNAMED: Final = -1
"""A member's clients that have no short code. They may be many. Any other client's mark is its code plus one."""

QUOTING_ORDERS: Final = 20
FIGURES: Final = (
    "selling",
    "buying",
    "offered",
    "bid",
    "orders",
    "order_value",
    "trades",
    "turnover",
    "run_side",
    "run_base",
    "run_top",
    "run_at",
    "run_push",
    "run_order",
    "run_steps",
    "run_quantity",
    "run_volume",
    "run_unwound",
    "run_judged",
    "burst_start",
    "burst_drained",
    "burst_count",
    "burst_trades",
    "number",
    "partner",
    "partner_sold",
    "partner_bought",
    "partner_side",
    "partner_turns",
)


def mark_of(order: Order) -> int:
    client, capacity = order.client, order.capacity
    if client is not None:
        return client + 1
    return UNNAMED if order.retail or (capacity is not None and capacity != "DEAL") else OWN


def mark_of_party(client: int | None) -> int:
    """Of a reported trade."""
    return OWN if client is None else UNNAMED if client == UNNAMED_CLIENT else client + 1


@final
class Actor:
    """Its day in one instrument. `selling` and `buying` are what today's orders show."""

    def __init__(self, member: str, mark: int, number: int) -> None:
        self.member = member
        self.mark = mark
        self.number = number
        self.clients: dict[int, Actor] | None = None
        self.selling = self.buying = 0
        self.offered = self.bid = 0  # the same, as its last order on that side left them
        self.orders = self.order_value = self.trades = self.turnover = 0
        self.display: Display | None = None
        self.suspicions: Suspicions | None = None
        # Its trades in one direction, for `ramping`.
        self.run_side = self.run_base = self.run_top = self.run_at = self.run_push = 0
        self.run_order = self.run_steps = self.run_quantity = self.run_volume = self.run_unwound = self.run_judged = 0
        self.run_orders: list[int] = []
        self.run_trades: list[str] = []
        # Its orders that were pulled at once, for `stuffing`.
        self.burst_start = self.burst_drained = self.burst_count = self.burst_trades = 0
        self.burst_orders: list[int] = []
        # Its latest trades with one other, whose `number` is `partner`, for `wash`.
        self.partner = self.partner_sold = self.partner_bought = self.partner_side = self.partner_turns = 0

    def shows(self, buy: bool) -> int:
        return self.buying if buy else self.selling

    def show(self, buy: bool, more: int) -> None:
        if buy:
            self.buying += more
        else:
            self.selling += more

    def enter(self, buy: bool, quantity: int) -> None:
        if buy:
            self.bid = self.buying = self.buying + quantity
        else:
            self.offered = self.selling = self.selling + quantity

    def is_quoting(self) -> bool:
        """Whether it behaves as a market maker: more orders than trades, on both sides alike."""
        is_two_sided = 5 * min(self.bid, self.offered) >= max(self.bid, self.offered)
        return is_two_sided and self.orders >= max(QUOTING_ORDERS, self.trades)

    def suspected(self) -> Suspicions:
        if self.suspicions is None:
            self.suspicions = Suspicions()
        return self.suspicions

    def client(self) -> int | None:
        return self.mark - 1 if self.mark > 0 else None

    def name(self) -> str:
        return f"client {self.mark - 1} of {self.member}" if self.mark > 0 else self.member


Row = tuple[str, int, list[int], Display | None, Suspicions | None, Evidence, Evidence]


@final
class Actors:
    def __init__(self, rows: list[Row]) -> None:
        self.members: dict[str, Actor] = {}
        self.count = 0
        for member, mark, figures, display, suspicions, run, burst in rows:
            actor = self.get(member, mark)
            for name, figure in zip(FIGURES, figures, strict=True):
                setattr(actor, name, figure)
            actor.display, actor.suspicions = display, suspicions
            actor.run_orders, actor.run_trades, actor.burst_orders = run.orders, run.trades, burst.orders

    def get(self, member: str, mark: int) -> Actor:
        own = self.members.get(member)
        if own is None:
            own = self.members[member] = self._new(member, OWN)
        if mark == OWN:
            return own
        if own.clients is None:
            own.clients = {}
        client = own.clients.get(mark)
        if client is None:
            client = own.clients[mark] = self._new(member, mark)
        return client

    def _new(self, member: str, mark: int) -> Actor:
        self.count += 1
        return Actor(member, mark, self.count)

    def every(self) -> list[Actor]:
        return [each for own in self.members.values() for each in [own, *(own.clients or {}).values()]]

    def rows(self) -> list[Row]:
        return [
            (
                each.member,
                each.mark,
                [getattr(each, name) for name in FIGURES],
                each.display,
                each.suspicions,
                Evidence(0, each.run_orders, each.run_trades),
                Evidence(0, each.burst_orders),
            )
            for each in self.every()
        ]
