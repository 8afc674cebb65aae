"""Says why an auction ended as it did, and what happened to an order, with the rule behind each step."""

from msgspec import Struct

from corro_book.auction import Candidate, steps
from corro_messages import commands, events
from corro_messages.clock import Zone
from corro_messages.commands import name_of
from corro_messages.order_terms import has_options, is_for_auctions
from corro_messages.units import decimal_text, money
from corro_rulebook.schema import Rulebook

STEPS = {
    1: "it trades the most shares",
    2: "of the prices that trade the most, it leaves the least imbalance",
    3: "the same side is in surplus at every price still possible, so the price goes its way",
    4: "of the prices still possible, it is the nearest to the anchor, {anchor}",
}
OUTCOMES = {
    "allocated": "{quantity} shares traded at {price}",
    "no_price": "no price would trade any share",
    "static_limit": "{price} is a limit of the static range, so nothing was allocated and the auction was extended",
    "dynamic_range": "{price} breaks the dynamic range, so nothing was allocated and the auction was extended",
    "uncovered": "orders that must trade would have been left over, so nothing was allocated and the auction went on",
}
ENDINGS = {
    "opening_auction": "opening",
    "opening_extension": "opening",
    "volatility_auction": "volatility_end",
    "resumption_auction": "volatility_end",
    "held_auction": "hold",
    "closing_auction": "closing",
    "closing_extension": "closing",
    "fixing_auction": "fixing",
    "batch_auction": "fixing",
    "intraday_auction": "volatility_end",
}
CANCELLATIONS = {
    "member": ("cancelled by the member", "orders"),
    "expired": (
        "expired, since its validity has ended",
        "validity",
    ),
    "ioc": ("cancelled, since an `ioc` order does not rest", "restrictions"),
    "min_quantity": ("cancelled, since too little could trade at once", "restrictions"),
    "no_price": ("cancelled, since there was no price to take as its limit", "market_to_limit"),
    "self_trade": ("cancelled, since it could have traded with the member's own order", "self_trade"),
    "auction": ("cancelled, since retail liquidity takes no part in auctions", "retail_liquidity"),
    "lapsed": ("lapsed at the end of the day", "session"),
    "declined": ("declined by the other party", "members"),
    "mode": ("cancelled, since the instrument's new mode has no such orders", "order_types"),
    "delisted": ("cancelled, since the instrument was delisted", "scope"),
    "disconnected": ("cancelled, since its connection was lost", "thresholds"),
    "member_suspended": ("cancelled, since the member was suspended", "members"),
    "killed": ("cancelled by the kill switch", "thresholds"),
    "corporate_action": ("cancelled, since a corporate action adjusted the reference price", "reference_price"),
    "no_agreement": ("cancelled, since its member is no longer a retail provider", "retail_liquidity"),
    "terms": ("cancelled, since the instrument's new terms do not allow it", "orders"),
    "not_admitted": ("cancelled, since its member's new role does not deal in the instrument", "members"),
    "max_daily_value": ("cancelled, since the new static range took it past the daily limit", "thresholds"),
    "static_range": ("cancelled, since its limit lay beyond the static range when it was set off", "static_range"),
}
CONDITIONS = {
    "block_quantity": "combined_block",
    "peak": "iceberg",
    "hidden": "hidden",
    "retail_liquidity": "retail_liquidity",
    "execution": "restrictions",
    "min_quantity": "restrictions",
    "self_trade": "self_trade",
    "valid_until": "validity",
    "good_till_cancelled": "validity",
    "post_only": "order_types",
    "self_trade_by": "self_trade",
}


class PriceRow(Struct):
    """`steps` is how many of the first three steps this candidate survived."""

    price: str
    demand: int
    supply: int
    volume: int
    surplus: int
    steps: int


class AuctionStory(Struct):
    at: str
    symbol: str
    phase: str
    outcome: str
    price: str | None
    quantity: int
    step: int | None
    text: str
    candidates: list[PriceRow]


class OrderStep(Struct):
    at: str
    seq: int
    symbol: str | None
    member: str | None
    id: str
    event: str
    text: str
    rule: str | None


