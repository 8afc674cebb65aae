"""Who may deal, and the controls on what a member sends (5/2020 §2, §12; 5/2016 §2)."""

import pytest

from corro import CorroError, events
from corro_messages.commands import Admit, Listing


def test_a_participating_entity_sends_orders_in_funds_only(market):
    fund = market(segment="funds")
    fund.send("list", symbol="GROW", segment="growth", reference_price="10")
    fund.send("admit", member="P", role="participant")
    assert fund.buy("P", "a", 100, "10") == ["P a accepted"]
    assert fund.buy("P", "b", 100, type="nav") == ["P b accepted"]
    assert fund.buy("P", "c", 100, "10", symbol="GROW") == ["refused: not_available"]


@pytest.mark.parametrize("participant", ["A", "B"])
def test_a_participating_entity_is_on_neither_side_of_a_special_trade(market, participant):
    fund = market("18:00", segment="funds")
    fund.send("admit", member=participant, role="participant")
    assert fund.report("special", 15_000, "10") == ["refused: not_available"]
    fund.send("admit", member=participant, role="member")
    assert fund.report("special", 15_000, "10") == ["A r awaits confirmation"]


@pytest.mark.parametrize("role", ["fund_manager", "supervisor", "auditor"])
def test_officials_do_not_deal(market, role):
    acme = market()
    acme.send("admit", member="A", role=role)
    assert acme.buy("A", "a", 100, "10") == ["refused: not_available"]


def test_no_member_is_admitted_under_the_funds_name(market):
    assert market().send("admit", member="FUND") == ["refused: invalid"]


def test_a_suspended_member_loses_its_orders_and_deals_no_more_until_reinstated(market):
    acme = market()
    acme.send("admit", member="A")
    acme.buy("A", "a", 100, "9.9")
    acme.buy("B", "b", 100, "9.9")
    acme.report("block", 1500, "10")
    assert acme.send("suspend_member", member="A") == ["A a cancelled 100: member_suspended"]
    assert acme.buy("A", "c", 100, "9.9") == ["refused: member_suspended"]
    assert acme.confirm() == ["refused: member_suspended"]
    acme.send("admit", member="A")
    assert acme.buy("A", "c", 100, "9.9") == ["refused: member_suspended"]
    acme.send("reinstate_member", member="A")
    assert acme.buy("A", "c", 100, "9.9") == ["A c accepted"]


def test_only_an_admitted_member_can_be_suspended(market):
    assert market().send("suspend_member", member="A") == ["refused: unknown_member"]


@pytest.mark.parametrize(
    ("filters", "ids"),
    [
        ({}, ["bid", "ask", "mid", "other"]),
        ({"symbol": "OTHER"}, ["other"]),
        ({"side": "sell"}, ["ask"]),
        ({"quotes": True}, ["bid", "ask"]),
        ({"quotes": True, "side": "buy"}, ["bid"]),
    ],
)
def test_cancel_all_takes_a_members_orders_that_fit_every_filter(market, filters, ids):
    acme = market()
    acme.send("list", symbol="OTHER", segment="scaleup", reference_price="10")
    acme.buy("A", "bid", 100, "9.9", quote=True)
    acme.sell("A", "ask", 100, "10.1", quote=True)
    acme.buy("A", "mid", 100, type="midpoint")
    acme.buy("A", "other", 100, "10", symbol="OTHER")
    acme.buy("B", "bid", 100, "9.9", quote=True)
    assert acme.send("cancel_all", member="A", **filters) == [f"A {id} cancelled 100: member" for id in ids]


def test_nav_orders_outlive_cancel_all(market):
    fund = market(segment="funds")
    fund.send("admit", member="A")
    fund.buy("A", "a", 100, type="nav")
    assert fund.send("cancel_all", member="A") == []
    fund.until("17:00")
    assert fund.send("nav", date="2024-03-04", price="10") == ["NAV 10", "nav: A buys 100 at 10 from FUND"]


THRESHOLDS = pytest.mark.parametrize(
    ("threshold", "within", "beyond", "reason"),
    [
        ({"max_quantity": 100}, (100, "10"), (101, "10"), "max_quantity"),
        ({"max_value": "1000"}, (100, "10"), (100, "10.1"), "max_value"),
        ({"min_price": "9.5"}, (100, "9.5"), (100, "9.45"), "price_bounds"),
        ({"max_price": "10.5"}, (100, "10.5"), (100, "10.6"), "price_bounds"),
        ({"max_deviation": "5"}, (100, "9.5"), (100, "9.45"), "max_deviation"),
    ],
)


