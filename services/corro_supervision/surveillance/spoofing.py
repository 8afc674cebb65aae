"""Spoofing and layering: orders that are shown on one side to trade on the other, and pulled (Annex II §1.5).

Each time earns points: one, and one each if it was quick, very large, or in several orders.
"""

from typing import Final

from corro_book.blotter import LiveOrder
from corro_messages.events import AuctionEnded, Event, Trade
from corro_messages.units import MINUTE, SECOND
from corro_supervision.evidence import add, join, seconds_in_words
from corro_supervision.state import Display, Evidence, Withdrawal
from corro_supervision.surveillance.actors import Actor
from corro_supervision.surveillance.market import Market, change

LAYERS: Final = 3
LATE_NS: Final = 10 * MINUTE
REPLACING_NS: Final = 2 * SECOND
SIDES: Final = ("sell", "buy")


def fill(market: Market, actor: Actor, order: LiveOrder, trade: Trade) -> None:
    """Before the trade is taken from what the actor shows."""
    review(market, actor, trade)
    display = actor.display
    if display is not None and display.buy == order.buy:
        display.filled += trade.quantity
        if 5 * display.filled > display.quantity and not display.gone_at:
            actor.display = None
        return
    shown = actor.shows(not order.buy)
    wanted = (actor.bid if order.buy else actor.offered) if order.shows_all else 0
    wanted = max(wanted, actor.shows(order.buy), trade.quantity)
    if shown < market.spoof_ratio * wanted or shown * trade.price < market.large_display(actor):
        return
    if display is None:
        display = actor.display = Display(not order.buy, shown, trade.at)
    display.quantity, display.at = max(display.quantity, shown), trade.at
    display.gained += trade.quantity
    add(display.evidence, trade.trade_id, order.key).times = 0


def pull(market: Market, actor: Actor, order: LiveOrder, price: int, quantity: int, event: Event) -> None:
    """Its actor cancels this much at this price, or moves it away."""
    is_near = not price or not market.last or (price > market.last) == order.buy
    if not is_near and change(market.last, price) > 2 * market.price_move:
        return
    if market.auction_end and event.at >= market.auction_end - LATE_NS:
        indicative = (market.indicative_price, market.indicative_volume)
        withdrawal = actor.suspected().withdrawals.setdefault(int(order.buy), Withdrawal(indicative))
        withdrawal.quantity, withdrawal.at = withdrawal.quantity + quantity, event.at
        add(withdrawal.evidence, "", order.key)
    review(market, actor, event)
    display = actor.display
    if display is not None and display.buy == order.buy and event.at - order.since <= 3 * market.spoof_ns:
        display.pulled, display.slowest = display.pulled + quantity, max(display.slowest, event.at - order.since)
        add(display.evidence, "", order.key)
        if 10 * display.pulled >= 7 * display.quantity:
            display.gone_at, market.awaits_review = event.at, 1


def enter(market: Market, actor: Actor, buy: bool, event: Event) -> None:
    """What is replaced at once has not been pulled."""
    review(market, actor, event)
    display = actor.display
    if display is not None and display.buy == buy and display.pulled and 2 * actor.shows(buy) >= display.pulled:
        actor.display = None


def review(market: Market, actor: Actor, cause: Event) -> None:
    display = actor.display
    if display is not None and display.gone_at and cause.at - display.gone_at > REPLACING_NS:
        actor.display = None
        _judge(market, actor, display, cause)
    elif display is not None and display.gone_at:
        market.awaits_review = 1
    elif display is not None and cause.at - display.at > market.spoof_ns:
        actor.display = None


def _judge(market: Market, actor: Actor, display: Display, cause: Event) -> None:
    value, large = display.quantity * market.last, market.large_display(actor)
    is_quick = display.slowest <= 5 * market.brief_ns
    points = 1 + int(is_quick) + int(value >= 5 * large or display.evidence.times >= LAYERS)
    text = (
        f"{actor.name()} showed {display.quantity} to {SIDES[display.buy]}, traded {display.gained} on the other side, "
        f"and pulled those orders after {seconds_in_words(-(-display.slowest // SECOND))}"
    )
    _count(market, actor, points, cause, text, display.evidence, [(value, large), (display.quantity, display.gained)])


def end_auction(market: Market, actor: Actor, ended: AuctionEnded) -> None:
    """Orders that were pulled late, and not replaced, by one who wants the other side or whose leaving tells."""
    found = actor.suspected()
    withdrawals, found.withdrawals = found.withdrawals, {}
    for side, withdrawal in withdrawals.items():
        buy, quantity, other = bool(side), withdrawal.quantity, withdrawals.get(1 - side)
        price, volume = withdrawal.indicative
        value, large = quantity * (price or ended.anchor), market.large_display(actor)
        is_one_sided = other is None or other.quantity * market.spoof_ratio <= quantity
        if value < large or 4 * actor.shows(buy) > quantity or not is_one_sided:
            continue
        has_motive = 0 < actor.shows(not buy) * 2 <= quantity
        has_moved = price != 0 and (
            2 * ended.quantity <= volume or 2 * change(price, ended.price or price) >= market.least_move
        )
        if has_motive or has_moved:
            left = max(market.auction_end - withdrawal.at, 0)
            points = (
                1
                + int(has_motive)
                + int(has_motive and has_moved)
                + int(left <= 2 * market.brief_ns)
                + int(value >= 5 * large)
            )
            text = (
                f"{actor.name()} showed {quantity} to {SIDES[buy]} in the {ended.phase.replace('_', ' ')}, "
                f"and pulled those orders {seconds_in_words(left // SECOND)} before its end"
            )
            _count(market, actor, points, ended, text, withdrawal.evidence, [(value, large)])


def _count(
    market: Market, actor: Actor, points: int, cause: Event, text: str, evidence: Evidence, signs: list[tuple[int, int]]
) -> None:
    found, needed = actor.suspected(), market.security.rulebook.alerts.pulled_orders
    found.spoof_points += points
    join(found.spoofs, evidence)
    if found.spoof_points >= needed:
        again = f"; it has done so {found.spoofs.times} times today" if found.spoofs.times > 1 else ""
        market.alert(cause, "pulled_orders", actor, text + again, found.spoofs, [*signs, (found.spoof_points, needed)])
        found.spoof_points, found.spoofs = 0, Evidence()
