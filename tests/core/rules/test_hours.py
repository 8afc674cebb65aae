"""Supervision's powers over the hours (5/2020 §3.2.4, §6.2.4.5.2, §13)."""

import pytest

from corro import events
from corro_messages.versions import Change
from tests.changes import mends


def test_a_segment_is_halted_or_suspended_alone(market):
    acme = market()
    acme.send("list", symbol="FARO", segment="scaleup", reference_price="1")
    assert acme.send("halt_market", segment="scaleup") == ["10:00 halted"]
    assert acme.last(events.Phase).symbol == "FARO"
    assert acme.send("resume_market") == ["refused: wrong_phase"]
    assert acme.send("suspend_market") == ["10:00 suspended"] * 2
    assert acme.send("resume_market") == ["10:00 resumption_auction", "10:00 halted"]
    assert acme.send("resume_market", segment="scaleup") == ["10:00 fixing_auction"]
    told = [(notice.kind, notice.segment) for notice in acme.every(events.Notice)]
    assert told == [("halt", "scaleup"), ("suspension", None), ("resumption", None), ("resumption", "scaleup")]


def stopped(market, start, end):
    acme = market(start)
    acme.send("stop_system")
    acme.until(end)
    acme.send("resume_market")
    return acme


def test_a_late_stop_prolongs_the_session_from_five_minutes_up_to_its_own_length(market):
    acme = stopped(market, "17:00", "17:12")
    for minutes in (4, 13):
        assert acme.send("prolong", period="session", minutes=minutes) == ["refused: invalid"]
    assert acme.send("prolong", period="session", minutes=7) == []
    assert acme.send("prolong", period="session", minutes=6) == ["refused: invalid"]
    assert acme.until("19:00") == ["17:17 continuous", "17:37 closing_auction", "closes at 10", "17:42 closed"]


def test_a_stop_in_mid_session_prolongs_nothing(market):
    acme = stopped(market, "12:00", "12:40")
    assert acme.send("prolong", period="session", minutes=10) == ["refused: wrong_phase"]
    assert acme.last(events.Rejected).rule == "5/2020 §13.2"


def test_a_stop_in_the_opening_auction_puts_off_the_open_and_not_the_close(market):
    acme = stopped(market, "08:40", "08:55")
    acme.send("prolong", symbol=None, period="auction", minutes=15)
    assert acme.until("19:00") == ["09:15 continuous", "17:30 closing_auction", "closes at 10", "17:35 closed"]


def test_a_halt_allows_any_prolongation_within_the_day(market):
    acme = market()
    acme.send("halt")
    acme.send("resume")
    assert acme.send("prolong", period="session", minutes=400) == ["refused: invalid"]
    acme.send("prolong", period="session", minutes=60)
    assert acme.until("19:00")[-2:] == ["closes at 10", "18:35 closed"]
    assert acme.until("19:00", days=1)[-1] == "17:35 closed"


def test_scaleups_session_is_prolonged_only_after_a_halt_and_never_reopens(market):
    acme = market(segment="scaleup")
    assert acme.send("prolong", period="session", minutes=5) == ["refused: wrong_phase"]
    acme.send("halt")
    assert acme.send("prolong", period="session", minutes=5) == []
    assert acme.send("reopen", minutes=5) == ["refused: not_available"]


def test_one_session_starts_early(market):
    acme = market("18:00")
    assert acme.send("start_early", date="2024-03-09", minutes=30) == ["refused: invalid"]
    assert acme.send("start_early", symbol=None, date="2024-03-05", minutes=30) == []
    assert acme.until("12:00", days=1) == ["08:00 opening_auction", "08:30 continuous"]
    assert acme.until("12:00", days=1)[-2:] == ["08:30 opening_auction", "09:00 continuous"]


def test_a_reopened_session_sets_the_closing_price_anew(market):
    acme = market("17:00")
    acme.cross(500, "10.1")
    acme.send("provisional_close")
    acme.until("18:30")
    assert acme.send("reopen", minutes=10) == ["18:30 closing_auction"]
    acme.cross(500, "10.3")
    assert acme.until("19:00") == ["auction: A buys 500 at 10.3 from B", "closes at 10.3", "18:40 closed"]
    closes = [(str(close.price), close.provisional) for close in acme.every(events.Close)]
    assert closes == [("10.1", True), ("10.3", False)]
    assert (acme.last(events.Day).volume, str(acme.last(events.Day).open)) == (1000, "10.1")
    acme.until("10:00", days=1)
    assert str(acme.last(events.Ranges).reference_price) == "10.3"


@pytest.mark.parametrize(("at", "answer"), [("17:49", "17:49 closing_auction"), ("17:50", "refused: wrong_phase")])
def test_a_close_that_was_not_provisional_is_final_after_fifteen_minutes(market, at, answer):
    assert market(at).send("reopen", minutes=5)[-1] == answer


