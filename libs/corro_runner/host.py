"""The process around a runner: its signals, its health, and the thread that keeps its snapshots."""

import json
import logging
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from corro_log.broker import Undelivered
from corro_log.kafka import Kafka
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import CHECKED, LOG, REFUSED, REQUESTS
from corro_messages.errors import CorroError
from corro_runner.health import Page, serve_pages
from corro_runner.memory import collect_seldom
from corro_runner.node import Node
from corro_runner.probe import STALE_SECONDS, LagProbe
from corro_runner.runner import Runner, SnapshotSchedule
from corro_runner.snapshot_store import Cache, Snapshot, SnapshotStore
from corro_telemetry import metrics
from corro_telemetry.traces import Relay

WAIT_SECONDS = 0.05
HUNG_SECONDS = 120.0
DRAIN_SECONDS = 10.0

log = logging.getLogger("corro")


class Host:
    def __init__(
        self, make_node: Callable[[], Node], kafka: Kafka, cache: Cache | None, schedule: SnapshotSchedule, relay: Relay
    ) -> None:
        self.relay = relay
        self.stage = make_node().name.rsplit(".", 1)[0]  # less the digest of a matching service's layout
        self.make_node = make_node
        self.kafka = kafka
        self.cache = cache
        self.schedule = schedule
        self.runner: Runner | None = None
        self.stopping = False
        self._turned_at = self._stored_at = self._kept_at = time.monotonic()
        self._saving: Future[None] | None = None

    def listen(self, host: str, port: int) -> int:
        pages = {"/healthz": self._health, "/readyz": self._readiness, "/metrics": self._metrics}

        return serve_pages(host, port, pages)

    def _health(self) -> Page:
        """A node that has stopped at a bad record is alive: starting it again would only bring it back there."""
        hung = self.runner is not None and time.monotonic() - self._turned_at > HUNG_SECONDS
        return 503 if hung else 200, "application/json", json.dumps({"alive": not hung}).encode()

    def _readiness(self) -> Page:
        trouble = self.trouble()
        said: dict[str, object] = {"ready": trouble is None, "text": trouble or "caught up"}
        if self.runner is not None:
            said["role"] = getattr(self.runner.node, "role", "active")
            said |= {"stuck": self.runner.fault is not None, "recovered_from": self.runner.recovered_from}
        return 503 if trouble else 200, "application/json", json.dumps(said).encode()

    def _metrics(self) -> Page:
        status, runner = metrics.StageStatus(self.stage, self.trouble() is None, self.position(), 0, None), self.runner
        if runner is not None:
            role: str | None = getattr(runner.node, "role", None)
            status = status._replace(
                lag_seconds=self._probe.lag(runner.node.wanted()),
                snapshot_age=time.monotonic() - self._kept_at,
                stuck=runner.fault is not None,
                leads=None if role is None else role == "leader",
            )
        return 200, metrics.CONTENT_TYPE, metrics.exposition(metrics.of_stages([status]))

    def position(self) -> int:
        return 0 if self.runner is None else self.runner.node.position()

    def trouble(self) -> str | None:
        runner, now = self.runner, time.monotonic()
        if runner is None or self.stopping:
            return "stopping" if self.stopping else "recovering"
        if runner.fault is not None:
            return runner.fault
        if now - self._turned_at > STALE_SECONDS:
            return "not consuming"
        if now - self._stored_at > STALE_SECONDS:
            return "Kafka does not store its records"
        return self._probe.trouble(runner.node.wanted()) or runner.node.trouble()

    def run(self, is_urgent: bool = True) -> None:
        """Until SIGTERM or SIGINT."""
        for sign in (signal.SIGTERM, signal.SIGINT):
            signal.signal(sign, lambda *_: setattr(self, "stopping", True))
        node = self.make_node()
        self._probe = LagProbe(self.kafka, list({*node.wanted(), *node.upstream, *node.outputs} - {REFUSED}))
        self._saver = ThreadPoolExecutor(1, "snapshots")
        with (
            KafkaBroker(self.kafka, is_urgent) as broker,
            KafkaBroker(self.kafka, is_urgent=False) as self._snapshot_broker,
        ):
            try:
                self._snapshot_store = SnapshotStore(node.name, self._snapshot_broker, self.cache)
                broker.connect(node.outputs)
                runner = self.runner = Runner(
                    self.make_node, broker, self._snapshot_store, self.schedule, self._keep, self.relay
                )
                collect_seldom()
                self._work(runner, broker)
                if not runner.drain(DRAIN_SECONDS):
                    raise Undelivered("stopped before Kafka had stored everything; the next start makes up for it")
            finally:
                self._saver.shutdown()
                self._probe.close()
        log.info("stopped")

    def _work(self, runner: Runner, broker: KafkaBroker) -> None:
        before = 0
        while not self.stopping:
            if lost := self._probe.shrunk.copy() - {REQUESTS, CHECKED, LOG}:
                log.warning("%s has lost records, so it recovers", " and ".join(lost))
                self._probe.shrunk -= lost
                runner.recover()
            if broker.has_room(WAIT_SECONDS):
                runner.turn(WAIT_SECONDS)
            self._turned_at = time.monotonic()
            stored = sum(broker.stored(topic)[0] for topic in runner.sent)
            if stored > before or not broker.unstored_bytes():
                before, self._stored_at = stored, self._turned_at

    def _keep(self, snapshot: Snapshot, checkpoint: bool) -> None:
        """Trading never waits for Redis: while one snapshot is on its way, the next is left out."""
        if checkpoint or self._saving is None or self._saving.done():
            self._saving = self._saver.submit(self._save, snapshot, checkpoint)

    def _save(self, snapshot: Snapshot, checkpoint: bool) -> None:
        try:
            self._snapshot_store.keep_and_wait(snapshot, checkpoint)
            self._kept_at = time.monotonic()
        except CorroError as error:
            log.error("no checkpoint was written: %s", error)
            self._snapshot_broker.close()  # a producer that has failed takes nothing more
