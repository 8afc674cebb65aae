"""A member's daily limit (5/2020 §12), and the terms of its admission."""

import pytest

from corro_messages.versions import Change
from tests.changes import mends
from tests.core.runs import Run

REFUSED = ["refused: max_daily_value"]


def limited(market, most="11000", **terms):
    acme = market(**terms)
    acme.send("admit", member="A", max_daily_value=most)
    return acme


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("kind", ["market", "market_to_limit", "midpoint"])
@mends(Change.DAILY_LIMIT)
def test_an_order_with_no_limit_counts_at_the_top_of_todays_range(market, side, kind):
    acme = limited(market, reference_price="0.1")
    acme.send("corporate_action", kind="split", date="2024-03-05", new_shares=1, old_shares=100)
    acme.until("08:45", days=1)
    assert getattr(acme, side)("A", "a", 1001, type=kind) == REFUSED
    assert getattr(acme, side)("A", "b", 1000, type=kind) == ["A b accepted"]


@mends(Change.DAILY_LIMIT)
def test_a_low_sell_limit_does_not_make_an_order_cheap(market):
    acme = limited(market, "10000")
    assert acme.sell("A", "a", 1001, "9") == REFUSED
    assert acme.sell("A", "b", 1000, "9") == ["A b accepted"]


@mends(Change.DAILY_LIMIT)
def test_a_refused_order_uses_none_of_the_limit(market):
    acme = limited(market)
    assert acme.buy("A", "a", 1000, "10.001") == ["refused: tick"]
    assert acme.buy("A", "b", 1100, "10") == ["A b accepted"]
    assert acme.buy("A", "c", 1, "10") == REFUSED


@mends(Change.DAILY_LIMIT)
def test_an_unpriced_order_goes_when_a_new_range_takes_it_past_the_limit(market):
    acme = limited(market)
    acme.buy("A", "a", 1000, type="market")
    assert acme.send("set", reference_price="100") == ["A a cancelled 1000: max_daily_value"]


def test_a_new_range_cannot_take_several_orders_past_the_limit_together(market):
    acme = limited(market)
    acme.send("list", symbol="BOLT", segment="growth", reference_price="10")
    for symbol, id in (("ACME", "a"), ("ACME", "b"), ("BOLT", "c")):
        acme.buy("A", id, 100, type="market", symbol=symbol)
    acme.buy("A", "d", 500, "10")
    assert acme.send("set", reference_price="20") == ["A b cancelled 100: max_daily_value"]
    assert acme.send("set", reference_price="20", symbol="BOLT") == []
    assert acme.buy("A", "e", 26, "20") == REFUSED
    assert acme.buy("A", "f", 25, "20") == ["A f accepted"]


def test_a_rising_range_costs_nothing_for_an_order_that_has_gone(market):
    acme = limited(market)
    acme.buy("A", "a", 500, type="market")
    acme.sell("B", "b", 500, "10")
    acme.send("set", reference_price="20")
    assert acme.buy("A", "c", 275, "20") == ["A c accepted"]


@mends(Change.DAILY_LIMIT)
def test_yesterdays_order_counts_in_full_when_it_is_entered_again(market):
    acme = limited(market)
    acme.buy("A", "a", 1000, "9.9", valid_until="2024-03-08")
    acme.until("10:00", days=1)
    assert acme.buy("A", "b", 1000, "9.9") == ["A b accepted"]
    assert acme.send("modify", member="A", id="a", price="10") == REFUSED
    assert acme.send("modify", member="A", id="a", quantity=500) == ["A a modified"]


@mends(Change.ADMIT_KEEPS_TERMS)
def test_admit_changes_only_the_terms_that_it_names(market):
    acme = limited(market, "1000")
    acme.send("admit", member="A", lei="5493001KJTIIGC8Y1R12")
    assert acme.buy("A", "a", 101, "10") == REFUSED
    acme.send("admit", member="A", max_daily_value=None)
    assert acme.buy("A", "a", 101, "10") == ["A a accepted"]
    acme.send("admit", member="P", role="participant")
    acme.send("admit", member="P", max_daily_value="5000")
    assert acme.buy("P", "a", 100, "10") == ["refused: not_available"]


@pytest.mark.parametrize("days", [0, 2])
@mends(Change.DAILY_LIMIT)
def test_an_order_from_before_the_limit_counts_in_full_at_a_new_price(market, days):
    acme = market()
    acme.buy("A", "large", 100_000, "0.01", valid_until="2024-03-08")
    acme.buy("A", "small", 1000, "9", valid_until="2024-03-08")
    acme.send("admit", member="A", max_daily_value="11000")
    acme.until("11:00", days)
    assert acme.send("modify", member="A", id="large", price="10") == REFUSED
    assert acme.send("modify", member="A", id="small", price="10") == ["A small modified"]
    assert acme.buy("A", "more", 101, "10") == REFUSED
    assert acme.buy("A", "rest", 100, "10") == ["A rest accepted"]


@pytest.mark.parametrize("size", [1, 100])
def test_orders_from_before_the_limit_count_the_same_in_batches_of_any_size(size):
    order = {"do": "order", "symbol": "ACME", "member": "A"}
    lines = [
        {"do": "list", "symbol": "ACME", "segment": "growth", "reference_price": "10"},
        {"do": "admit", "member": "A"},
        {"do": "set", "symbol": "ACME", "reference_price": "20"},
        order | {"id": "market", "side": "buy", "quantity": 100, "type": "market"},
        order | {"id": "low", "side": "sell", "quantity": 100, "price": "19"},
        order | {"id": "off the grid", "side": "buy", "quantity": 100, "price": "20.0001"},
        order | {"id": "market", "side": "buy", "quantity": 50, "type": "market"},
        {"do": "admit", "member": "A", "max_daily_value": "10000"},
        order | {"id": "big", "side": "buy", "quantity": 1000, "price": "20"},
    ]
    run = Run(0, [line | {"at": "2024-03-04T08:45"} for line in lines], 0)
    pipeline = run.new_pipeline()
    *_, last = [pipeline.submit(batch) for batch in run.batches([size])]
    assert "A has 5900.00 left" in last.events[-1].text  # 100 at the range's top of 22, and 100 at 19


def test_with_no_static_range_an_order_from_before_the_limit_counts_at_the_static_price(market):
    acme = market(rulebooks=["plain"], opens_in="continuous")
    acme.send("admit", member="A")
    acme.buy("A", "a", 100, type="market")
    acme.send("admit", member="A", max_daily_value="2000")
    assert acme.buy("A", "b", 101, "10") == REFUSED
    assert acme.buy("A", "c", 100, "10") == ["A c accepted"]
