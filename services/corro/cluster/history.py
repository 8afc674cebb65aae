"""History as a service: the one writer of the PostgreSQL that all gateways read. A second one is its standby."""

import asyncio
import json
import logging
import signal
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import uvloop

from corro.cluster.settings import ClusterSettings
from corro.cluster.startup import announce, verify_topics
from corro.cluster.surroundings import watch_disk
from corro.history.archive import keep_archiving
from corro.history.place import Place
from corro.live.tasks import until_first
from corro_gateway.stage import Gateway
from corro_history.recording import Recording
from corro_history.schema import INFLOWS
from corro_history.stream import TopicSource
from corro_log.folder import lock
from corro_log.kafka_log import await_version
from corro_messages.errors import CorroError
from corro_runner.health import Page, serve_pages
from corro_runner.memory import collect_seldom
from corro_runner.probe import LagProbe
from corro_telemetry import metrics
from corro_telemetry.logs import JsonLines

HUNG_SECONDS = 120


class Health:
    def __init__(self, source: TopicSource, probe: LagProbe) -> None:
        self.source = source
        self.probe = probe
        self.recording: Recording | None = None
        self.pages = {"/healthz": self.alive, "/readyz": self.ready, "/metrics": self.metrics}

    def position(self) -> int:
        recorder = self.recording and self.recording.recorder
        return recorder.written["events"].seq if recorder else 0

    def trouble(self) -> str | None:
        if self.recording is None:
            return "starting"
        if self.recording.is_standby or self.recording.trouble:
            return self.recording.trouble
        return self.probe.trouble(self.source.offsets or dict.fromkeys(INFLOWS, 0))

    def alive(self) -> Page:
        hung = self.recording is not None and time.monotonic() - self.recording.turned_at > HUNG_SECONDS
        return 503 if hung else 200, "application/json", json.dumps({"alive": not hung}).encode()

    def ready(self) -> Page:
        trouble, recording = self.trouble(), self.recording
        said: dict[str, object] = {"ready": trouble is None, "text": trouble or "caught up"}
        if recording is not None:
            said |= {"role": "standby" if recording.is_standby else "active", "stuck": recording.is_stuck}
        return 503 if trouble else 200, "application/json", json.dumps(said).encode()

    def metrics(self) -> Page:
        status, recording = (
            metrics.StageStatus("history", self.trouble() is None, self.position(), 0, None),
            self.recording,
        )
        if recording is not None and not recording.is_standby:
            lag, age = self.probe.lag(self.source.offsets), time.monotonic() - recording.saved_at
            status = status._replace(lag_seconds=lag, snapshot_age=age, stuck=recording.is_stuck)
        return 200, metrics.CONTENT_TYPE, metrics.exposition(metrics.of_stages([status]))


def serve_history(settings: ClusterSettings, lines: JsonLines) -> None:
    if settings.database is None:
        raise CorroError("CORRO_DATABASE is not set; without it each gateway keeps a history of its own, on SQLite")
    kafka = settings.lasting_connection()
    with ExitStack() as stack:
        place = Place("kafka", settings.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corro-"))))
        stack.enter_context(lock(place.folder))
        watch_disk(place.folder)
        db = stack.enter_context(closing(place.database()))
        health = Health(TopicSource(kafka), stack.enter_context(closing(LagProbe(kafka, list(INFLOWS)))))
        lines.position = health.position
        announce(f"http://{settings.host}:{serve_pages(settings.host, settings.port or 0, health.pages)}")
        verify_topics(settings)
        health.recording = Recording(db, await_version(kafka), health.source, Gateway)
        health.recording.may_stand_by = True
        health.recording.schedule.seconds = 0  # the gateways that wait for it cannot tell it so
        uvloop.run(_run(place, health.recording))
    logging.getLogger("corro").info("stopped")


async def _run(place: Place, recording: Recording) -> None:
    stop = asyncio.Event()
    for sign in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(sign, stop.set)
    collect_seldom()
    for ended in await until_first([stop.wait(), recording.run(), keep_archiving(place, recording)]):
        ended.result()