def test_a_confirmed_close_does_not_reopen(market):
    acme = market("17:00")
    acme.send("provisional_close")
    acme.until("17:36")
    assert acme.send("confirm_close") == ["closes at 10"]
    assert not acme.last(events.Close).provisional
    assert acme.send("reopen", minutes=5) == ["refused: wrong_phase"]


def test_auction_lengths_change_for_all_or_for_one_share(market):
    acme = market()
    acme.send("auction_lengths", symbol=None, volatility_seconds=600, closing_seconds=480)
    assert acme.cross(100, "10.9") == ["10:00 volatility_auction"]
    assert acme.until("11:00")[-1] == "10:10 continuous"
    acme.send("auction_lengths", volatility_seconds=None)
    assert acme.cross(100, "10") == ["11:00 volatility_auction"]
    assert acme.until("12:00")[-1] == "11:05 continuous"
    assert acme.until("19:00")[-1] == "17:38 closed"


def test_a_held_fixing_waits_for_supervision(market):
    acme = market(mode="fixing")
    acme.cross(200, "10.5")
    assert acme.send("hold_fixing") == ["10:00 held_auction"]
    assert acme.until("13:00") == []
    assert acme.send("uncross") == ["auction: A buys 200 at 10.5 from B", "13:00 fixing_auction"]


def test_a_held_fixing_ends_by_itself_at_the_rulebooks_last_hour(market):
    acme = market("15:00", mode="fixing")
    acme.cross(200, "10.5")
    acme.send("hold_fixing")
    assert acme.until("19:00") == ["auction: A buys 200 at 10.5 from B", "closes at 10.5", "17:30 closed"]


@pytest.mark.parametrize(
    ("terms", "at", "end"),
    [
        ({}, "08:50", "09:30 continuous"),
        ({}, "17:31", "18:05 closed"),
        ({"segment": "funds"}, "11:00", "12:30 fixing_auction"),
        ({"segment": "scaleup"}, "11:00", "12:30 closed"),
    ],
)
@mends(Change.PROLONG_ANY_AUCTION)
def test_any_auction_can_be_prolonged_without_a_halt(market, terms, at, end):
    acme = market(at, **terms)
    assert "refused" not in str(acme.send("prolong", period="auction", minutes=30))
    assert end in acme.until("19:00")


def test_a_halt_need_not_cost_scaleup_its_only_fixing(market):
    acme = market("09:00", segment="scaleup")
    acme.cross(600, "10")
    acme.until("11:55")
    acme.send("halt")
    assert acme.send("prolong", period="auction", minutes=30) == []
    acme.until("12:05")
    acme.send("resume")
    assert acme.until("12:30") == ["auction: A buys 600 at 10 from B", "closes at 10", "12:30 closed"]


@pytest.mark.parametrize("day", ["2024-12-24", "2026-12-31"])
@pytest.mark.parametrize(
    ("terms", "close"),
    [
        ({}, "14:00"),
        ({"mode": "fixing"}, "14:00"),
        ({"segment": "funds"}, "14:00"),
        ({"segment": "scaleup"}, "12:00"),
        ({"segment": "scaleup", "second_fixing": True}, "14:00"),
    ],
)
def test_madrid_closes_at_two_on_its_half_days(market, day, terms, close):
    assert market(day=day, **terms).until("20:00")[-1] == f"{close} closed"


@mends(Change.REAL_HOURS)
def test_nav_orders_and_blocks_end_with_a_half_day(market):
    fund, acme = (market("14:01", "2024-12-24", **terms) for terms in ({"segment": "funds"}, {"mode": "fixing"}))
    assert fund.buy("A", "a", 100, type="nav") == acme.report("block", 5000, "10") == ["refused: wrong_phase"]
    assert fund.send("nav", date="2024-12-24", price="10") == ["NAV 10"]


@mends(Change.REAL_HOURS)
def test_an_option_trade_waits_for_the_end_of_a_prolonged_session(market):
    acme = market()
    for do in ("halt", "resume"):
        acme.send(do)
    acme.send("prolong", period="session", minutes=60)
    acme.until("18:00")
    assert acme.report("option", 100, "5", strike="5", contract_quantity=100) == ["refused: wrong_phase"]


def test_a_halt_in_the_morning_does_not_put_off_the_closing_auction(market):
    acme = market("08:50")
    acme.send("halt")
    acme.until("09:10")
    assert acme.send("prolong", period="auction", minutes=5) == ["refused: wrong_phase"]
    assert acme.send("prolong", period="auction", minutes=15) == []
    assert acme.send("resume") == ["09:10 opening_auction"]
