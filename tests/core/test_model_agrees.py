"""The venue and the naive model give the same events on random flows. CORRO_SEEDS=1000 is the long form."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from corro import Venue
from corro_messages.commands import name_of
from tests.core.model.flows import CI_SEEDS, OPTION_SEEDS, SEEDS, flow

JUDGED = {
    "phase": "phase",
    "trade": "kind price quantity buyer buy_id seller sell_id",
    "rejected": "member id reason",
    "cancelled": "member id quantity reason",
    "activated": "member id",
    "deactivated": "member id",
    "close": "price",
    "book": "bids asks retail_bids retail_asks static_price static_low static_high indicative",
    "otr": "member by_number by_volume",
    "presence": "member percent met",
}
IN_ANY_ORDER = ("cancelled", "otr", "presence")


def plain(value):
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    return Fraction(value) if isinstance(value, Decimal) else value


def as_the_model_says_it(event):
    kind = name_of(event)
    names = ["at", "symbol", *JUDGED.get(kind, "").split()]
    return {"event": kind, **{name: plain(getattr(event, name)) for name in names}}


def streams(events):
    """Events keep their order within one symbol and kind."""
    found = {}
    for event in events:
        if event["event"] in JUDGED:
            found.setdefault((event["symbol"], event["event"]), []).append(event)
    for (_, kind), stream in found.items():
        if kind in IN_ANY_ORDER:
            stream.sort(key=lambda event: [event[name] for name in ["at", *JUDGED[kind].split()]])
    return found


@pytest.mark.parametrize("seed", [*SEEDS, *OPTION_SEEDS])
def test_the_venue_agrees_with_the_model(seed):
    random_end, lines, expected = flow(seed)
    venue = Venue(lines[0]["at"], random_end=random_end)
    for number, (line, wanted) in enumerate(zip(lines, expected, strict=True)):
        fields = dict(line)
        got = [as_the_model_says_it(event) for event in venue.send(fields.pop("do"), **fields)]
        allowed = next((event["reason"] for event in wanted if event["event"] == "rejected"), ())
        for event in got:
            if event["event"] == "rejected" and event["reason"] in allowed:
                event["reason"] = allowed
        assert streams(got) == streams(wanted), f"line {number}: {line}"


@pytest.mark.parametrize(
    ("kind", "field", "values"),
    [
        ("trade", "kind", "auction continuous midpoint nav block vwap option special authorised"),
        (
            "phase",
            "phase",
            """opening_auction opening_extension continuous volatility_auction resumption_auction held_auction
            closing_auction closing_extension fixing_auction halted suspended closed
            intraday_auction break trading_at_last batch_auction""",
        ),
        ("cancelled", "reason", "member expired ioc min_quantity no_price self_trade auction lapsed static_range"),
        ("presence", "met", "True False"),
    ],
)
def test_the_flows_reach_every(kind, field, values):
    assert {str(event[field]) for event in ci_events(kind)} == set(values.split())


def test_each_reason_is_somewhere_the_only_reason_for_a_refusal():
    reasons = """unknown_symbol unknown_order duplicate_id wrong_phase not_available invalid tick lot static_range
        validity minimum_price minimum_value max_quantity max_value max_deviation needs_confirmation no_agreement
        would_cross self_trade price volume"""
    alone = [event["reason"] for event in ci_events("rejected") if len(event["reason"]) == 1]
    assert set().union(*alone) == set(reasons.split())


def ci_events(kind):
    seeds = [*CI_SEEDS, *OPTION_SEEDS[: len(CI_SEEDS)]]
    return [event for seed in seeds for events in flow(seed).expected for event in events if event["event"] == kind]
