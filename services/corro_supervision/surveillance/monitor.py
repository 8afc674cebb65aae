"""Follows one instrument's day for the detectors. An ordinary order or trade costs a few sums and comparisons."""

from typing import final

from corro_book.blotter import Blotter, LiveOrder
from corro_messages import events
from corro_messages.events import Event, Trade
from corro_messages.fields import AUCTIONS
from corro_reference.security import Security
from corro_supervision.cases import Cases
from corro_supervision.detectors import Detectors
from corro_supervision.state import SurveillanceState, WatchState
from corro_supervision.surveillance import ramping, spoofing, stuffing
from corro_supervision.surveillance.actors import OWN, UNNAMED, Actor, Actors, mark_of, mark_of_party
from corro_supervision.surveillance.market import Market
from corro_supervision.surveillance.marking import Marking
from corro_supervision.surveillance.wash import Wash


@final
class Monitor(Detectors):
    """An order's `marks` say whose it is, and `since` when it last took its place."""

    def __init__(self, state: SurveillanceState, security: Security, blotter: Blotter, cases: Cases) -> None:
        self.start: int = state.start
        self.market = Market(state.norms, state.figures, security, blotter, cases)
        self.actors = Actors(state.actors)
        self.wash = Wash(self.market, self.actors, state.own_run)
        self.marking = Marking(self.market, self.actors, state.marking, state.deals)
        # These two serve only within one auction's trades.
        self.auction_left = 0
        self.auction_is_shared = False

    def adopt(self, security: Security) -> None:
        self.market.adopt(security)

    def save(self, state: WatchState) -> None:
        market, marking = self.market, self.marking
        parts = (self.actors.rows(), self.wash.saved(), marking.figures(), marking.deals)
        state.surveillance = SurveillanceState(self.start, market.norms, market.figures(), *parts)

    def _is_shown(self, order: LiveOrder) -> bool:
        return order.shows_all and order.since >= self.start

    def accept(self, order: LiveOrder, event: events.Accepted) -> None:
        order.marks, order.since = mark_of(event.order), event.at
        actor, market = self.actors.get(order.member, order.marks), self.market
        value = order.open * (order.price or market.last)
        if not market.orders:
            market.first_at = event.at
        actor.orders += 1
        actor.order_value += value
        market.orders += 1
        market.order_value += value
        if order.shows_all:
            self._enter(actor, order, event)

    def _enter(self, actor: Actor, order: LiveOrder, event: Event) -> None:
        actor.enter(order.buy, order.open)
        if actor.display is not None:
            spoofing.enter(self.market, actor, order.buy, event)

    def modify(self, order: LiveOrder, event: events.Modified, old_price: int, old_open: int) -> None:
        actor, price = self.actors.get(order.member, order.marks), order.price
        if self._is_shown(order):
            actor.show(order.buy, -old_open)
            retreat = (old_price - price if order.buy else price - old_price) * 200  # half a percent
            self._pull(actor, order, old_price, old_open if retreat > price > 0 else old_open - order.open, event)
        if not event.kept_priority:
            order.since = event.at
        if self._is_shown(order):
            actor.enter(order.buy, order.open)

    def activate(self, order: LiveOrder, event: Event) -> None:
        actor = self.actors.get(order.member, order.marks)
        if order.shows_all:
            order.since = event.at
            self._enter(actor, order, event)
        elif order.since >= self.start:
            actor.show(order.buy, -order.open)

    def cancel(self, order: LiveOrder, event: events.Cancelled) -> None:
        if self._is_shown(order):
            actor = self.actors.get(order.member, order.marks)
            actor.show(order.buy, -event.quantity)
            if event.reason == "member" or event.reason == "disconnected" or event.reason == "killed":
                self._pull(actor, order, order.price, event.quantity, event)

    def _pull(self, actor: Actor, order: LiveOrder, price: int, quantity: int, event: Event) -> None:
        if event.at - order.since <= stuffing.FLEETING_NS:
            has_ended = stuffing.pull(self.market, actor, order.key, event)
            if actor.mark > OWN and not actor.is_quoting():  # a burst may be spread over a member's clients
                clients = self.actors.get(actor.member, UNNAMED)
                if has_ended:
                    stuffing.end_burst(clients)
                else:
                    stuffing.pull(self.market, clients, order.key, event)
        if quantity > 0 and (actor.display is not None or self.market.auction_end):
            spoofing.pull(self.market, actor, order, price, quantity, event)

    def trade_in_book(self, trade: Trade, buy: LiveOrder, sell: LiveOrder, reference: int) -> None:
        market, aggressor = self.market, trade.aggressor
        buyer, seller = self._deal(trade, buy, sell)
        before = market.last = market.last or reference
        if trade.at >= self.marking.late_from:
            self.marking.note(trade, buy, sell, before)
        is_own = buyer is seller and buyer.mark != UNNAMED
        if aggressor is None:
            self.auction_left -= trade.quantity
            self.auction_is_shared = self.auction_is_shared or not is_own
        if is_own and not (aggressor is None and self.auction_is_shared):
            self.wash.set_price(trade, buyer, before, self.auction_left <= 0)
        else:
            self.wash.runner = None
        self._fill(buyer, buy, trade, not is_own)
        self._fill(seller, sell, trade, not is_own)
        market.last = trade.price
        market.volume += trade.quantity
        if aggressor is None and not self.auction_left:
            self.marking.end_auction(trade)
            for actor in self.actors.every():
                self.wash.judge(trade, actor)
        if trade.at >= market.sample_at:
            market.sample(trade.at, trade.price)

    def _deal(self, trade: Trade, buy: LiveOrder, sell: LiveOrder) -> tuple[Actor, Actor]:
        buyer, seller = self.actors.get(buy.member, buy.marks), self.actors.get(sell.member, sell.marks)
        # A quote is there for anyone to take.
        is_quote = seller.buying > 0 if trade.aggressor == "buy" else trade.aggressor == "sell" and buyer.selling > 0
        self._count(trade, buyer, seller, int(not is_quote and self.wash.are_matched(trade, buy, sell)))
        if buyer is not seller:
            self.wash.pair(trade, buyer, seller, is_quote)
        return buyer, seller

    def _count(self, trade: Trade, buyer: Actor, seller: Actor, matches: int) -> None:
        value = trade.price * trade.quantity
        self.market.trades += 1
        self.market.turnover += value
        buyer.trades, buyer.turnover = buyer.trades + 1, buyer.turnover + value
        seller.trades, seller.turnover = seller.trades + 1, seller.turnover + value
        if buyer is seller and buyer.mark != UNNAMED:
            self.wash.with_itself(trade, buyer)
            if trade.kind != "auction":
                self.wash.judge(trade, buyer)
        elif matches:
            self.wash.match(trade, buyer, True, matches)
            self.wash.match(trade, seller, False, matches)

    def _fill(self, actor: Actor, order: LiveOrder, trade: Trade, is_with_another: bool) -> None:
        if is_with_another:
            if actor.display is not None or actor.shows(not order.buy) > actor.shows(order.buy):
                spoofing.fill(self.market, actor, order, trade)
            if actor.mark != UNNAMED:
                is_aggressor = trade.aggressor is not None and (trade.aggressor == "buy") == order.buy
                ramping.trade(self.market, actor, 1 if order.buy else -1, order.key, is_aggressor, trade)
        if self._is_shown(order):
            actor.show(order.buy, -trade.quantity)

    def trade_unseen(self, trade: Trade, buy: LiveOrder | None, sell: LiveOrder | None) -> None:
        """A report is arranged by its nature, so one there and one back are enough."""
        if buy is not None and sell is not None:
            buyer, seller = self._deal(trade, buy, sell)
            if buyer is not seller:
                spoofing.fill(self.market, buyer, buy, trade)
                spoofing.fill(self.market, seller, sell, trade)
        elif trade.kind != "nav":
            clients = trade.clients or (None, None)
            buyer = self.actors.get(trade.buyer, mark_of_party(clients[0]))
            seller = self.actors.get(trade.seller, mark_of_party(clients[1]))
            self._count(trade, buyer, seller, 0 if UNNAMED in (buyer.mark, seller.mark) else 2)

    def indicate(self, indicative: events.Indicative) -> None:
        self.market.indicative_price, self.market.indicative_volume = indicative.price or 0, indicative.quantity

    def take_phase(self, phase: events.Phase) -> None:
        market = self.market
        market.auction_end = (phase.until or 0) if phase.phase in AUCTIONS else 0
        market.indicative_price = market.indicative_volume = 0
        self.marking.take_phase(phase)

    def end_auction(self, ended: events.AuctionEnded) -> None:
        if ended.outcome == "allocated":
            self.auction_left, self.auction_is_shared = ended.quantity, False
        for actor in self.actors.every():
            if actor.suspicions is not None:
                spoofing.end_auction(self.market, actor, ended)

    def review(self, cause: Event) -> None:
        if self.market.awaits_review:
            self.market.awaits_review = 0
            for actor in self.actors.every():
                spoofing.review(self.market, actor, cause)

    def correct(self, last: int) -> None:
        self.market.last, self.wash.runner = last, None

    def close(self, close: events.Close) -> None:
        self.review(close)
        if close.basis in ("auction", "last_shares"):
            self.marking.judge(close, "marking_the_close", close.price)
