"""Marking the open or the close: late orders take it far, to where nobody else would (Annex II §1.5)."""

from typing import Final, final

from corro_book.blotter import LiveOrder
from corro_messages.events import Event, Phase, Trade
from corro_messages.fields import AlertKind
from corro_messages.units import HUNDRED_PERCENT, MINUTE, SECOND
from corro_reference.register import NEVER
from corro_rulebook.schema import Fixing
from corro_supervision.evidence import add, move_in_words
from corro_supervision.state import Deal, Stake
from corro_supervision.surveillance.actors import UNNAMED, Actors
from corro_supervision.surveillance.market import Market, change

MOST_DEALS: Final = 4000
LAST_MINUTES_NS: Final = 6 * MINUTE


@final
class Marking:
    """It keeps the `deals` from `late_from` on, which took the price from `base` towards the hour of `end`.

    `auctions` is 0 before the day's first, 1 in it, and 2 afterwards.
    """

    def __init__(self, market: Market, actors: Actors, figures: list[int], deals: list[Deal]) -> None:
        self.market = market
        self.actors = actors
        self.deals = deals
        self.late_from, self.end, self.base, self.auctions = figures or [NEVER, 0, 0, 0]

    def figures(self) -> list[int]:
        return [self.late_from, self.end, self.base, self.auctions]

    def take_phase(self, phase: Phase) -> None:
        name, end = "continuous" if phase.phase == "batch_auction" else phase.phase, phase.until or phase.at
        late_from = end - self.market.security.rulebook.alerts.marking_seconds * SECOND
        if name in ("opening_auction", "fixing_auction", "continuous"):
            if name != "continuous" or phase.at < late_from or self.auctions == 1:
                self.deals = []
            self.auctions = 1 if name != "continuous" and not self.auctions else 2
            self.late_from, self.end = late_from, end
        elif name == "closing_auction":
            self.deals = [] if self.auctions == 1 else self.deals
            self.late_from, self.end, self.auctions = min(self.late_from, phase.at), end, 2

    def note(self, trade: Trade, buy: LiveOrder, sell: LiveOrder, before: int) -> None:
        if len(self.deals) >= MOST_DEALS:
            self.base, self.deals = self.deals[MOST_DEALS // 2 - 1].price, self.deals[MOST_DEALS // 2 :]
        elif not self.deals:
            self.base = before
        parties = ((sell.member, sell.marks, sell.key, sell.since), (buy.member, buy.marks, buy.key, buy.since))
        self.deals.append(Deal(trade.trade_id, trade.price, trade.quantity, trade.aggressor, parties[0], parties[1]))

    def end_auction(self, last: Trade) -> None:
        """A day's only fixing is its close."""
        security = self.market.security
        rules = security.rules
        is_only = isinstance(rules, Fixing) and len(rules.fixings) == 1 and not security.terms.second_fixing
        if self.auctions == 1 and not is_only:
            self.judge(last, "marking_the_open", last.price)

    def judge(self, cause: Event, kind: AlertKind, price: int) -> None:
        market, base, deals = self.market, self.base, self.deals
        self.deals = []
        if not deals or change(base, price) < market.least_move:
            return
        buy, halfway = price > base, (base + price) // 2
        far = [deal for deal in deals if (deal.price >= halfway if buy else deal.price <= halfway)]
        volume = sum([deal.quantity for deal in far])
        stakes: dict[tuple[str, int], Stake] = {}
        latest: dict[tuple[str, int], int] = {}
        for deal in far:
            member, mark, number, since = deal.buyer if buy else deal.seller
            if since >= self.late_from and deal.aggressor in (None, "buy" if buy else "sell"):
                stake = stakes.setdefault((member, mark), Stake())
                stake.quantity += deal.quantity
                add(stake.evidence, deal.trade_id, number)
                latest[member, mark] = max(latest.get((member, mark), 0), since if deal.aggressor is None else NEVER)
        for who, stake in stakes.items():
            actor, least = (
                self.actors.get(who[0], who[1]),
                self._least_move(who[1], latest[who], stake.quantity * price),
            )
            is_dominant = stake.quantity * HUNDRED_PERCENT >= volume * market.dominant_share
            is_far = is_dominant and change(base, price) >= least
            if is_far and not market.is_supported(actor, buy, halfway, stake.quantity):
                text = (
                    f"{actor.name()} {'bought' if buy else 'sold'} {stake.quantity} of the last {volume} shares, which "
                    f"took the {kind.removeprefix('marking_the_')} {move_in_words(base, price)}"
                )
                signs = [
                    (change(base, price), least),
                    (stake.quantity * HUNDRED_PERCENT, volume * market.dominant_share),
                ]
                market.alert(cause, kind, actor, text, stake.evidence, signs)

    def _least_move(self, mark: int, entered: int, value: int) -> int:
        """It is doubled for an order that others had time to answer, and for a small one."""
        market = self.market
        halves = 2 + 2 * int(entered < self.end - LAST_MINUTES_NS) + 2 * int(2 * value < market.least_value)
        return market.least_move * (halves + int(mark == UNNAMED)) // 2
