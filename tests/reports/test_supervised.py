"""The reports, on days in which supervision used its powers."""

import datetime as dt
import json

import pytest

from corro_audit.oversight import notices, reviews
from corro_audit.verifying import read_bulletin, verify
from corro_messages.events import AuctionEnded, Trade
from corro_messages.versions import Change
from corro_reports.bulletin import FORMS
from tests.changes import mends
from tests.reports.venue import Stored, columns, cross, files_in, on_acme, read_csv
from tests.support import LISTING, corro, line

MONDAY, TUESDAY = dt.date(2024, 3, 4), dt.date(2024, 3, 5)
EVENING = line("20:00:00", "clock")
OWN = {"member": "A", "id": "r", "side": "buy", "counterparty": "A"}
FIGURES = "open high low close volume trades"


def correct(venue, at, index, **terms):
    trade = {"trade_id": venue.events(Trade)[index].trade_id, **terms}
    consents = [on_acme(at, "consent", member=member, **trade) for member in "AB"]
    return venue.play(*consents, on_acme(at, "amend_trade" if terms else "cancel_trade", **trade))


def test_a_deferred_block_is_cleared_at_once_and_is_in_no_bulletin_before_its_time(venue):
    block = on_acme(
        "11:00:00", "report", kind="block", **OWN, quantity=7777, price="10.43", capacity="DEAL", defer=True
    )
    monday = venue.play(LISTING, block, EVENING).session(MONDAY)
    assert columns(venue.clearing(MONDAY), "kind quantity settlement_date") == ["block 7777 2024-03-06"]
    quiet = Stored(venue.folder.with_name("quiet")).play(LISTING, EVENING).session(MONDAY).bulletin
    quiet.head = monday.bulletin.head
    assert [render(monday.bulletin) for render in FORMS.values()] == [render(quiet) for render in FORMS.values()]
    assert venue.play(line("2024-03-05T17:00", "clock")).bulletin(TUESDAY)["late_trades"] == []
    tuesday = venue.play(line("2024-03-05T20:00", "clock")).bulletin(TUESDAY)
    assert columns(tuesday["late_trades"], "traded_at kind price quantity flags") == [
        "2024-03-04T11:00:00+01:00 block 10.43 7777 LRGS"
    ]
    assert (tuesday["volumes"], venue.clearing(TUESDAY)) == ([], [])


def test_a_block_deferred_for_two_hours_joins_its_own_days_volumes_then(venue):
    block = on_acme("11:00:00", "report", kind="block", **OWN, quantity=2000, price="10", capacity="DEAL", defer=True)
    assert venue.play(LISTING, block, line("12:59:59", "clock")).bulletin()["volumes"] == []
    assert columns(venue.play(line("13:00:00", "clock")).bulletin()["volumes"], "kind volume") == ["block 2000"]


def test_a_funds_special_trade_waits_for_the_next_bulletin(venue):
    venue.play(
        on_acme("08:00:00", "list", segment="funds", reference_price="10"),
        on_acme("18:00:00", "report", kind="special", **OWN, quantity=15_000, price="10"),
        line("2024-03-05T20:00", "clock"),
    )
    assert (venue.bulletin(MONDAY)["volumes"], venue.bulletin(MONDAY)["late_trades"]) == ([], [])
    assert columns(venue.bulletin(TUESDAY)["late_trades"], "kind quantity") == ["special 15000"]


def test_cancelled_and_amended_trades_count_as_they_stand(venue):
    venue.play(LISTING, cross("10:00:00", 100, "10.1"), cross("11:00:00", 200, "10.5"), cross("12:00:00", 500, "10.2"))
    correct(venue, "13:00:00", 0, price="10.04", quantity=50)
    bulletin = correct(venue, "14:00:00", 1).play(EVENING).bulletin()
    assert columns(bulletin["prices"], FIGURES) == ["10.04 10.2 10.04 10.2 550 2"]
    assert columns(bulletin["late_trades"], "price quantity flags") == [
        "10.1 100 CANC",
        "10.04 50 AMND",
        "10.5 200 CANC",
    ]
    assert columns(venue.clearing(), "status price quantity value") == [
        "amended 10.04 50 502",
        "cancelled 10.5 0 0",
        "new 10.2 500 5100",
    ]


