"""A service works through a large record a slice at a time, and nobody can tell from what it writes."""

import json
from functools import partial
from types import SimpleNamespace

import pytest

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_log.broker import BadRecord, Message
from corro_log.codec import chain_over, records_after
from corro_log.inflow import SEQ, event_inflow, update_inflow
from corro_log.log_reader import LogReader
from corro_log.topics import EVENTS, FEED, LOG, SUPERVISION
from corro_log.wire import SLICE, batch_of, cut, pack, read_batch
from corro_messages.commands import FIRST_LINK, Cancel, Clock, Origin
from corro_messages.events import Done
from corro_messages.stored import write
from tests.bench import workload
from tests.cluster.in_memory import commands_of, pipeline, play, read, runner_of
from tests.faults.memory import MemoryKafka

LAYOUT = Layout("growth")
(BOOK,) = LAYOUT.books()
MATCHING = partial(nodes.matching, LAYOUT, *LAYOUT.shards[0])
EVENTS_OF_500 = [Done(1 + number // 3, number, None, "clock") for number in range(1500)]


@pytest.fixture(scope="module")
def played():
    text = b"\n".join(line.strip() for line in workload.scenario(1500, 100)).decode()
    return play(text, size=10_000)[0], pipeline().submit(commands_of(text))


def record_of(events, after=0, upto=500):
    (value,) = pack(cut(batch_of(after, upto, 9), events, SEQ))
    return value


def fresh(topic, values):
    kafka = MemoryKafka()
    for value in values:
        kafka.append(topic, value)
    return kafka


def test_the_services_write_whole_records_with_what_one_process_gives(played):
    kafka, single = played
    assert len(single.records) > 5 * SLICE
    assert [len(kafka.topics[topic]) for topic in (BOOK, EVENTS, FEED, SUPERVISION)] == [
        2
    ] * 4  # the version, and the rest
    assert read(kafka, EVENTS, event_inflow()) == single.stream
    assert read(kafka, FEED, update_inflow()) == single.updates
    assert read(kafka, SUPERVISION, event_inflow()) == single.findings


@pytest.mark.parametrize("known", [0, 1, 85, 86, 87, 300, 499])
@pytest.mark.parametrize("space", [b"", b" "])
def test_a_reader_gives_whole_commands_from_wherever_it_stood(known, space):
    value = record_of(EVENTS_OF_500).replace(b'"at":1000,', b'"at":%b1000,' % space)  # msgspec reads on from a space
    inflow, slices = event_inflow(known), []
    for _ in inflow.take_slices(Message(EVENTS, 4, value)):
        slices.append(inflow.pop(inflow.done))
        assert (slices[-1][-1].at + 1, inflow.mark.offset, inflow.source) == (3 * inflow.done, 0, 0)
    slices.append(inflow.pop(inflow.done))
    assert [event for each in slices for event in each] == EVENTS_OF_500[3 * known :]
    assert len(slices) > 1 or known > 250
    assert (inflow.done, inflow.mark.offset, inflow.source) == (500, 5, 9)


@pytest.mark.parametrize("seq", [0, 500, 501])
def test_a_slice_that_ends_out_of_order_is_not_passed_over(seq):
    events = [Done(seq if place == SLICE - 1 else place + 1, 0, None, "clock") for place in range(500)]
    with pytest.raises(BadRecord, match="its messages are out of order"):
        event_inflow().take(Message(EVENTS, 0, record_of(events)))


def test_a_service_stops_where_a_record_cannot_be_read_and_has_written_all_before(played):
    kafka, single = played
    first, rest = (message.value for message in kafka.topics[BOOK])
    head, mark, tail = rest.rpartition(b'"quantity":')
    damaged = fresh(BOOK, [first, head + mark + b"?" + tail])
    runner = runner_of(damaged, partial(nodes.off_book, LAYOUT))
    runner.turn()
    upto = read_batch(damaged.topics[EVENTS][-1].value).upto
    assert runner.fault.startswith(f"stopped before command {upto + 1}, at {BOOK}:1, which cannot be read")
    assert upto > SLICE
    assert read(damaged, EVENTS, event_inflow()) == [event for event in single.stream if event.seq <= upto]


@pytest.mark.parametrize("seq", [700, 1500])
def test_all_before_a_slice_that_a_stage_cannot_apply_is_sent_and_nothing_after_it(played, seq):
    kafka, single = played
    copy = fresh(EVENTS, [message.value for message in kafka.topics[EVENTS]])
    runner = runner_of(copy, nodes.market_data)
    stage = runner.node.stage

    def apply(events):
        assert not events[0].seq <= seq <= events[-1].seq
        return stage.apply(events)

    runner.node.stage = SimpleNamespace(apply=apply)
    runner.turn()
    upto = read_batch(copy.topics[FEED][-1].value).upto
    assert runner.fault.startswith(f"stopped in commands {upto + 1} to")
    assert read(copy, FEED, update_inflow()) == [update for update in single.updates if update.event.seq <= upto]


def test_no_command_of_an_altered_entry_is_matched(played):
    *before, entry = (message.value for message in played[0].topics[LOG])
    head, mark, tail = entry.rpartition(b'"member":"')
    altered = fresh(LOG, [*before, head + mark + b"X" + tail])
    runner = runner_of(altered, MATCHING)
    runner.turn()
    assert "its hash does not fit the chain" in runner.fault
    assert [read_batch(each.value).upto for each in altered.topics[BOOK]] == [json.loads(entry)["after"]]


@pytest.mark.parametrize("read", [LogReader.skim, LogReader.take, lambda *given: list(LogReader.slices(*given))])
def test_every_way_of_reading_the_log_counts_an_entrys_commands(played, read):
    *before, last = played[0].topics[LOG]
    reader, upto = LogReader(), json.loads(last.value)["upto"]
    for message in before:
        read(reader, message)
    with pytest.raises(BadRecord, match="its numbers do not fit the log"):
        read(reader, last._replace(value=last.value.replace(b'"upto":%d' % upto, b'"upto":%d' % (upto + 1))))


@pytest.mark.parametrize("sign", ["x", "{", "z", "é", ',{"do":'])
@pytest.mark.parametrize("length", range(1, 16))
def test_the_chain_parts_commands_of_any_length_and_text(sign, length):
    commands = [Cancel("S", "M", sign * length, origin=Origin("M")), Clock(seq=1, at=1), Cancel("S", "M", sign)]
    bodies = [*map(write, commands), write(commands[1])]
    assert chain_over(FIRST_LINK, b"[%b]" % b",".join(bodies)) == (4, records_after(FIRST_LINK, bodies)[-1].link)
