"""Changing a listing's terms, now or from a date, and ending it (5/2020 §5.1, §5.6, §6.2.4.5, §8.4)."""

import pytest

from corro import events

TOMORROW = "2024-03-05"
HEDGE_FUND = {"segment": "funds", "kind": "hedge_fund"}

# A change, an order that it bears on, and the order's refusal once the change applies.
CHANGES = pytest.mark.parametrize(
    ("listed", "change", "order", "reason"),
    [
        ({}, {"lot": 30}, {}, "lot"),
        ({"liquidity_band": 2}, {"liquidity_band": 1}, {"price": "10.05"}, "tick"),
        ({}, {"tick": "3"}, {}, "tick"),
        ({"tick": "0.01"}, {"tick": None}, {"price": "10.01"}, "tick"),
        ({}, {"adt": "50000"}, {"hidden": True}, "minimum_value"),
        ({}, {"reference_price": "9"}, {}, "static_range"),
        ({}, {"static_range": "2"}, {"price": "10.3"}, "static_range"),
        ({}, {"mode": "fixing"}, {"peak": 100}, "not_available"),
        ({}, {"midpoint_minimum": "20001"}, {"type": "midpoint"}, "minimum_value"),
        ({}, {"midpoint_suspended": True}, {"type": "midpoint"}, "not_available"),
        ({}, {"max_quantity": 1999}, {}, "max_quantity"),
        ({}, {"max_value": "19999"}, {}, "max_value"),
        ({}, {"max_deviation": "1"}, {"price": "10.2"}, "max_deviation"),
        ({}, {"min_price": "10.1"}, {}, "price_bounds"),
        ({}, {"max_price": "9.9"}, {}, "price_bounds"),
        ({"rulebooks": ["7/2017"]}, {"confirm_from": "20000"}, {}, "needs_confirmation"),
    ],
    ids=str,
)
WHEN = pytest.mark.parametrize("start", [None, TOMORROW])


def buy(acme, id, order):
    return acme.buy("A", id, **{"quantity": 2000, "price": "10"} | order)


@CHANGES
def test_a_term_changes_now(market, listed, change, order, reason):
    acme = market(**listed)
    assert buy(acme, "a", order) == ["A a accepted"]
    acme.send("set", **change)
    assert buy(acme, "b", order) == [f"refused: {reason}"]


@CHANGES
def test_a_term_changes_from_a_date(market, listed, change, order, reason):
    acme = market(**listed)
    assert acme.send("set", from_=TOMORROW, **change) == []
    assert buy(acme, "a", order) == ["A a accepted"]
    acme.until("10:00", days=1)
    assert buy(acme, "b", order) == [f"refused: {reason}"]


@WHEN
def test_the_dynamic_range_changes(market, start):
    acme = market()
    acme.send("set", from_=start, dynamic_range="2")
    acme.until("10:00", days=1 if start else 0)
    assert acme.cross(100, "10.2") == ["10:00 volatility_auction"]


@WHEN
def test_a_funds_terms_change(market, start):
    fund = market(**HEDGE_FUND)
    terms = {"subscription_fee": "2", "redemption_discount": "1", "redemption_limit": "500"}
    fund.send("set", from_=start, **terms, subscription_notice_days=1, redemption_notice_days=2)
    fund.until("10:00", days=1 if start else 0)
    fund.buy("A", "in", 100, type="nav")
    fund.sell("B", "out", 100, type="nav")
    trades = []
    for days in (0, 1, 1):
        fund.until("17:00", days)
        trades.append(fund.send("nav", date=fund.venue.now.date(), price="10")[1:])
    assert trades == [[], ["nav: A buys 100 at 10 from FUND, fee 20"], ["nav: FUND buys 50 at 10 from B, fee 5"]]


@WHEN
def test_scaleup_gains_a_second_fixing(market, start):
    acme = market(segment="scaleup")
    acme.send("set", from_=start, second_fixing=True)
    acme.until("10:00", days=1 if start else 0)
    assert acme.until("17:00") == ["12:00 fixing_auction", "closes at 10", "16:00 closed"]


def test_a_second_fixing_that_is_taken_away_while_it_runs_closes_the_session(market):
    acme = market("13:00", segment="scaleup", second_fixing=True)
    assert acme.send("set", second_fixing=False) == ["closes at 10", "13:00 closed"]


def test_a_threshold_is_removed_with_null(market):
    acme = market(max_quantity=10)
    acme.send("set", max_quantity=None)
    assert acme.buy("A", "a", 11, "10") == ["A a accepted"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"from_": "2024-03-03"}, "invalid"),
        ({"static_range": "0"}, "invalid"),
        ({"min_price": "11", "max_price": "10"}, "invalid"),
        ({"mode": "continuous"}, "not_available"),
        ({"mode": "continuous", "from_": TOMORROW}, "not_available"),
    ],
)
def test_a_refused_change_changes_nothing(market, change, reason):
    acme = market(segment="scaleup")
    assert acme.send("set", lot=30, **change) == [f"refused: {reason}"]
    acme.until("10:00", days=1)
    assert acme.buy("A", "a", 1, "10") == ["A a accepted"]


