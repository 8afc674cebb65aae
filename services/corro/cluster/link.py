"""A gateway's side of Kafka. A thread waits for records; the event loop takes them, as many as are at hand."""

import asyncio
import logging
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from msgspec import Raw, Struct

from corro.cluster.settings import ClusterSettings
from corro_gateway.live_state import LiveState
from corro_log.broker import Headers, Mark, Message, Stuck, holds
from corro_log.kafka import KafkaBroker
from corro_log.readers import Inflow, event_inflow, update_inflow
from corro_log.topics import EVENTS, FEED, REQUESTS, SUPERVISION
from corro_log.wire import PLACES, pack_requests
from corro_messages.clock import Zone
from corro_messages.commands import Command
from corro_messages.errors import CorroError
from corro_runner.node import State
from corro_runner.probe import LagProbe
from corro_runner.snapshot_store import Snapshot, SnapshotStore
from corro_telemetry.metrics import StageStatus
from corro_telemetry.traces import MOST_IN_A_RECORD

MOST_UNANSWERED = 20_000
MOST_UNSTORED_BYTES = 32 * 1024 * 1024
SAVE_COMMANDS = 250_000
TURN_BYTES = 512 * 1024
STORE_SECONDS = 10
REVIEW_SECONDS = 0.05

log = logging.getLogger("corro")


class Sent(Struct):
    """A record of requests: this link's `number`th. `place` is known once Kafka has stored it."""

    number: int
    seconds: float
    commands: int
    place: int | None = None


