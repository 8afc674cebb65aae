"""A gateway's side of the topics. It has no thread and is handed its clocks, so the simulator runs it too."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from msgspec import Raw

from corro_api.tracker import Outcome
from corro_gateway.live_state import LiveState
from corro_gateway.window import Sent, Window
from corro_log.broker import Broker, Headers, Mark, Message, Stuck, holds
from corro_log.inflow import Inflow, event_inflow, update_inflow
from corro_log.tails import furthest, last_command, log_is_behind
from corro_log.topics import EVENTS, FEED, REQUESTS, SUPERVISION
from corro_log.wire import pack_requests
from corro_messages.clock import Zone
from corro_messages.commands import Clock, Command, Origin
from corro_messages.resends import ONCE
from corro_runner.node import State
from corro_telemetry.traces import MOST_IN_A_RECORD

MOST_UNSTORED_BYTES = 32 * 1024 * 1024
HEARTBEAT_SECONDS = 0.5
PROBE_SECONDS = 1.0
GATEWAY = "(gateway)"

log = logging.getLogger("corro")


class TopicLink:
    """`clock` is this machine's idea of the venue's time, and `seconds` a monotonic clock. `name` is its alone."""

    def __init__(
        self,
        name: str,
        zone: Zone,
        broker: Broker,
        checkpoints: Iterable[State],
        clock: Callable[[], int],
        seconds: Callable[[], float],
        max_lag_seconds: float,
    ) -> None:
        self.name = name
        self.broker = broker
        self.clock = clock
        self.seconds = seconds
        self.fault: str | None = None
        self.short_log: str | None = None  # it still reads the events then, for members to reconcile by
        self.stopped: dict[str, str] = {}  # the feed or supervision, at a record that cannot be read
        self.headers: Headers = []
        self.queue: list[Command] = []
        self.window = Window(max_lag_seconds)
        self.correction = self.probes = self.known_seq = 0
        self.sent_at = self.probed_at = -float("inf")
        self.live, marks = self._resume(zone, checkpoints)
        self.live.listeners.outcomes.append(self._settle)
        self.inflows: dict[str, Inflow[Any]] = {
            EVENTS: event_inflow(self.live.seq, marks.get(EVENTS)),
            FEED: update_inflow(self.live.feed_seq, marks.get(FEED)),
            SUPERVISION: event_inflow(self.live.tracker.state.supervision, marks.get(SUPERVISION)),
        }
        self._check_log()
        for topic, inflow in self.inflows.items():
            broker.follow(topic, inflow.offset)

    def _resume(self, zone: Zone, checkpoints: Iterable[State]) -> tuple[LiveState, dict[str, Mark]]:
        for state in checkpoints:
            self.known_seq = max(self.known_seq, state.seq)
            with suppress(ValueError, KeyError):
                if all(holds(self.broker, topic, mark) for topic, mark in state.marks.items()):
                    live = LiveState(zone, bytes(state.parts["live"]))
                    log.info("recovered from the checkpoint at command %d", state.seq)
                    return live, state.marks
            log.warning("passed over the checkpoint at command %d: it does not fit the topics", state.seq)
        return LiveState(zone), {}

    def _check_log(self) -> None:
        topic, upto = furthest(self.broker, self.inflows)
        last = last_command(self.broker, upto)
        self.known_seq = min(self.known_seq, last)
        if last < upto:
            self.short_log = log_is_behind(last, topic, upto)
            log.error("%s", self.short_log)

    def fail(self, error: Stuck) -> None:
        log.error("%s", error, exc_info=error.__cause__)
        self.fault = self.fault or str(error)

    def checkpoint(self) -> State:
        marks = {topic: inflow.mark for topic, inflow in self.inflows.items()}
        return State(self.live.seq, marks, {"live": Raw(self.live.checkpoint())})

    def now(self) -> int:
        """Its own clock, set right by the log's, so that deadlines follow the log's time."""
        return self.clock() + self.correction

    # Towards the log

    def send(self, commands: list[Command]) -> None:
        self.queue += commands

    def carry(self, header: tuple[str, bytes]) -> None:
        if len(self.headers) < MOST_IN_A_RECORD:
            self.headers.append(header)

    def flush(self) -> None:
        """What Kafka has no room for is dropped. Its senders are then told that the outcome is unknown, as is usual."""
        batch, self.queue = self.queue, []
        if batch:
            self._write(batch)

    def _write(self, batch: list[Command]) -> None:
        now, self.sent_at = self.now(), self.seconds()
        if self.broker.unstored_bytes() > MOST_UNSTORED_BYTES:
            return
        for command in batch:
            command.at = now
        for record in pack_requests(batch, self.clock()):
            self.broker.send(REQUESTS, record, self.headers or None)
        self.headers = []
        if origin := next((command.origin for command in reversed(batch) if command.origin), None):
            self.window.add(Sent(origin.request, origin.deadline_ns, now, self.sent_at, len(batch)))

    def keep_time(self) -> None:
        """To be called often while it is ready. Members can then reach the venue, so its time may move."""
        now, logged, seconds = self.now(), self.live.tracker.state.at, self.seconds()
        if self.window.sent:  # they may have been lost, which only a later one can show
            waited = self.window.waited(seconds)
            needs_probe = min(waited, seconds - self.probed_at) > max(PROBE_SECONDS, waited / 10)
        else:
            needs_probe = not self.probes or any(logged < inflow.due <= now for inflow in self.inflows.values())
        if needs_probe:
            self.probes, self.probed_at = self.probes + 1, seconds
            self._write([Clock(origin=Origin(GATEWAY, request=f"{ONCE}{self.name}.{self.probes}"))])
        elif seconds - self.sent_at >= HEARTBEAT_SECONDS:
            self._write([])

    # From the log

    def take(self, messages: list[Message]) -> None:
        for message in messages:
            try:
                if self.fault is None and message.topic not in self.stopped:
                    for _ in self.inflows[message.topic].take_slices(message):
                        if not self._feed_or_fail():
                            return
            except Stuck as error:
                self.stop_at(message.topic, error)
        self._feed_or_fail()

    def _feed_or_fail(self) -> bool:
        try:
            self._feed()
        except Exception as error:
            stuck = Stuck(f"stopped after command {self.live.seq}, and cannot go on: {error!r}")
            stuck.__cause__ = error
            self.fail(stuck)
        return self.fault is None

    def stop_at(self, topic: str, error: Stuck) -> None:
        if topic == EVENTS:
            self.fail(error)
        else:
            log.error("%s; trading goes on", error)
            self.stopped[topic] = str(error)

    def _feed(self) -> None:
        live = self.live
        if (inflow := self.inflows[FEED]).waiting:
            live.take_feed(inflow.pop(inflow.done), inflow.done)
        if (inflow := self.inflows[SUPERVISION]).waiting:
            live.take_supervision(inflow.pop(inflow.done), inflow.done)
        if (inflow := self.inflows[EVENTS]).waiting:
            live.take_events(inflow.pop(inflow.done), inflow.done)
            self.correction += max(live.tracker.state.at - self.now(), 0)

    def _settle(self, outcomes: list[Outcome]) -> None:
        if self.window.sent:
            self.correction -= self.window.settle(outcomes, len(self.queue), self.seconds())

    def is_behind(self) -> bool:
        return self.window.is_behind(self.seconds())

    def trouble(self) -> str | None:
        return self.short_log or self.reading_trouble()

    def reading_trouble(self) -> str | None:
        if self.fault is not None or not self.live.seq:
            return self.fault or "waiting for the log's first events"
        if self.inflows[EVENTS].gap is not None or self.live.seq < self.known_seq:
            return f"waiting for the events to be made again, after command {self.live.seq}"
        return None
