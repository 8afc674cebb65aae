"""A wrong NAV: keeping it out, and correcting it."""

from corro import events
from corro_messages.versions import Change
from tests.changes import mends

MONDAY = "2024-03-04"


def mistyped(market, **terms):
    fund = market(segment="funds", reference_price="15.73", **terms)
    fund.buy("A", "a", 100, type="nav")
    fund.until("17:00")
    fund.send("nav", date=MONDAY, price="157.3")
    return fund


@mends(Change.NAV_CORRECTIONS)
def test_a_corrected_nav_amends_its_trades_their_fees_and_the_prices_that_it_set(market):
    fund = mistyped(market, subscription_fee="1")
    assert "closes at 157.3" in fund.until("17:00", days=1)
    assert fund.send("correct_nav", date=MONDAY, price="15.8") == ["NAV 15.8", "closes at 15.8"]
    amended = fund.last(events.Corrected)
    assert [str(each) for each in (amended.price, amended.old_price, amended.fee)] == ["15.8", "157.3", "15.8"]
    fund.until("10:00", days=1)
    assert str(fund.last(events.Ranges).reference_price) == "15.8"


def test_only_a_recent_nav_can_be_corrected_and_only_to_another_price(market):
    fund = mistyped(market)
    for date, price in (("2024-03-01", "15"), (MONDAY, "157.3"), (MONDAY, "0")):
        assert fund.send("correct_nav", date=date, price=price) == ["refused: invalid"]
    fund.until("17:00", days=31)
    assert fund.send("correct_nav", date=MONDAY, price="15.73") == ["refused: invalid"]


def test_a_cancelled_trade_is_not_amended_with_its_nav(market):
    fund = mistyped(market, manager="M")
    trade = {"trade_id": fund.last(events.Trade).trade_id}
    for member in "AM":
        fund.send("consent", member=member, **trade)
    assert fund.send("cancel_trade", manifest_error=True, **trade) == []
    fund.send("correct_nav", date=MONDAY, price="15.73")
    assert [each.action for each in fund.every(events.Corrected)] == ["cancelled"]


def test_a_nav_that_moves_too_far_needs_confirming(market):
    fund = mistyped(market, max_nav_change="5")
    assert fund.last(events.Rejected).reason == "needs_confirmation"
    assert fund.send("nav", date=MONDAY, price="16.5165")[0] == "NAV 16.5165"
    assert fund.send("correct_nav", date=MONDAY, price="16.52") == ["refused: needs_confirmation"]
    assert fund.send("correct_nav", date=MONDAY, price="16.52", confirmed=True) == ["NAV 16.52"]


def test_a_split_is_no_move_of_the_nav(market):
    fund = market(segment="funds", reference_price="100", max_nav_change="5")
    fund.send("corporate_action", kind="split", date="2024-03-05", new_shares=10, old_shares=1)
    fund.until("17:00", days=1)
    assert fund.send("nav", date=MONDAY, price="101") == ["NAV 101"]
    assert fund.send("nav", date="2024-03-05", price="101") == ["refused: needs_confirmation"]
    assert fund.send("nav", date="2024-03-05", price="10.2") == ["NAV 10.2"]


def test_a_corrected_nav_keeps_to_the_redemption_limit(market):
    fund = market(segment="funds", kind="hedge_fund", reference_price="100", redemption_limit="100000")
    fund.sell("A", "a", 10_000, type="nav")
    fund.until("17:00")
    fund.send("nav", date=MONDAY, price="10")
    assert fund.send("correct_nav", date=MONDAY, price="100") == ["refused: max_value"]
    fund.send("set", redemption_limit="1000000")
    assert fund.send("correct_nav", date=MONDAY, price="100")[0] == "NAV 100"
