"""Quote stuffing: far more orders than are usual, pulled at once, with next to no trades (Annex II §1.4)."""

from typing import Final

from corro_messages.events import Event
from corro_messages.units import MINUTE, SECOND
from corro_supervision.evidence import MOST_EVIDENCE, seconds_in_words
from corro_supervision.state import Evidence
from corro_supervision.surveillance.actors import Actor
from corro_supervision.surveillance.market import Market

FLEETING_NS: Final = 10 * SECOND
DRAIN_NS: Final = SECOND // 2
"""A burst lasts while more than one order is pulled in each such time, give or take `SLACK_NS`."""

SLACK_NS: Final = 2 * SECOND
PAUSE_NS: Final = 5 * MINUTE
"""A burst that has come a third of the way to an alert goes on after a pause this long."""

TIMES_USUAL: Final = 5


def pull(market: Market, actor: Actor, number: int, event: Event) -> bool:
    """An order that was entered a moment ago is cancelled or modified. Gives whether that ends a burst."""
    at = event.at
    if at > actor.burst_drained + SLACK_NS:
        if 3 * actor.burst_count < market.stuffing_orders or at > actor.burst_drained + PAUSE_NS:
            actor.burst_start, actor.burst_count, actor.burst_trades = at, 0, actor.trades
            actor.burst_orders.clear()
        actor.burst_drained = at
    actor.burst_drained += DRAIN_NS
    actor.burst_count += 1
    if len(actor.burst_orders) < MOST_EVIDENCE and number not in actor.burst_orders:
        actor.burst_orders.append(number)
    if actor.burst_count < market.stuffing_orders:
        return False
    _judge(market, actor, event)
    end_burst(actor)
    return True


def end_burst(actor: Actor) -> None:
    actor.burst_drained = actor.burst_count = 0


def _judge(market: Market, actor: Actor, event: Event) -> None:
    """A market maker refreshes its quotes all day, so only a second's burst counts against it."""
    count, trades, took = actor.burst_count, actor.trades - actor.burst_trades, event.at - actor.burst_start
    if 20 * trades > count or (took > SECOND and actor.is_quoting()):
        return
    least = TIMES_USUAL * market.usual_orders_in(max(took, SECOND), event.at, count)
    if count >= least:
        text = (
            f"{actor.name()} entered and pulled or changed an order {count} times in "
            f"{seconds_in_words(max(-(-took // SECOND), 1))}, and {trades} traded"
        )
        signs = [(count * DRAIN_NS, took), (count, least)]
        market.alert(event, "quote_stuffing", actor, text, Evidence(count, actor.burst_orders), signs)
