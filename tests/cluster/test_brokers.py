"""One contract for real Kafka and for the simulator's stand-in."""

import pytest

from corro_log.broker import Mark, Message, Stuck, holds
from corro_log.inflow import SEQ, event_inflow
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import CHECKED, EVENTS, FEED, LOG, REFUSED, REQUESTS, SUPERVISION
from corro_log.wire import batch_of, cut, pack
from corro_messages.events import Done
from corro_runner.node import State
from corro_runner.snapshot_store import KEPT, Snapshot, SnapshotStore
from tests.cluster.support import fresh_topics
from tests.faults.memory import MemoryBroker, MemoryKafka
from tests.live.support import until


@pytest.fixture(scope="module")
def settings():
    with fresh_topics() as settings:
        yield settings


@pytest.fixture(params=["memory", "kafka"])
def broker(request, settings):
    """Each test has a topic to itself."""
    if request.param == "memory":
        yield MemoryBroker(MemoryKafka())
    else:
        with KafkaBroker(settings.connection()) as broker:
            yield broker


def fill(broker, topic, values, headers=None):
    for value in values:
        broker.send(topic, value, headers)
    assert broker.flush(60)


def receive(broker, count):
    messages = []
    until(lambda: messages.extend(broker.poll(0.1)) or len(messages) >= count)
    return messages


def test_records_come_back_in_order_with_their_headers(broker):
    values, headers = [b"%d" % number for number in range(1200)], [("traceparent", b"00-1")]
    fill(broker, REQUESTS, values, headers)
    assert (broker.stored(REQUESTS), broker.unstored_bytes(), broker.end(REQUESTS)) == ((1200, 1200), 0, 1200)
    broker.follow(REQUESTS, 0)
    assert receive(broker, 1200) == [Message(REQUESTS, *each, headers) for each in enumerate(values)]


def test_a_reader_can_stop_and_go_back(broker):
    fill(broker, CHECKED, [b"a", b"b", b"c"])
    broker.follow(CHECKED, 2)
    assert [message.value for message in receive(broker, 1)] == [b"c"]
    broker.follow(CHECKED, None)
    fill(broker, CHECKED, [b"d"])
    assert broker.poll(0.3) == []
    broker.follow(CHECKED, 1)
    assert [message.value for message in receive(broker, 3)] == [b"b", b"c", b"d"]


def test_a_mark_fits_only_the_topic_that_it_was_made_in(broker):
    fill(broker, LOG, [b"a", b"b"])
    assert [broker.fetch(LOG, offset) for offset in (-1, 0, 1, 2)] == [None, b"a", b"b", None]
    marks = [Mark.after(Message(LOG, offset, value)) for offset, value in [(1, b"b"), (1, b"x"), (5, b"b")]]
    assert [holds(broker, LOG, mark) for mark in marks] == [True, False, False]
    assert (broker.end(REFUSED), broker.fetch(REFUSED, 0), holds(broker, REFUSED, Mark())) == (0, None, True)


def test_one_command_may_give_more_than_a_record_holds(broker):
    events = [Done(1 + (number > 5), number, "ACME", "x" * 200) for number in range(10_000)]
    records = list(pack(cut(batch_of(0, 3, 9), events, SEQ)))
    fill(broker, EVENTS, records[:3] + records)  # its first writer died on the way
    broker.follow(EVENTS, 0)
    inflow = event_inflow()
    for message in receive(broker, len(records) + 3):
        inflow.take(message)
    assert (inflow.pop(3), inflow.done, inflow.source) == (events, 3, 9)
    assert max(map(len, records)) < 300_000


def test_a_reader_drops_what_it_has_seen_and_waits_at_a_gap(broker):
    events = [Done(seq, 0, None, "clock") for seq in range(1, 9)]
    ranges = [(0, 3), (0, 2), (2, 5), (6, 8)]
    batches = [cut(batch_of(after, upto), events[after:upto], SEQ) for after, upto in ranges]
    fill(broker, SUPERVISION, [next(pack(each)) for each in batches])
    broker.follow(SUPERVISION, 0)
    inflow, (*good, gap) = event_inflow(), receive(broker, 4)
    for message in good:
        inflow.take(message)
    inflow.take(gap)
    assert "stopped before command 6, at supervision:3, which follows a gap" in str(inflow.gap)
    assert inflow.pop(8) == events[:5]
    inflow.take(Message(SUPERVISION, 4, next(pack(cut(batch_of(0, 8), events, SEQ)))))
    assert (inflow.gap, inflow.pop(8)) == (None, events[5:])


def test_checkpoints_come_back_newest_first_past_broken_ones(broker):
    snapshot_store = SnapshotStore("risk", broker, None, chunk_bytes=60)
    for seq in range(1, 6):
        snapshot_store.keep(Snapshot("risk", seq, State(seq, {}, {}), {}), checkpoint=True)
    cut_short = b'{"format": 1, "checkpoint": "x", "number": 0, "of": 2, "data": ""}'
    fill(broker, snapshot_store.topic, [cut_short, b"?"])
    assert [snapshot.state.seq for _, snapshot in snapshot_store.snapshots()] == [5, 4, 3, 2, 1][:KEPT]


def test_reading_past_the_end_of_a_topic_is_an_error(settings):
    with KafkaBroker(settings.connection()) as broker:
        broker.follow(FEED, 7)
        with pytest.raises(Stuck, match="feed ends at offset 0, and was read up to 7"):
            receive(broker, 1)