class Explainer:
    """Must `follow` every event in order, to know the rulebook of each instrument."""

    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.rulebooks: dict[str, Rulebook] = {}
        self.in_force: dict[str | None, Rulebook] = {}
        self.stops: dict[int, int] = {}
        self.entered: tuple[int, str, str] | None = None

    def follow(self, event: events.Event) -> None:
        if type(event) is events.Passed and isinstance(event.command, commands.Adopt):
            self.rulebooks[event.command.rulebook.name] = event.command.rulebook
        elif type(event) is events.Listed:
            self.in_force[event.symbol] = self.rulebooks[event.rulebook]
        elif type(event) is events.Accepted:
            self.entered = (event.seq, event.order.member, event.order.id)
        elif type(event) is events.Modified or type(event) is events.Activated:
            self.entered = (event.seq, event.member, event.id)

    def _rule(self, event: events.Event, topic: str) -> str:
        rulebook = self.in_force[event.symbol]
        return rulebook.sections.get(topic, rulebook.name)

    def auction(self, ended: events.AuctionEnded) -> AuctionStory:
        figures = {"price": money(ended.price or 0), "quantity": f"{ended.quantity:,}", "anchor": money(ended.anchor)}
        text = f"{OUTCOMES[ended.outcome]} ({self._rule(ended, ENDINGS[ended.phase])})."
        text = text[0].upper() + text[1:]
        if ended.step:
            text += f" Step {ended.step} chose {{price}}: {STEPS[ended.step]} ({self._rule(ended, 'auction_price')})."
        for name, figure in figures.items():
            text = text.replace(f"{{{name}}}", figure)
        table = [Candidate(*row) for row in ended.candidates]
        survivors = [{row.price for row in kept} for kept in steps(table)]
        rows = [
            PriceRow(
                decimal_text(c.price), c.demand, c.supply, c.volume, c.surplus, sum(c.price in s for s in survivors)
            )
            for c in reversed(table)
        ]
        at, price = self.zone.write(ended.at), None if ended.price is None else decimal_text(ended.price)
        return AuctionStory(
            at, ended.symbol or "", ended.phase, ended.outcome, price, ended.quantity, ended.step or None, text, rows
        )

    def order_steps(self, event: events.Event, id: str) -> list[OrderStep]:
        """What this event means for the orders and reports that have this id."""
        at, name = self.zone.write, name_of(event)
        if isinstance(event, events.Rejected) and event.id == id:
            text = f"`{event.do}` refused: {event.text.removesuffix(f' ({event.rule})')}"
            return [OrderStep(at(event.at), event.seq, event.symbol, event.member, id, name, text, event.rule)]
        return [
            OrderStep(at(event.at), event.seq, event.symbol, member, id, name, text, self._rule(event, topic))
            for member, text, topic in self._tell(event, id)
        ]

    def _tell(self, event: events.Event, id: str) -> list[tuple[str, str, str]]:
        match event:
            case events.Accepted() if event.order.id == id:
                if event.order.stop_price is not None:
                    self.stops[event.seq] = event.order.stop_price
                return [(event.order.member, *_entry(event.order, self.zone))]
            case events.Modified() if event.id == id:
                limit = "" if event.price is None else f" at {money(event.price)}"
                place = "it keeps its priority" if event.kept_priority else "it enters again, at a new time"
                return [
                    (event.member, f"modified to {event.quantity:,}{limit}, {event.open:,} open; {place}", "orders")
                ]
            case events.Restated() if event.id == id:
                text = f"now shows {event.shown:,} at {money(event.price)}"
                if event.reserve:
                    return [(event.member, f"{text}, with {event.reserve:,} in reserve", "iceberg")]
                return [(event.member, text, "order_types")]
            case events.Activated() if event.id == id:
                stop = self.stops.get(event.number)
                cause = "its auction has started" if stop is None else f"a trade has reached {money(stop)}"
                return [(event.member, f"enters the book, since {cause}", "")]
            case events.Deactivated() if event.id == id:
                return [(event.member, "leaves the book until its next auction", "")]
            case events.Cancelled() if event.id == id:
                text, topic = CANCELLATIONS[event.reason]
                return [(event.member, f"{event.quantity:,} {text}", topic)]
            case events.Reported() if event.report.id == id:
                report = event.report
                deal = f"{report.side} {report.quantity:,} at {money(event.price)}"
                text = f"{report.kind} report to {deal} awaits {event.awaits}"
                return [(report.member, text, report.kind)]
            case events.Trade():
                topic = "allocation" if event.kind == "auction" else event.kind
                deal = f"{event.quantity:,} at {money(event.price)} ({event.kind}, trade {event.trade_id})"
                sides = ((event.buyer, event.buy_id, "bought"), (event.seller, event.sell_id, "sold"))
                return [(member, f"{verb} {deal}", topic) for member, own_id, verb in sides if own_id == id]
            case events.Corrected():
                terms = f" to {event.quantity:,} at {money(event.price)}" if event.quantity else ""
                text = f"its trade {event.trade_id} was {event.action}{terms}"
                parties = ((event.buyer, event.buy_id), (event.seller, event.sell_id))
                return [(member, text, "correction") for member, own_id in parties if own_id == id]
            case events.Phase() if event.breach and self.entered and self.entered[::2] == (event.seq, id):
                text = f"its next trade would have broken the {event.breach} range, so a volatility auction started"
                return [(self.entered[1], text, "volatility")]
        return []


def _entry(order: commands.Order, zone: Zone) -> tuple[str, str]:
    given = [name for name in CONDITIONS if getattr(order, name)]
    terms = "".join(
        f", {name}" if getattr(order, name) is True else f", {name} {getattr(order, name)}" for name in given
    )
    terms += "" if order.stop_price is None else f", unseen until a trade reaches {money(order.stop_price)}"
    terms += ", unseen outside its auction" * is_for_auctions(order)
    terms += "" if order.expire_time is None else f", until {zone.write(order.expire_time)}"
    limit = "" if order.price is None else f" at {money(order.price)}"
    topic = order.type if order.type in ("midpoint", "nav") else CONDITIONS[given[0]] if given else "order_types"
    topic = "" if has_options(order) or is_for_auctions(order) else topic  # no circular has these
    return f"accepted: {order.type} order to {order.side} {order.quantity:,}{limit}{terms}", topic
