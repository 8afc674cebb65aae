"""Topics that are lost, clocks that are wrong, and Kafka as it is really run."""

import math
import select
import socket
import time

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from corro_log.admin import Admin
from corro_log.broker import Undelivered
from corro_log.kafka import Kafka, Unreachable
from corro_log.kafka_broker import WINDOW, KafkaBroker
from corro_log.kafka_log import messages_of
from corro_log.topics import CHECKED, EVENTS, FEED, FIX, LOG, REQUESTS, SUPERVISION, Topic
from tests.cluster.support import Cluster, fresh_topics, remove, settings_of, variables
from tests.faults.idle import idle_day_bytes
from tests.fix.client import Client, order
from tests.live.support import ok, refused, until
from tests.support import corro, free_ports, refusal


def empty(kafka, topic):
    """A new client has two seconds to find the leader, which a busy machine may miss."""
    admin = AdminClient(kafka.client_settings())
    (future,) = admin.delete_records([TopicPartition(kafka.topic(topic), 0, -1)]).values()
    return future.exception() is None


def harm(venue, topic, how):
    kafka = venue.settings.connection()
    if how == "emptied":
        until(lambda: empty(kafka, topic))
        return
    with KafkaBroker(kafka) as broker:
        kept = [each.value for each in messages_of(kafka, topic, broker.end(topic) * (how == "cut") // 2)]
    admin, wanted = Admin(kafka), [each for each in venue.settings.layout.topics() if each.name == topic]
    admin.remove(wanted)
    until(lambda: not admin.has(topic))
    admin.create(wanted)
    with KafkaBroker(kafka) as broker:
        for value in kept:
            broker.send(topic, value)
        assert broker.flush(60)


def enter(venue, member, symbol, id, side="buy"):
    party = venue.party(member.name, member.key)
    return ok(until(lambda: (got := party.order(symbol, id, side, 1, "10")).status_code < 500 and got))


def orders_of(venue, member):
    party = venue.party(member.name, member.key)
    found = until(lambda: (got := party.get("/v1/orders")).status_code == 200 and got)
    return {order["id"]: order["status"] for order in found.json()["items"]}


@pytest.fixture
def traded():
    with Cluster(fix_port=0, outage_seconds=3600) as venue:
        symbol, member = venue.share(), venue.admit()
        for number in range(20):
            enter(venue, member, symbol, str(number))
        yield venue, member, symbol


def test_every_topic_but_the_log_is_made_again_however_it_was_lost(traded):
    venue, member, symbol = traded
    for place, how in enumerate(["cut", "made anew", "emptied"]):
        venue.stop()
        for topic in (REQUESTS, CHECKED, *venue.settings.layout.books(), EVENTS, FEED, SUPERVISION):
            harm(venue, topic, how)
        venue.start_all().wait()
        assert enter(venue, member, symbol, how, "sell")["order"]["status"] == "filled"
        assert list(orders_of(venue, member).values()).count("open") == 19 - place
        assert corro("audit", "verify", "kafka", env=venue.variables).returncode == 0


def test_a_topic_that_is_emptied_under_a_running_venue_is_written_again(traded):
    venue, member, symbol = traded
    for topic in (EVENTS, FEED):
        harm(venue, topic, "emptied")
        enter(venue, member, symbol, topic, "sell")
    until(lambda: corro("audit", "verify", "kafka", env=venue.variables).returncode == 0)
    assert list(orders_of(venue, member).values()).count("open") == 18


def test_a_log_that_has_lost_its_end_stops_the_venue_and_stays_as_it_is(traded):
    venue, member, symbol = traded
    venue.kill()
    harm(venue, LOG, "cut")
    before = len(venue.commands())
    venue.start_all()
    for name in ("gateway", "sequencer", "matching"):
        until(lambda name=name: "the log has lost its end" in venue.named(name)[0].readiness()["text"])
    member = venue.party(member.name, member.key)
    assert refused(member.order(symbol, "new", "buy", 1, "10")) == (503, "not_ready")
    assert list(orders_of(venue, member).values()) == ["open"] * 20
    assert len(venue.commands()) == before


def test_a_fix_session_whose_records_are_lost_must_start_again(traded):
    venue, member, symbol = traded
    client = Client(member, venue.fix_port).log_on()
    client.ask("D", order(symbol, "a", 1, 1, "10"))
    client.log_out()
    (gateway,) = venue.named("gateway")
    gateway.stop()
    harm(venue, FIX, "emptied")
    client.port = gateway.start().wait().fix_port
    client.connect().socket.sendall(client.logon_frame())
    assert "log on with ResetSeqNumFlag" in client.read(any_number=True)[58]
    assert client.log_on(reset=True).ask("D", order(symbol, "b", 1, 1, "10"))[150] == "0"


def test_one_wrong_clock_harms_nothing(traded):
    venue, member, symbol = traded
    shift, (right,) = float(venue.variables["CORRO_CLOCK_SHIFT_SECONDS"]), venue.named("sequencer")
    fast = venue.add("sequencer", clock_shift_seconds=shift + 86_400)
    until(lambda: "ahead of the other services'" in fast.readiness()["text"])
    right.stop()
    time.sleep(3)
    assert fast.readiness()["role"] == "standby"
    right.start().wait()
    for hours in (1, -1):
        gateway = venue.add("gateway", port=0, clock_shift_seconds=shift + 3600 * hours).wait()
        party = venue.party(member.name, member.key, gateway.url)
        until(lambda party=party: ok(party.get("/v1/venue"))["now"].startswith("2024-03-04T10:0"))
        ok(party.order(symbol, f"at {hours}", "buy", 1, "10"))
    assert set(orders_of(venue, member).values()) == {"open"}
    assert venue.commands()[-1].at < venue.settings.now()


def test_an_idle_day_adds_under_ten_megabytes():
    assert idle_day_bytes() < 10**7


def test_a_small_cap_on_records_and_hidden_settings_are_no_faults():
    topic = Topic(LOG)
    assert topic.faults(1, 3, 3, {"max.message.bytes": "1048588", "min.insync.replicas": None}) == []
    assert topic.faults(1, 3, 3, {"max.message.bytes": "100000"}) == ["has max.message.bytes=100000, and needs 1048576"]


def test_flushing_can_be_turned_on_later():
    environment = variables()
    flushing = environment | {"CORRO_FLUSH": "true"}
    try:
        corro("topics", env=environment)
        assert "needs 1" in refusal(corro("serve", "risk", env=flushing))
        assert corro("topics", env=flushing).stdout.startswith("Made 0 topics. All 16")
    finally:
        remove(settings_of(environment))


def test_any_setting_of_the_client_can_be_overridden():
    kafka = settings_of(variables(kafka_options="linger.ms=7, debug=cgrp,topic,socket.timeout.ms=9000")).connection()
    assert [kafka.producer_settings()[name] for name in ("linger.ms", "debug")] == ["7", "cgrp,topic"]
    assert kafka.consumer_settings()["socket.timeout.ms"] == "9000"
    assert "no.such" in refusal(corro("topics", env=variables(kafka_options="no.such=1")))
    assert "write it like" in refusal(corro("topics", env=variables(kafka_options="linger")))


def test_a_client_with_no_broker_does_not_flood_it_with_handshakes():
    attempts = 0
    with socket.create_server(("127.0.0.1", 0)) as listener:
        client = {"bootstrap.servers": f"127.0.0.1:{listener.getsockname()[1]}", "security.protocol": "ssl"}
        with KafkaBroker(Kafka(client, "corro")) as broker:
            broker.follow("log", 0)
            listener.settimeout(30)
            end = time.monotonic() + 3
            while time.monotonic() < end:
                listener.accept()[0].close()
                attempts += 1
    assert attempts < 50


@pytest.mark.parametrize("cause", ["idle", "renewed"])
def test_a_client_that_is_not_used_stops_connecting(cause):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        kafka = Kafka({"bootstrap.servers": f"127.0.0.1:{listener.getsockname()[1]}"}, "corro")
        with KafkaBroker(kafka, idle_seconds=0.5 if cause == "idle" else math.inf) as broker:
            with pytest.raises(Unreachable):
                broker.end(FEED, 0.1)
            kafka.renewals += cause == "renewed"
            deadline = time.monotonic() + 30
            while select.select([listener], [], [], 3)[0]:
                listener.accept()[0].close()
                assert time.monotonic() < deadline


def test_a_sender_has_room_only_while_few_records_are_on_their_way():
    with KafkaBroker(Kafka({"bootstrap.servers": f"127.0.0.1:{free_ports(1)[0]}"}, "corro")) as unreachable:
        rooms = [unreachable.send(FEED, b"record") or unreachable.has_room(0.05) for _ in range(WINDOW)]
        assert rooms == [True] * (WINDOW - 1) + [False]
    with fresh_topics() as settings, KafkaBroker(settings.connection()) as broker:
        for _ in range(10):
            broker.send(FEED, b"record")
        assert broker.has_room(60)
        assert broker.stored(FEED)[0] > 10 - WINDOW


def test_a_sender_that_has_failed_works_again_once_it_is_closed():
    with fresh_topics() as settings, KafkaBroker(settings.connection()) as broker:
        with pytest.raises(Undelivered):
            broker.send(FEED, bytes(20 << 20))
        broker.close()
        broker.send(FEED, b"next")
        assert (broker.flush(60), broker.end(FEED)) == (True, 1)
