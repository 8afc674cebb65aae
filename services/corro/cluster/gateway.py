"""The gateway as a service."""

import asyncio
import logging
import signal
import tempfile
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import uvloop

import corro_console
from corro.cluster.link import KafkaLink
from corro.cluster.settings import ClusterSettings
from corro.cluster.startup import announce, verify_topics
from corro.cluster.surroundings import watch_disk
from corro.history.place import Place
from corro.history.routes import routes
from corro.live.tasks import until_first
from corro_gateway.history_client import HistoryClient
from corro_gateway.options import Options
from corro_gateway.order_entry import OrderEntry
from corro_gateway.server import check_options, serving
from corro_log.admin import Admin
from corro_log.folder import lock
from corro_log.kafka import Kafka
from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import await_version
from corro_log.topics import FIX, checkpoints_of
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_runner.memory import keep_pauses_short
from corro_runner.snapshot_file import SnapshotFile
from corro_runner.snapshot_store import SnapshotStore
from corro_telemetry.logs import JsonLines

if TYPE_CHECKING:
    from corro_gateway.fix.store import Store

OPTIONS = (
    "host",
    "port",
    "fix_port",
    "tls_cert",
    "tls_key",
    "rate_limit",
    "max_connections",
    "timeout_seconds",
    "metrics_port",
)

log = logging.getLogger("corro")


def serve_gateway(settings: ClusterSettings, lines: JsonLines) -> None:
    given = {name: value for name, value in settings if name in OPTIONS and value is not None}
    origins = [origin.strip() for origin in settings.allow_origins.split(",") if origin.strip()]
    options = Options(corro_console.FOLDER, origins=origins, **given)
    check_options(options)
    verify_topics(settings)
    kafka = settings.lasting_connection()
    version = await_version(kafka)
    if version.clock != "live":
        raise CorroError("these topics hold a scenario's log; give a live venue a CORRO_PREFIX of its own")
    if version.test_clock != bool(settings.clock_shift_seconds):
        raise CorroError("CORRO_CLOCK_SHIFT_SECONDS must be the same here as for the sequencer")
    with ExitStack() as stack:
        folder = settings.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corro-")))
        stack.enter_context(lock(folder))
        watch_disk(folder)
        uvloop.run(_run(folder, kafka, Zone(version.time_zone), settings, options, lines))
    log.info("stopped")


def _fix_store(folder: Path, kafka: Kafka) -> "Store":
    from corro_gateway.fix.kafka_store import KafkaStore

    broker = KafkaBroker(kafka)
    broker.connect([FIX])
    return KafkaStore(folder, broker)


def _checkpoints(settings: ClusterSettings, broker: KafkaBroker, folder: Path) -> SnapshotStore:
    if Admin(settings.connection()).has(checkpoints_of("gateway")):
        return SnapshotStore("gateway", broker, None)
    log.warning("checkpoints go to %s, until `corro topics` has made a topic for them", folder)
    return SnapshotStore("gateway", None, SnapshotFile(folder))


async def _run(
    folder: Path, kafka: Kafka, zone: Zone, settings: ClusterSettings, options: Options, lines: JsonLines
) -> None:
    stop = asyncio.Event()
    for sign in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(sign, stop.set)
    place = Place("kafka", folder)
    if place.is_shared:
        place.database()  # refuses a wrong address at once
    with (
        KafkaBroker(kafka) as broker,
        KafkaBroker(kafka, is_urgent=False) as checkpoint_broker,
        closing(KafkaLink(zone, broker, settings, _checkpoints(settings, checkpoint_broker, folder))) as link,
    ):
        lines.position = lambda: link.live.seq
        entry = OrderEntry(link.live, link, HistoryClient(link.live, place.command("process")), options)
        keep_pauses_short()
        async with serving(entry, routes, partial(_fix_store, folder, kafka)) as server:
            announce(server.url, server.fix_port, metrics_port=server.metrics_port)
            ended = await until_first([stop.wait(), link.keep_time()], link.failure, server.failure)
        link.flush()
        for each in ended:
            each.result()
        broker.flush(options.timeout_seconds)
        link.checkpoints.take_last()
