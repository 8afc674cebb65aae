"""Wash trades, which change no owner, and orders that are matched so as to come back (Annex II §1.3)."""

from typing import Final, final

from corro_book.blotter import LiveOrder
from corro_messages.events import Trade
from corro_messages.units import money
from corro_supervision.evidence import add, keep_order, move_in_words
from corro_supervision.state import Evidence
from corro_supervision.surveillance.actors import UNNAMED, Actor, Actors
from corro_supervision.surveillance.market import Market, change

LEAST_TRADES: Final = 3
LEAST_MATCHES: Final = 4
LEAST_UNNAMED_MATCHES: Final = 12
LEAST_TURNS: Final = 4


@final
class Wash:
    """The `run` is of one actor's trades with itself, one after another, since the price was `base`."""

    def __init__(self, market: Market, actors: Actors, run: tuple[str, int, int, Evidence] | None) -> None:
        self.market = market
        self.runner: Actor | None = None if run is None else actors.get(run[0], run[1])
        self.base = 0 if run is None else run[2]
        self.run = Evidence() if run is None else run[3]

    def saved(self) -> tuple[str, int, int, Evidence] | None:
        return None if self.runner is None else (self.runner.member, self.runner.mark, self.base, self.run)

    def set_price(self, trade: Trade, actor: Actor, base: int, is_done: bool) -> None:
        """However small, such trades can move the price. An auction's are judged once it `is_done`."""
        if self.runner is not actor:
            self.runner, self.base, self.run = actor, base, Evidence()
        keep_order(add(self.run, trade.trade_id, trade.buy_number), trade.sell_number)
        moved, least = change(self.base, trade.price), self.market.price_move
        if is_done and moved >= least:
            text = f"{actor.name()}, trading only with itself, moved the price {move_in_words(self.base, trade.price)}"
            self.market.alert(trade, "self_trade", actor, text, self.run, [(moved, least)])
            self.runner = None

    def with_itself(self, trade: Trade, actor: Actor) -> None:
        found = actor.suspected()
        found.own_value += trade.price * trade.quantity
        keep_order(add(found.own, trade.trade_id, trade.buy_number), trade.sell_number)

    def judge(self, trade: Trade, actor: Actor) -> None:
        """A busy actor meets its own orders by chance, so they must be two fifths of its trading, or of its trades."""
        found = actor.suspicions
        if found is None or not found.own_value:
            return
        value, least = found.own_value, self._least(found.own_value)
        times, is_large = found.own.times, value >= self.market.large_value
        is_no_slip = times >= LEAST_TRADES or is_large or (times > 1 and 10 * value >= 9 * self.market.turnover)
        is_much = 5 * value >= actor.turnover or (is_large and times >= 2 * LEAST_TRADES and 5 * times >= actor.trades)
        if value >= least and is_no_slip and is_much:
            share = min(200 * value // actor.turnover, 100)
            text = f"{actor.name()} has traded {money(value)} with itself today, which is {share}% of its trading"
            self.market.alert(trade, "self_trade", actor, text, found.own, [(value, least), (share, 40)])
            found.own_value, found.own = 0, Evidence()

    def are_matched(self, trade: Trade, buy: LiveOrder, sell: LiveOrder) -> bool:
        """Two orders of one size, entered at almost the same time."""
        quantity, market = trade.quantity, self.market
        if buy.open or sell.open or buy.filled != quantity or sell.filled != quantity:
            return False
        return abs(buy.since - sell.since) <= market.brief_ns and 10 * quantity * trade.price >= market.least_value

    def match(self, trade: Trade, actor: Actor, buy: bool, weight: int) -> None:
        found, value = actor.suspected(), trade.price * trade.quantity
        sold, bought = found.matched
        found.matched = sold, bought = (sold, bought + value) if buy else (sold + value, bought)
        add(found.matches, trade.trade_id, trade.buy_number if buy else trade.sell_number).times += weight - 1
        needed, least = LEAST_UNNAMED_MATCHES if actor.mark == UNNAMED else LEAST_MATCHES, self._least(sold + bought)
        if found.matches.times >= needed and _is_round_trip(actor, sold, bought) and sold + bought >= least:
            text = (
                f"{actor.name()} has bought {money(bought)} and sold {money(sold)} today in trades "
                "that look arranged: both sides had one size, at almost one time"
            )
            signs = [(sold + bought, least), (found.matches.times, needed)]
            self.market.alert(trade, "self_trade", actor, text, found.matches, signs)
            found.matched, found.matches = (0, 0), Evidence()

    def pair(self, trade: Trade, buyer: Actor, seller: Actor, is_quote: bool) -> None:
        """Two who trade only with each other, there and back, in any sizes and at any pace."""
        if is_quote or buyer.mark == UNNAMED or seller.mark == UNNAMED:
            buyer.partner = seller.partner = 0
        else:
            self._with_partner(trade, buyer, seller, 1)
            self._with_partner(trade, seller, buyer, -1)

    def _with_partner(self, trade: Trade, actor: Actor, other: Actor, side: int) -> None:
        if actor.partner != other.number:
            actor.partner, actor.partner_sold, actor.partner_bought, actor.partner_turns = other.number, 0, 0, 0
        elif actor.partner_side != side:
            actor.partner_turns += 1
            if actor.partner_turns == 1:
                actor.suspected().with_partner = Evidence()
        actor.partner_side = side
        if side > 0:
            actor.partner_bought += trade.price * trade.quantity
        else:
            actor.partner_sold += trade.price * trade.quantity
        if not actor.partner_turns:
            return
        found = add(actor.suspected().with_partner, trade.trade_id, trade.buy_number if side > 0 else trade.sell_number)
        sold, bought = actor.partner_sold, actor.partner_bought
        least = self._least(sold + bought)
        if actor.partner_turns >= LEAST_TURNS and sold + bought >= least and _is_round_trip(actor, sold, bought):
            text = (
                f"{actor.name()} has bought {money(bought)} and sold {money(sold)} today, "
                f"there and back with {other.name()} and nobody between"
            )
            signs = [(sold + bought, least), (actor.partner_turns, LEAST_TURNS)]
            self.market.alert(trade, "self_trade", actor, text, found, signs)
            actor.partner = 0

    def _least(self, own: int) -> int:
        """A fiftieth of a usual day."""
        return max(self.market.least_value, self.market.usual_turnover(own) // 50)


def _is_round_trip(actor: Actor, sold: int, bought: int) -> bool:
    """They leave it much as it was, and are half of its trading."""
    return 3 * min(sold, bought) >= 2 * max(sold, bought) and 2 * (sold + bought) >= actor.turnover
