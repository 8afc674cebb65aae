"""Failure stories, on real processes. The tests share one venue, and each leaves it whole."""

import json
import signal
import threading
import time

import httpx
import pytest

from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import messages_of
from corro_log.topics import CHECKED, EVENTS, LOG, REFUSED, REQUESTS
from corro_log.wire import pack_requests
from corro_messages.commands import HaltMarket, Show
from tests.cluster.support import Cluster
from tests.live.support import ok, refused, until
from tests.support import corro


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with Cluster(data=tmp_path_factory.mktemp("gateway"), max_lag_seconds=3, outage_seconds=12) as cluster:
        yield cluster


@pytest.fixture
def trade(venue):
    """Enters an order, once the venue takes any."""
    symbol, member = venue.share(), venue.admit()

    def enter(id):
        party = venue.party(member.name, member.key)
        return ok(until(lambda: (got := party.order(symbol, id, "buy", 1, "10")).status_code < 500 and got))

    enter.symbol, enter.member = symbol, member
    return enter


def put(venue, topic, value, headers=None):
    with KafkaBroker(venue.settings.connection()) as broker:
        broker.send(topic, value, headers)
        assert broker.flush(60)
        return broker.stored(topic)[1] - 1


def stored(venue, topic):
    with KafkaBroker(venue.settings.connection()) as broker:
        return list(messages_of(broker.kafka, topic, broker.end(topic)))


def test_what_cannot_be_read_before_the_log_is_set_aside(venue, trade):
    show = b'{"do": "show", "symbol": "GOOD"}'
    put(venue, REQUESTS, b"\xff")
    put(venue, REQUESTS, b'{"format": 1, "commands": [{"do": "show"}, %b, {"do": "clock", "seq": 4}]}' % show)
    put(venue, CHECKED, b'{"format": 2}')
    trade("after")
    until(lambda: len(stored(venue, REFUSED)) == 4)
    causes = " ".join(json.loads(message.value)["cause"] for message in stored(venue, REFUSED))
    assert all(words in causes for words in ("malformed", "`symbol`", "only the sequencer", "has format 2"))
    assert [command.symbol for command in venue.commands() if type(command) is Show] == ["GOOD"]


def test_headers_travel_to_the_last_stage(venue):
    headers = [("traceparent", b"00-abc")]
    put(venue, REQUESTS, next(pack_requests([Show("TRACED")])), headers)
    found = until(lambda: [message for message in stored(venue, EVENTS) if b"TRACED" in message.value])
    assert found[0].headers == headers


@pytest.mark.parametrize("name", ["market-data", "supervision"])
def test_trading_goes_on_without_the_stages_after_it(venue, trade, name):
    (stage,) = venue.named(name)
    stage.process.send_signal(signal.SIGSTOP)
    try:
        for number in range(10):
            ok(trade.member.order(trade.symbol, str(number), "buy", 1, "9"))
            time.sleep(0.5)
    finally:
        stage.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("market-data", "/v1/instruments"),
        *[("supervision", path) for path in ("/v1/supervision/cases", "/v1/providers", "/v1/figures")],
    ],
)
def test_a_query_waits_a_moment_for_the_stage_that_it_reads(venue, name, path):
    (stage,) = venue.named(name)
    duty = {"member": venue.admit().name, "role": "liquidity_provider", "max_spread": "5", "min_value": "100"}
    stage.process.send_signal(signal.SIGSTOP)
    try:
        symbol = venue.share()
        venue.supervisor.supervise("agreement", symbol=symbol, min_presence="50", **duty)
        time.sleep(5.1 if path == "/v1/figures" else 0)  # they are made every five seconds
        venue.supervisor.supervise("halt", symbol=symbol)
    finally:
        threading.Timer(0.1, stage.process.send_signal, [signal.SIGCONT]).start()
    assert symbol in [each["symbol"] for each in ok(venue.supervisor.get(path))]


