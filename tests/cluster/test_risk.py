"""The daily limit, and what risk makes of requests that have no effect, in one process."""

import pytest

from corro_messages import commands
from corro_messages.commands import Origin
from corro_messages.events import Rejected
from corro_messages.units import ONE
from corro_messages.versions import Change
from tests.changes import mends
from tests.cluster.in_memory import commands_of, pipeline
from tests.support import LISTING, line

AT = commands_of(line("08:45:00", "clock"))[0].at


@pytest.fixture
def venue():
    venue = pipeline()
    venue.submit(commands_of(LISTING + line("08:00:00", "admit", member="A", max_daily_value="1000")))
    return venue


def order(id, quantity, price=10 * ONE, **origin):
    kind = "market" if price is None else "limit"
    return commands.Order("ACME", "A", id, "buy", quantity, kind, price, at=AT, origin=Origin("A", **origin))


def refusals(venue, *batch):
    return [(event.id, event.reason) for event in venue.submit(list(batch)).events if type(event) is Rejected]


def test_an_order_that_is_sent_again_counts_once(venue):
    assert refusals(venue, order("1", 40, request="1"), order("1", 40, request="1")) == []
    assert refusals(venue, order("1", 40, request="1"), order("2", 60), order("3", 1)) == [("3", "max_daily_value")]


def test_a_request_that_has_no_effect_leaves_risk_as_it_was(venue):
    venue.submit([commands.AddKey("A", "old", "0" * 64, at=AT), commands.RevokeKey("old", at=AT)])
    for origin in ({"deadline_ns": AT - 1}, {"key": "old"}):
        strict = commands.Set("ACME", max_quantity=1, at=AT, origin=Origin("A", **origin))
        assert len(refusals(venue, strict, order("void", 100, **origin))) == 2
    assert refusals(venue, order("1", 100)) == []
    assert venue.risk.register.state == venue.replay.matching.register.state


def test_an_order_with_no_price_counts_at_the_top_of_the_static_range(venue):
    assert refusals(venue, order("1", 91, None), order("2", 90, None)) == [("1", "max_daily_value")]


def test_a_modification_counts_for_what_it_adds(venue):
    def modify(quantity=None, price=None):
        return refusals(venue, commands.Modify("ACME", "A", "1", quantity, price, at=AT))

    assert refusals(venue, order("1", 10)) == []
    assert modify(price=1) == [("1", "tick")]
    assert modify(101) == [("1", "max_daily_value")]
    assert modify(100) == modify(5) == modify(100) == []
    assert modify(price=11 * ONE) == [("1", "max_daily_value")]


@mends(Change.LATE_COPY)
def test_a_late_copy_is_refused_for_that_whatever_else_stands_in_its_way():
    venue = pipeline()
    venue.submit(commands_of(LISTING + line("08:40:00", "halt", symbol="ACME")))
    assert refusals(venue, order("1", 1, request="1", deadline_ns=AT - 1)) == [("1", "deadline")]
