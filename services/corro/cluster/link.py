"""Runs a gateway's link on Kafka. A thread waits for records; the event loop takes them, as many as are at hand."""

import asyncio
import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Final, final

from corro.cluster.checkpoints import Checkpoints
from corro.cluster.settings import ClusterSettings
from corro_gateway.ticks import next_tick
from corro_gateway.topic_link import TopicLink
from corro_gateway.window import Window
from corro_log.broker import Cut, Message, Stuck
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import EVENTS, REQUESTS
from corro_messages.clock import Zone
from corro_messages.commands import Command
from corro_runner.probe import LagProbe
from corro_runner.snapshot_store import SnapshotStore
from corro_telemetry.metrics import StageStatus

TURN_BYTES: Final = 512 * 1024
REVIEW_SECONDS: Final = 0.05
TIMER_SECONDS: Final = 0.001
LONGEST_WAIT_SECONDS: Final = 0.05

log = logging.getLogger("corro")


@final
class KafkaLink:
    def __init__(self, zone: Zone, broker: KafkaBroker, settings: ClusterSettings, store: SnapshotStore) -> None:
        self.broker = broker
        self.loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[object] = self.loop.create_future()
        broker.connect([REQUESTS])
        states, clocks = (snapshot.state for _, snapshot in store.snapshots()), (settings.now, time.monotonic)
        self.topics = TopicLink(secrets.token_hex(6), zone, broker, states, *clocks, settings.max_lag_seconds)
        self.live = self.topics.live
        self.window: Window = self.topics.window
        self.unread: deque[list[Message]] = deque()
        self.timer: asyncio.TimerHandle | None = None
        self.queued_at = math.inf
        self.is_caught_up = self.has_been_ready = self.is_turn_due = self.closing = False
        self.reviewed_at = 0.0
        self.turn_at = 0
        self.checkpoints = Checkpoints(self.topics, store, settings.checkpoint_seconds)
        self.probe = LagProbe(broker.kafka, list(self.topics.inflows))
        self.turns = threading.Semaphore(2)
        self.thread = threading.Thread(target=self._poll, name="inflows", daemon=True)
        self.thread.start()

    def close(self) -> None:
        self.closing = True
        self.turns.release()
        self.thread.join()
        self.probe.close()
        self.checkpoints.close()

    def now(self) -> int:
        """It stands still while one turn's commands are read."""
        return self.turn_at if self.is_turn_due else self.topics.now()

    def send(self, commands: list[Command]) -> None:
        if not self.is_turn_due:
            self.is_turn_due, self.turn_at = True, self.topics.now()
            self.loop.call_soon(self._turn)
        self.topics.queue += commands

    def carry(self, header: tuple[str, bytes]) -> None:
        self.topics.carry(header)

    def _turn(self) -> None:
        """While it gathers commands it reads no records, which would only keep those waiting."""
        self.is_turn_due = False
        if self.timer is not None:
            self.timer.cancel()
        while self.unread and not self._is_gathering():
            self._guard(self._flush_if_due)
            self._take(self.unread.popleft())
        self._guard(self._flush_if_due)
        if (self.unread or self.topics.queue) and not self.failure.done():
            delay = self.window.delay(len(self.topics.queue), time.monotonic())
            self.timer = self.loop.call_later(min(max(delay, TIMER_SECONDS), LONGEST_WAIT_SECONDS), self._turn)

    def _is_gathering(self) -> bool:
        return self.window.is_gathering(len(self.topics.queue), time.monotonic())

    def _flush_if_due(self) -> None:
        """In the end they go anyway: only what has been sent shows that the venue is behind."""
        if queued := len(self.topics.queue):
            now = time.monotonic()
            self.queued_at = min(self.queued_at, now)
            is_overdue = now - self.queued_at >= LONGEST_WAIT_SECONDS
            if is_overdue or (not self.window.delay(queued, now) and self.broker.has_room()):
                self.queued_at = math.inf
                self.topics.flush()

    def flush(self) -> None:
        self._guard(self.topics.flush)

    async def keep_time(self) -> None:
        while True:
            if self.is_ready():
                self._guard(self.topics.keep_time)
            await next_tick(REVIEW_SECONDS)

    def _guard(self, step: Callable[[], None]) -> None:
        try:
            if not self.failure.done():
                step()
        except Exception as error:
            self._fail(error)

    def _poll(self) -> None:
        try:
            while not self.closing:
                messages = self._next_messages()
                while messages and not self.closing:
                    self.turns.acquire()
                    size = count = 0
                    while count < len(messages) and size < TURN_BYTES:
                        size, count = size + len(messages[count].value), count + 1
                    self.loop.call_soon_threadsafe(self._receive, messages[:count])
                    del messages[:count]
        except Exception as error:
            self.loop.call_soon_threadsafe(self._fail, error)

    def _next_messages(self) -> list[Message]:
        while self.probe.shrunk:
            self.broker.follow(self.probe.shrunk.pop(), 0)
        try:
            return self.broker.poll(0.1)
        except Cut as cut:
            log.warning("%s, so it is read from its start", cut)
            self.broker.follow(cut.topic, 0)
            return []

    def _fail(self, error: Exception) -> None:
        if isinstance(error, Stuck):
            self.topics.fail(error)
        elif not self.failure.done():
            self.failure.set_exception(error)

    def _receive(self, messages: list[Message]) -> None:
        self.unread.append(messages)
        self._turn()

    def _take(self, messages: list[Message]) -> None:
        if self.topics.fault is not None or self.closing:
            return
        self.turns.release()
        self.topics.take(messages)
        self.checkpoints.take_if_due()

    def is_behind(self) -> bool:
        return self.window.is_behind(time.monotonic()) or not self.is_ready()

    def is_ready(self) -> bool:
        """Every request asks, so a yes stands for a moment."""
        if not self.is_caught_up or time.monotonic() - self.reviewed_at > REVIEW_SECONDS:
            self.is_caught_up, self.reviewed_at = self.trouble() is None, time.monotonic()
            self.has_been_ready |= self.is_caught_up
        return self.is_caught_up

    def is_readable(self) -> bool:
        return self.is_ready() or self._reading_trouble() is None

    def trouble(self) -> str | None:
        return self.topics.short_log or self._reading_trouble()

    def _reading_trouble(self) -> str | None:
        """A gateway stays ready while a stage is down, or no cancellation could reach it."""
        if self.failure.done():
            return "stopping"
        offsets = self._offsets()
        return self.topics.reading_trouble() or self.probe.trouble(
            {EVENTS: offsets[EVENTS]} if self.has_been_ready else offsets
        )

    def statuses(self) -> list[StageStatus]:
        figures = (self.live.seq, self.probe.lag(self._offsets()), time.monotonic() - self.checkpoints.kept_at)
        is_stuck = bool(self.topics.fault or self.topics.short_log or self.topics.stopped)
        return [StageStatus("gateway", self.is_ready(), *figures, is_stuck)]

    def _offsets(self) -> dict[str, int]:
        read = self.topics.inflows.items()
        return {topic: inflow.offset for topic, inflow in read if topic not in self.topics.stopped}