@pytest.mark.parametrize(
    ("at", "close", "statuses"), [("19:00:00", "10", ["cancelled"]), ("21:00:00", "10.2", ["new", "cancelled"])]
)
def test_a_cancellation_after_the_close_goes_in_the_next_files_to_be_made(venue, at, close, statuses):
    venue.play(LISTING, cross("10:00:00", 500, "10.2"), line(at, "clock"))
    correct(venue, at, 0).play(line("2024-03-05T20:00", "clock"))
    assert columns(venue.bulletin(MONDAY)["prices"], "close") == [close]
    assert columns(venue.bulletin(TUESDAY)["prices"], "previous_close reference_price") == ["10 10"]
    assert columns(venue.bulletin(TUESDAY)["indices"], "level") == ["1000"]
    assert columns(venue.clearing(MONDAY) + venue.clearing(TUESDAY), "status") == statuses


def test_a_reopened_session_has_one_bulletin_with_its_last_close_and_both_secrets(tmp_path):
    venue = Stored(tmp_path / "data", random_end=None)
    venue.play(
        LISTING, cross("10:00:00", 500, "10.2"), line("17:34:00", "provisional_close"), line("17:40:00", "clock")
    )
    assert columns(venue.bulletin()["prices"], "close status") == ["10.2 provisional"]
    venue.play(line("17:41:00", "reopen", minutes=10), cross("17:45:00", 500, "10.3"), EVENING)
    assert venue.publish(tmp_path / "out").dates == [MONDAY]
    bulletin = venue.bulletin()
    assert columns(bulletin["prices"], f"{FIGURES} status") == ["10.2 10.3 10.2 10.3 1000 2 -"]
    assert {"provisional_close", "reopening"} <= {notice["kind"] for notice in bulletin["notices"]}
    assert len(set(bulletin["secrets"])) == 2
    with venue.open() as log:
        found = verify(log, [read_bulletin(tmp_path / "out/bulletins/2024-03-04.json")])
    assert found.ends.checked == len(venue.events(AuctionEnded)) == 3


def test_a_session_that_runs_past_eight_keeps_its_bulletin_waiting(tmp_path):
    venue = Stored(tmp_path / "data", random_end=None)
    venue.play(LISTING, line("17:34:00", "provisional_close"), line("17:41:00", "reopen", minutes=180))
    assert venue.play(cross("20:10:00", 500, "10.3")).publish(tmp_path / "out").dates == []
    assert len(venue.bulletin()["secrets"]) == 1  # the first close's; not that of the running auction
    assert venue.play(line("21:00:00", "clock")).publish(tmp_path / "out").dates == [MONDAY]
    assert columns(read_csv(files_in(tmp_path / "out")["bulletins/2024-03-04.csv"]), "close") == ["10.3"]
    assert len(venue.bulletin()["secrets"]) == 2


def test_the_ends_of_prolonged_and_held_auctions_follow_from_the_secret(tmp_path):
    venue = Stored(tmp_path / "data", random_end=None).play(
        LISTING,
        line("08:00:00", "list", symbol="FIX", segment="growth", mode="fixing", reference_price="10"),
        line("08:40:00", "stop_system"),
        line("08:50:00", "resume_market"),
        on_acme("08:51:00", "prolong", period="auction", minutes=10),
        line("15:00:00", "hold_fixing", symbol="FIX"),
        line("2024-03-05T00:00", "clock"),
    )
    with venue.open() as log:
        assert verify(log).ends.checked == len(venue.events(AuctionEnded)) == 4


def test_a_split_moves_no_index(venue):
    split = on_acme("11:00:00", "corporate_action", kind="split", date="2024-03-05", new_shares=2, old_shares=1)
    bulletin = venue.play(LISTING, split, line("2024-03-05T20:00", "clock")).bulletin()
    assert columns(bulletin["prices"], "previous_close reference_price close change") == ["10 5 5 0"]
    assert columns(bulletin["indices"], "level") == ["1000"]


def test_the_bulletin_names_the_providers_and_an_excluded_one_once(venue):
    terms = {"max_spread": "2", "min_value": "1", "min_presence": "50"}
    venue.play(
        LISTING,
        on_acme("08:00:00", "agreement", member="M", role="market_maker", **terms),
        on_acme("08:00:00", "agreement", member="L", role="liquidity_provider", **terms),
        on_acme("11:00:00", "set_provider", member="M", role="market_maker", status="suspended"),
        on_acme("12:00:00", "set_provider", member="M", role="market_maker", status="excluded"),
        line("2024-03-05T20:00", "clock"),
    )
    named = [columns(venue.bulletin(day)["providers"], "symbol member role status") for day in (MONDAY, TUESDAY)]
    active = "ACME L liquidity_provider active"
    assert named == [[active, "ACME M market_maker excluded"], [active]]


