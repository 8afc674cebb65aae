"""Plays a scenario through the services, as real processes, on topics of its own."""

import secrets
import signal
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from corro.cluster.processes import Services
from corro.cluster.settings import ClusterSettings
from corro_log.admin import Admin
from corro_log.inflow import Inflow, event_inflow, update_inflow
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import EVENTS, FEED, REFUSED, REQUESTS, SUPERVISION
from corro_log.wire import PLACES, Reader, Refused, pack_requests
from corro_messages.commands import Command
from corro_messages.errors import CorroError
from corro_replay.pipeline import Output
from corro_replay.play import Player

BATCHES_AHEAD = 64
STALL_SECONDS = 120
CHECK_SECONDS = 2


@contextmanager
def scripted_venue(settings: ClusterSettings) -> Iterator[tuple[ClusterSettings, Services]]:
    """Its processes and topics go at the end, whatever happens."""
    prefix = f"{settings.prefix[:40]}-run-{secrets.token_hex(6)}"
    settings = settings.model_copy(update={"prefix": prefix, "clock": "scripted", "set_aside": ""})
    admin, cache = Admin(settings.connection(), settings.replicas), settings.cache()
    services = Services({"CORRO_PREFIX": prefix, "CORRO_CLOCK": "scripted", "CORRO_SET_ASIDE": ""})
    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(143)))
        if cache is not None:
            stack.callback(cache.remove, settings.layout.stages())
        stack.callback(admin.remove, settings.layout.topics())
        stack.callback(services.kill)
        admin.create(settings.layout.topics())
        services.add_stages(settings.layout)
        yield settings, services


class Run:
    """Stands in for the gateway. The run is over when the last request's place has come out of every stage."""

    def __init__(self, broker: KafkaBroker, services: Services) -> None:
        self.broker = broker
        self.services = services
        self.stream, self.feed, self.findings = event_inflow(), update_inflow(), event_inflow()
        self.inflows: dict[str, Inflow[Any]] = {EVENTS: self.stream, FEED: self.feed, SUPERVISION: self.findings}
        self.unread: dict[str, deque[Iterator[None]]] = {topic: deque() for topic in self.inflows}
        self.sent = self.seq = 0
        self.batches: list[list[Command]] = []  # which wait for room
        self.unsettled: deque[tuple[int, int]] = deque()  # the last place of some batches, and how many they are
        broker.connect([REQUESTS])
        for topic in (*self.inflows, REFUSED):
            broker.follow(topic, 0)

    def send(self, commands: list[Command]) -> None:
        self.batches.append(commands)
        self._flush()

    def _flush(self) -> None:
        if self.batches and self.broker.has_room():
            commands = [command for batch in self.batches for command in batch]
            for record in pack_requests(commands) if commands else ():
                self.broker.send(REQUESTS, record)
                self.sent += 1
            self.unsettled.append((self.sent * PLACES, len(self.batches)))
            self.batches = []

    def _on_their_way(self) -> int:
        source = min(self.stream.source, self.feed.source, self.findings.source)
        while self.unsettled and self.unsettled[0][0] <= source:
            self.unsettled.popleft()
        return len(self.batches) + sum(count for _, count in self.unsettled)

    def outputs(self, ahead: int) -> Iterator[Output]:
        """Until no more than so many batches are on their way."""
        moved_at = checked_at = time.monotonic()
        while self._on_their_way() > ahead:
            self._flush()
            topic = min(self.inflows, key=lambda topic: self.inflows[topic].done)
            if not (unread := self.unread[topic]):
                self._poll()
            elif next(unread[0], True):
                unread.popleft()
            now, upto = time.monotonic(), min(self.stream.done, self.feed.done, self.findings.done)
            if upto > self.seq:
                yield self._output(upto)
                self.seq, moved_at = upto, time.monotonic()
            elif now - max(moved_at, checked_at) > CHECK_SECONDS:
                self._check(now - moved_at)
                checked_at = now

    def _poll(self) -> None:
        """A record is read only once the other topics have come as far."""
        for message in self.broker.poll(0.002 if self.batches else 0.1):
            if message.topic == REFUSED:
                refused: Refused = Reader(Refused).record(message.value)
                raise CorroError(f"a command could not be read from {refused.topic}: {refused.cause}")
            self.unread[message.topic].append(self.inflows[message.topic].take_slices(message))

    def _output(self, upto: int) -> Output:
        stream, updates, findings = self.stream.pop(upto), self.feed.pop(upto), self.findings.pop(upto)
        return Output([], stream, updates, findings)

    def _check(self, stalled_seconds: float) -> None:
        for service in self.services.all:
            service.check()
            said = service.readiness()
            if said.get("stuck") or (stalled_seconds > STALL_SECONDS and not said["ready"]):
                raise CorroError(f"{service.name}: {said['text']}")
        if stalled_seconds > STALL_SECONDS:
            raise CorroError(f"the services have given nothing for {STALL_SECONDS} seconds")


def play_on_kafka(player: Player) -> Generator[Output, None, None]:
    """What `player.play()` gives, but for the log's own records. A bad line's error follows what came before it."""
    with scripted_venue(ClusterSettings.read()) as (settings, services), KafkaBroker(settings.connection()) as broker:
        run, batches = Run(broker, services), player.batches()
        while True:
            try:
                batch = next(batches, None)
            except CorroError:
                yield from run.outputs(0)
                raise
            if batch is None:
                break
            run.send(player.pipeline.scheduler.complete(player.pipeline.sequencer.screen(batch)))
            yield from run.outputs(BATCHES_AHEAD)
        yield from run.outputs(0)