class KafkaLink:
    def __init__(self, zone: Zone, broker: KafkaBroker, settings: ClusterSettings, store: SnapshotStore) -> None:
        self.store = store
        self.saver = ThreadPoolExecutor(1, "checkpoints")
        self.broker = broker
        self.settings = settings
        self.now = settings.now
        self.loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[object] = self.loop.create_future()
        self.fault: str | None = None
        self.headers: Headers = []
        self.queue: list[Command] = []
        self.sent: deque[Sent] = deque()
        self.records = self.unanswered = 0
        self.live, marks = self._resume(zone)
        self.inflows: dict[str, Inflow[Any]] = {
            EVENTS: event_inflow(self.live.seq, marks.get(EVENTS)),
            FEED: update_inflow(self.live.feed_seq, marks.get(FEED)),
            SUPERVISION: event_inflow(self.live.tracker.state.supervision, marks.get(SUPERVISION)),
        }
        self.is_caught_up, self.reviewed_at = False, 0.0
        self.moved_at = time.monotonic()
        self.saved, self.saved_at = self.live.seq, time.monotonic()
        broker.connect([REQUESTS])
        for topic, inflow in self.inflows.items():
            broker.follow(topic, inflow.offset)
        self.probe = LagProbe(broker.kafka, list(self.inflows))
        self.closing = False
        self.turns = threading.Semaphore(2)
        self.thread = threading.Thread(target=self._poll, name="inflows", daemon=True)
        self.thread.start()

    def _resume(self, zone: Zone) -> tuple[LiveState, dict[str, Mark]]:
        for _, snapshot in self.store.snapshots():
            state = snapshot.state
            with suppress(ValueError, KeyError):
                if all(holds(self.broker, topic, mark) for topic, mark in state.marks.items()):
                    live = LiveState(zone, bytes(state.parts["live"]))
                    log.info("recovered from the checkpoint at command %d", state.seq)
                    return live, state.marks
            log.warning("passed over the checkpoint at command %d: it does not fit the topics", state.seq)
        return LiveState(zone), {}

    def close(self) -> None:
        self.closing = True
        self.turns.release()
        self.thread.join()
        self.probe.close()
        self.saver.shutdown()

    def send(self, commands: list[Command]) -> None:
        if not self.queue:
            self.loop.call_soon(self.flush)
        self.queue += commands

    def carry(self, header: tuple[str, bytes]) -> None:
        if len(self.headers) < MOST_IN_A_RECORD:
            self.headers.append(header)

    def flush(self) -> None:
        """What Kafka has no room for is dropped. Its senders are then told that the outcome is unknown, as is usual."""
        batch, self.queue, now = self.queue, [], self.now()
        if not batch or self.failure.done() or self.broker.unstored_bytes() > MOST_UNSTORED_BYTES:
            return
        for command in batch:
            command.at = now
        try:
            for record in pack_requests(batch):
                self.broker.send(REQUESTS, record, self.headers or None)
                self.records += 1
        except Exception as error:
            self._fail(error)
        self.sent.append(Sent(self.records, time.monotonic(), len(batch)))
        self.unanswered, self.headers = self.unanswered + len(batch), []

    def _poll(self) -> None:
        try:
            while not self.closing:
                messages = self.broker.poll(0.1)
                while messages and not self.closing:
                    self.turns.acquire()
                    size = count = 0
                    while count < len(messages) and size < TURN_BYTES:
                        size, count = size + len(messages[count].value), count + 1
                    self.loop.call_soon_threadsafe(self._take, messages[:count])
                    del messages[:count]
        except Exception as error:
            self.loop.call_soon_threadsafe(self._fail, error)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, Stuck):
            log.error("%s", error, exc_info=error.__cause__)
            self.fault = self.fault or str(error)
        elif not self.failure.done():
            self.failure.set_exception(error)

    def _take(self, messages: list[Message]) -> None:
        if self.fault is not None or self.closing:
            return
        self.turns.release()
        try:
            for message in messages:
                self.inflows[message.topic].take(message)
        except Stuck as error:
            self._fail(error)
        try:
            self._feed()
        except Exception as error:
            stuck = Stuck(f"stopped after command {self.live.seq}, and cannot go on: {error!r}")
            stuck.__cause__ = error
            self._fail(stuck)
        self._settle()

    def _feed(self) -> None:
        live, now = self.live, time.monotonic()
        if (inflow := self.inflows[FEED]).waiting:
            live.take_feed(inflow.pop(inflow.done), inflow.done)
        if (inflow := self.inflows[SUPERVISION]).waiting:
            live.take_supervision(inflow.pop(inflow.done), inflow.done)
        if (inflow := self.inflows[EVENTS]).waiting:
            live.take_events(inflow.pop(inflow.done), inflow.done)
            self.moved_at = now
        if inflow.done - self.saved >= SAVE_COMMANDS or now - self.saved_at > self.settings.checkpoint_seconds:
            self.save()

    def _settle(self) -> None:
        """Forgets the requests that have been decided."""
        count, end = self.broker.stored(REQUESTS)
        source = self.inflows[EVENTS].source
        for sent in reversed(self.sent):
            if sent.place is not None:
                break
            if sent.number <= count:
                sent.place = end * PLACES
        while self.sent and self.sent[0].place is not None and self.sent[0].place <= source:
            self.unanswered -= self.sent.popleft().commands

    def save(self) -> None:
        if self.fault is None:
            marks = {topic: inflow.mark for topic, inflow in self.inflows.items()}
            state = State(self.live.seq, marks, {"live": Raw(self.live.checkpoint())})
            self.saver.submit(self._keep, Snapshot("gateway", 0, state, {}))
            self.saved, self.saved_at = self.live.seq, time.monotonic()

    def _keep(self, snapshot: Snapshot) -> None:
        try:
            self.store.keep(snapshot, True)
            if self.store.broker is not None:
                self.store.broker.flush(STORE_SECONDS)
        except CorroError as error:
            log.error("no checkpoint was written: %s", error)

    def is_behind(self) -> bool:
        """The sequencer ticks each second, so events that stand still mean a stage that does."""
        oldest = min(self.moved_at, self.sent[0].seconds if self.sent else float("inf"))
        lags = time.monotonic() - oldest > self.settings.max_lag_seconds
        return lags or self.unanswered > MOST_UNANSWERED or not self.is_ready()

    def is_ready(self) -> bool:
        """Every request asks, so a yes stands for a moment."""
        if not self.is_caught_up or time.monotonic() - self.reviewed_at > REVIEW_SECONDS:
            self.is_caught_up, self.reviewed_at = self.trouble() is None, time.monotonic()
        return self.is_caught_up

    def trouble(self) -> str | None:
        """A gateway stays ready while a stage is down, or no cancellation could reach it."""
        if self.fault is not None or self.failure.done() or not self.live.seq:
            return self.fault or "waiting for the log's first events"
        return self.probe.trouble(self._offsets())

    def statuses(self) -> list[StageStatus]:
        figures = (self.live.seq, self.probe.lag(self._offsets()), time.monotonic() - self.saved_at)
        return [StageStatus("gateway", self.is_ready(), *figures, self.fault is not None)]

    def _offsets(self) -> dict[str, int]:
        return {topic: inflow.offset for topic, inflow in self.inflows.items()}