def test_in_a_session_a_new_reference_price_is_the_static_price(market):
    acme = market()
    acme.send("set", reference_price="20")
    assert (acme.book().static_low, acme.book().static_price, acme.book().static_high) == (18, 20, 22)
    assert "closes at 20" in acme.until("18:00")


def test_a_reference_price_set_after_the_close_overrides_the_close_and_the_nav(market):
    fund = market("18:00", segment="funds")
    fund.send("set", reference_price="5")
    fund.send("nav", date="2024-03-04", price="10.2")
    assert fund.book().static_price == 10
    fund.until("08:30", days=1)
    assert fund.book().static_price == 5


def test_a_right_follows_its_shares_band(market):
    acme = market()
    acme.send("list", symbol="RIGHT", segment="growth", kind="right", parent="ACME", reference_price="1")
    assert acme.buy("A", "a", 100, "1.005", symbol="RIGHT") == ["refused: tick"]
    acme.send("set", liquidity_band=2)
    assert acme.buy("A", "a", 100, "1.005", symbol="RIGHT") == ["A a accepted"]


def test_a_move_to_fixing_cancels_the_orders_that_fixing_lacks(market):
    acme = market()
    acme.send("agreement", member="A", role="retail_provider")
    acme.buy("A", "plain", 2000, "10")
    acme.buy("A", "iceberg", 2000, "10", peak=100)
    acme.buy("A", "hidden", 2000, "10", hidden=True)
    acme.buy("A", "combined", 1000, "10", peak=100, block_quantity=1500)
    acme.buy("A", "midpoint", 2000, type="midpoint")
    acme.buy("A", "retail", 2000, "10", retail_liquidity=True)
    assert acme.send("set", mode="fixing") == [
        "A iceberg cancelled 2000: mode",
        "A hidden cancelled 2000: mode",
        "A combined cancelled 2500: mode",
        "A midpoint cancelled 2000: mode",
        "A retail cancelled 2000: mode",
        "10:00 fixing_auction",
    ]
    acme.sell("B", "b", 2000, "10")
    assert acme.until("12:00") == ["auction: A buys 2000 at 10 from B", "12:00 fixing_auction"]


def test_a_move_to_continuous_trading_goes_through_an_auction(market):
    acme = market(mode="fixing")
    acme.cross(100, "10")
    assert acme.send("set", mode="continuous") == ["10:00 resumption_auction"]
    assert acme.until("11:00") == ["auction: A buys 100 at 10 from B", "10:05 continuous"]


def test_a_move_to_fixing_after_its_last_auction_closes_the_session(market):
    assert market("16:30").send("set", mode="fixing") == ["closes at 10", "16:30 closed"]


def test_a_move_to_continuous_trading_does_not_reopen_a_session(market):
    acme = market("16:30", mode="fixing")
    assert acme.send("set", mode="continuous") == []
    assert acme.until("09:00", days=1) == ["08:30 opening_auction", "09:00 continuous"]


def test_delisting_ends_orders_reports_and_the_session(market):
    acme = market()
    acme.buy("A", "a", 100, "10", valid_until=TOMORROW)
    acme.report("block", 1500, "10")
    assert acme.send("delist") == [
        "A a cancelled 100: delisted",
        "closes at 10",
        "10:00 closed",
        "A r cancelled 1500: delisted",
        "delisted",
    ]
    assert acme.buy("A", "b", 100, "10") == ["refused: unknown_symbol"]
    assert acme.until("10:00", days=1) == []


def test_delisting_a_fund_ends_its_nav_orders(market):
    fund = market(segment="funds")
    fund.buy("A", "a", 100, type="nav")
    fund.until("17:00")
    assert fund.send("delist") == ["A a cancelled 100: delisted", "delisted"]


def test_a_share_is_delisted_after_its_rights(market):
    acme = market("08:00")
    acme.send("list", symbol="RIGHT", segment="growth", kind="right", parent="ACME", reference_price="1")
    assert acme.send("delist") == ["refused: invalid"]
    assert acme.send("delist", symbol="RIGHT") + acme.send("delist") == ["delisted", "delisted"]


def test_a_delisted_symbol_can_be_listed_afresh(market):
    acme = market()
    acme.buy("A", "a", 100, "10")
    acme.send("delist")
    assert acme.send("list", segment="scaleup", reference_price="5") == ["10:00 fixing_auction"]
    assert acme.last(events.Listed).rulebook == "6/2023"
    assert acme.buy("A", "a", 100, "5") == ["A a accepted"]
