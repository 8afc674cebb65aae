"""Reads a venue's log and its stored events from Kafka, as `EmbeddedLog` does from a folder."""

import logging
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from copy import copy
from typing import Any, Self

from corro_log.broker import BadRecord, Message
from corro_log.codec import event_rows
from corro_log.inflow import Inflow, event_inflow, update_inflow
from corro_log.kafka import PATIENCE_SECONDS, Kafka
from corro_log.kafka_broker import KafkaBroker
from corro_log.log_reader import LogReader
from corro_log.topics import EVENTS, FEED, LOG, SUPERVISION
from corro_log.wire import RESTORING, UNFINISHED
from corro_messages.commands import FIRST_LINK, Record, Version
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import Event, Passed, Received
from corro_messages.feed import joined
from corro_messages.stored import decode, encode

log = logging.getLogger("corro")


def messages_of(kafka: Kafka, topic: str, end: int, start: int = 0) -> Iterator[Message]:
    """The records from one offset up to another."""
    with KafkaBroker(kafka) as broker:
        broker.follow(topic, start if start < end else None)
        heard_at = time.monotonic()
        while start < end:
            for message in broker.poll(0.5):
                if message.offset < end:
                    yield message
                start, heard_at = message.offset + 1, time.monotonic()
            if time.monotonic() - heard_at > PATIENCE_SECONDS:
                raise CorroError(f"Kafka did not give {topic}:{start} within {PATIENCE_SECONDS} seconds")


def await_version(kafka: Kafka) -> Version:
    """The log's first command, for as long as the sequencer takes to write it."""
    reader, told = LogReader(), False
    with KafkaBroker(kafka) as broker:
        broker.follow(LOG, 0)
        while True:
            messages = broker.poll(2)
            for message in messages:
                for record in reader.take(message) or ():
                    assert isinstance(record.command, Version)
                    return record.command
            if not messages and not told:
                log.info("waiting for the sequencer to start the log")
                told = True


def _broken(error: BadRecord) -> BrokenLog:
    return BrokenLog(error.seq, f"or a later one in {error.place} is at fault: that {error.cause}")


class Outflow:
    """One stage's topic, read only as far as it is asked for."""

    def __init__(self, broker: KafkaBroker, topic: str, inflow: Inflow[Any]) -> None:
        self.broker = broker
        self.topic = topic
        self.inflow = inflow
        self.end = broker.end(topic)
        self.done_at_start = 0
        self.backlog: list[Message] = []
        broker.follow(topic, 0)

    def upto(self, last: int, needed: int) -> list[Any]:
        """Waits for the commands up to `needed`. Of later ones it gives only what was there at the start."""
        inflow, heard_at = self.inflow, time.monotonic()
        while inflow.done < min(last, needed) or (inflow.done < last and inflow.offset < self.end):
            if self.backlog:
                inflow.take(self.backlog.pop())
                heard_at = time.monotonic()
            elif inflow.gap is not None and inflow.offset >= self.broker.end(self.topic):
                raise inflow.gap
            elif time.monotonic() - heard_at > PATIENCE_SECONDS:
                text = f"{self.topic} ends at command {inflow.done}, and the log at {needed}"
                raise CorroError(f"{text}; let the service that writes it catch up")
            else:
                self.backlog = self.broker.poll(0.5)[::-1]
            if inflow.offset <= self.end:
                self.done_at_start = inflow.done
        return inflow.pop(min(last, max(needed, self.done_at_start)))


