"""Follows the events, the feed and supervision on Kafka, with FastStream.

FastStream passes over a record whose handler fails, and over the consumer's errors. So the positions are kept with the
rows, a handler's failure ends the following, and a reader that stands still while its topic grows is started again.
"""

import asyncio
import math
import time
from contextlib import suppress
from typing import Any

from faststream import AckPolicy, FastStream
from faststream.confluent import KafkaBroker as StreamBroker
from faststream.confluent import TopicPartition

from corro_history.answering import HasAll
from corro_history.database import Unavailable
from corro_history.processor import PROCESSOR
from corro_history.recorder import Recorder
from corro_history.schedule import COMMIT_SECONDS, CommitSchedule
from corro_history.schema import INFLOWS
from corro_history.state import Position
from corro_log.broker import SET_ASIDE, Mark, Message, holds
from corro_log.inflow import Inflow, event_inflow, update_inflow
from corro_log.kafka import UNHURRIED, Kafka, Unreachable
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import EVENTS, FEED, SUPERVISION

BATCH_RECORDS = 100
BATCH_SECONDS = 0.02
BACKLOG_BYTES = 4 * 1024 * 1024
STALL_SECONDS = 10


def mark_of(position: Position) -> Mark:
    return Mark(*map(int, position.mark.split()))


class TopicSource:
    def __init__(self, kafka: Kafka) -> None:
        self.kafka = kafka
        self.offsets: dict[str, int] = {}

    def holds(self, name: str, position: Position) -> bool:
        try:
            with KafkaBroker(self.kafka) as broker:
                return holds(broker, name, mark_of(position))
        except ValueError:  # the mark is an embedded log's
            return False
        except Unreachable as error:
            raise Unavailable(str(error)) from None

    def snapshot(self) -> bytes:
        return b"{}"

    async def follow(self, recorder: Recorder, schedule: CommitSchedule) -> None:
        starts = {name: (seen.seq, mark_of(seen)) for name, seen in recorder.seen.items()}
        inflows: dict[str, Inflow[Any]] = {name: event_inflow(*starts[name]) for name in (EVENTS, SUPERVISION)}
        inflows[FEED] = update_inflow(*starts[FEED])
        firsts = {name: first for name, (first, _) in (await asyncio.to_thread(self._bounds)).items()}
        self.offsets = {name: max(inflow.offset, firsts.get(name, 0)) for name, inflow in inflows.items()}
        failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        renewals = self.kafka.renewals
        config: Any = self.kafka.consumer_settings(**UNHURRIED)
        broker = StreamBroker(config["bootstrap.servers"], config=config, logger=None, apply_types=False)
        partitions = [TopicPartition(self.kafka.topic(name), 0, self.offsets[name], declare=False) for name in INFLOWS]

        def take(batch: Any) -> None:
            try:
                if not failure.done():
                    self._take(batch, inflows, recorder)
                    schedule.commit_if_due(recorder)
            except Exception as error:
                failure.set_exception(error)

        async def commit_while_quiet() -> None:
            while not failure.done():
                take([])
                await schedule.wait(COMMIT_SECONDS / 4)

        @broker.subscriber(
            partitions=partitions,
            batch=True,
            max_records=BATCH_RECORDS,
            polling_interval=BATCH_SECONDS,
            ack_policy=AckPolicy.ACK_FIRST,
            decoder=_as_they_came,
            no_reply=True,
        )
        async def record(batch: Any) -> None:
            take(batch)

        app = FastStream(broker, logger=None)
        committing = asyncio.create_task(commit_while_quiet())
        try:
            try:
                await app.start()
            except Exception as error:  # such as while no broker answers
                raise Unavailable(f"Kafka cannot be used: {self.kafka.last_error or error}") from None
            await self._watch(failure, renewals)
        finally:
            failure.cancel()
            committing.cancel()
            await app.stop()

    def _take(self, batch: Any, inflows: dict[str, Inflow[Any]], recorder: Recorder) -> None:
        PROCESSOR.is_behind = sum(map(len, batch)) > BACKLOG_BYTES
        for record in batch:
            name, offset = record.topic().removeprefix(self.kafka.topic("")), record.offset()
            value = SET_ASIDE if (name, offset) in self.kafka.set_aside else record.value() or b""
            for _ in inflows[name].take_slices(Message(name, offset, value)):
                _hand_on(name, inflows[name], recorder)
            _hand_on(name, inflows[name], recorder)
            self.offsets[name] = offset + 1
        for name, inflow in inflows.items() if batch else ():  # only now, since a mark costs a checksum
            recorder.seen[name] = Position(inflow.done, f"{inflow.mark.offset} {inflow.mark.checksum}")

    async def _watch(self, failure: "asyncio.Future[None]", renewals: int) -> None:
        while True:
            before = dict(self.offsets)
            bounds = await asyncio.to_thread(self._bounds)
            for _ in range(STALL_SECONDS):
                await asyncio.wait([failure], timeout=1)
                if failure.done():
                    return failure.result()
                if self.kafka.renewals != renewals:
                    raise Unavailable("the reader starts again, with Kafka's new credentials")
            for name, (_, end) in bounds.items():
                if before[name] == self.offsets[name] != end:
                    raise Unavailable(f"the reader stands still at {name}:{before[name]}, and the topic ends at {end}")

    def _bounds(self) -> dict[str, tuple[int, int]]:
        with suppress(Unreachable), KafkaBroker(self.kafka) as broker:
            return {name: broker.bounds(name, 1) for name in INFLOWS}
        return {}


def _hand_on(name: str, inflow: Inflow[Any], recorder: Recorder) -> None:
    take: Any = {EVENTS: recorder.take_events, FEED: recorder.take_feed, SUPERVISION: recorder.take_supervision}[name]
    take(inflow.pop(inflow.done), Position(inflow.done, recorder.seen[name].mark))
    PROCESSOR.give_way()


async def _as_they_came(message: Any) -> Any:
    return message.raw_message


class EventsEnd:
    """Where the events' topic ends now, which is past all that any gateway has answered. Askers share a lookup."""

    def __init__(self, kafka: Kafka) -> None:
        self.broker = KafkaBroker(kafka, idle_seconds=math.inf)  # no query should wait for a connection
        self.turn = asyncio.Lock()
        self.asked_at = 0.0
        self.end = 0

    async def __call__(self) -> HasAll:
        """While Kafka does not answer, nothing new is answered either."""
        now = time.monotonic()
        async with self.turn:
            if self.asked_at < now:
                self.asked_at = time.monotonic()
                try:
                    self.end = await asyncio.to_thread(self.broker.end, EVENTS, 0.5)
                except Unreachable:
                    self.asked_at = time.monotonic()
        end = self.end
        return lambda position: mark_of(position).offset >= end
