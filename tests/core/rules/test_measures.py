"""A new listing's measures (5/2020 §6.2.4.5.1), corporate actions (§5.1) and the kill switch."""

import pytest

from corro import events
from corro_messages.versions import Change
from tests.changes import mends


def limits(acme):
    ranges = acme.every(events.Ranges)[-1]
    return f"{ranges.reference_price}: {ranges.static_low} to {ranges.static_high}"


def test_a_new_listing_finds_its_first_price_in_a_wider_range_for_one_session(market):
    acme = market("08:45")
    assert acme.buy("A", "1", 100, "14") == ["refused: static_range"]
    acme.send("listing_measures", static_range="50", first_price_is_reference=True)
    acme.cross(100, "14")
    assert acme.until("10:00") == ["auction: A buys 100 at 14 from B", "09:00 continuous"]
    assert limits(acme) == "14: 7 to 21"
    assert "closes at 14" in acme.until("08:45", days=1)
    assert limits(acme) == "14: 12.6 to 15.4"
    assert acme.send("listing_measures", reference_price="20") == ["refused: wrong_phase"]


@pytest.mark.parametrize(
    ("action", "reference"),
    [
        ({"kind": "dividend", "amount": "0.35"}, "9.65"),
        ({"kind": "split", "new_shares": 3, "old_shares": 1}, "3.3333"),
        ({"kind": "split", "new_shares": 1, "old_shares": 10}, "100"),
        ({"kind": "rights_issue", "new_shares": 1, "old_shares": 4, "price": "5"}, "9"),
        ({"kind": "rights_issue", "new_shares": 1, "old_shares": 4, "price": "12"}, "10"),
    ],
)
def test_a_corporate_action_adjusts_the_reference_price_and_clears_the_book(market, action, reference):
    acme = market()
    acme.buy("A", "1", 100, "9.5", valid_until="2024-03-20")
    assert acme.send("corporate_action", date="2024-03-06", **action) == []
    assert "A 1 cancelled 100: corporate_action" not in acme.until("08:00", days=2)
    assert acme.until("08:31") == ["A 1 cancelled 100: corporate_action", "08:30 opening_auction"]
    assert limits(acme).startswith(f"{reference}:")
    assert [notice.kind for notice in acme.every(events.Notice)] == ["corporate_action", "reference_price"]


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        ({"kind": "dividend", "amount": "10", "date": "2024-03-05"}, "invalid"),
        ({"kind": "split", "amount": "1", "date": "2024-03-05"}, "invalid"),
        ({"kind": "dividend", "amount": "1", "date": "2024-03-04"}, "wrong_phase"),
    ],
)
def test_a_corporate_action_that_cannot_be(market, action, reason):
    assert market().send("corporate_action", **action) == [f"refused: {reason}"]


def test_a_kill_cancels_a_members_orders_and_refuses_new_ones_until_it_is_lifted(market):
    acme = market()
    acme.buy("A", "1", 100, "9.9")
    acme.buy("B", "1", 100, "9.9")
    assert acme.send("kill", member="A") == ["A 1 cancelled 100: killed"]
    assert acme.buy("A", "2", 100, "9.9") == acme.report("block", 2000, "10") == ["refused: killed"]
    assert acme.send("lift_own_kill", member="A") == ["refused: killed"]
    acme.send("lift_kill", member="A")
    assert acme.buy("A", "2", 100, "9.9") == ["A 2 accepted"]


def test_a_member_pulls_and_lifts_its_own_kill_switch_and_its_ratio_is_not_charged(market):
    acme = market()
    acme.buy("A", "1", 100, "9.9")
    assert acme.send("kill_own", member="A") == ["A 1 cancelled 100: killed"]
    assert acme.send("lift_own_kill", member="A") == []
    acme.until("18:00")
    assert acme.last(events.Otr).by_number == 0


def test_a_kill_for_one_key_leaves_the_members_other_keys(market):
    acme = market()
    acme.send("admit", member="A")
    for key in "12":
        acme.send("add_key", member="A", id=key, hash=key * 64)
        acme.buy("A", key, 100, "9.9", origin={"by": "A", "key": key})
    assert acme.send("kill", member="A", key="3") == ["refused: unknown_key"]
    assert acme.send("kill", member="A", key="1") == ["A 1 cancelled 100: killed"]
    assert acme.buy("A", "3", 100, "9.9", origin={"by": "A", "key": "1"}) == ["refused: killed"]
    assert acme.buy("A", "3", 100, "9.9", origin={"by": "A", "key": "2"}) == ["A 3 accepted"]


@mends(Change.FIRST_TRADE_PRICE)
def test_the_first_price_is_the_first_trades_in_an_auction_or_not(market):
    acme = market("08:35")
    acme.send("listing_measures", first_price_is_reference=True)
    acme.until("10:00")
    acme.cross(600, "10.2")
    acme.until("17:31")
    acme.cross(600, "10.8")
    acme.until("18:00")
    assert str(acme.last(events.Ranges).reference_price) == "10.2"


@mends(Change.DAY_REFERENCE)
def test_the_days_figures_have_the_reference_price_that_the_session_left(market):
    acme = market()
    acme.send("set", reference_price="12")
    acme.until("18:00")
    assert str(acme.last(events.Day).reference_price) == "12"
