"""What must hold between a client's history and what the venue stored. Each checker returns what breaks it."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from corro_messages.commands import Order
from corro_messages.events import AuctionEnded, Rejected

SERVICE_STALL_SECONDS = 2
BROKER_STALL_SECONDS = 5


class Attempt(NamedTuple):
    """What one copy of an order was told: `accepted` (as command `seq`), `rejected` (for a `reason`), `turned away`
    or `unknown`.
    """

    member: str
    id: str
    fate: str
    seconds: float
    seq: int | None = None
    reason: str | None = None

    @property
    def is_answered(self):
        return self.fate in ("accepted", "rejected")


def _entries(commands):
    """A copy that came after its deadline is logged as refused, and enters nothing."""
    orders = [command for command in commands if type(command) is Order]
    return [order for order in orders if order.verdict is None or order.verdict.reason != "deadline"]


def lost(history, commands):
    places = {(order.member, order.id): order.seq for order in reversed(_entries(commands))}
    answered = [(each, places.get((each.member, each.id))) for each in history if each.is_answered]
    return [each.id for each, seq in answered if seq is None or each.seq not in (None, seq)]


def doubled(commands):
    counts = Counter((order.member, order.id) for order in _entries(commands))
    return [id for (_, id), count in counts.items() if count > 1]


def entered_though_turned_away(history, commands):
    entered = {(order.member, order.id) for order in _entries(commands)}
    sent_on = {(each.member, each.id) for each in history if each.fate != "turned away"}
    return [id for member, id in {(each.member, each.id) for each in history} & entered - sent_on]


def false_answers(history, commands, events):
    """Every copy that is answered must be told what the log did with the order, refusals and their reasons too."""
    reasons = {event.seq: event.reason for event in events if type(event) is Rejected}
    true = {(order.member, order.id): reasons.get(order.seq) for order in reversed(_entries(commands))}
    return [each.id for each in history if each.is_answered and true.get((each.member, each.id), "none") != each.reason]


def not_uncrossed_once(auctions, events):
    """`auctions` are (symbol, end)."""
    ended = Counter((e.symbol, e.at) for e in events if type(e) is AuctionEnded and e.outcome == "allocated")
    return [auction for auction in auctions if ended[auction] != 1]


def back_in_time(commands):
    return [later.seq for earlier, later in pairwise(commands) if later.at < earlier.at]


def longest_stall(history, start, end):
    """The longest time with no answer that reaches into this stretch."""
    times = sorted(each.seconds for each in history if each.is_answered)
    before, after = [t for t in times if t <= start][-1:] or [start], [t for t in times if t >= end][:1] or [end]
    return max(b - a for a, b in pairwise([*before, *[t for t in times if start < t < end], *after]))
