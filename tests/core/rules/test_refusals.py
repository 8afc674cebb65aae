"""A refusal says what to mend, and cites the section of the circular in force."""

import pytest

from corro import events

IN_2018 = {"day": "2018-03-05"}
IN_2019 = {"day": "2019-03-04"}
SCALEUP = {"segment": "scaleup"}
FUNDS = {"segment": "funds"}
HEDGE_FUND = FUNDS | {"kind": "hedge_fund"}
EVENING = {"at": "18:00"}
OPTION = {"strike": "12", "contract_quantity": 100}
MORNING = {"from_": "2024-03-04T09:00", "to": "2024-03-04T10:00"}


def refusal(market):
    rejected = market.last(events.Rejected)
    assert rejected.text.endswith(f" ({rejected.rule})")
    return rejected.text


@pytest.mark.parametrize(
    ("terms", "order", "text"),
    [
        (
            {"liquidity_band": 2},
            {"price": "10.03"},
            "10.03 is not on the 0.05 tick at this price; the nearest are 10.00 and 10.05 (5/2020 §5.6)",
        ),
        ({}, {"price": "11.1"}, "11.10 is above the static range; the limit must be at most 11.00 (5/2020 §5.2)"),
        ({"lot": 30}, {}, "100 is not a multiple of the lot of 30; the nearest are 90 and 120 (5/2020 §4)"),
        ({}, {"valid_until": "2024-06-03"}, "`valid_until` must be from 2024-03-04 to 2024-06-02 (5/2020 §4)"),
        ({}, {"peak": 10}, "an iceberg must be worth 10000.00 or more, and this is worth 1000.00 (5/2020 §6.3.4)"),
        (
            {},
            {"hidden": True},
            "a hidden order must be worth 15000.00 or more, and this is worth 1000.00 (5/2020 §6.3.2.4)",
        ),
        ({}, {"retail_liquidity": True}, "A needs a retail_provider agreement in ACME (5/2020 §10.7)"),
        (EVENING, {}, "ACME is closed, so orders can only be cancelled; wait for the next session (5/2020 §3.2)"),
        (
            {"max_quantity": 99},
            {},
            "100 shares is above the most for one order, 99; keep within it, or ask supervision for a waiver"
            " (5/2020 §12)",
        ),
        (IN_2018, {"price": "0.005"}, "0.005 is below the lowest price allowed, 0.01 (7/2017 §5.6)"),
        (
            IN_2018 | {"confirm_from": "1000"},
            {},
            "the order is worth 1000.00; from 1000.00 it must be sent as `confirmed` (7/2017 §2)",
        ),
        (
            HEDGE_FUND,
            {"first_subscription": True},
            "a first subscription must be worth 100000.00 or more, and this is worth 1000.00 (5/2016 §1)",
        ),
        (
            FUNDS | EVENING,
            {"price": None, "type": "nav"},
            "`nav` orders are taken from 09:00 to 16:00 on session days (5/2016 §8)",
        ),
    ],
)
def test_a_refused_order_says_what_to_mend(market, terms, order, text):
    acme = market(**terms)
    acme.buy("A", "a", 100, **{"price": "10"} | order)
    assert refusal(acme) == text


@pytest.mark.parametrize(
    ("terms", "kind", "fields", "text"),
    [
        ({}, "block", {}, "this trade must be worth 15000.00 or more, and it is worth 1000.00 (5/2020 §7.1.4)"),
        (EVENING, "block", {}, "block trades are allowed in the continuous phase (5/2020 §7.1.5)"),
        (
            {},
            "block",
            {"single_client": False},
            "a block must be for a single client, and say so with `single_client` (5/2020 §7.1.1)",
        ),
        ({}, "vwap", MORNING, "A has no book trade between `from` and `to`; widen the interval (5/2020 §7.2)"),
        (
            EVENING,
            "vwap",
            MORNING,
            "vwap trades are allowed from 09:00 until 15 minutes after the closing price (5/2020 §7.2.5)",
        ),
        (IN_2018 | EVENING, "vwap", MORNING, "vwap trades are allowed in the continuous phase (7/2017 §6.3.2.1)"),
        ({}, "option", OPTION, "option trades are allowed from 17:40 until 20:00 (5/2020 §7.4.5)"),
        (SCALEUP | EVENING, "option", OPTION, "the price must be the strike, 12.00 (6/2023 §7.2)"),
        (IN_2018, "special", {}, "special trades are allowed from the close until 20:00 (7/2017 §11.1)"),
        (
            FUNDS | EVENING,
            "special",
            {"price": "11"},
            "the price must be within 5% of the reference price, 10.00 (5/2016 §7.2)",
        ),
        (IN_2018 | EVENING, "authorised", {}, "a report of kind authorised needs `ground` (7/2017 §11.3)"),
    ],
)
def test_a_refused_report_says_what_to_mend(market, terms, kind, fields, text):
    acme = market(**terms)
    acme.report(kind, 100, **{"price": "10"} | fields)
    assert refusal(acme) == text


@pytest.mark.parametrize(
    ("terms", "tick", "validity"),
    [
        (IN_2018, "7/2017 §5.6", "7/2017 §4"),
        (IN_2019, "7/2017 §5.6, as amended by 8/2018", "7/2017 §4"),
        (SCALEUP, "6/2023 §5.4", "6/2023 §4"),
        (FUNDS, "5/2016 §5.4", "5/2016"),  # which has no section on validity
    ],
)
def test_each_circular_is_cited_by_its_own_sections(market, terms, tick, validity):
    acme = market(**terms)
    acme.buy("A", "a", 100, "10.001")
    assert acme.last(events.Rejected).rule == tick
    acme.buy("A", "a", 100, "10", valid_until="2030-01-01")
    assert acme.last(events.Rejected).rule == validity


@pytest.mark.parametrize(("terms", "rule"), [(IN_2018, "7/2017 §12"), ({}, "5/2020 §10.1"), (SCALEUP, "6/2023 §9.1")])
def test_a_liquidity_contract_cites_its_own_section(market, terms, rule):
    acme = market(**terms)
    acme.report("block", 1500, "10", liquidity_contract=True)
    assert refusal(acme) == f"a trade under a liquidity contract must go through the book ({rule})"


@pytest.mark.parametrize(("act", "rule"), [("halt", "5/2016 §9.1"), ("suspend", "5/2016 §9.2")])
def test_a_halt_and_a_suspension_each_cite_their_own_section(market, act, rule):
    fund = market(**FUNDS)
    fund.send(act)
    fund.buy("A", "a", 100, "10")
    assert fund.last(events.Rejected).rule == rule
    fund.buy("A", "a", 100, type="nav")
    assert fund.last(events.Rejected).rule == rule
    fund.report("special", 15_000, "10")
    assert fund.last(events.Rejected).rule == rule


def test_a_window_that_is_not_in_whole_minutes_is_told_exactly(market, rulebook):
    window = "[continuous.windows]\nblock = { from = 09:00:30, until_seconds_after_close = 90 }"
    acme = market(**EVENING, rulebooks=rulebook(window))
    acme.report("block", 1500, "10")
    assert refusal(acme).startswith("block trades are allowed from 09:00:30 until 90 seconds after the closing price")
