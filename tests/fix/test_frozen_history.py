"""What a session can do while its gateway's history does not answer."""

import os
import signal
import time
from contextlib import contextmanager

import pytest

from corro_gateway.history_client import ANSWER_SECONDS
from tests.fix.client import Client, cancel, line, lines, order
from tests.fix.venues import OneProcess
from tests.live.support import ok, until
from tests.live.test_history import Stored, flood

TRADES = "568=all|569=0|"
EVERYTHING = "11=c|530=7|60=20240304-09:00:00|"


@pytest.fixture
def venue(tmp_path):
    with OneProcess(tmp_path) as venue:
        yield venue


@pytest.fixture
def client(venue):
    client = Client(venue.admit(), venue.fix_port).log_on()
    yield client
    client.close()


@contextmanager
def frozen_history(venue):
    os.kill(pid := Stored.history_pid(venue), signal.SIGSTOP)
    began = time.monotonic()
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)
    assert time.monotonic() - began < ANSWER_SECONDS - 2


def bids(venue, symbol):
    return ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"]


def check_it_has_warned(venue):
    venue.process.terminate()
    assert "can only cancel" in venue.process.communicate()[1]
    venue.open()


def test_commands_pass_a_request_for_trades_and_the_queries_behind_it(venue, client):
    symbol = venue.share()
    client.ask("D", order(symbol, "a", 1, 100, "10"))
    ok(venue.admit().order(symbol, "s", "sell", 40, "10"))
    assert line(client.read(), 150) == "150=F"
    with frozen_history(venue):
        client.send("AD", TRADES)
        client.send("H", f"11=a|55={symbol}|54=1|")
        client.send("AD", TRADES)
        assert line(client.ask("F", cancel(symbol, "c", "a", 1)), 11, 150) == "11=c 150=4"
    assert lines(client.drain(), 35, 39) == ["35=AQ", "35=AE", "35=8 39=4", "35=AQ", "35=AE"]


def test_an_unanswered_request_for_trades_is_asked_for_again_and_what_passed_it_is_not_done_twice(venue, client):
    symbol, first = venue.share(), client.next_out
    with frozen_history(venue):
        client.send("AD", TRADES)
        assert line(client.ask("F", cancel(symbol, "c", "a", 1)), 35) == "35=9"
        assert line(client.ask("D", order(symbol, "a", 1, 1, "9.5")), 150) == "150=0"
        client.log_out()
    assert line(client.log_on().read(), 35, 7) == f"35=2 7={first}"
    client.send("AD", TRADES, first)
    client.send("F", cancel(symbol, "c", "a", 1), first + 1)
    client.send("D", order(symbol, "a", 1, 1, "9.5"), first + 2)
    client.send("4", f"123=Y|36={client.next_out}|", first + 3)
    assert lines(client.drain(), 35) == ["35=AQ"]
    assert len(bids(venue, symbol)) == 1


def test_a_session_that_has_missed_reports_trades_again_once_it_has_them(venue, client):
    symbol = venue.share()
    client.log_out()
    flood(client.party, symbol, 200)
    with frozen_history(venue):
        assert "history_unavailable" in client.log_on().ask("D", order(symbol, "a", 1, 1, "9.5"))[58]
    until(lambda: client.ask("D", order(symbol, "a", 1, 1, "9.5"))[150] == "0")
    check_it_has_warned(venue)


@pytest.mark.parametrize("type", ["F", "q"])
def test_a_cancellation_passes_a_resent_order_which_then_cannot_escape_it(venue, client, type):
    symbol = venue.share()
    client.ask("D", order(symbol, "a", 1, 100, "9.5"))
    client.log_out()
    flood(client.party, symbol, 200)
    unsent, client.next_out = client.next_out, client.next_out + 1
    with frozen_history(venue):
        assert line(client.log_on().read(), 35, 7) == f"35=2 7={unsent}"
        client.send("D", order(symbol, "b", 1, 1, "9.5"), unsent)
        client.send("4", f"123=Y|36={client.next_out}|", unsent + 1)
        client.send(type, cancel(symbol, "c", "a", 1) if type == "F" else EVERYTHING)
        until(lambda: bids(venue, symbol) == [])
    while (answer := client.read()).get(11) != "b":
        assert answer.get(150, "4") == "4"
    assert (answer[150], answer[58].partition(":")[0], bids(venue, symbol)) == ("8", "interrupted", [])
    check_it_has_warned(venue)


@pytest.mark.parametrize("type", ["F", "q"])
def test_a_resent_cancellation_whose_reports_wait_has_no_second_effect(venue, client, type):
    symbol = venue.share()
    request = cancel(symbol, "c", "a", 1) if type == "F" else EVERYTHING
    client.ask("D", order(symbol, "a", 1, 100, "9.5"))
    client.log_out()
    flood(client.party, symbol, 200)
    unsent, client.next_out = client.next_out, client.next_out + 1

    def log_on_and_resend():
        assert line(client.log_on().read(), 35, 7) == f"35=2 7={unsent}"
        client.send("D", order(symbol, "b", 1, 1, "9.5"), unsent)
        client.send("4", f"123=Y|36={unsent + 2}|", unsent + 1)

    with frozen_history(venue):
        log_on_and_resend()
        client.send(type, request)
        until(lambda: bids(venue, symbol) == [])
        client.close()
        ok(client.party.order(symbol, "later", "buy", 1, "9.5"))
        until(lambda: not any(each["logged_on"] for each in ok(venue.supervisor.get("/v1/supervision/fix"))))
        log_on_and_resend()
        client.send(type, request, unsent + 2)
        client.send("4", f"123=Y|36={client.next_out}|", unsent + 3)
        assert "history_unavailable" in client.ask("D", order(symbol, "d", 1, 1, "9.5"))[58]
    said = []
    while (answer := client.read()).get(11) != "b":
        said.append(answer)
    assert lines(said + client.drain(), 35, 150) == ["35=r", "35=8 150=4"][type == "F" :]
    assert len(bids(venue, symbol)) == 1
    check_it_has_warned(venue)


def test_a_quote_cancel_that_passed_a_request_for_trades_and_found_nothing_is_not_done_again(venue, client):
    first = client.next_out
    with frozen_history(venue):
        client.send("AD", TRADES)
        assert line(client.ask("Z", "117=z|298=4|"), 35) == "35=AI"
        client.log_out()
    assert line(client.log_on().read(), 35, 7) == f"35=2 7={first}"
    client.send("AD", TRADES, first)
    client.send("Z", "117=z|298=4|", first + 1)
    client.send("4", f"123=Y|36={client.next_out}|", first + 2)
    assert lines(client.drain(), 35) == ["35=AQ"]
