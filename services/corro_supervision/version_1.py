"""Three alerts as version 1 of the log raised them, so that its days replay as they were. Nothing else uses this."""

from typing import final

from msgspec.structs import astuple
from mypy_extensions import mypyc_attr

from corro_book.blotter import LiveOrder
from corro_messages import events
from corro_messages.events import Event, Trade
from corro_messages.units import HUNDRED_PERCENT, SECOND, millionths
from corro_reference.register import NEVER
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.detectors import Detectors
from corro_supervision.evidence import MOST_EVIDENCE, add, keep_order, move_in_words
from corro_supervision.state import BaitState, ConductState, Evidence, LateTrades, Run, Stake, WatchState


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


@final
class Version1(Detectors):
    """One instrument's day. An order's `marks` are its client's code plus one, or 0 if it names none."""

    def __init__(self, state: ConductState, security: Security, cases: Cases) -> None:
        self.cases = cases
        self.security = security
        self.last: int = state.last
        self.late_from: int = state.late_from or NEVER
        self.run: Run | None = state.run
        self.late: LateTrades | None = state.late
        self.baits: dict[str, Bait] = {member: Bait(*astuple(bait)) for member, bait in state.baits.items()}
        self.pulled: dict[str, Evidence] = state.pulled
        self.auction_left = 0
        self.auction_is_shared = False
        self.large_value = millionths(security.rulebook.alerts.large_value)

    def adopt(self, security: Security) -> None:
        self.security, self.large_value = security, millionths(security.rulebook.alerts.large_value)

    def save(self, state: WatchState) -> None:
        own = state.conduct
        own.late_from, own.run, own.late = None if self.late_from == NEVER else self.late_from, self.run, self.late
        own.baits, own.pulled = {member: bait.state() for member, bait in self.baits.items()}, self.pulled

    def accept(self, order: LiveOrder, event: events.Accepted) -> None:
        client = event.order.client
        order.marks = 0 if client is None else client + 1
        self._enter(order, event)

    def modify(self, order: LiveOrder, event: events.Modified, old_price: int, old_open: int) -> None:
        self._enter(order, event)

    def _enter(self, order: LiveOrder, event: Event) -> None:
        if order.price * order.shown >= self.large_value:
            self.baits[order.member] = Bait(order.key, event.at, order.buy, order.shown, 0, "")

    def cancel(self, order: LiveOrder, event: events.Cancelled) -> None:
        """Orders placed to be pulled: a large one goes, unfilled and soon, once a small opposite one has traded."""
        bait = self.baits.get(order.member)
        if bait is None or bait.number != event.number or event.reason != "member":
            return
        del self.baits[order.member]
        if bait.trade_id and not order.filled and self._is_brief(bait.at, event.at):
            evidence = _count(self.pulled.setdefault(order.member, Evidence()), bait.trade_id, bait.number)
            keep_order(evidence, bait.other_number)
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
            size = (order.open + order.filled) * self.security.rulebook.alerts.pulled_size_ratio
            if size <= bait.quantity:
                bait.other_number, bait.trade_id = number, trade.trade_id

    def _note_self_trade(self, trade: Trade, reference: int) -> None:
        """Self-trades that set a price or walk the range. An auction counts only if nobody else traded in it."""
        run = self.run
        if run is None or run.member != trade.buyer:
            run = self.run = Run(trade.buyer, self.last or reference)
        keep_order(_count(run.evidence, trade.trade_id, trade.buy_number), trade.sell_number)
        if not self.auction_left and self._has_moved(run.base, trade.price):
            text = f"{run.member}, trading only with itself, moved the price {move_in_words(run.base, trade.price)}"
            self.cases.alert(trade, "self_trade", run.member, text, run.evidence)
            self.run = None

    def take_phase(self, phase: events.Phase) -> None:
        if phase.phase == "continuous" and phase.until is not None:
            self.late_from = phase.until - self.security.rulebook.alerts.closing_seconds * SECOND
            if phase.at < self.late_from:
                self.late = None
        elif phase.phase in ("closing_auction", "fixing_auction"):
            self.late_from = min(self.late_from, phase.at)

    def end_auction(self, ended: events.AuctionEnded) -> None:
        if ended.outcome == "allocated":
            self.auction_left, self.auction_is_shared = ended.quantity, False
            if self.security.mode == "fixing":
                self.late = None

    def correct(self, last: int) -> None:
        self.last, self.run = last, None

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
                    f"{move_in_words(late.base, close.price)}"
                )
                self.cases.alert(close, "marking_the_close", member, text, stakes[member].evidence)

    def _dominant(self, stakes: dict[str, Stake], volume: int) -> str | None:
        share = millionths(self.security.rulebook.alerts.dominant_share)
        for member, stake in stakes.items():
            if stake.quantity * HUNDRED_PERCENT >= volume * share:
                return member
        return None

    def _has_moved(self, base: int, price: int) -> bool:
        return abs(price - base) * HUNDRED_PERCENT >= base * millionths(self.security.rulebook.alerts.price_move)

    def _is_brief(self, start: int, end: int) -> bool:
        return end - start <= self.security.rulebook.alerts.brief_seconds * SECOND


def _count(evidence: Evidence, trade_id: str, number: int) -> Evidence:
    """A trade is listed again for each time that it counts."""
    if trade_id and len(evidence.trades) < MOST_EVIDENCE:
        evidence.trades.append(trade_id)
    return add(evidence, "", number)


def _add_stake(stakes: dict[str, Stake], member: str, quantity: int, trade_id: str, number: int) -> None:
    stake = stakes.get(member)
    if stake is None:
        stake = stakes[member] = Stake()
    stake.quantity += quantity
    _count(stake.evidence, trade_id, number)
