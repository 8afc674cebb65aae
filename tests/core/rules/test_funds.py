"""Dealing at net asset value (5/2016 §1, §8)."""

import pytest

from corro_messages.versions import Change
from tests.changes import mends

HEDGE_FUND = {"segment": "funds", "kind": "hedge_fund"}


def nav(fund, price, days=0):
    """Reports a day's NAV on its evening."""
    fund.until("18:00", days)
    return fund.send("nav", date=fund.venue.now.date(), price=price)[1:]


def test_fees_and_discounts_stand_apart_from_the_price_to_the_cent(market):
    fund = market(segment="funds", subscription_fee="1.5", redemption_discount="0.5")
    fund.buy("A", "in", 100, type="nav")
    fund.sell("B", "out", 100, type="nav")
    assert nav(fund, "10.01") == [
        "nav: A buys 100 at 10.01 from FUND, fee 15.02",
        "nav: FUND buys 100 at 10.01 from B, fee 5.01",
    ]


def test_a_nav_order_can_be_cancelled_until_the_cut_off_and_never_modified(market):
    fund = market(segment="funds")
    fund.buy("A", "a", 100, type="nav")
    fund.buy("A", "b", 100, type="nav")
    assert fund.send("modify", member="A", id="a", quantity=50) == ["refused: not_available"]
    fund.until("15:59:59")
    assert fund.send("cancel", member="A", id="a") == ["A a cancelled 100: member"]
    fund.until("16:00")
    assert fund.send("cancel", member="A", id="b") == ["refused: wrong_phase"]


def test_a_nav_order_is_exempt_from_thresholds(market):
    fund = market(segment="funds", max_quantity=10, max_value="100")
    assert fund.buy("A", "a", 1000, type="nav") == ["A a accepted"]


def test_a_hedge_funds_order_waits_out_its_notice_in_calendar_days(market):
    fund = market(**HEDGE_FUND, subscription_notice_days=2, redemption_notice_days=7)
    fund.buy("A", "in", 100, type="nav")
    fund.sell("B", "out", 50, type="nav")
    assert nav(fund, "10.1", days=1) == []
    assert nav(fund, "10.2", days=1) == ["nav: A buys 100 at 10.2 from FUND"]
    assert nav(fund, "10.3", days=2) == []
    assert nav(fund, "10.4", days=3) == ["nav: FUND buys 50 at 10.4 from B"]


def test_redemptions_over_the_limit_are_shared_pro_rata_and_the_rest_waits(market):
    fund = market(**HEDGE_FUND, redemption_limit="2000")
    fund.sell("A", "a", 300, type="nav")
    fund.sell("B", "b", 100, type="nav")
    fund.buy("C", "c", 1000, type="nav")
    assert nav(fund, "10") == [
        "nav: FUND buys 150 at 10 from A",
        "nav: FUND buys 50 at 10 from B",
        "nav: C buys 1000 at 10 from FUND",
    ]
    assert nav(fund, "8", days=1) == ["nav: FUND buys 150 at 8 from A", "nav: FUND buys 50 at 8 from B"]
    assert nav(fund, "8", days=1) == []


def test_the_limit_is_shared_in_whole_lots_and_odd_ones_go_to_the_oldest(market):
    fund = market(**HEDGE_FUND, lot=10, redemption_limit="1050")
    for member in "ABC":
        fund.sell(member, "out", 100, type="nav")
    assert nav(fund, "10") == [
        "nav: FUND buys 40 at 10 from A",
        "nav: FUND buys 30 at 10 from B",
        "nav: FUND buys 30 at 10 from C",
    ]


def test_a_corrected_nav_does_not_open_the_limit_again(market):
    fund = market(**HEDGE_FUND, redemption_limit="1000")
    fund.sell("A", "a", 300, type="nav")
    assert nav(fund, "10") == ["nav: FUND buys 100 at 10 from A"]
    assert nav(fund, "5") == []


def test_a_hedge_funds_manager_can_refuse_what_is_still_waiting(market):
    fund = market(**HEDGE_FUND, redemption_limit="1000")
    fund.sell("A", "a", 300, type="nav")
    nav(fund, "10")
    assert fund.send("refuse", member="A", id="a") == ["A a cancelled 200: declined"]
    assert fund.send("refuse", member="A", id="a") == ["refused: unknown_order"]
    assert nav(fund, "10", days=1) == []


def test_a_sicav_cannot_refuse_an_order(market):
    fund = market(segment="funds")
    fund.buy("A", "a", 100, type="nav")
    assert fund.send("refuse", member="A", id="a") == ["refused: not_available"]


@pytest.mark.parametrize("way", [{"type": "nav"}, {"type": "market"}, {"price": "10"}])
def test_a_first_subscription_to_a_hedge_fund_is_worth_100000(market, way):
    fund = market(**HEDGE_FUND)
    assert fund.buy("A", "a", 9999, first_subscription=True, **way) == ["refused: minimum_value"]
    assert fund.buy("A", "a", 10_000, first_subscription=True, **way) == ["A a accepted"]
    assert fund.buy("A", "b", 1, first_subscription=False, **way) == ["A b accepted"]


@pytest.mark.parametrize("change", [{"quantity": 9999}, {"price": "9.99"}])
def test_a_first_subscription_cannot_be_modified_to_less(market, change):
    fund = market(**HEDGE_FUND)
    fund.buy("A", "a", 10_001, "10", first_subscription=True)
    assert fund.send("modify", member="A", id="a", **change) == ["refused: minimum_value"]
    assert fund.send("modify", member="A", id="a", quantity=10_000) == ["A a modified"]


def test_only_a_hedge_funds_buyer_states_a_first_subscription(market):
    assert market(**HEDGE_FUND).sell("A", "a", 10_000, "10", first_subscription=True) == ["refused: invalid"]
    assert market(segment="funds").buy("A", "a", 10_000, "10", first_subscription=True) == ["refused: invalid"]


@pytest.mark.parametrize(
    ("kind", "term"),
    [
        ("ecr", {"subscription_fee": "1"}),
        ("ecr", {"redemption_discount": "1"}),
        ("sicav", {"subscription_notice_days": 1}),
        ("sicav", {"redemption_notice_days": 1}),
        ("sicav", {"redemption_limit": "1"}),
    ],
)
def test_a_fund_has_only_the_terms_of_its_kind(market, kind, term):
    assert market(segment="funds", kind=kind).send("set", **term) == ["refused: not_available"]


@pytest.mark.parametrize(("kind", "close"), [("sicav", "10.5"), ("hedge_fund", "10.5"), ("ecr", "10")])
def test_with_under_200_shares_a_fund_closes_at_a_fresh_nav(market, kind, close):
    fund = market(segment="funds", kind=kind)
    fund.until("11:00", days=1)
    fund.send("nav", date="2024-03-04", price="10.5")
    fund.cross(199, "10.1")
    assert f"closes at {close}" in fund.until("17:00")


@mends(Change.FEE_AS_ENTERED)
def test_a_nav_order_pays_the_fee_that_stood_when_it_was_entered(market):
    fund = market(segment="funds", subscription_fee="1")
    fund.buy("A", "in", 100, type="nav")
    fund.send("set", subscription_fee="5")
    assert nav(fund, "10") == ["nav: A buys 100 at 10 from FUND, fee 10"]
