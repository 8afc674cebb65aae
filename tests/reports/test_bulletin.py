"""The bulletin and the clearing file, on days whose figures are worked out here."""

import datetime as dt
import json

import pytest

from corro import CorroError
from tests.reports.venue import Stored, columns, cross, files_in, on_acme, read_csv
from tests.support import LISTING, corro, line, refusal

MONDAY, TUESDAY, WEDNESDAY = (dt.date(2024, 3, day) for day in (4, 5, 6))
EVENING = line("20:00:00", "clock")
LEI = "5299000J2N45DDNE4Y28"
BLOCK = {"kind": "block", "member": "A", "id": "r", "side": "buy", "counterparty": "A", "quantity": 2000}
A_DAY = (
    LISTING
    + cross("08:45:00", 100, "10.1")
    + cross("10:00:00", 300, "10.4")
    + on_acme("11:00:00", "report", **BLOCK, price="12")
    + cross("12:00:00", 100, "9.9")
    + cross("17:31:00", 500, "10.2")
)


def listing(symbol, price, segment="growth", **terms):
    return line("08:00:00", "list", symbol=symbol, segment=segment, reference_price=price, **terms)


def test_the_bulletin_gives_prices_and_volumes_by_kind_of_trade(venue):
    bulletin = venue.play(A_DAY, EVENING).bulletin()
    prices = "symbol currency previous_close reference_price open high low average close change volume turnover trades"
    assert columns(bulletin["prices"], prices) == ["ACME EUR - 10 10.1 10.4 9.9 10.22 10.2 2 1000 10220 4"]
    assert columns(bulletin["volumes"], "kind trades volume turnover low high") == [
        "auction 2 600 6110 10.1 10.2",
        "continuous 2 400 4110 9.9 10.4",
        "block 1 2000 24000 12 12",
    ]


def test_a_quiet_day_recalls_the_last_one_that_traded(venue):
    bulletin = venue.play(A_DAY, line("2024-03-06T20:00", "clock")).bulletin()
    assert columns(bulletin["prices"], "previous_close open close change volume last_traded") == [
        "10.2 - 10.2 0 0 2024-03-04"
    ]
    assert (bulletin["date"], bulletin["volumes"]) == ("2024-03-06", [])


def test_a_bulletin_is_provisional_until_its_head_and_never_changes_after(venue):
    assert venue.play(A_DAY, line("19:59:59", "clock")).bulletin()["final"] is False
    final = venue.play(EVENING).bulletin()
    head = venue.outputs[-1].records[-1]
    assert (final["final"], final["head"]) == (True, {"seq": head.command.seq, "hash": head.link.hex()})
    venue.play(on_acme("21:00:00", "suspend"), line("2024-03-06T10:00", "clock"))
    assert venue.bulletin(MONDAY) == final


def test_the_secret_is_in_no_bulletin_while_an_auction_can_still_end(tmp_path):
    venue = Stored(tmp_path / "data", random_end=None).play(A_DAY)
    assert venue.bulletin()["secrets"] == []
    secrets = [record.command.secret for record in venue.outputs[0].records if hasattr(record.command, "secret")]
    assert venue.play(line("2024-03-05T10:00", "clock")).bulletin(MONDAY)["secrets"] == secrets != []


@pytest.mark.parametrize(
    ("shares", "index"),
    [
        ((None, None), "1000 1010 1 2 equal"),
        ((1000, None), "1000 1010 1 2 equal"),
        ((6000, 1000), "1000 1025 2.5 2 capitalisation"),
    ],
)
def test_the_index_is_the_mean_of_the_changes_without_rights(venue, shares, index):
    venue.play(
        listing("UP", "10", shares=shares[0]),
        listing("DOWN", "20", shares=shares[1]),
        listing("RIGHT", "1", kind="right", parent="UP"),
        cross("10:00:00", 500, "10.4", "UP"),
        cross("10:00:00", 500, "19.6", "DOWN"),
        cross("10:00:00", 500, "1.05", "RIGHT"),
        EVENING,
    )
    assert columns(venue.bulletin()["indices"], "previous level change instruments weights") == [index]


