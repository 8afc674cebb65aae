"""The regulator's order records, and the book as it stood."""

import datetime as dt
import json
from decimal import Decimal

import pytest

from corro import CorroError
from tests.reports.venue import columns, on_acme, read_csv
from tests.support import LISTING, corro, line, order, refusal

LIFE = "event member_order_id reason initial_quantity remaining_quantity displayed_quantity traded_quantity"


def change(at, do, id, **fields):
    return on_acme(at, do, member="A", id=id, **fields)


def test_a_fill_has_every_field(venue):
    codes = {"capacity": "AOTC", "client": 7, "investment_decision": 8, "execution_decision": 9, "algorithmic": True}
    venue.play(
        line("08:00:00", "admit", member="A", lei="5299000J2N45DDNE4Y28"),
        on_acme("08:00:00", "list", segment="growth", reference_price="10", isin="ES0000000002"),
        order("10:00:00", "B", "s", "sell", 100, "10"),
        order("10:00:01.000000005", "A", "b", "buy", 300, "10.1", valid_until="2024-03-08", min_quantity=50, **codes),
    )
    seq = str(venue.outputs[-1].records[-1].command.seq)
    _, _, fill, passive = venue.orders()
    assert fill.pop("trade_id") == passive["trade_id"] != ""
    assert fill.pop("transaction_id") == passive["trade_id"].replace("-", "T")
    assert columns([passive], "event side passive_or_aggressive validity") == ["FILL SELL PASV DAVY"]
    assert fill == {
        "number": "3",
        "log_record": seq,
        "time": "2024-03-04T09:00:01.000000005Z",
        "event": "PARF",
        "reason": "",
        "mic": "GROW",
        "symbol": "ACME",
        "isin": "ES0000000002",
        "phase": "continuous",
        "member": "A",
        "lei": "5299000J2N45DDNE4Y28",
        "order_id": seq,
        "member_order_id": "b",
        "client": "7",
        "investment_decision": "8",
        "execution_decision": "9",
        "capacity": "AOTC",
        "liquidity_provision": "false",
        "algorithmic": "true",
        "type": "limit",
        "conditions": "",
        "validity": "GTDV",
        "valid_until": "2024-03-08",
        "side": "BUYI",
        "price": "10.1",
        "currency": "EUR",
        "initial_quantity": "300",
        "remaining_quantity": "200",
        "displayed_quantity": "200",
        "min_quantity": "50",
        "priority_time": "2024-03-04T09:00:01.000000005Z",
        "traded_price": "10",
        "traded_quantity": "100",
        "passive_or_aggressive": "AGRE",
        "direct_access": "false",
        "received_at": "2024-03-04T09:00:01.000000005Z",
        "stop_price": "",
        "expire_time": "",
        "restriction": "",
        "active": "true",
    }


def test_an_icebergs_life_and_its_place_in_the_queue(venue):
    venue.play(
        LISTING,
        order("10:00:00", "A", "ice", "buy", 2000, "10", peak=100),
        order("11:00:00", "B", "s", "sell", 130, "10"),
        change("12:00:00", "modify", "ice", quantity=1500),
        change("13:00:00", "modify", "ice", price="9.9"),
        line("18:00:00", "clock"),
    )
    rows = [row | {"since": row["priority_time"][11:13]} for row in venue.orders() if row["member"] == "A"]
    assert columns(rows, f"{LIFE} since") == [
        "NEWO ice - 2000 2000 100 - 09",
        "PARF ice - 2000 1900 0 100 09",
        "REMA ice new_peak 2000 1900 100 - 10",
        "PARF ice - 2000 1870 70 30 10",
        "REME ice - 1500 1370 70 - 10",
        "REME ice - 1500 1370 100 - 12",
        "EXPI ice expired 1500 0 0 - 12",
    ]


def test_refusals_and_cancellations_have_their_records(venue):
    venue.play(
        LISTING,
        order("10:00:00", "A", "off", "buy", 100, "10.001"),
        order("10:00:00", "A", "a", "buy", 100, "10"),
        order("10:00:00", "A", "a", "buy", 5, "10"),
        change("10:00:00", "modify", "a", price="99"),
        change("10:00:00", "cancel", "a"),
        change("10:00:00", "cancel", "a"),
        order("10:00:00", "A", "now", "buy", 100, "10", execution="ioc"),
        order("10:00:00", "A", "lost", "buy", 1, "10").replace("ACME", "NONE"),
        on_acme("10:00:00", "resume"),
        refusals=6,
    )
    assert columns(venue.orders(), f"{LIFE} price validity") == [
        "REMO off order: tick 100 0 0 - 10.001 DAVY",
        "NEWO a - 100 100 100 - 10 DAVY",
        "REMO a order: duplicate_id 5 0 0 - 10 DAVY",
        "REMO a modify: static_range 100 100 100 - 10 DAVY",
        "CAME a member 100 0 0 - 10 DAVY",
        "REMO a cancel: unknown_order - - - - - -",
        "NEWO now - 100 100 100 - 10 IOCV",
        "CAMO now ioc 100 0 0 - 10 IOCV",
        "REMO lost order: unknown_symbol 1 0 0 - 10 DAVY",
    ]


