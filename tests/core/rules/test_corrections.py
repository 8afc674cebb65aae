"""Cancelling and amending trades (5/2020 §2, and each other circular's §2)."""

import json

import pytest

from corro import events
from corro_messages.events import Consented, Trade
from corro_messages.versions import Change
from tests.changes import mends
from tests.core.runs import Run
from tests.support import LISTING, order


def agreed(acme, index=-1, **terms):
    trade = {"trade_id": acme.every(events.Trade)[index].trade_id, **terms}
    for member in "AB":
        assert acme.send("consent", member=member, **trade) == []
    return trade


def test_a_cancellation_needs_both_parties_and_supervision(market):
    acme = market()
    acme.cross(600, "10.2")
    trade = {"trade_id": acme.last(events.Trade).trade_id}
    assert acme.send("consent", member="C", **trade) == ["refused: unknown_trade"]
    acme.send("consent", member="A", **trade)
    acme.send("consent", member="B", quantity=100, **trade)
    assert acme.send("cancel_trade", **trade) == ["refused: no_consent"]
    acme.send("consent", member="B", **trade)
    assert (acme.every(events.Corrected), acme.states("correction_agreed")) == ([], ["open"])
    assert acme.send("cancel_trade", **trade) == []
    assert (acme.last(events.Corrected).action, acme.states("correction_agreed")) == ("cancelled", ["open", "closed"])
    assert acme.send("cancel_trade", **trade) == ["refused: unknown_trade"]
    assert acme.book().bids == acme.book().asks == []


def test_the_days_figures_and_the_close_leave_out_a_cancelled_trade(market):
    acme = market()
    acme.cross(500, "10.1")
    acme.until("11:00")
    acme.cross(600, "10.6")
    acme.send("cancel_trade", **agreed(acme))
    assert acme.until("18:00")[1] == "closes at 10.1"
    day = acme.last(events.Day)
    assert (str(day.high), day.volume, day.turnover, day.trades) == ("10.1", 500, 5050, 1)


def test_an_amendment_after_the_close_sets_the_close_and_the_next_reference_price_anew(market):
    acme = market()
    acme.cross(600, "10.6")
    acme.until("18:00")
    assert acme.send("amend_trade", **agreed(acme, price="10.2", quantity=500)) == ["closes at 10.2"]
    assert (acme.last(events.Day).volume, acme.last(events.Day).turnover) == (500, 5100)
    acme.until("10:00", days=1)
    assert str(acme.last(events.Ranges).reference_price) == "10.2"


@pytest.mark.parametrize(
    ("terms", "reason"), [({"quantity": 101}, "invalid"), ({"price": "10"}, "invalid"), ({"price": "10.03"}, "tick")]
)
def test_terms_that_no_trade_can_be_given(market, terms, reason):
    acme = market()
    acme.cross(100, "10")
    assert acme.send("consent", member="A", trade_id=acme.last(events.Trade).trade_id, **terms) == [
        f"refused: {reason}"
    ]


def test_yesterdays_trade_stands(market):
    acme = market()
    acme.cross(100, "10")
    trade = agreed(acme)
    acme.until("10:00", days=1)
    assert acme.send("cancel_trade", **trade) == ["refused: unknown_trade"]


def test_off_book_corrects_its_own_trades(market):
    acme = market()
    acme.report("block", 2000, "10")
    acme.confirm()
    acme.send("amend_trade", **agreed(acme, price="10.013"))
    assert (acme.last(events.Corrected).kind, str(acme.last(events.Corrected).price)) == ("block", "10.013")
    assert acme.every(events.Totals) == []


def test_the_2017_circular_cancels_and_does_not_amend(market):
    acme = market(day="2018-03-05")
    acme.cross(100, "10")
    trade = agreed(acme)
    assert acme.send("amend_trade", quantity=50, **trade) == ["refused: not_available"]
    assert acme.send("cancel_trade", **trade) == []


def test_a_funds_trade_is_cancelled_only_for_a_manifest_error(market):
    acme = market(segment="funds")
    acme.cross(100, "10")
    acme.until("13:00")
    trade = agreed(acme)
    assert acme.send("cancel_trade", **trade) == ["refused: invalid"]
    assert acme.send("cancel_trade", manifest_error=True, **trade) == []


@mends(Change.CORRECTED_PRICES)
def test_one_amended_share_does_not_set_the_close_over_the_rest_of_its_auction(market):
    acme = market("17:31")
    acme.cross(10_000, "10")
    acme.until("17:32")
    acme.cross(1, "10")
    acme.until("17:40")
    assert acme.send("amend_trade", **agreed(acme, price="10.5")) == ["closes at 10"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [({"price": "15"}, "static_range"), ({"price": "10.9"}, "dynamic_range"), ({"quantity": 55}, "lot")],
)
@mends(Change.AMENDMENT_CHECKS)
def test_an_amendment_faces_the_checks_of_when_it_traded(market, terms, reason):
    acme = market(lot=10)
    acme.cross(100, "10")
    trade = acme.last(events.Trade).trade_id
    acme.send("set", reference_price="15")
    assert acme.send("consent", member="A", trade_id=trade, **terms) == [f"refused: {reason}"]


@pytest.mark.parametrize(("terms", "reason"), [({"quantity": 10}, "minimum_value"), ({"price": "12"}, "max_deviation")])
@mends(Change.AMENDMENT_CHECKS)
def test_an_amended_block_is_still_a_block(market, terms, reason):
    acme = market(max_deviation="10")
    acme.report("block", 2000, "10")
    acme.confirm()
    trade = acme.last(events.Trade).trade_id
    assert acme.send("consent", member="A", trade_id=trade, **terms) == [f"refused: {reason}"]


@mends(Change.CORRECTED_PRICES)
def test_a_reference_price_follows_the_first_trade_that_set_it(market):
    acme = market("08:35")
    acme.send("listing_measures", first_price_is_reference=True)
    acme.cross(100, "10.5")
    acme.until("10:00")
    acme.send("amend_trade", **agreed(acme, price="10.2"))
    assert str(acme.every(events.Ranges)[-1].reference_price) == "10.2"


@pytest.mark.parametrize(("name", "most"), [("max_deviation", "2"), ("max_value", "51000")])
@mends(Change.AMENDMENT_CHECKS)
def test_an_amendment_keeps_to_the_thresholds(market, name, most):
    acme = market(**{name: most})
    acme.cross(5000, "10")
    trade = acme.last(events.Trade).trade_id
    assert acme.send("consent", member="A", trade_id=trade, price="10.3") == [f"refused: {name}"]
    assert acme.send("consent", member="A", trade_id=trade, price="10.2") == []


@mends(Change.CONSENT_SHOWS_TRADE)
def test_a_consent_says_what_the_trade_is():
    lines = [LISTING, order("10:00", "A", "b", "buy", 300, "10"), order("10:01", "B", "s", "sell", 200, "10")]
    run = Run(1, list(map(json.loads, lines)), 0)
    (trade,) = [event for event in run.events if type(event) is Trade]
    asked = {"at": "2024-03-04T11:00", "do": "consent", "symbol": "ACME", "member": "A", "trade_id": trade.trade_id}
    (consent,) = [each for each in run.pipeline.submit(run.commands([asked])).events if type(each) is Consented]
    assert consent.traded == (trade.at, 10_000_000, 200)
