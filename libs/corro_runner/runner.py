"""Runs a node on a broker, a turn at a time. It is handed its broker and its clocks, so the simulator runs it too."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple, TypeVar

from corro_log.broker import Broker, Cut, Stuck, holds
from corro_log.topics import LOG
from corro_runner.fork import REST, ForkFailed, at_once
from corro_runner.node import Node, Outgoing, StartAgain, State, Unfit
from corro_runner.snapshot_store import Snapshot, SnapshotStore
from corro_telemetry.traces import Relay

N = TypeVar("N", bound=Node)
Timed = tuple[State | None, float]

MAX_UNSTORED_BYTES = 8 * 1024 * 1024

log = logging.getLogger("corro")


class SnapshotSchedule(NamedTuple):
    """`period` numbers the stretches of time in each of which a node writes one checkpoint."""

    seconds: Callable[[], float]
    period: Callable[[], int]
    snapshot_seconds: float
    take: Callable[[Callable[[], Timed]], Future[Timed]] = at_once


class Held(NamedTuple):
    """A snapshot that is not yet kept, and how many records had been sent when it was begun."""

    taken: Future[Timed]
    since: float
    period: int
    sent: Counter[str]


def restored(make_node: Callable[[], N], broker: Broker, snapshot_store: SnapshotStore) -> tuple[N, str]:
    """A node from the newest snapshot that fits the topics, and where that was."""
    for place, snapshot in snapshot_store.snapshots():
        node, found = make_node(), f"the snapshot in {place} at command {snapshot.state.seq}"
        try:
            node.restore(snapshot.state)
        except Exception as error:  # such as one that another release wrote
            log.warning("passed over %s: %r", found, error)
            continue
        marks = [(topic, mark) for topic, mark in snapshot.state.marks.items() if topic in node.wanted()]
        if all(holds(broker, *each) for each in marks) and all(
            broker.end(topic) >= end for topic, end in snapshot.written.items()
        ):
            with suppress(Unfit):
                node.open(broker)
                return node, found
        log.warning("passed over %s: it does not fit the topics", found)
    node = make_node()
    node.open(broker)
    return node, "the first record"


class Runner:
    def __init__(
        self,
        make_node: Callable[[], Node],
        broker: Broker,
        snapshot_store: SnapshotStore,
        schedule: SnapshotSchedule,
        keep: Callable[[Snapshot, bool], None] | None = None,
        relay: Relay | None = None,
    ) -> None:
        self.make_node = make_node
        self.broker = broker
        self.snapshot_store = snapshot_store
        self.schedule = schedule
        self.keep = keep or snapshot_store.keep
        self.reading: dict[str, int] = {}
        self.sent: Counter[str] = Counter()
        self.fault: str | None = None
        self.relay = relay or Relay()
        self.held: Held | None = None
        self.recover()

    def recover(self) -> None:
        self._drop_snapshot()
        self.node, self.recovered_from = restored(self.make_node, self.broker, self.snapshot_store)
        self._follow({})
        self.written = {topic: self.broker.end(topic) for topic in self.node.outputs}
        self.period = self.snapshot_store.last_period
        self.snapshot_at = self.schedule.seconds() + self.schedule.snapshot_seconds
        log.info("recovered from %s", self.recovered_from)

    def turn(self, wait_seconds: float = 0) -> None:
        """Reads what is at hand, and sends what follows. Raises Undelivered, after which the process must end."""
        if self.broker.unstored_bytes() > MAX_UNSTORED_BYTES:
            self.broker.flush(min(wait_seconds, 0.005))
            return
        self._follow({} if self.fault else self.node.wanted())
        try:
            try:
                self._read(wait_seconds)
                if self.fault is None:
                    self._send(self.node.step(self.schedule.seconds()))
            except Stuck as error:  # what came before the fault still counts
                if isinstance(error, Cut) and error.topic != LOG:
                    raise StartAgain(str(error)) from None
                self._stop(error)
                self._send(self.node.step(self.schedule.seconds()))
            if self.fault is None:
                self._snapshot()
        except Stuck as error:
            self._stop(error)
        except StartAgain as reason:
            log.warning("%s", reason)
            self.recover()

    def _stop(self, error: Stuck) -> None:
        if str(error) != self.fault:
            log.error("%s", error, exc_info=error.__cause__)
        self.fault = self.fault or str(error)

    def _follow(self, wanted: dict[str, int]) -> None:
        if wanted != self.reading:
            for topic in self.reading | wanted:
                if wanted.get(topic) != self.reading.get(topic):
                    self.broker.follow(topic, wanted.get(topic))
            self.reading = wanted

    def _read(self, wait_seconds: float) -> None:
        messages = self.broker.poll(wait_seconds)
        self.reading.update({message.topic: message.offset + 1 for message in messages})
        for message in messages:
            if message.headers and message.topic in self.node.upstream:
                self.relay.take(message.headers)
            self.node.take(message)

    def _send(self, records: list[Outgoing]) -> None:
        headers = self.relay.pass_on(self.node.position()) if records and self.relay.parents else None
        for topic, value in records:
            self.broker.send(topic, value, headers)
            self.sent[topic] += 1

    def _snapshot(self) -> None:
        """One is held back until all that was sent before it is stored: recovery will not send that again."""
        schedule = self.schedule
        if self.held is None:
            if schedule.seconds() < self.snapshot_at:
                return
            self.held = Held(schedule.take(self._timed_state), schedule.seconds(), schedule.period(), self.sent.copy())
        taken, since, period, sent = self.held
        if not taken.done():
            return
        try:
            state, seconds = taken.result()
        except ForkFailed as error:
            log.error("no snapshot was taken: %s", error)
            self.held, self.snapshot_at = None, schedule.seconds() + schedule.snapshot_seconds
            return
        if state is None:
            self.held = None
        elif all(self.broker.stored(topic)[0] >= count for topic, count in sent.items()):
            self.held, self.snapshot_at = None, since + max(schedule.snapshot_seconds, seconds * REST)
            self._keep(state, period, period != self.period)

    def _drop_snapshot(self) -> None:
        if self.held is not None:
            self.held.taken.cancel()
        self.held = None

    def _timed_state(self) -> Timed:
        began = self.schedule.seconds()
        return self.node.state(), self.schedule.seconds() - began

    def _keep(self, state: State, period: int, is_checkpoint: bool) -> None:
        written = {topic: max(end, self.broker.stored(topic)[1]) for topic, end in self.written.items()}
        self.period = period
        self.keep(Snapshot(self.node.name, period, state, written), is_checkpoint)

    def drain(self, seconds: float) -> bool:
        """Finishes the work in hand, hands over, and takes a last snapshot. False if there was no time for it all."""
        deadline = self.schedule.seconds() + seconds
        self._drop_snapshot()
        self.snapshot_at = float("inf")
        while self.fault is None and (state := self.node.state()) is None:
            if self.schedule.seconds() > deadline:
                return False
            self.turn(0.01)
        if self.fault is None:
            self._send(self.node.leave())
        if not self.broker.flush(max(deadline - self.schedule.seconds(), 0)):
            return False
        if self.fault is None and state is not None:
            self._keep(state, self.schedule.period(), True)
        return True
