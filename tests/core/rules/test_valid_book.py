"""A change of terms leaves a book that the new terms allow."""

import pytest

from corro_messages.versions import Change
from tests.changes import mends


@pytest.mark.parametrize(
    "change",
    [{"liquidity_band": 1}, {"tick": "0.01"}, {"lot": 100}, {"max_quantity": 500}, {"max_price": "10"}],
    ids=lambda change: next(iter(change)),
)
@pytest.mark.parametrize("when", [{}, {"from_": "2024-03-05"}], ids=["now", "dated"])
@mends(Change.VALID_BOOK)
def test_new_terms_cancel_the_orders_that_they_do_not_allow(market, change, when):
    acme = market(liquidity_band=6)
    acme.buy("A", "odd", 650, "10.002", valid_until="2024-03-08")
    acme.buy("A", "even", 500, "10", valid_until="2024-03-08")
    told = acme.send("set", **change, **when) + acme.until("10:00", days=1)
    assert [each for each in told if "cancelled" in each] == ["A odd cancelled 650: terms"]
    assert acme.sell("B", "s", 500, "10")[1:] == ["continuous: A buys 500 at 10 from B"]


@mends(Change.VALID_BOOK)
def test_two_market_orders_trade_on_the_new_tick(market):
    acme = market(liquidity_band=6)
    acme.cross(100, "10.002")
    acme.send("set", liquidity_band=1)
    acme.buy("A", "a", 100, type="market")
    assert acme.sell("B", "b", 100, type="market")[1:] == ["continuous: A buys 100 at 10 from B"]


@mends(Change.DATED_TERMS)
def test_changes_must_fit_together_on_each_date(market):
    acme = market()
    assert acme.send("set", min_price="9", from_="2024-03-06") == []
    assert (
        acme.send("set", max_price="8") == acme.send("set", max_price="8", from_="2024-03-07") == ["refused: invalid"]
    )


@mends(Change.CROSSED_UNCROSS)
def test_a_held_auction_cannot_end_on_a_crossed_book(market):
    acme = market()
    acme.send("hold")
    acme.buy("A", "a", 100, "10.9")
    acme.sell("B", "b", 100, "10.8")
    acme.send("set", static_range="5")
    assert acme.send("uncross") == ["refused: wrong_phase"]
    acme.send("set", static_range="10")
    assert acme.send("uncross") == ["auction: A buys 100 at 10.8 from B", "10:00 continuous"]


def test_new_terms_leave_an_order_whose_price_the_old_ones_did_not_allow_either(market):
    acme = market(day="2018-03-08", reference_price="0.0005")
    acme.buy("A", "a", 30, type="market")
    assert acme.sell("B", "b", 200, type="market_to_limit")[1:] == ["continuous: A buys 30 at 0.0005 from B"]
    assert acme.send("set", dynamic_range="1") == []
    assert acme.send("set", lot=100) == ["B b cancelled 170: terms"]
