"""A session outlives its gateway, in one process and on Kafka."""

import sqlite3
import time
from contextlib import closing
from statistics import median

import pytest

from tests.fix.client import Client, cancel, each, lines, order
from tests.fix.venues import OneProcess, OnKafka
from tests.live.support import ok, until

BUY, SELL = 1, 2


@pytest.fixture(scope="module")
def on_kafka():
    with OnKafka() as venue:
        yield venue


@pytest.fixture(params=["embedded", "kafka"])
def venue(request, tmp_path):
    if request.param == "kafka":
        yield request.getfixturevalue("on_kafka")
    else:
        with OneProcess(tmp_path) as venue:
            yield venue


def come_back(client, port):
    """Logs on with its numbers as they were, and returns the number that it was expecting."""
    client.port = port
    expected = client.next_in
    client.log_on()
    assert int(client.logon[34]) >= expected
    return expected


def test_numbers_messages_and_missed_fills_outlive_the_gateway(venue):
    symbol, other = venue.share(), venue.admit()
    client = Client(venue.admit(), venue.fix_port).log_on()
    first = client.ask("D", order(symbol, "a", BUY, 100, "10"))
    venue.crash()
    ok(venue.party(other.name, other.key).order(symbol, "s", "sell", 40, "10"))
    assert come_back(client, venue.fix_port) == int(client.logon[34]) == 3
    assert lines(client.drain(), 11, 150, 14, 151, 43) == ["11=a 150=F 14=40 151=60"]
    again = client.ask("2", "7=2|16=2|")
    assert (again[43], again[122]) == ("Y", first[52])
    assert [field for field in zip(again.tags, again.values, strict=True) if field[0] not in (43, 52, 122)] == [
        field for field in zip(first.tags, first.values, strict=True) if field[0] != 52
    ]
    assert lines([client.ask("F", cancel(symbol, "b", "a", BUY))], 11, 150, 14) == ["11=b 150=4 14=40"]


def test_no_order_is_lost_or_doubled_when_the_gateway_dies_among_them(venue):
    symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).log_on()
    bodies = {number: order(symbol, f"o{number}", BUY, 1, "9.9") for number in range(2, 1502)}
    client.socket.sendall(b"".join(client.frame("D", body) for body in bodies.values()))
    heard = [client.read()]
    venue.crash()
    heard += iter(client.read, None)
    missed = come_back(client, venue.fix_port)
    client.send("2", f"7={missed}|16={client.logon[34]}|")
    while len({message[11] for message in heard}) < len(bodies):
        message = client.read()
        if message.type == "2":
            for number in range(int(message[7]), 1502):
                client.send("D", bodies[number], number)
        elif message.type == "8":
            heard.append(message)
    assert sorted(each(heard, 11, 150)) == sorted((f"o{number}", "0") for number in bodies)
    party = venue.party(client.party.name, client.party.key)
    assert ok(party.get(f"/v1/instruments/{symbol}/book"))["bids"] == [["9.9", len(bodies)]]


def test_a_session_moves_to_another_gateway_with_redis_wiped_and_the_first_lets_it_go(on_kafka):
    symbol, old = on_kafka.share(), Client(on_kafka.admit(), on_kafka.fix_port).log_on()
    old.ask("D", order(symbol, "a", BUY, 100, "10"))
    on_kafka.settings.cache().remove(on_kafka.settings.layout.stages())
    new = Client(old.party, on_kafka.other_fix_port)
    new.next_in, new.next_out = old.next_in, old.next_out
    assert come_back(new, on_kafka.other_fix_port) == int(new.logon[34])
    assert old.read() is None
    assert new.ask("2", "7=2|16=2|")[11] == "a"
    assert lines([new.ask("G", "41=a|" + order(symbol, "b", BUY, 50, "10"))], 11, 41, 150) == ["11=b 41=a 150=5"]


def test_a_dead_gateways_cancel_on_disconnect_orders_go(venue):
    symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).log_on()
    client.ask("D", order(symbol, "stays", BUY, 10, "9.9"))
    client.ask("D", order(symbol, "goes", BUY, 20, "9.9", "18=o|"))
    venue.crash()
    until(lambda: ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"] == [["9.9", 10]])
    come_back(client, venue.fix_port)
    assert lines([client.read()], 11, 150, 58) == ["11=goes 150=4 58=disconnected"]


def test_answers_that_were_sent_before_they_were_stored_keep_their_numbers(tmp_path):
    with OneProcess(tmp_path) as venue:
        symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).log_on()
        with closing(sqlite3.connect(tmp_path / "fix.sqlite", isolation_level=None)) as db:
            db.execute("BEGIN IMMEDIATE")  # so the store can write nothing
            answers = [client.ask("D", order(symbol, id, BUY, 1, "10")) for id in "abc"]
            venue.kill()
        venue.open()
        assert come_back(client, venue.fix_port) == int(client.logon[34]) == 5
        client.send("2", "7=2|16=4|")
        again = client.take(3)
        assert each(again, 34, 11, 17, 37, 122) == each(answers, 34, 11, 17, 37, 52)


def test_among_many_sessions_a_fill_does_not_wait_for_its_sessions_turn(venue):
    symbol, clients, waits = venue.share(), [Client(venue.admit(), venue.fix_port).log_on() for _ in range(8)], []
    maker, taker, *others = clients
    for number in range(9):
        for client in [*others, maker]:
            client.ask("D", order(symbol, f"b{number}", BUY, 1, "10" if client is maker else "9.9"))
        taker.send("D", order(symbol, f"s{number}", SELL, 1, "10"))
        taker.take(2)
        began = time.monotonic()
        assert lines(maker.take(), 11, 150) == [f"11=b{number} 150=F"]
        waits.append(time.monotonic() - began)
    assert median(waits) < 0.3
    for client in clients:
        client.close()
