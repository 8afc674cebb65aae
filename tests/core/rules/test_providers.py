"""Providers' duties (5/2020 §9, §10; 7/2017 §12). The continuous phase lasts 510 minutes."""

import pytest

from corro import events
from corro_messages.versions import Change
from tests.changes import mends

TERMS = {"max_spread": "3", "min_value": "900", "min_presence": "50"}
PROVIDER = {"member": "P", "role": "liquidity_provider"}


@pytest.fixture
def provided(market):
    def start(role="liquidity_provider", day="2024-03-04", **terms):
        acme = market("08:00", day)
        acme.send("agreement", member="P", role=role, **TERMS | terms)
        acme.until("09:00")
        return acme

    return start


def quote(acme, bid="9.9", ask="10.1", **fields):
    acme.send("cancel_all", member="P")
    acme.buy("P", f"b{acme.venue.now}", 100, bid, **fields)
    acme.sell("P", f"s{acme.venue.now}", 100, ask, **fields)


def presence(acme):
    acme.until("18:00")
    return [(str(each.percent), each.met) for each in acme.events if isinstance(each, events.Presence)]


def play_months(acme, *quoting):
    """Up to the first day of the next month, for each."""
    for quotes in quoting:
        month = acme.venue.now.month
        while acme.venue.now.month == month:
            if quotes:
                quote(acme)
            acme.until("09:00", days=1)


@pytest.mark.parametrize("role", ["market_maker", "liquidity_provider"])
def test_three_failing_months_in_a_row_cost_a_provider_its_status(provided, role):
    acme = provided(role)
    play_months(acme, False, False, True, False, False)
    assert [each.status for each in acme.every(events.Provider)] == ["active"]
    play_months(acme, False)
    months = [(each.month.month, each.percent, each.failed_months) for each in acme.every(events.MonthlyPresence)]
    assert months == [(3, 0, 0), (4, 0, 1), (5, 100, 0), (6, 0, 1), (7, 0, 2), (8, 0, 3)]
    assert (acme.last(events.Provider).status, acme.states("status_lost")) == ("lost", ["open"])


def test_the_2017_circular_takes_no_status_away(provided):
    acme = provided(day="2018-03-05")
    play_months(acme, False, False, False, False)
    assert [each.status for each in acme.every(events.Provider)] == ["active"]


def test_stressed_terms_apply_while_supervision_declares_stress(provided):
    acme = provided(stressed_max_spread="7")
    quote(acme, "9.7", "10.3")
    acme.until("10:00")
    acme.send("market_conditions", state="stressed")
    acme.until("14:15")
    acme.send("market_conditions", state="normal")
    assert presence(acme) == [("50", True)]


def test_the_five_minutes_after_a_volatility_auction_are_stressed(provided):
    acme = provided(stressed_max_spread="30")
    quote(acme, "9.1", "11")
    acme.cross(100, "10.9")
    assert presence(acme) == [("0.99", False)]  # 5 of 505 minutes


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (
            ("market_conditions", {"state": "exceptional", "ground": "emergency"}),
            ("market_conditions", {"state": "normal"}),
        ),
        (("declare_trouble", {"member": "P"}), ("declare_trouble", {"member": "P", "over": True})),
        (("set_provider", {**PROVIDER, "status": "exempt", "until": "2024-03-04T15:30"}), ("clock", {})),
        (("set_provider", {**PROVIDER, "status": "suspended"}), ("set_provider", {**PROVIDER, "status": "active"})),
    ],
    ids=["exceptional", "trouble", "exempt", "suspended"],
)
def test_time_in_which_the_duty_is_lifted_is_left_out_of_the_measure(provided, start, end):
    acme = provided()
    assert acme.send(start[0], **start[1]) == []
    acme.until("15:30")
    acme.send(end[0], **end[1])
    acme.until("16:00")
    quote(acme)
    assert presence(acme) == [("75", True)]


def test_a_providers_own_trouble_is_not_published(provided):
    acme = provided()
    acme.send("declare_trouble", member="P")
    assert (acme.every(events.Notice), acme.states("own_trouble")) == ([], ["open"])


def test_an_excluded_provider_leaves_the_register_and_is_measured_no_more(provided):
    acme = provided()
    acme.send("set_provider", **PROVIDER, status="excluded")
    assert [each.status for each in acme.every(events.Provider)] == ["active", "excluded"]
    assert presence(acme) == []
    assert acme.send("set_provider", **PROVIDER, status="active") == ["refused: no_agreement"]


def test_a_retail_provider_is_measured_on_its_retail_liquidity_and_loses_it_when_suspended(provided):
    acme = provided("retail_provider")
    quote(acme)
    acme.until("13:15")
    quote(acme, retail_liquidity=True)
    acme.until("15:00")
    assert len(acme.send("set_provider", member="P", role="retail_provider", status="suspended")) == 2
    assert acme.buy("P", "1", 100, "9.9", retail_liquidity=True) == ["refused: no_agreement"]
    assert presence(acme) == [("29.17", False)]  # 105 of 360 minutes


@pytest.mark.parametrize(("at", "findings"), [("17:34:00", []), ("17:34:01", ["open"])])
def test_in_2017_a_provider_quotes_a_minute_ahead_of_each_uncross(market, at, findings):
    acme = market("17:00", "2018-03-05")
    acme.send("agreement", **PROVIDER, **TERMS)
    acme.until(at)
    quote(acme)
    acme.until("18:00")
    assert acme.states("late_quote") == findings


def test_a_growth_share_needs_a_liquidity_provider_or_an_exemption(market):
    acme = market()
    acme.send("agreement", member="P", role="market_maker", **TERMS)
    assert acme.states("no_provider") == ["open"]
    acme.send("agreement", **PROVIDER, **TERMS)
    acme.send("set_provider", **PROVIDER, status="ended")
    acme.send("set", provider_exempt=True)
    assert acme.states("no_provider") == ["open", "closed", "open", "closed"]
    assert market(segment="scaleup").states("no_provider") == []


@mends(Change.WHOLE_MONTHS)
def test_three_months_are_three_whole_months(market):
    acme = market("17:00", "2024-01-31")
    acme.send("agreement", member="P", role="liquidity_provider", max_spread="5", min_value="1000", min_presence="50")
    acme.until("08:00", days=100)
    assert [str(each.at.date()) for each in acme.every(events.Provider, status="lost")] == ["2024-05-01"]


@pytest.mark.parametrize(("role", "rule"), [("liquidity_provider", "5/2020 §10"), ("retail_provider", "5/2020 §10.7")])
@mends(Change.PROVIDER_SECTIONS)
def test_a_refused_agreement_cites_the_section_on_its_role(market, role, rule):
    acme = market()
    acme.send("agreement", member="P", role=role, max_spread="5")
    assert acme.last(events.Rejected).rule == rule
