"""The embedded venue's snapshots: the gateway's checkpoint in a file, and the stages' in the log."""

import logging
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from msgspec import Raw

from corro_gateway.live_state import LiveState
from corro_log.embedded import EmbeddedLog, PackedSnapshot, pack_snapshot
from corro_messages.clock import Zone
from corro_messages.stored import encode
from corro_replay.pipeline import Pipeline
from corro_runner.fork import REST, RETRY_SECONDS, SNAPSHOT_RECORDS, ForkFailed, in_a_fork
from corro_runner.node import State
from corro_runner.snapshot_file import SnapshotFile
from corro_runner.snapshot_store import Snapshot, SnapshotStore, seal


class Taken(NamedTuple):
    gateway: bytes
    stages: PackedSnapshot
    seconds: float


def resume(log: EmbeddedLog, zone: Zone) -> LiveState:
    for _, snapshot in SnapshotStore("gateway", None, SnapshotFile(log.folder)).snapshots():
        state = snapshot.state
        with suppress(ValueError, KeyError):
            if bytes(state.parts["link"]) == encode(log.link_at(state.seq)):
                return LiveState(zone, bytes(state.parts["live"]))
    return LiveState(zone)


class Snapshots:
    """`step` and `save` need a moment at which all that the stages have decided is committed and answered."""

    def __init__(self, log: EmbeddedLog, live: LiveState, pipeline: Pipeline, saved: int) -> None:
        self.log = log
        self.live = live
        self.pipeline = pipeline
        self.due_seq = saved + SNAPSHOT_RECORDS
        self.kept_at = self.rested_at = time.monotonic()
        self.taking: Future[Taken] | None = None

    def ask(self) -> None:
        self.due_seq, self.rested_at = 0, 0

    def has_work(self) -> bool:
        if self.taking is not None:
            return self.taking.done()
        return self.pipeline.sequencer.seq >= self.due_seq and time.monotonic() >= self.rested_at

    def step(self) -> None:
        """Begins a snapshot, or keeps the one that has been taken."""
        if self.taking is None:
            self.taking, self.due_seq = in_a_fork(self._take), self.pipeline.sequencer.seq + SNAPSHOT_RECORDS
            return
        taking, self.taking = self.taking, None
        try:
            self._keep(taking.result())
        except ForkFailed as error:
            logging.getLogger("corro").error("no snapshot was taken: %s", error)
            self.due_seq, self.rested_at = 0, time.monotonic() + RETRY_SECONDS

    def save(self) -> None:
        """Here and now, for a venue that stops."""
        if self.taking is not None:
            self.taking.cancel()
        self._keep(self._take())

    def _take(self) -> Taken:
        began, head = time.monotonic(), self.pipeline.sequencer
        parts = {"link": Raw(encode(head.link)), "live": Raw(self.live.checkpoint())}
        gateway = seal(Snapshot("gateway", 0, State(head.seq, {}, parts), {}))
        return Taken(gateway, pack_snapshot(head.seq, self.pipeline.snapshot()), time.monotonic() - began)

    def _keep(self, taken: Taken) -> None:
        """The gateway's first: recovery needs a snapshot of the stages that is no newer than that."""
        SnapshotFile(self.log.folder).add("gateway", taken.gateway)
        self.log.keep_snapshot(taken.stages)
        self.kept_at = time.monotonic()
        is_asked_for = not self.due_seq
        self.rested_at = 0 if is_asked_for else self.kept_at + taken.seconds * REST
