"""What one day's session leaves must not come back on the next."""

import pytest

from tests.fix.client import TIME, Client, cancel, line, lines, order
from tests.fix.venues import OneProcess
from tests.live.support import ok


@pytest.fixture
def next_day(tmp_path):
    """Yesterday, the order `a` was filled. Another was sent, and never arrived."""
    with OneProcess(tmp_path) as venue:
        symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).log_on()
        client.ask("D", order(symbol, "a", 1, 100, "10"))
        ok(venue.admit().order(symbol, "s", "sell", 100, "10"))
        client.take()
        client.ask("D", order(symbol, "b", 1, 100, "9.9"))
        client.ask("F", cancel(symbol, "c", "b", 1))
        client.log_out()
        unheard = client.frame("D", order(symbol, "unheard", 1, 100, "10"), client.next_out)
        venue.stop()
        venue.open("--at", "2024-03-05T10:00")
        venue.supervisor.supervise("resume_market")
        yield symbol, client, unheard
        client.close()


def test_a_logon_with_number_one_starts_afresh_and_ids_can_be_used_again(next_day):
    symbol, client, _ = next_day
    client.next_in = client.next_out = 1
    assert client.log_on().logon[34] == "1"
    client.send("2", "7=1|16=0|")
    assert lines(client.drain(), 35) == ["35=4"]
    assert line(client.ask("D", "97=Y|" + order(symbol, "a", 1, 300, "9.9")), 150, 39, 38) == "150=0 39=0 38=300"


def test_an_order_of_an_earlier_day_is_refused_when_it_is_sent_again(next_day):
    symbol, client, unheard = next_day
    client.next_out += 1
    assert client.log_on().read().type == "2"
    client.socket.sendall(unheard)
    assert line(client.read(), 150, 11, 103) == "150=8 11=unheard 103=8"
    assert line(client.ask("D", "97=Y|" + order(symbol, "a", 1, 100, "10")), 150, 103) == "150=8 103=8"
    assert len(client.party.items("/v1/orders")) == 2


def test_an_earlier_days_cancellation_leaves_todays_orders(next_day):
    symbol, client, unheard = next_day
    first_sent = f"122={unheard.partition(b'122=')[2][:17].decode()}|"
    client.log_on(reset=True).ask("D", order(symbol, "b", 1, 100, "9.9"))
    client.send("F", "97=Y|" + cancel(symbol, "c", "b", 1))
    client.send("F", f"97=Y|{first_sent}" + cancel(symbol, "d", "b", 1))
    client.send("q", f"97=Y|{first_sent}11=e|530=7|{TIME}")
    assert [(each.type, each[58][:6]) for each in client.drain()] == [("9", "stale:"), ("9", "stale:"), ("r", "stale:")]
    assert len(client.party.items("/v1/orders", status="open")) == 1
