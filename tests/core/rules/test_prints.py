"""What the feed tells of trades, and when; and the live figures (Regulation 2017/587; 5/2016 §7.4)."""

import pytest

from corro_gateway.script import Script
from corro_gateway.stage import Gateway
from corro_messages import events
from corro_messages.feed import Print
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.support import line, order

BLOCK = {"symbol": "ACME", "kind": "block", "member": "A", "id": "r", "side": "buy", "counterparty": "A", "price": "10"}
DEFERRED = {"capacity": "DEAL", "defer": True}
LATER = line("2024-03-06T12:00", "clock")


class Feed:
    def __init__(self, *lines, segment="growth", **terms):
        pipeline = Pipeline(Settings(random_end=0).scheduler())
        self.zone = pipeline.scheduler.zone
        script = Script("", self.zone, 0)
        listing = line("08:00:00", "list", symbol="ACME", segment=segment, reference_price="10", **terms)
        self.output = pipeline.submit([script.read_line(each.encode()) for each in (listing, *lines)])
        assert not [event.text for event in self.output.events if type(event) is events.Rejected]
        self.public = [update.event for update in self.output.updates]

    def prints(self):
        shown = [each for each in self.public if type(each) is Print]
        return [" ".join([f"{self.zone.moment(p.at):%a %H:%M}", str(p.quantity), *p.flags]) for p in shown]


@pytest.mark.parametrize(
    ("at", "adt", "quantity", "asked", "printed"),
    [
        ("11:00:00", "100000", 12_000, {}, "Mon 11:00 12000"),
        ("11:00:00", "100000", 12_000, {"defer": True, "capacity": "AOTC"}, "Mon 11:00 12000"),
        ("11:00:00", "1000000", 20_000, DEFERRED, "Mon 11:00 20000"),
        ("11:00:00", "100000", 7_999, DEFERRED, "Mon 12:00 7999 LRGS"),
        ("11:00:00", "100000", 8_000, DEFERRED, "Mon 13:00 8000 LRGS"),
        ("11:00:00", "100000", 12_000, DEFERRED, "Mon 17:35 12000 LRGS"),
        ("16:00:00", "100000", 12_000, DEFERRED, "Tue 09:00 12000 LRGS"),
        ("11:00:00", "0", 2_500, DEFERRED, "Tue 17:35 2500 LRGS"),
    ],
)
def test_a_block_is_deferred_where_allowed_and_asked_for(at, adt, quantity, asked, printed):
    assert Feed(line(at, "report", **BLOCK, quantity=quantity, **asked), LATER, adt=adt).prints() == [printed]


def test_a_deferred_trade_leaves_no_trace_before_its_time():
    evening = line("2024-03-05T17:00", "clock")
    quiet = Feed(line("11:00:00", "clock"), evening)
    assert Feed(line("11:00:00", "report", **BLOCK, quantity=2500, **DEFERRED), evening).public == quiet.public


def test_a_funds_special_trade_is_published_before_the_next_opening():
    feed = Feed(line("18:00:00", "report", **BLOCK | {"kind": "special"}, quantity=15_000), LATER, segment="funds")
    assert feed.prints() == ["Tue 08:00 15000 PRIC"]


def test_flags_tell_algorithms_midpoints_and_corrections():
    trade = {"symbol": "ACME", "trade_id": "10-1", "quantity": 40}
    feed = Feed(
        order("10:00:00", "A", "1", "buy", 100, "9.9", algorithmic=True),
        order("10:00:00", "B", "1", "sell", 50, "9.9"),
        order("10:00:00", "B", "2", "sell", 50, "10.1"),
        *[
            line("10:00:00", "order", symbol="ACME", member="C", id=s, side=s, quantity=7, type="midpoint")
            for s in ("buy", "sell")
        ],
        *[line("11:00:00", "consent", member=member, **trade) for member in "AB"],
        line("11:00:00", "amend_trade", **trade),
    )
    assert feed.prints() == [
        "Mon 10:00 50 ALGO",
        "Mon 10:00 7 RFPT",
        "Mon 11:00 50 ALGO CANC",
        "Mon 11:00 40 ALGO AMND",
    ]
    told = [report.member for report in Gateway().apply(feed.output.stream) if type(report.event) is events.Corrected]
    assert told == ["A", "B"]


def test_prices_ranges_and_halts_are_notices_without_supervisions_own_note():
    feed = Feed(
        line("10:00:00", "set", symbol="ACME", reference_price="11", static_range="15", note="secret"),
        line("10:00:00", "halt", symbol="ACME", note="secret"),
    )
    assert [notice.text for notice in feed.public if type(notice) is events.Notice] == [
        "the reference price is 11.00 now",
        "the static range is 15%, and the dynamic range 8%",
        "trading is halted",
    ]
    assert "secret" not in str([each for each in feed.public if each.symbol])


def test_presence_and_ratios_are_given_while_the_session_runs():
    terms = {"max_spread": "3", "min_value": "900", "min_presence": "50"}
    feed = Feed(
        line("08:00:00", "agreement", symbol="ACME", member="P", role="market_maker", **terms),
        order("10:00:00", "P", "1", "buy", 100, "9.9"),
        order("10:00:00", "P", "2", "sell", 100, "10.1"),
        line("13:00:00", "clock"),
    )
    presence, ratios = (
        [e for e in feed.output.findings if type(e) is k][-1] for k in (events.LivePresence, events.LiveOtr)
    )
    assert (presence.quoting, presence.percent, ratios.by_number) == (True, 75_000_000, 1_000_000)
