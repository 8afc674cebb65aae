"""Four alerts on misuse of the venue's own mechanisms: its auctions, its midpoint and its blocks."""

from corro_book.blotter import Blotter, LiveOrder
from corro_messages import events
from corro_messages.events import Event, Trade
from corro_messages.fields import AlertKind
from corro_messages.units import HUNDRED_PERCENT, SECOND, decimal_text, millionths, money
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.evidence import add, score
from corro_supervision.ratios import percent
from corro_supervision.state import ConductState, Evidence, Stake, Trigger


class Conduct:
    """One instrument's day."""

    def __init__(
        self, state: ConductState, security: Security, register: Register, blotter: Blotter, cases: Cases
    ) -> None:
        self.register = register
        self.blotter = blotter
        self.cases = cases
        self.last: int = state.last
        self.trigger: Trigger | None = state.trigger
        self.tiny: dict[str, tuple[int, int]] = state.tiny
        self.abandoned: dict[str, Evidence] = state.abandoned
        # These two serve only within one command.
        self.sender = ""
        self.number = 0
        self.security = security
        self.tiny_value = 0
        self.large_value = 0
        self.adopt(security)

    def adopt(self, security: Security) -> None:
        self.security = security
        self.tiny_value = millionths(security.rulebook.alerts.tiny_value) if security.features.midpoint else 0
        self.large_value = millionths(security.rulebook.alerts.large_value)

    def state(self) -> ConductState:
        return ConductState(last=self.last, trigger=self.trigger, tiny=self.tiny, abandoned=self.abandoned)

    def enter(self, order: LiveOrder, number: int, event: Event) -> None:
        """An order is entered or modified."""
        self.sender, self.number = order.member, number
        if 0 < order.price * order.shown <= self.tiny_value:
            self.tiny[order.member] = (number, event.at)

    def withdraw(self, number: int) -> None:
        """Its member modifies or cancels an order."""
        if self.trigger is not None and self.trigger.number == number:
            self.trigger.withdrawn = True

    def trade_at_midpoint(self, trade: Trade) -> None:
        """A tiny order that moves the midpoint: a low ask serves the buyer, and a high bid the seller."""
        if self.tiny and trade.price * trade.quantity >= self.large_value:
            for member, own, buys in ((trade.buyer, trade.buy_number, True), (trade.seller, trade.sell_number, False)):
                number, entered = self.tiny.pop(member, (0, 0))
                tiny = self.blotter.orders.get(number)
                if tiny is None or tiny.buy == buys or not self._is_brief(entered, trade.at) or not self._leads(tiny):
                    continue
                text = (
                    f"{member}'s order for {tiny.shown} at {money(tiny.price)} set the midpoint, at which it then "
                    f"{'bought' if buys else 'sold'} {trade.quantity} at {money(trade.price)}"
                )
                evidence, size = Evidence(1, [number, own], [trade.trade_id]), trade.price * trade.quantity
                self._alert(trade, "midpoint_moved", member, text, evidence, (size, self.large_value))

    def _leads(self, tiny: LiveOrder) -> bool:
        """Whether the best shown limit on its side would be worse without its member's tiny orders."""
        if tiny.retail_liquidity or not 0 < tiny.price * tiny.shown <= self.tiny_value:
            return False
        for other in self.blotter.orders.values():
            if other.symbol == tiny.symbol and other.buy == tiny.buy and other.shown and other.price:
                is_alike = other.member == tiny.member and other.price * other.shown <= self.tiny_value
                is_as_good = other.price >= tiny.price if tiny.buy else other.price <= tiny.price
                if is_as_good and not is_alike and not other.retail_liquidity:
                    return False
        return True

    def trade_block(self, trade: Trade, reference: int) -> None:
        """Blocks far from the market. The alert names the reporter."""
        market = self.last or reference
        distance = millionths(self.security.rulebook.alerts.block_distance)
        if abs(trade.price - market) * HUNDRED_PERCENT >= market * distance:
            reporter = trade.buyer if trade.buy_number <= trade.sell_number else trade.seller
            text = (
                f"{trade.buyer} bought a block of {trade.quantity} from {trade.seller} at {money(trade.price)}, "
                f"{decimal_text(percent(abs(trade.price - market), market))}% from the market's {money(market)}"
            )
            sign = (abs(trade.price - market) * HUNDRED_PERCENT, market * distance)
            self._alert(trade, "far_block", reporter, text, Evidence(1, [], [trade.trade_id]), sign)

    def take_phase(self, phase: events.Phase) -> None:
        if phase.breach is not None:
            self.trigger = Trigger(self.sender, self.number, self.blotter.orders.get(self.number) is None)
        elif phase.phase != "volatility_auction":
            self.trigger = None

    def end_auction(self, ended: events.AuctionEnded) -> None:
        trigger = self.trigger
        if ended.outcome == "uncovered":
            self._look_at_uncovered(ended)
        elif ended.outcome == "no_price" and trigger is not None and trigger.withdrawn:
            # Volatility auctions started and abandoned.
            evidence = add(self.abandoned.setdefault(trigger.member, Evidence()), "", trigger.number)
            if evidence.times >= self.security.rulebook.alerts.abandoned_auctions:
                del self.abandoned[trigger.member]
                text = (
                    f"{evidence.times} times today {trigger.member} started a volatility auction and withdrew its "
                    "order, so that the auction had no price"
                )
                self._alert(ended, "abandoned_auction", trigger.member, text, evidence, (evidence.times, 1))

    def _look_at_uncovered(self, ended: events.AuctionEnded) -> None:
        """An uncovered auction made by one member: most of the unpriced volume that cannot trade is its own."""
        for buy in (True, False):
            stakes: dict[str, Stake] = {}
            for order in self.blotter.orders.values():
                if order.symbol == ended.symbol and order.buy == buy and order.shows_all and not order.price:
                    stake = stakes.setdefault(order.member, Stake())
                    stake.quantity += order.open
                    add(stake.evidence, "", order.key)
            volume = sum([stake.quantity for stake in stakes.values()])
            least = volume * millionths(self.security.rulebook.alerts.dominant_share)
            member = next((name for name, each in stakes.items() if each.quantity * HUNDRED_PERCENT >= least), None)
            if member is not None and volume > ended.quantity >= volume - stakes[member].quantity:
                text = (
                    f"{member}'s unpriced orders to {'buy' if buy else 'sell'} {stakes[member].quantity} left the "
                    f"{ended.phase.replace('_', ' ')} uncovered: only {ended.quantity} could trade"
                )
                self._alert(ended, "uncovered_auction", member, text, stakes[member].evidence, (volume, ended.quantity))

    def _alert(
        self, cause: Event, kind: AlertKind, member: str, text: str, evidence: Evidence, sign: tuple[int, int]
    ) -> None:
        is_scored = self.register.applies(Change.SURVEILLANCE)
        self.cases.alert(cause, kind, member, text, evidence, score([sign]) if is_scored else None)

    def _is_brief(self, start: int, end: int) -> bool:
        return end - start <= self.security.rulebook.alerts.brief_seconds * SECOND