def test_the_regulators_notices_say_who_ordered_what_and_whether_they_were_sent(venue):
    venue.play(LISTING, on_acme("10:00:00", "halt", by="WATCH", note="=rumour"), on_acme("11:00:00", "suspend"))
    with venue.open() as log:
        first, second = notices(log)
    venue.play(line("12:00:00", "notice_sent", id=first.id, by="CLERK"))
    rows = read_csv(corro("audit", "notices", venue.folder, "--csv").stdout)
    assert columns(rows, "kind symbol rule ordered_by reason state sent_at sent_by") == [
        "halt ACME 5/2020 §13.1 WATCH '=rumour sent 2024-03-04T12:00:00+01:00 CLERK",
        "suspension ACME 5/2020 §13.3 - - queued - -",
    ]
    assert json.loads(corro("audit", "notices", venue.folder, "--queued", "--json").stdout)["id"] == second.id


def test_the_review_gives_those_that_were_held_and_the_measures_so_far(venue):
    venue.play(LISTING, cross("10:00:00", 500, "10"), line("18:00:00", "review"), line("2024-03-05T20:00", "clock"))
    with venue.open() as log:
        rows = [(row.date, row.held, row.sessions, row.daily_turnover, row.frequency) for row in reviews(log)]
    assert rows == [(MONDAY, True, 1, 5000, 100), (TUESDAY, False, 2, 2500, 50)]
    assert "continuous  fixing" in corro("audit", "review", venue.folder).stdout


@mends(Change.TRADE_DATES)
def test_a_saturdays_nav_trade_is_saturdays_in_every_output(tmp_path_factory):
    venue = Stored(tmp_path_factory.mktemp("saturday") / "data").play(
        on_acme("2024-03-08T08:00", "list", segment="funds", reference_price="10"),
        on_acme("2024-03-08T10:00", "order", member="A", id="a", side="buy", quantity=1000, type="nav"),
        on_acme("2024-03-09T10:00", "nav", date="2024-03-08", price="10"),
        line("2024-03-11T20:01", "clock"),
    )
    assert columns(venue.clearing(), "trade_date") == ["2024-03-09"]
    bulletin = venue.bulletin()
    assert (bulletin["volumes"], columns(bulletin["late_trades"], "traded_at")) == ([], ["2024-03-09T10:00:00+01:00"])


@mends(Change.INDEX_BASE)
def test_a_split_does_not_hide_a_new_nav_from_the_index(tmp_path_factory):
    venue = Stored(tmp_path_factory.mktemp("split") / "data").play(
        on_acme("08:00", "list", segment="funds", reference_price="100"),
        on_acme("09:00", "corporate_action", kind="split", date="2024-03-05", new_shares=10, old_shares=1),
        on_acme("18:00", "nav", date="2024-03-04", price="102"),
        line("2024-03-05T20:01", "clock"),
    )
    assert columns(venue.bulletin()["indices"], "previous level") == ["1000 1020"]


@mends(Change.CORRECTION_RECORDS)
def test_the_order_records_tell_of_a_correction(tmp_path_factory):
    venue = Stored(tmp_path_factory.mktemp("records") / "data").play(LISTING, cross("10:00:00", 100, "10"))
    correct(correct(venue, "10:01:00", 0, price="10.1"), "10:02:00", 0)
    assert columns(venue.orders()[-4:], "event member side traded_price traded_quantity") == [
        "TAMD A BUYI 10.1 100",
        "TAMD B SELL 10.1 100",
        "TCAN A BUYI 10.1 0",
        "TCAN B SELL 10.1 0",
    ]


def test_a_nav_that_is_corrected_after_a_dividend_takes_the_index_back(venue):
    venue.play(
        on_acme("08:00", "list", segment="funds", reference_price="100"),
        on_acme("2024-03-05T10:00", "nav", date="2024-03-04", price="1000"),
        on_acme("2024-03-06T10:00", "corporate_action", kind="dividend", date="2024-03-07", amount="1"),
        on_acme("2024-03-07T10:00", "correct_nav", date="2024-03-04", price="100"),
        line("2024-03-07T21:00", "clock"),
    )
    assert columns(venue.bulletin()["indices"], "level") == ["990.99"]
