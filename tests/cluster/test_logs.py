"""One contract for the log in a folder and the log on Kafka."""

import sqlite3
from contextlib import ExitStack, closing

import pytest

from corro_audit.verifying import verify
from corro_log.codec import event_rows
from corro_log.embedded import FILE, DamagedFile, EmbeddedLog
from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import KafkaLog
from corro_log.topics import EVENTS, FEED, LOG, SUPERVISION
from corro_messages.errors import BrokenLog
from tests.cluster.in_memory import commands_of, pipeline, play
from tests.cluster.support import fresh_topics
from tests.support import DAY, line

PLAYED = pipeline().submit(commands_of(DAY))
RECORDS, ROWS = PLAYED.records, event_rows(PLAYED.decided())
SPOILED = next(record.command.seq for record in RECORDS if b'"s3"' in record.body)


def in_a_folder(stack, folder, harm):
    with EmbeddedLog(folder, write=True) as log:
        pipeline(log=log).submit(commands_of(DAY))
    statements = {
        "alter a command": "UPDATE log SET command = replace(command, '\"s3\"', '\"s9\"')",
        "alter an event": "UPDATE events SET lines = replace(lines, '\"s3\"', '\"s9\"')",
        "drop a command": f"DELETE FROM log WHERE seq = {SPOILED}",
        "drop the end": f"DELETE FROM log WHERE seq >= {SPOILED}",
    }
    with closing(sqlite3.connect(folder / FILE)) as db, db:
        db.execute(statements.get(harm, ""))
    return stack.enter_context(EmbeddedLog(folder, write=False))


def on_kafka(stack, folder, harm):
    kafka, _ = play(DAY, size=1)
    topics = {topic: [message.value for message in kafka.topics[topic]] for topic in (LOG, EVENTS, FEED, SUPERVISION)}
    place = next(offset for offset, value in enumerate(topics[LOG]) if b'"s3"' in value)
    if harm in ("alter a command", "alter an event"):
        topic = LOG if harm == "alter a command" else EVENTS
        topics[topic] = [value.replace(b'"s3"', b'"s9"') for value in topics[topic]]
    elif harm is not None:
        del topics[LOG][place : place + 1 if harm == "drop a command" else None]
    connection = stack.enter_context(fresh_topics()).connection()
    with KafkaBroker(connection) as broker:
        for topic, values in topics.items():
            for value in values:
                broker.send(topic, value)
        assert broker.flush(60)
    return stack.enter_context(KafkaLog(connection))


@pytest.fixture(params=[in_a_folder, on_kafka])
def stored(request, tmp_path):
    with ExitStack() as stack:
        yield lambda harm=None: request.param(stack, tmp_path, harm)


def test_it_gives_back_what_was_logged(stored):
    log, last = stored(), RECORDS[-1]
    assert log.head() == (last.command.seq, last.link)
    assert list(log.records(size=5)) == [RECORDS[start : start + 5] for start in range(0, len(RECORDS), 5)]
    assert list(log.records(4, RECORDS[3].link)) == [RECORDS[4:]]
    assert [log.link_at(seq) for seq in (0, 3, last.command.seq + 1)] == [None, RECORDS[2].link, None]
    assert log.events(SPOILED, SPOILED + 1) == [row for row in ROWS if SPOILED <= row[0] <= SPOILED + 1]
    assert log.events(1, 10**6) == ROWS
    assert verify(log).head == last.link
    with pytest.raises(BrokenLog):
        list(log.records(4, RECORDS[2].link))


@pytest.mark.parametrize("harm", ["alter a command", "alter an event", "drop a command", "drop the end"])
def test_an_audit_finds_where_it_was_harmed(stored, harm):
    with pytest.raises(BrokenLog) as caught:
        verify(stored(harm))
    assert caught.value.seq == SPOILED


def rows_in(folder):
    with closing(sqlite3.connect(folder / FILE)) as db:
        return [db.execute(f"SELECT * FROM {table}").fetchall() for table in ("log", "events", "head")]


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_in_a_folder_each_record_has_its_own_rows_in_batches_of_any_size(tmp_path, size):
    output = pipeline().submit(commands_of(DAY.replace('"s3"', '"año\\n\\u20ac"') + line("23:00:00", "clock") * 3))
    records, events = output.records, output.decided()
    with EmbeddedLog(tmp_path, write=True) as log:
        for start in range(0, len(records), size):
            log.append(records[start : start + size], [event for event in events if start < event.seq <= start + size])
    rows = [(record.command.seq, record.body, record.link) for record in records]
    assert rows_in(tmp_path) == [rows, event_rows(events), [(len(records), records[-1].link)]]
    assert len(event_rows(events)) < len(records)


def test_in_a_folder_a_batch_that_fails_at_its_last_row_leaves_nothing(tmp_path):
    output = pipeline().submit(commands_of(DAY))
    with EmbeddedLog(tmp_path, write=True) as log:
        log._db.execute("INSERT INTO events VALUES (?, x'')", (output.decided()[-1].seq,))
        before = rows_in(tmp_path)
        with pytest.raises(DamagedFile):
            log.append(output.records, output.decided())
        assert rows_in(tmp_path) == before