@THRESHOLDS
def test_a_threshold_holds_for_orders_and_modifications(market, threshold, within, beyond, reason):
    acme = market(**threshold)
    assert acme.buy("A", "a", *beyond) == [f"refused: {reason}"]
    assert acme.buy("A", "a", *within) == ["A a accepted"]
    assert acme.send("modify", member="A", id="a", quantity=beyond[0], price=beyond[1]) == [f"refused: {reason}"]


@THRESHOLDS
def test_a_waiver_is_for_one_members_ids_on_one_day(market, threshold, within, beyond, reason):
    acme = market(**threshold)
    acme.send("waive", member="A", ids=["a", "tomorrow"])
    acme.send("waive", member="A", ids=["b"])
    assert acme.buy("A", "a", *beyond) + acme.buy("A", "b", *beyond) == ["A a accepted", "A b accepted"]
    assert acme.buy("B", "a", *beyond) == [f"refused: {reason}"]
    acme.until("10:00", days=1)
    assert acme.buy("A", "tomorrow", *beyond) == [f"refused: {reason}"]


def test_an_unpriced_order_is_valued_at_the_dynamic_price(market):
    acme = market(max_value="1000")
    acme.cross(1, "10.1")
    assert acme.buy("A", "a", 100, type="market") == ["refused: max_value"]
    assert acme.buy("A", "a", 99, type="market") == ["A a accepted"]


def test_a_combined_block_counts_both_its_parts(market):
    acme = market(max_quantity=2500)
    assert acme.buy("A", "a", 1000, "10", peak=100, block_quantity=1501) == ["refused: max_quantity"]
    assert acme.buy("A", "a", 1000, "10", peak=100, block_quantity=1500) == ["A a accepted"]


def test_a_waiver_does_not_replace_the_second_confirmation(market):
    acme = market(day="2018-03-05", confirm_from="1000")
    acme.send("waive", member="A", ids=["a"])
    assert acme.buy("A", "a", 100, "10") == ["refused: needs_confirmation"]
    assert acme.buy("A", "a", 100, "10", confirmed=True) == ["A a accepted"]


def test_a_daily_limit_adds_up_a_members_orders_in_all_instruments(market):
    acme = market()
    acme.send("list", symbol="OTHER", segment="scaleup", reference_price="10")
    acme.send("admit", member="A", max_daily_value="1500")
    acme.buy("A", "a", 100, "10")
    acme.send("cancel", member="A", id="a")
    assert acme.sell("A", "b", 51, "10", symbol="OTHER") == ["refused: max_daily_value"]
    assert acme.sell("A", "b", 50, "10", symbol="OTHER") == ["A b accepted"]
    acme.send("waive", member="A", ids=["w"])
    assert acme.buy("A", "w", 1, "10") == ["A w accepted"]
    acme.until("10:00", days=1)
    assert acme.buy("A", "a", 150, "10") == ["A a accepted"]


def test_a_market_maker_is_present_while_its_sides_are_of_comparable_size(market):
    acme = market("09:00")
    acme.send("agreement", member="M", role="market_maker", max_spread="2", min_value="900", min_presence="50")
    acme.buy("M", "bid", 100, "9.9")
    acme.sell("M", "ask", 201, "10.1")
    acme.until("13:15")
    acme.send("modify", member="M", id="ask", quantity=200)
    acme.until("18:00")
    assert (acme.last(events.Presence).percent, acme.last(events.Presence).met) == (50, True)


def test_in_fixing_mode_presence_is_measured_over_the_auctions(market):
    acme = market("11:18", segment="scaleup")
    acme.buy("M", "bid", 100, "9.9")
    acme.sell("M", "ask", 100, "10.1")
    acme.send("agreement", member="M", role="liquidity_provider", max_spread="2", min_value="900", min_presence="21")
    acme.until("13:00")
    assert (acme.last(events.Presence).percent, acme.last(events.Presence).met) == (20, False)


def test_a_file_at_a_later_start_brings_no_twin_of_what_the_log_holds(market):
    acme = market()
    acme.send("admit", member="BANK")
    register = acme.venue._pipeline.risk.register
    assert register.news_among([Admit("BANK"), Admit("OTHER")]) == [Admit("OTHER")]
    for twin in (Admit("Bank"), Listing("Acme", "growth", 10**7)):
        with pytest.raises(CorroError, match="differs only in letter case"):
            register.news_among([twin])
