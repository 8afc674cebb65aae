"""A corporate action reaches everything that is counted in shares or in price (5/2020 §5.1; 5/2016 §5.1)."""

import pytest

from corro import events
from corro_messages.versions import Change
from tests.changes import mends

TUESDAY = "2024-03-05"
FUND = {"segment": "funds", "reference_price": "100"}


def split(acme, new=2, old=1, date=TUESDAY):
    return acme.send("corporate_action", kind="split", date=date, new_shares=new, old_shares=old)


def reference(acme):
    return str(acme.every(events.Ranges)[-1].reference_price)


@mends(Change.PENDING_ACTIONS)
def test_an_action_that_is_sent_twice_applies_once(market):
    acme = market()
    assert (split(acme), split(acme), split(acme, 3)) == ([], ["refused: duplicate_id"], ["refused: duplicate_id"])
    acme.until("10:00", days=1)
    assert reference(acme) == "5"


def test_a_date_can_have_two_dividends_of_different_amounts(market):
    acme = market()
    answers = [acme.send("corporate_action", kind="dividend", date=TUESDAY, amount=each) for each in ("1", "0.5", "1")]
    assert answers == [[], [], ["refused: duplicate_id"]]
    acme.until("10:00", days=1)
    assert reference(acme) == "8.5"


def test_one_of_a_dates_dividends_can_be_withdrawn(market):
    acme = market()
    for amount in ("0.5", "5"):
        acme.send("corporate_action", kind="dividend", date=TUESDAY, amount=amount)
    acme.send("withdraw_corporate_action", date=TUESDAY, amount="5")
    acme.until("10:00", days=1)
    assert reference(acme) == "9.5"


@mends(Change.ACTION_EVENTS)
def test_a_pending_action_can_be_withdrawn(market):
    acme = market()
    acme.buy("A", "a", 100, "9.9", valid_until="2024-03-08")
    split(acme, 20)
    assert acme.send("withdraw_corporate_action", date=TUESDAY, kind="dividend") == ["refused: unknown_action"]
    assert acme.send("withdraw_corporate_action", date=TUESDAY) == []
    split(acme, date="2024-03-06")
    acme.until("10:00", days=1)
    assert (reference(acme), len(acme.book().bids)) == ("10", 1)
    acme.until("10:00", days=1)
    assert acme.send("withdraw_corporate_action", date="2024-03-06") == ["refused: unknown_action"]
    steps = [(each.status, each.new_shares) for each in acme.every(events.CorporateAction)]
    assert steps == [("pending", 20), ("withdrawn", 20), ("pending", 2), ("applied", 2)]


@mends(Change.SPLIT_TERMS)
def test_a_split_changes_the_unit_of_the_thresholds(market):
    acme = market(max_quantity=1000, min_price="9", max_price="11")
    split(acme, 10)
    acme.until("10:00", days=1)
    assert acme.buy("A", "a", 10_000, "1") == ["A a accepted"]
    assert acme.buy("A", "b", 10_001, "1") == ["refused: max_quantity"]
    assert acme.buy("A", "c", 100, "0.89") == ["refused: price_bounds"]


def test_a_split_that_is_withdrawn_on_its_morning_gives_the_terms_back(market):
    acme = market(max_quantity=1000)
    split(acme, 10)
    acme.until("08:00", days=1)
    assert acme.send("withdraw_corporate_action", date=TUESDAY) == []
    acme.until("10:00")
    assert acme.buy("A", "a", 1001, "10") == ["refused: max_quantity"]


@pytest.mark.parametrize(
    ("action", "right"),
    [({"kind": "split", "new_shares": 10, "old_shares": 1}, "10.2"), ({"kind": "dividend", "amount": "7"}, "95")],
)
@mends(Change.NAV_BY_ITS_DATE)
def test_a_nav_from_before_an_action_is_adjusted_however_late_it_comes(market, action, right):
    fund = market(**FUND)
    fund.buy("A", "a", 100, type="nav")
    fund.send("corporate_action", date="2024-03-06", **action)
    fund.until("10:00", days=2)
    fund.send("nav", date=TUESDAY, price="102")
    assert f"closes at {right}" in fund.until("17:00")
    fund.until("10:00", days=1)
    assert reference(fund) == right


@mends(Change.NAV_BY_ITS_DATE)
def test_a_nav_of_the_ex_date_is_not_adjusted_again(market):
    fund = market(day="2024-03-08", **FUND)
    split(fund, 10, date="2024-03-09")
    fund.until("18:00", days=1)
    fund.send("nav", date="2024-03-09", price="10.1")
    fund.until("10:00", days=2)
    assert reference(fund) == "10.1"


@mends(Change.ACTION_CANCELS_NAV_ORDERS)
def test_an_action_cancels_the_nav_orders_that_wait(market):
    fund = market(**FUND, kind="hedge_fund", redemption_notice_days=2)
    fund.sell("A", "a", 1000, type="nav")
    split(fund, 1, 10)
    assert "A a cancelled 1000: corporate_action" in fund.until("17:00", days=2)
    assert fund.send("nav", date="2024-03-06", price="1000") == ["NAV 1000"]


@pytest.mark.parametrize(
    "first", [{"kind": "split", "new_shares": 10, "old_shares": 1}, {"kind": "dividend", "amount": "9"}]
)
@mends(Change.PENDING_ACTIONS)
def test_a_dividend_must_fit_the_price_that_pending_actions_leave(market, first):
    acme = market()
    acme.send("corporate_action", date="2024-03-05", **first)
    assert acme.send("corporate_action", date="2024-03-06", kind="dividend", amount="2") == ["refused: invalid"]
    assert acme.send("corporate_action", date="2024-03-06", kind="dividend", amount="0.5") == []