class KafkaLog:
    """Sees the log as it stood when it was opened, while the venue goes on. With `log_only` it gives no events."""

    def __init__(self, kafka: Kafka, log_only: bool = False) -> None:
        self.kafka = kafka
        self.folder = f"the topic {kafka.topic(LOG)}"
        self._stack = ExitStack()
        self._seen = 0
        self._start = LogReader()
        self._recent: deque[LogReader] = deque()  # as it stood before each entry of the batch at hand
        self._head: tuple[int, bytes] | None = None
        try:
            if log_only:
                self._end = self._stack.enter_context(KafkaBroker(kafka)).end(LOG)
            else:
                self._open_outflows()  # first, so that nothing in them is newer than the log's end
                self._end = self._outflows[0].broker.end(LOG)
        except BaseException:
            self.close()
            raise

    def _open_outflows(self) -> None:
        inflows: dict[str, Inflow[Any]] = {EVENTS: event_inflow(), FEED: update_inflow(), SUPERVISION: event_inflow()}
        self._outflows = [
            Outflow(self._stack.enter_context(KafkaBroker(self.kafka)), topic, inflow)
            for topic, inflow in inflows.items()
        ]
        self._given = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def head(self) -> tuple[int, bytes]:
        """Which entries count can be told only from the first claim on, so this reads the whole topic, once."""
        if self._head is None:
            reader = LogReader()
            try:
                for message in messages_of(self.kafka, LOG, self._end):
                    reader.skim(message)
            except BadRecord as error:
                raise _broken(error) from None
            self._head = reader.seq, reader.link
        return self._head

    def records(self, after: int = 0, link: bytes = FIRST_LINK, size: int = 2000) -> Iterator[list[Record]]:
        """Batches of checked records. Raises BrokenLog after the last good one."""
        reader, fault = copy(self._start) if after >= self._start.seq else LogReader(), None
        self._recent.clear()
        batch: list[Record] = []
        try:
            for message in messages_of(self.kafka, LOG, self._end, reader.mark.offset):
                if not batch:
                    self._recent.clear()
                self._recent.append(copy(reader))
                for record in reader.take(message) or ():
                    if record.command.seq > after:
                        batch.append(record)
                    elif record.command.seq == after and record.link != link:
                        raise BrokenLog(after + 1, "was altered: its hash does not fit the chain")
                self._seen = max(self._seen, reader.seq)
                while len(batch) >= size:
                    yield batch[:size]
                    del batch[:size]
                    self._recent = deque([self._recent[-1]])
        except BadRecord as error:
            fault = _broken(error)
        if batch:
            yield batch
        if fault is not None:
            raise fault
        if reader.holder == RESTORING:
            raise CorroError(UNFINISHED)
        self._head = reader.seq, reader.link

    def bookmark(self, seq: int) -> bytes:
        return encode([reader for reader in self._recent if reader.seq <= seq][-1])

    def seek(self, bookmark: bytes) -> None:
        self._start = decode(bookmark, LogReader)

    def link_at(self, seq: int) -> bytes | None:
        for records in self.records(size=100):
            if records[0].command.seq <= seq <= records[-1].command.seq:
                return records[seq - records[0].command.seq].link
        return None

    def other_events(self, first: int, last: int, events: list[Event]) -> list[tuple[int, bytes]] | None:
        rows = self.events(first, last)
        return None if rows == event_rows(events) else rows

    def events(self, first: int, last: int) -> list[tuple[int, bytes]]:
        """Stored events, as `event_rows` gives them. It is quick to ask for them in order."""
        if last < 1:
            return []
        if max(first, 1) <= self._given:
            self._rewind()
        needed = last if last <= self._seen else self.head()[0]
        try:
            while self._given < min(first - 1, needed):
                self._next(min(self._given + 10_000, first - 1), needed)
            return event_rows([event for event in self._next(last, needed) if event.seq >= first])
        except BadRecord as error:
            raise _broken(error) from None

    def _rewind(self) -> None:
        ends = [outflow.end for outflow in self._outflows]
        self._stack.close()
        self._open_outflows()
        for outflow, end in zip(self._outflows, ends, strict=True):
            outflow.end = end

    def _next(self, last: int, needed: int) -> list[Event]:
        stream, updates, findings = (outflow.upto(last, needed) for outflow in self._outflows)
        self._given = last
        decided = [event for event in stream if type(event) is not Passed and type(event) is not Received]
        return joined(decided, updates, findings)