def test_while_a_stage_is_behind_only_cancellations_are_taken(venue, trade):
    (stage,), member = venue.named("matching"), trade.member
    trade("resting")
    stage.process.send_signal(signal.SIGSTOP)
    try:
        attempts = iter(range(10**6))
        busy = until(
            lambda: (got := member.order(trade.symbol, f"{next(attempts)}", "buy", 1, "9")).status_code == 503 and got
        )
        assert refused(busy) == (503, "busy")
        assert member.delete("/v1/orders/resting").status_code == 504
        assert member.order(trade.symbol, "0", "buy", 1, "9").status_code == 504  # it is in the log
    finally:
        stage.process.send_signal(signal.SIGCONT)
    trade("later")


def test_a_standby_keeps_trading_going_by_itself(venue, trade):
    for name in ("sequencer", "matching", "risk"):
        (first,), second = venue.named(name), venue.add(name).wait()
        trade(f"with two of {name}")
        assert name != "sequencer" or second.readiness()["role"] == "standby"
        first.stop(signal.SIGKILL)
        venue.all.remove(first)
        trade(f"with the second {name}")


def test_a_stage_recovers_from_redis_and_without_it(venue, trade):
    (matching,), cache = venue.named("matching"), venue.settings.cache()
    key, seq = cache.key(venue.settings.layout.stages()[2]), trade("kept")["seq"]
    assert matching.stop() == 0
    for harm, place in [
        (lambda: None, "Redis"),
        (lambda: cache.client.lset(key, 0, cache.client.lindex(key, 0)[:-1] + b"?"), "Kafka"),
        (lambda: cache.client.set(key, "no list"), "Kafka"),
        (lambda: cache.client.delete(key), "Kafka"),
    ]:
        matching.stop(signal.SIGKILL)
        harm()
        source, _, at = matching.start().wait().readiness()["recovered_from"].partition(" at command ")
        assert source == f"the snapshot in {place}"
        assert int(at) >= seq
    assert ok(trade.member.delete("/v1/orders/kept"))["order"]["status"] == "cancelled"


def test_a_gateway_comes_back_with_every_answer(venue, trade):
    (gateway,) = venue.named("gateway")
    for sign in (signal.SIGTERM, signal.SIGKILL):
        first = trade(sign.name)
        assert gateway.stop(sign) == (0 if sign == signal.SIGTERM else -sign)
        gateway.start().wait()
        assert trade(sign.name) == first
    assert not [line for line in gateway.lines if "rebuilt" in line]


@pytest.mark.parametrize("name", ["gateway", "risk", "sequencer"])
def test_after_an_outage_in_front_of_the_log_the_market_is_halted_at_the_last_logged_time(venue, trade, name):
    (service,), before = venue.named(name), len(venue.commands())
    service.stop(signal.SIGKILL)
    time.sleep(12)
    service.start().wait()
    until(lambda: ok(venue.party().get(f"/v1/instruments/{trade.symbol}/book"))["phase"] == "halted")
    commands = venue.commands()
    place = [type(command) for command in commands].index(HaltMarket, before)
    assert commands[place - 1].at == commands[place].at < commands[place + 1].at - 12 * 10**9
    venue.supervisor.supervise("resume_market")


def test_a_stage_stops_at_a_record_that_it_cannot_read_until_that_is_set_aside(venue):
    (matching,), place = venue.named("matching"), f"log:{put(venue, LOG, b'not a record')}"
    said = until(lambda: (said := matching.readiness()).get("stuck") and said)
    assert not said["ready"]
    assert f"at {place}, which cannot be read" in said["text"]
    assert httpx.get(f"{matching.url}/healthz", trust_env=False).status_code == 200
    audit = corro("audit", "verify", "kafka", env=venue.variables)
    assert (audit.returncode, place in audit.stderr) == (1, True)

    readers = [venue.named(name)[0] for name in ("risk", "sequencer", "matching")]
    for service in readers:
        assert service.stop() == 0
        service.variables["CORRO_SET_ASIDE"] = place
        service.start()
    venue.wait()
    assert corro("audit", "verify", "kafka", env=venue.variables | {"CORRO_SET_ASIDE": place}).returncode == 0
