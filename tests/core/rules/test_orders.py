"""Rules of the book that no scenario in cases/ pins (5/2020 §4 to §7.3, §10.7)."""

from decimal import Decimal

import pytest

from corro import Venue, events
from corro_messages.versions import Change
from tests.changes import mends


def test_a_members_own_orders_meet_with_no_preference(market):
    acme = market()
    acme.sell("B", "first", 100, "10")
    acme.sell("A", "second", 100, "10")
    assert acme.buy("A", "b", 150, "10") == [
        "A b accepted",
        "continuous: A buys 100 at 10 from B",
        "continuous: A buys 50 at 10 from A",
    ]


def test_an_id_is_taken_for_the_day_and_for_as_long_as_its_order_lives(market):
    acme = market()
    acme.buy("A", "day", 100, "10")
    acme.buy("A", "week", 100, "10", valid_until="2024-03-08")
    acme.send("cancel", member="A", id="day")
    assert acme.buy("A", "day", 100, "10") == ["refused: duplicate_id"]
    acme.until("10:00", days=1)
    assert acme.buy("A", "day", 1, "10") + acme.buy("A", "week", 1, "10") == ["A day accepted", "refused: duplicate_id"]


def test_outside_the_session_an_order_can_only_be_cancelled(market):
    acme = market()
    acme.buy("A", "a", 100, "10", valid_until="2024-03-08")
    acme.until("19:00")
    assert acme.send("modify", member="A", id="a", quantity=50) == ["refused: wrong_phase"]
    assert acme.send("cancel", member="A", id="a") == ["A a cancelled 100: member"]


def test_a_modification_down_to_what_has_filled_cancels_the_rest(market):
    acme = market()
    acme.buy("A", "a", 100, "10")
    acme.sell("B", "b", 40, "10")
    assert acme.send("modify", member="A", id="a", quantity=40) == ["A a cancelled 60: member"]


def test_an_iceberg_cannot_be_cut_below_its_least_value(market):
    acme = market()
    acme.buy("A", "a", 2000, "10", peak=100)
    assert acme.send("modify", member="A", id="a", quantity=999) == ["refused: minimum_value"]
    assert acme.send("modify", member="A", id="a", quantity=1000) == ["A a modified"]


def test_a_combined_block_cannot_be_modified(market):
    acme = market()
    acme.buy("A", "a", 2000, "10", peak=100, block_quantity=1500)
    assert acme.send("modify", member="A", id="a", quantity=1500) == ["refused: not_available"]


@pytest.mark.parametrize(
    "order",
    [
        {},
        {"price": "0"},
        {"price": "10", "type": "market"},
        {"type": "market", "peak": 100},
        {"price": "10", "peak": 100, "hidden": True},
        {"price": "10", "peak": 2001},
        {"price": "10", "min_quantity": 2001},
        {"price": "10", "block_quantity": 2000},
        {"price": "10", "peak": 100, "block_quantity": 2000, "execution": "ioc"},
        {"type": "midpoint", "execution": "fok"},
        {"type": "market", "retail_liquidity": True},
    ],
    ids=str,
)
def test_conditions_that_do_not_fit_together_are_refused(market, order):
    assert market().buy("A", "a", 2000, **order) == ["refused: invalid"]


def test_the_indicative_price_counts_hidden_volume_that_the_depth_does_not_show(market):
    acme = market("08:45")
    acme.buy("A", "a", 2000, "10.1", hidden=True)
    acme.sell("B", "b", 500, "10.1")
    assert (acme.book().bids, acme.book().indicative) == ([], (Decimal("10.1"), 500))


def test_an_uncovered_volatility_auction_is_held(market):
    acme = market(dynamic_range="2")
    acme.sell("B", "b", 100, "10.2")
    assert acme.buy("A", "a", 200, type="market") == ["A a accepted", "10:00 volatility_auction"]
    assert acme.until("17:00") == ["10:05 held_auction"]


def test_a_closing_price_at_a_static_limit_extends_the_auction_once(market):
    acme = market("17:31", dynamic_range="20")
    acme.cross(500, "11")
    assert acme.until("18:00") == [
        "17:35 closing_extension",
        "auction: A buys 500 at 11 from B",
        "closes at 11",
        "17:37 closed",
    ]


def test_auctions_end_at_random_within_thirty_seconds():
    seconds = []
    for seed in range(20):
        venue = Venue("2024-03-04T08:45", seed=seed)
        venue.send("list", symbol="ACME", segment="growth", reference_price="10")
        nine = venue.now.replace(hour=9, minute=0)
        (opened,) = [event for event in venue.advance("2024-03-04T10:00") if isinstance(event, events.Phase)]
        seconds.append((opened.at - nine).total_seconds())
    assert 0 <= min(seconds) < 10
    assert 20 < max(seconds) <= 30


def test_midpoint_orders_wait_while_the_volume_cap_suspends_them(market):
    acme = market()
    acme.buy("A", "a", 100, type="midpoint")
    acme.sell("B", "b", 100, type="midpoint")
    acme.send("set", midpoint_suspended=True)
    assert acme.buy("C", "bid", 1, "10") + acme.sell("C", "ask", 1, "10.1") == ["C bid accepted", "C ask accepted"]
    assert acme.send("set", midpoint_suspended=False) == ["midpoint: A buys 100 at 10.05 from B"]


def test_midpoint_orders_sit_out_auctions(market):
    acme = market("08:45")
    acme.buy("C", "bid", 1, "10")
    acme.sell("C", "ask", 1, "10.1")
    acme.buy("A", "a", 100, type="midpoint")
    assert acme.sell("B", "b", 100, type="midpoint") == ["B b accepted"]
    assert acme.until("09:00") == ["09:00 continuous", "midpoint: A buys 100 at 10.05 from B"]


def test_retail_liquidity_leaves_when_an_auction_starts(market):
    acme = market()
    acme.send("agreement", member="A", role="retail_provider")
    acme.buy("A", "a", 100, "10", retail_liquidity=True)
    assert acme.send("hold") == ["10:00 held_auction", "A a cancelled 100: auction"]


@pytest.mark.parametrize("restriction", [{"execution": "fok"}, {"min_quantity": 10}])
@mends(Change.KILLED_ORDER_CANCELS_NOTHING)
def test_an_order_that_is_cancelled_on_entry_leaves_its_members_own_alone(market, rulebook, restriction):
    acme = market(rulebooks=rulebook("[continuous]\nfeatures = { self_trade = true }"))
    marked = {"self_trade": "cancel_resting"}
    acme.sell("A", "own", 5, "10", **marked)
    acme.sell("B", "other", 5, "10")
    assert acme.buy("A", "a", 10, "10", **marked, **restriction) == ["A a accepted", "A a cancelled 10: min_quantity"]
    assert acme.buy("C", "c", 5, "10")[1:] == ["continuous: C buys 5 at 10 from A"]
