"""An instrument as the detectors see it: what it usually trades, and where its price is."""

from typing import Final, final

from msgspec import structs

from corro_book.blotter import Blotter
from corro_messages.events import Event
from corro_messages.fields import AlertKind
from corro_messages.units import HUNDRED_PERCENT, MINUTE, SECOND, millionths
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.evidence import score
from corro_supervision.state import Evidence, Norms
from corro_supervision.surveillance.actors import Actor

FIGURES: Final = (
    "last",
    "first_at",
    "orders",
    "order_value",
    "trades",
    "turnover",
    "volume",
    "sample_at",
    "auction_end",
    "indicative_price",
    "indicative_volume",
    "awaits_review",
)
SAMPLE_NS: Final = 30 * MINUTE
LEAST_SAMPLES: Final = 4
SAMPLES_KEPT: Final = 12
SESSION_SECONDS: Final = 30_000


@final
class Market:
    def __init__(self, norms: Norms, figures: list[int], security: Security, blotter: Blotter, cases: Cases) -> None:
        self.norms = norms
        self.blotter = blotter
        self.cases = cases
        self.security = security
        self.last = self.first_at = self.sample_at = self.awaits_review = 0
        self.orders = self.order_value = self.trades = self.turnover = self.volume = 0
        self.auction_end = self.indicative_price = self.indicative_volume = 0  # all 0 outside an auction
        for name, figure in zip(FIGURES, figures, strict=False):
            setattr(self, name, figure)
        self.least_value = self.large_value = self.price_move = self.dominant_share = self.least_move = 0
        self.spoof_ratio = self.spoof_ns = self.ramp_ns = self.brief_ns = self.stuffing_orders = 0
        self.adopt(security)

    def adopt(self, security: Security) -> None:
        alerts = security.rulebook.alerts
        self.security = security
        self.least_value, self.large_value = millionths(alerts.least_value), millionths(alerts.large_value)
        self.price_move, self.dominant_share = millionths(alerts.price_move), millionths(alerts.dominant_share)
        self.spoof_ratio, self.stuffing_orders = alerts.spoof_ratio, alerts.stuffing_orders
        self.spoof_ns, self.ramp_ns = alerts.spoof_seconds * SECOND, alerts.ramp_seconds * SECOND
        self.brief_ns = alerts.brief_seconds * SECOND
        self._find_least_move()

    def figures(self) -> list[int]:
        return [getattr(self, name) for name in FIGURES]

    def sample(self, at: int, price: int) -> None:
        """A move counts only from the next sample on, so that it is not judged against itself."""
        norms = self.norms
        if norms.pending >= 0:
            norms.samples = min(norms.samples + 1, SAMPLES_KEPT)
            norms.move += (min(norms.pending, self.least_move) - norms.move) // norms.samples
        base = norms.last_sample
        norms.pending = abs(price - base) * HUNDRED_PERCENT // base if base else -1
        norms.last_sample, self.sample_at = price, at + SAMPLE_NS
        self._find_least_move()

    def _find_least_move(self) -> None:
        """What stands out: two and a half usual moves, within two thirds and three halves of `price_move`."""
        usual = min(max(5 * self.norms.move // 2, 2 * self.price_move // 3), 3 * self.price_move // 2)
        self.least_move = usual if self.norms.samples >= LEAST_SAMPLES else self.price_move

    def tomorrows_norms(self) -> Norms:
        norms = self.norms
        if not self.orders:
            return norms
        return structs.replace(
            norms,
            turnover=_blend(norms.turnover, self.turnover),
            orders=_blend(norms.orders, self.orders),
            order_value=_blend(norms.order_value, self.order_value // self.orders),
        )

    def usual_turnover(self, own: int) -> int:
        """A day's, or today's so far without the actor's `own` if that is more."""
        return max(self.norms.turnover or self.security.terms.adt, self.turnover - own)

    def large_display(self, actor: Actor) -> int:
        """The value of three usual orders of the others'."""
        others = self.orders - actor.orders
        todays = (self.order_value - actor.order_value) // others if others else 0
        return max(self.least_value, 3 * (self.norms.order_value if others < 20 and self.norms.orders else todays))

    def usual_orders_in(self, nanoseconds: int, until: int, without: int) -> int:
        todays = max(self.orders - without, 0) * nanoseconds // max(until - self.first_at, 10 * MINUTE)
        return max(todays, self.norms.orders * nanoseconds // (SESSION_SECONDS * SECOND))

    def is_supported(self, actor: Actor, buy: bool, price: int, quantity: int) -> bool:
        """Whether others would trade a twentieth of this at this price. It looks at every order, so ask it last."""
        wanted = 0
        for order in self.blotter.orders.values():
            is_other = order.member != actor.member or order.marks != actor.mark
            is_as_keen = order.buy == buy and order.price and (order.price >= price if buy else order.price <= price)
            if is_other and is_as_keen and order.symbol == self.security.symbol:
                wanted += order.open
        return 20 * wanted >= quantity

    def alert(
        self, cause: Event, kind: AlertKind, actor: Actor, text: str, evidence: Evidence, signs: list[tuple[int, int]]
    ) -> None:
        self.cases.alert(cause, kind, actor.member, text, evidence, score(signs), actor.client())


def _blend(usual: int, todays: int) -> int:
    return (3 * usual + todays) // 4 if usual else todays


def change(base: int, price: int) -> int:
    """Its size, in percent."""
    return abs(price - base) * HUNDRED_PERCENT // base
