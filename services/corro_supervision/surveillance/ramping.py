"""Ramping: one actor walks the price in steps, where no other follows or to trade back there (Annex II §1.4, §1.5)."""

from typing import Final

from corro_messages.events import Trade
from corro_messages.units import HUNDRED_PERCENT
from corro_supervision.evidence import MOST_EVIDENCE, move_in_words
from corro_supervision.state import Evidence
from corro_supervision.surveillance.actors import Actor
from corro_supervision.surveillance.market import Market, change

LEAST_STEPS: Final = 3
STEPS_ALONE: Final = 4
"""With no trade back. It is judged again whenever the steps have doubled."""


def trade(market: Market, actor: Actor, side: int, number: int, is_aggressor: bool, made: Trade) -> None:
    """`side` is 1 to buy and -1 to sell. The market's `last` is still the price before."""
    if made.at - actor.run_at > market.ramp_ns:
        actor.run_side = 0
    if actor.run_side == -side and _has_ramped(market, actor):
        _unwind(market, actor, number, made)
    elif is_aggressor:
        step = (made.price - market.last) * side
        if actor.run_side != side:
            if step <= 0 or not market.last:
                return
            _start(market, actor, side)
        actor.run_at, actor.run_top = made.at, made.price
        actor.run_quantity += made.quantity
        actor.run_push += step
        if step > 0 and number != actor.run_order:
            actor.run_order, actor.run_steps = number, actor.run_steps + 1
            _keep(actor, number, made)
        if step > 0 and actor.run_steps >= STEPS_ALONE and _has_ramped(market, actor):
            _judge_alone(market, actor, made)


def _start(market: Market, actor: Actor, side: int) -> None:
    actor.run_side, actor.run_base, actor.run_volume = side, market.last, market.volume
    actor.run_push = actor.run_order = actor.run_steps = actor.run_quantity = actor.run_unwound = actor.run_judged = 0
    actor.run_orders.clear()
    actor.run_trades.clear()


def _keep(actor: Actor, number: int, made: Trade) -> None:
    if len(actor.run_orders) < MOST_EVIDENCE and number not in actor.run_orders:
        actor.run_orders.append(number)
        actor.run_trades.append(made.trade_id)


def _has_ramped(market: Market, actor: Actor) -> bool:
    """The price has gone far, and mostly by its own trades. With a step fewer, it must go half as far again."""
    move = (actor.run_top - actor.run_base) * actor.run_side
    halves = 2 if actor.run_steps >= LEAST_STEPS else 3
    is_far = actor.run_steps > 1 and 2 * move * HUNDRED_PERCENT >= halves * actor.run_base * market.least_move
    return is_far and 5 * actor.run_push >= 3 * move and not actor.is_quoting()


def _judge_alone(market: Market, actor: Actor, made: Trade) -> None:
    volume = market.volume + made.quantity - actor.run_volume
    if actor.run_steps < 2 * actor.run_judged or 6 * change(actor.run_base, actor.run_top) < 7 * market.price_move:
        return
    if actor.run_quantity * HUNDRED_PERCENT >= volume * market.dominant_share:
        actor.run_judged = actor.run_steps
        if market.cases.is_raised(made, "ramping", actor.member, actor.client()):
            return
        if not market.is_supported(
            actor, actor.run_side > 0, (actor.run_base + actor.run_top) // 2, actor.run_quantity
        ):
            _alert(market, actor, made, "and nobody else had followed", 1)


def _unwind(market: Market, actor: Actor, number: int, made: Trade) -> None:
    if 3 * (made.price - actor.run_base) * actor.run_side >= abs(actor.run_top - actor.run_base):
        actor.run_unwound += made.quantity
        _keep(actor, number, made)
        if 2 * actor.run_unwound >= actor.run_quantity:
            _alert(
                market, actor, made, f"and then {'sold' if actor.run_side > 0 else 'bought'} {actor.run_unwound}", 10
            )


def _alert(market: Market, actor: Actor, made: Trade, sequel: str, motive: int) -> None:
    verb, move = "bought" if actor.run_side > 0 else "sold", move_in_words(actor.run_base, actor.run_top)
    text = (
        f"{actor.name()} {verb} {actor.run_quantity} in {actor.run_steps} steps, which took the price {move}, {sequel}"
    )
    signs = [(change(actor.run_base, actor.run_top), market.least_move), (actor.run_steps, LEAST_STEPS), (motive, 1)]
    market.alert(made, "ramping", actor, text, Evidence(1, actor.run_orders, actor.run_trades), signs)
    actor.run_side = 0
