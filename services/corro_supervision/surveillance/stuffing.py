"""Quote stuffing: far more orders than are usual, pulled at once, with next to no trades (Annex II §1.4)."""

from typing import Final

from corro_messages.events import Event
from corro_messages.units import SECOND
from corro_supervision.evidence import MOST_EVIDENCE, seconds_in_words
from corro_supervision.state import Evidence
from corro_supervision.surveillance.actors import Actor
from corro_supervision.surveillance.market import Market

FLEETING_NS: Final = 2 * SECOND
DRAIN_NS: Final = SECOND // 2
"""A burst lasts while more than one order is pulled in each such time."""

TIMES_USUAL: Final = 5


def pull(market: Market, actor: Actor, number: int, event: Event) -> None:
    """An order that was entered a moment ago is cancelled or modified."""
    at = event.at
    if at > actor.burst_drained + FLEETING_NS:
        actor.burst_start, actor.burst_drained, actor.burst_count, actor.burst_trades = at, at, 0, actor.trades
        actor.burst_orders.clear()
    actor.burst_drained += DRAIN_NS
    actor.burst_count += 1
    if len(actor.burst_orders) < MOST_EVIDENCE and number not in actor.burst_orders:
        actor.burst_orders.append(number)
    count, trades = actor.burst_count, actor.trades - actor.burst_trades
    if count < market.stuffing_orders:
        return
    actor.burst_drained, took = 0, max(at - actor.burst_start, SECOND)
    least = TIMES_USUAL * market.usual_orders_in(took, at, count)
    if count >= least and 20 * trades <= count:
        text = (
            f"{actor.name()} entered and pulled or changed an order {count} times in "
            f"{seconds_in_words(-(-took // SECOND))}, with {trades} trades"
        )
        signs = [(count, market.stuffing_orders), (count, least)]
        market.alert(event, "quote_stuffing", actor, text, Evidence(count, actor.burst_orders), signs)
