"""What a topic's last records say of it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, TypeVar

from corro_log.broker import Broker
from corro_log.log_reader import LOG_RECORD
from corro_log.topics import LOG
from corro_log.wire import BATCH, Entry, Reader, Unreadable

T = TypeVar("T")

FEW = 3
MANY = 200
"""A standby or a deposed sequencer may have written this many old records after the newest."""


class Run(NamedTuple):
    """A stage's topic holds, from offset `start`, all up to command `upto`. `link` is the chain's there, if known."""

    start: int
    upto: int = 0
    link: str = ""


def _read(broker: Broker, topic: str, reader: Reader[T], offsets: range) -> Iterator[T]:
    for offset in offsets:
        with suppress(Unreadable):
            yield reader.record(broker.fetch(topic, offset) or b"")


def newest(broker: Broker, topic: str, reader: Reader[T]) -> Iterator[T]:
    """The last records that can be read, the newest first."""
    first, end = broker.bounds(topic)
    return _read(broker, topic, reader, range(end - 1, max(first, end - MANY) - 1, -1))


def run_in(broker: Broker, topic: str, wanted: int = 0) -> Run:
    """If the topic has lost its head, the run is a new one, from its end. It looks further back for `wanted`."""
    (first, end), batches = broker.bounds(topic), newest(broker, topic, BATCH)
    tail = list(islice(batches, FEW))
    start = max((batch.start for batch in tail), default=-1)
    head = _read(broker, topic, BATCH, range(start, min(start + MANY, end)))
    if start < first or not any(batch.after == 0 and not batch.skip for batch in head):
        return Run(end)
    last = max((batch for batch in tail if batch.start == start), key=lambda batch: batch.upto)
    if last.upto < wanted:
        last = next((batch for batch in batches if batch.start == start and batch.upto >= wanted), last)
    return Run(start, last.upto, last.links.get(last.upto, ""))


def furthest(broker: Broker, topics: Iterable[str]) -> tuple[str, int]:
    """The stage's topic that goes furthest, and its last command."""
    ends = [(topic, next((each.upto for each in newest(broker, topic, BATCH)), 0)) for topic in topics]
    return max(ends, key=lambda end: end[1])


def last_command(broker: Broker, wanted: int) -> int:
    """The log's last number, as its newest entries have it. It looks further back for `wanted`."""
    last = 0
    for record in newest(broker, LOG, LOG_RECORD):
        if isinstance(record, Entry) and (last := max(last, record.upto)) >= wanted:
            break
    return last


def log_is_behind(last: int, topic: str, upto: int) -> str:
    return f"the log ends at command {last}, and {topic} goes on to {upto}: the log has lost its end"
