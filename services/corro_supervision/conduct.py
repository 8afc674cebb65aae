"""The seven alerts. An ordinary order or trade costs a comparison or two; only what stands out is looked into."""

from typing import Final, final

from msgspec.structs import astuple
from mypy_extensions import mypyc_attr

from corro_book.blotter import Blotter, LiveOrder
from corro_messages import events
from corro_messages.events import Event, Trade
from corro_messages.units import HUNDRED_PERCENT, SECOND, decimal_text, millionths, money
from corro_reference.register import NEVER
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.ratios import percent
from corro_supervision.state import BaitState, ConductState, Evidence, LateTrades, Run, Stake, Trigger

MOST_EVIDENCE: Final = 50


@final
@mypyc_attr(acyclic=True)
class Bait:
    """A member's newest large order, and the small one that has traded on the other side since."""

    def __init__(self, number: int, at: int, buy: bool, quantity: int, other_number: int, trade_id: str) -> None:
        self.number = number
        self.at = at
        self.buy = buy
        self.quantity = quantity
        self.other_number = other_number
        self.trade_id = trade_id

    def state(self) -> BaitState:
        return BaitState(self.number, self.at, self.buy, self.quantity, self.other_number, self.trade_id)


class Conduct:
    """One instrument's day. An order's `marks` are its client's code plus one, or 0 if it names none."""

    def __init__(self, state: ConductState, security: Security, blotter: Blotter, cases: Cases) -> None:
        self.blotter = blotter
        self.cases = cases
        self.last: int = state.last
        self.late_from: int = state.late_from or NEVER
        self.run: Run | None = state.run
        self.late: LateTrades | None = state.late
        self.trigger: Trigger | None = state.trigger
        self.tiny: dict[str, tuple[int, int]] = state.tiny
        self.baits: dict[str, Bait] = {member: Bait(*astuple(bait)) for member, bait in state.baits.items()}
        self.pulled: dict[str, Evidence] = state.pulled
        self.abandoned: dict[str, Evidence] = state.abandoned
        # These four serve only within one command.
        self.sender = ""
        self.number = 0
        self.auction_left = 0
        self.auction_is_shared = False
        self.security = security
        self.tiny_value = 0
        self.large_value = 0
        self.price_move = 0
        self.size_ratio = 0
        self.adopt(security)

    def adopt(self, security: Security) -> None:
        self.security = security
        self.tiny_value = millionths(security.rulebook.alerts.tiny_value) if security.features.midpoint else 0
        self.large_value = millionths(security.rulebook.alerts.large_value)
        self.price_move = millionths(security.rulebook.alerts.price_move)
        self.size_ratio = security.rulebook.alerts.pulled_size_ratio

    def state(self) -> ConductState:
        late_from = None if self.late_from == NEVER else self.late_from
        baits = {member: bait.state() for member, bait in self.baits.items()}
        return ConductState(
            self.last, late_from, self.run, self.late, self.trigger, self.tiny, baits, self.pulled, self.abandoned
        )

    def enter(self, order: LiveOrder, number: int, event: Event) -> None:
        """An order is entered or modified."""
        self.sender, self.number = order.member, number
        value = order.price * order.shown
        if value >= self.large_value:
            self.baits[order.member] = Bait(number, event.at, order.buy, order.shown, 0, "")
        elif 0 < value <= self.tiny_value:
            self.tiny[order.member] = (number, event.at)

    def withdraw(self, number: int) -> None:
        """Its member modifies or cancels an order."""
        if self.trigger is not None and self.trigger.number == number:
            self.trigger.withdrawn = True

    def cancel(self, order: LiveOrder, event: events.Cancelled) -> None:
        """Orders placed to be pulled: a large one goes, unfilled and soon, once a small opposite one has traded."""
        bait = self.baits.get(order.member)
        if bait is None or bait.number != event.number:
            return
        del self.baits[order.member]
        if bait.trade_id and not order.filled and self._is_brief(bait.at, event.at):
            evidence = _add(self.pulled.setdefault(order.member, Evidence()), bait.trade_id, bait.number)
            _keep_order(evidence, bait.other_number)
            if evidence.times >= self.security.rulebook.alerts.pulled_orders:
                del self.pulled[order.member]
                text = (
                    f"{evidence.times} times today {order.member} showed a large order, traded a much smaller one on "
                    "the other side, and then pulled the large one"
                )
                self.cases.alert(event, "pulled_orders", order.member, text, evidence)

    def trade_in_book(self, trade: Trade, buy: LiveOrder, sell: LiveOrder, reference: int) -> None:
        if self.baits:
            self._note_catch(trade, buy, trade.buy_number)
            self._note_catch(trade, sell, trade.sell_number)
        if self.late_from != NEVER and trade.at >= self.late_from:
            self._note_late(trade, reference)
        is_own = buy.member == sell.member and buy.marks == sell.marks
        if self.auction_left:
            self.auction_left -= trade.quantity
            self.auction_is_shared = self.auction_is_shared or not is_own
            is_own = not self.auction_is_shared
        if is_own:
            self._note_self_trade(trade, reference)
        else:
            self.run = None
        self.last = trade.price

    def _note_catch(self, trade: Trade, order: LiveOrder, number: int) -> None:
        bait = self.baits.get(order.member)
        if bait is not None and bait.buy != order.buy:
            size = (order.open + order.filled) * self.size_ratio
            if size <= bait.quantity:
                bait.other_number, bait.trade_id = number, trade.trade_id

    def _note_self_trade(self, trade: Trade, reference: int) -> None:
        """Self-trades that set a price or walk the range. An auction counts only if nobody else traded in it."""
        run = self.run
        if run is None or run.member != trade.buyer:
            run = self.run = Run(trade.buyer, self.last or reference)
        _keep_order(_add(run.evidence, trade.trade_id, trade.buy_number), trade.sell_number)
        if not self.auction_left and self._has_moved(run.base, trade.price):
            text = f"{run.member}, trading only with itself, moved the price {_move(run.base, trade.price)}"
            self.cases.alert(trade, "self_trade", run.member, text, run.evidence)
            self.run = None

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
                self.cases.alert(trade, "midpoint_moved", member, text, Evidence(1, [number, own], [trade.trade_id]))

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
            self.cases.alert(trade, "far_block", reporter, text, Evidence(1, [], [trade.trade_id]))

    def take_phase(self, phase: events.Phase) -> None:
        if phase.breach is not None:
            self.trigger = Trigger(self.sender, self.number, self.blotter.orders.get(self.number) is None)
        elif phase.phase != "volatility_auction":
            self.trigger = None
        if phase.phase == "continuous" and phase.until is not None:
            self.late_from = phase.until - self.security.rulebook.alerts.closing_seconds * SECOND
            if phase.at < self.late_from:
                self.late = None
        elif phase.phase in ("closing_auction", "fixing_auction"):
            self.late_from = min(self.late_from, phase.at)

    def end_auction(self, ended: events.AuctionEnded) -> None:
        trigger = self.trigger
        if ended.outcome == "allocated":
            self.auction_left, self.auction_is_shared = ended.quantity, False
            if self.security.mode == "fixing":
                self.late = None
        elif ended.outcome == "uncovered":
            self._look_at_uncovered(ended)
        elif ended.outcome == "no_price" and trigger is not None and trigger.withdrawn:
            # Volatility auctions started and abandoned.
            evidence = _add(self.abandoned.setdefault(trigger.member, Evidence()), "", trigger.number)
            if evidence.times >= self.security.rulebook.alerts.abandoned_auctions:
                del self.abandoned[trigger.member]
                text = (
                    f"{evidence.times} times today {trigger.member} started a volatility auction and withdrew its "
                    "order, so that the auction had no price"
                )
                self.cases.alert(ended, "abandoned_auction", trigger.member, text, evidence)

    def _look_at_uncovered(self, ended: events.AuctionEnded) -> None:
        """An uncovered auction made by one member: most of the unpriced volume that cannot trade is its own."""
        for buy in (True, False):
            stakes: dict[str, Stake] = {}
            for order in self.blotter.orders.values():
                if order.symbol == ended.symbol and order.buy == buy and order.shows_all and not order.price:
                    _add_stake(stakes, order.member, order.open, "", order.key)
            volume = sum([stake.quantity for stake in stakes.values()])
            member = self._dominant(stakes, volume)
            if member is not None and volume > ended.quantity >= volume - stakes[member].quantity:
                text = (
                    f"{member}'s unpriced orders to {'buy' if buy else 'sell'} {stakes[member].quantity} left the "
                    f"{ended.phase.replace('_', ' ')} uncovered: only {ended.quantity} could trade"
                )
                self.cases.alert(ended, "uncovered_auction", member, text, stakes[member].evidence)

    def _note_late(self, trade: Trade, reference: int) -> None:
        if self.late is None:
            self.late = LateTrades(self.last or reference)
        self.late.volume += trade.quantity
        _add_stake(self.late.bought, trade.buyer, trade.quantity, trade.trade_id, trade.buy_number)
        _add_stake(self.late.sold, trade.seller, trade.quantity, trade.trade_id, trade.sell_number)

    def close(self, close: events.Close) -> None:
        """Marking the close: the last trades moved the price, and one member was most of the side that pushed it."""
        late, self.late = self.late, None
        if late is not None and close.basis in ("auction", "last_shares") and self._has_moved(late.base, close.price):
            verb, stakes = ("bought", late.bought) if close.price > late.base else ("sold", late.sold)
            member = self._dominant(stakes, late.volume)
            if member is not None:
                text = (
                    f"{member} {verb} {stakes[member].quantity} of the last {late.volume} shares, which took the close "
                    f"{_move(late.base, close.price)}"
                )
                self.cases.alert(close, "marking_the_close", member, text, stakes[member].evidence)

    def _dominant(self, stakes: dict[str, Stake], volume: int) -> str | None:
        share = millionths(self.security.rulebook.alerts.dominant_share)
        for member, stake in stakes.items():
            if stake.quantity * HUNDRED_PERCENT >= volume * share:
                return member
        return None

    def _has_moved(self, base: int, price: int) -> bool:
        return abs(price - base) * HUNDRED_PERCENT >= base * self.price_move

    def _is_brief(self, start: int, end: int) -> bool:
        return end - start <= self.security.rulebook.alerts.brief_seconds * SECOND


def _move(base: int, price: int) -> str:
    return f"from {money(base)} to {money(price)} ({decimal_text(percent(abs(price - base), base))}%)"


def _add(evidence: Evidence, trade_id: str, number: int) -> Evidence:
    evidence.times += 1
    if trade_id and len(evidence.trades) < MOST_EVIDENCE:
        evidence.trades.append(trade_id)
    _keep_order(evidence, number)
    return evidence


def _keep_order(evidence: Evidence, number: int) -> None:
    if len(evidence.orders) < MOST_EVIDENCE and number not in evidence.orders:
        evidence.orders.append(number)


def _add_stake(stakes: dict[str, Stake], member: str, quantity: int, trade_id: str, number: int) -> None:
    stake = stakes.get(member)
    if stake is None:
        stake = stakes[member] = Stake()
    stake.quantity += quantity
    _add(stake.evidence, trade_id, number)