def test_the_index_is_chained_and_an_adjusted_reference_price_does_not_move_it(venue):
    venue.play(A_DAY, on_acme("21:00:00", "set", reference_price="5"), cross("2024-03-05T10:00:00", 500, "5.1"))
    bulletin = venue.play(line("2024-03-05T20:00", "clock")).bulletin()
    assert columns(bulletin["indices"], "segment mic previous level change") == ["growth GROW 1020 1040.4 2"]
    assert columns(bulletin["prices"], "previous_close reference_price close change") == ["10.2 5 5.1 2"]


def test_a_nav_that_comes_after_the_bulletin_goes_in_the_next_with_its_trades(venue):
    venue.play(
        listing("ACME", "10", "funds", subscription_fee="1"),
        on_acme("10:00:00", "order", member="A", id="in", side="buy", quantity=100, type="nav"),
        EVENING,
        on_acme("21:00:00", "nav", date="2024-03-04", price="10.5"),
        line("2024-03-05T20:00", "clock"),
    )
    assert (venue.bulletin(MONDAY)["navs"], venue.clearing(MONDAY)) == ([], [])
    bulletin = venue.bulletin(TUESDAY)
    assert columns(bulletin["navs"], "symbol date price") == ["ACME 2024-03-04 10.5"]
    assert columns(bulletin["late_trades"], "traded_at kind price quantity") == [
        "2024-03-04T21:00:00+01:00 nav 10.5 100"
    ]
    assert columns(bulletin["indices"], "level") == ["1050"]
    assert columns(venue.clearing(TUESDAY), "trade_date settlement_date mic value fee buyer seller sell_id") == [
        "2024-03-04 2024-03-06 MABX 1050 10.5 A FUND -"
    ]


def test_a_suspension_shows_while_it_lasts_and_a_delisting_once(venue):
    venue.play(LISTING, listing("GONE", "5"), on_acme("10:00:00", "suspend"), line("11:00:00", "delist", symbol="GONE"))
    venue.play(line("2024-03-05T20:00", "clock"))
    assert columns(venue.bulletin(MONDAY)["prices"], "symbol status") == ["ACME suspended", "GONE delisted"]
    assert columns(venue.bulletin(TUESDAY)["prices"], "symbol status") == ["ACME suspended"]


def test_trades_settle_two_sessions_later_over_easter_and_name_their_parties(venue):
    venue.play(
        line("2024-03-27T08:00", "admit", member="A", lei=LEI),
        on_acme("2024-03-27T08:00", "list", segment="growth", reference_price="10", isin="ES0000000002"),
        cross("2024-03-27T10:00:00", 300, "10.1"),
    )
    (trade,) = venue.clearing()
    assert trade["trade_id"].endswith("-1")
    assert trade.pop("transaction_id") == trade.pop("trade_id").replace("-", "T")
    assert trade == {
        "status": "new",
        "traded_at": "2024-03-27T10:00:00+01:00",
        "trade_date": "2024-03-27",
        "settlement_date": "2024-04-02",
        "mic": "GROW",
        "symbol": "ACME",
        "isin": "ES0000000002",
        "kind": "continuous",
        "currency": "EUR",
        "price": "10.1",
        "quantity": "300",
        "value": "3030",
        "fee": "",
        "buyer": "A",
        "buyer_lei": LEI,
        "buy_id": "10:00:00",
        "seller": "B",
        "seller_lei": "",
        "sell_id": "10:00:00",
    }


def test_a_rulebook_sets_the_currency_the_mic_and_the_settlement_cycle(venue):
    mine = {"name": "Mine", "extends": "5/2020", "currency": "CHF", "mic": "MINE", "settlement_days": 1}
    venue.play(line("08:00:00", "rulebook", rulebook=mine), A_DAY, EVENING)
    assert columns(venue.clearing()[:1], "currency mic settlement_date") == ["CHF MINE 2024-03-05"]
    assert columns(venue.bulletin()["prices"], "currency") + columns(venue.bulletin()["indices"], "mic") == [
        "CHF",
        "MINE",
    ]


