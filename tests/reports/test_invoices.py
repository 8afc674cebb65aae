"""The fee schedule, and each member's statement."""

import json

import pytest

from corro_messages.events import Trade
from tests.reports.venue import Stored, columns, cross, on_acme, read_csv
from tests.support import corro, line, refusal

LISTING = on_acme("08:00", "list", segment="growth", reference_price="10")


@pytest.fixture
def venue(tmp_path):
    return Stored(tmp_path / "venue")


def invoices(venue, *options, month="2024-03"):
    done = corro("invoices", venue.folder, "--month", month, *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def charges(venue, names="member item basis amount", **how):
    return columns(read_csv(invoices(venue, "--csv", **how)), names)


def test_each_side_pays_its_rate_within_the_bounds_and_each_order_its_charge(venue):
    terms = {"rate": "0.1", "minimum": "1.1", "maximum": "13.4", "per_order": "0.015", "taker_rate": "0.125"}
    block = on_acme("10:03:00", "report", kind="block", member="A", id="r", side="buy", counterparty="B")
    venue.play(
        line("08:00", "fee_schedule", **terms, block_rate="0"),
        LISTING,
        cross("08:40:00", 333, "10"),
        cross("10:00:00", 10, "10"),
        cross("10:01:00", 402, "10"),
        cross("10:02:00", 5000, "10"),
        block.replace("}", ', "quantity": 9000, "price": "10", "single_client": true}'),
        on_acme("10:03:00", "confirm", member="B", id="c", reporter="A", report="r", single_client=True),
    )
    assert charges(venue) == [
        *("A trade general 3.33", "A trade general 1.10", "A trade general 4.02", "A trade general 13.40"),
        *("A trade block 0.00", "A orders per_order 0.06"),
        *("B trade general 3.33", "B trade taker 1.10", "B trade taker 5.03", "B trade taker 13.40"),
        *("B trade block 0.00", "B orders per_order 0.06"),
    ]
    statements = json.loads(invoices(venue, "--json"))
    assert columns(statements, "member trades value orders total final") == [
        "A 5 147450 4 21.91 False",
        "B 5 147450 4 22.92 False",
    ]
    assert "Provisional" in (text := invoices(venue, "--member", "B"))
    assert ("22.92" in text, "21.91" in text) == (True, False)


def test_corrections_are_undone_at_the_rate_of_the_trade_and_providers_have_their_own(venue):
    def correct(do, trade, **terms):
        consents = [on_acme("11:00", "consent", member=member, trade_id=trade, **terms) for member in "AB"]
        return "".join([*consents, on_acme("11:00", do, trade_id=trade, **terms)])

    duties = {"max_spread": "5", "min_value": "100", "min_presence": "10"}
    venue.play(
        line("08:00", "fee_schedule", rate="1", provider_rate="0.5"),
        LISTING,
        on_acme("08:00", "agreement", member="A", role="market_maker", **duties),
        cross("10:00:00", 100, "10"),
        cross("10:01:00", 100, "10"),
    )
    first, second = (trade.trade_id for trade in venue.events(Trade))
    venue.play(
        line("10:30", "fee_schedule", rate="2"),
        correct("cancel_trade", first),
        correct("amend_trade", second, quantity=60),
        cross("12:00:00", 100, "10"),
        line("2024-04-01T00:00", "clock"),
    )
    assert [each for each in charges(venue) if "orders" not in each] == [
        *("A cancelled provider 0.00", "A amended provider 3.00", "A trade general 20.00"),
        *("B cancelled general 0.00", "B amended general 6.00", "B trade general 20.00"),
    ]
    assert columns(json.loads(invoices(venue, "--json")), "trades total final") == ["2 23.00 True", "2 26.00 True"]


def test_a_nav_that_is_corrected_in_the_next_month_is_adjusted_there(venue):
    venue.play(
        line("2024-02-29T08:00", "fee_schedule", rate="1"),
        on_acme("2024-02-29T08:00", "list", segment="funds", reference_price="100"),
        on_acme("2024-02-29T10:00", "order", member="A", id="1", side="buy", quantity=10, type="nav"),
        on_acme("2024-02-29T17:00", "nav", date="2024-02-29", price="101"),
        line("2024-03-01T10:00", "fee_schedule", rate="5"),
        on_acme("2024-03-01T10:00", "correct_nav", date="2024-02-29", price="100"),
    )
    assert charges(venue, month="2024-02") == ["A trade general 10.10", "A orders per_order 0.00"]
    assert charges(venue) == ["A adjustment general -0.10"]


def test_a_wrong_schedule_or_month_is_refused(venue):
    wrong = [{"rate": "101"}, {"maker_rate": "-1"}, {"per_order": "-1"}, {"minimum": "2", "maximum": "1"}]
    venue.play(*(line("08:00", "fee_schedule", **terms) for terms in wrong), refusals=4)
    assert "write it like 2024-03" in refusal(corro("invoices", venue.folder, "--month", "March"))