def test_the_venue_limits_a_market_to_limit_order_which_keeps_its_time(venue):
    venue.play(
        LISTING,
        on_acme("08:40:00", "order", member="A", id="a", side="buy", quantity=300, type="market_to_limit"),
        order("08:50:00", "B", "s", "sell", 300, "10.1"),
        change("08:55:00", "modify", "a", quantity=400),
        line("17:36:00", "clock"),
    )
    rows = [row for row in venue.orders() if row["member"] == "A"][2:4]
    assert columns(rows, "event reason phase price passive_or_aggressive priority_time") == [
        "PARF - closing_auction - - 2024-03-04T07:55:00.000000000Z",
        "REMA limited closing_auction 10.1 - 2024-03-04T07:55:00.000000000Z",
    ]


def test_only_a_providers_own_orders_are_liquidity_provision(venue):
    terms = {"role": "market_maker", "max_spread": "2", "min_value": "1", "min_presence": "50"}
    venue.play(
        LISTING,
        order("10:00:00", "A", "before", "buy", 1, "10"),
        on_acme("10:00:00", "agreement", member="A", **terms),
        order("10:00:00", "A", "own", "buy", 1, "10", capacity="DEAL"),
        order("10:00:00", "A", "client", "buy", 1, "10", capacity="AOTC"),
        order("10:00:00", "B", "other", "buy", 1, "10"),
    )
    assert [row["member_order_id"] for row in venue.orders() if row["liquidity_provision"] == "true"] == ["own"]


A_BOOK = (
    LISTING
    + order("10:00:00", "A", "hidden", "buy", 2000, "10", hidden=True)
    + order("10:01:00", "B", "both", "buy", 1000, "10", peak=100, block_quantity=1500, valid_until="2024-03-05")
    + order("10:02:00", "C", "plain", "buy", 50, "10")
    + on_acme("10:03:00", "order", member="C", id="small", side="buy", quantity=10, type="midpoint")
    + on_acme("10:03:00", "order", member="A", id="large", side="buy", quantity=20, type="midpoint")
    + order("10:04:00", "D", "s", "sell", 100, "10")
    + line("2024-03-05T20:00", "clock")
)


def queue(orders):
    return [f"{order.member} {order.id} {order.open} {order.shown} {order.since[11:16]}" for order in orders]


def test_the_book_shows_what_the_market_could_not_see(venue):
    venue.play(A_BOOK)
    before, after = venue.book("2024-03-04T10:03:59.999999999"), venue.book("2024-03-04T10:04")
    unseen = ["A hidden 2000 0 10:00", "B both 1500 0 10:01"]
    assert queue(before.bids) == ["B both 1000 100 10:01", "C plain 50 50 10:02", *unseen]
    assert queue(after.bids) == ["C plain 50 50 10:02", "B both 900 100 10:04", *unseen]
    assert queue(after.midpoint) == ["A large 20 0 10:03", "C small 10 0 10:03"]
    assert (before.last_price, after.last_price, after.seq - before.seq) == (None, Decimal(10), 1)


def test_between_two_records_the_timetable_still_runs(venue):
    venue.play(A_BOOK)
    closing, closed = venue.book("2024-03-04T17:31"), venue.book("2024-03-04T17:35")
    assert (closing.phase, len(closing.bids), closing.bids[1].shown) == ("closing_auction", 4, 900)
    assert (closed.phase, [order.id for order in closed.bids]) == ("closed", ["both", "both"])


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("2024-03-04T07:59", "ACME was not listed at 2024-03-04T07:59:00"),
        ("2024-03-05T20:00:01", "the log ends at 2024-03-05T20:00:00"),
    ],
)
def test_no_book_outside_the_log(venue, at, cause):
    with pytest.raises(CorroError, match=cause):
        venue.play(A_BOOK).book(at)


def test_the_commands(venue):
    folder = venue.play(A_BOOK).folder
    rows = read_csv(
        corro("audit", "orders", folder, "--date", "2024-03-05", "--member", "B", "--symbol", "ACME").stdout
    )
    assert columns(rows, LIFE) == ["EXPI both expired 2500 0 0 -"]
    assert rows == venue.orders(dt.date(2024, 3, 5)) == venue.orders()[-1:]
    book = json.loads(corro("audit", "book", folder, "ACME", "--at", "2024-03-04T09:04Z", "--json").stdout)
    assert columns([book], "at phase last_price") == ["2024-03-04T10:04:00+01:00 continuous 10"]
    assert columns(book["bids"], "price conditions")[1:] == [
        "10 peak:100 block_quantity:1500",
        "10 hidden",
        "10 tranche",
    ]
    assert refusal(corro("audit", "book", folder, "ACME", "--at", "noon")).startswith("--at 'noon' is no time")