@pytest.mark.parametrize(
    ("date", "cause"),
    [
        ("2024-03-01", "the next was on 2024-03-04"),
        ("2024-03-09", "the next was on 2024-03-11"),
        ("2024-03-12", "its latest is on 2024-03-11"),
    ],
)
def test_a_date_with_no_session(venue, date, cause):
    venue.play(A_DAY, line("2024-03-12T08:00", "clock"))
    with pytest.raises(CorroError, match=f"no session on {date}; {cause}"):
        venue.session(dt.date.fromisoformat(date))


def test_publishing_reads_only_the_records_since_the_last_time(venue, tmp_path):
    assert venue.play(A_DAY).publish(tmp_path / "out").dates == []
    progress = venue.play(EVENING).publish(tmp_path / "out")
    assert (progress.dates, progress.due) == ([MONDAY], venue.outputs[-1].records[-1].command.at + 86_400 * 10**9)
    seen = venue.outputs[-1].records[-1].command.seq
    venue.play(cross("2024-03-05T10:00:00", 500, "10.3"), line("2024-03-06T21:00", "clock"))
    venue.publish(tmp_path / "afresh")
    venue.damage(f"UPDATE log SET command = 'unreadable' WHERE seq <= {seen}")
    assert venue.publish(tmp_path / "out").dates == [TUESDAY, WEDNESDAY]
    assert files_in(tmp_path / "out") == files_in(tmp_path / "afresh")


def test_a_damaged_checkpoint_costs_only_time(venue, tmp_path):
    venue.play(A_DAY, EVENING).publish(out := tmp_path / "out")
    before = files_in(out)
    (out / "checkpoint").write_bytes((out / "checkpoint").read_bytes().replace(b"10200000", b"10300000"))
    assert venue.play(line("2024-03-05T20:00", "clock")).publish(out).dates == [MONDAY, TUESDAY]
    assert before.items() < files_in(out).items()
    assert json.loads((out / "bulletins/2024-03-05.json").read_bytes()) == venue.bulletin(TUESDAY)


def test_another_logs_bulletins_are_not_overwritten(venue, tmp_path):
    venue.play(A_DAY, EVENING).publish(out := tmp_path / "out")
    before = files_in(out)
    with pytest.raises(CorroError, match=r"2024-03-04\.json has another head than this log's"):
        Stored(tmp_path / "other").play(A_DAY.replace("10.4", "10.3"), EVENING).publish(out)
    assert files_in(out) == before


def test_what_names_the_parties_is_private_to_the_operator(venue, tmp_path):
    venue.play(A_DAY.replace('"B"', '"BRAVO"'), line("2024-03-05T08:00", "clock")).publish(out := tmp_path / "out")
    naming = [path for path in out.rglob("*") if path.is_file() and b"BRAVO" in path.read_bytes()]
    assert out / "clearing/2024-03-04.csv" in naming
    assert {path.stat().st_mode & 0o077 for path in [*naming, out / "checkpoint"]} == {0}


def test_the_commands_print_the_files_that_are_published(venue, tmp_path):
    venue.play(A_DAY, line("2024-03-05T10:00", "clock"))
    assert corro("publish", venue.folder, tmp_path / "out").stdout == "Published 2024-03-04\n"
    commands = {f"bulletins/2024-03-04.{form}": ["bulletin", f"--{form}"] for form in ("json", "csv", "html")}
    commands |= {"bulletins/2024-03-04.txt": ["bulletin"], "clearing/2024-03-04.csv": ["clearing"]}
    printed = {name: corro(*words, venue.folder, "--date", MONDAY).stdout for name, words in commands.items()}
    assert printed == {name: (tmp_path / "out" / name).read_text() for name in files_in(tmp_path / "out")}
    row = read_csv(printed["bulletins/2024-03-04.csv"])
    assert columns(row, "date symbol close auction_volume block_turnover index final") == [
        "2024-03-04 ACME 10.2 600 24000 1020 true"
    ]
    assert all(row[0]["head_hash"] in text for name, text in printed.items() if name.startswith("bulletins"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bulletin", "--date", "4/3/2024"], "--date '4/3/2024' is no date; write it like 2024-03-04"),
        (["bulletin", "--json", "--html"], "choose one of --json and --html"),
        (["clearing"], "the log has no session yet"),
    ],
)
def test_bad_options(venue, words, cause):
    assert refusal(corro(*words, venue.play(LISTING).folder)) == cause
