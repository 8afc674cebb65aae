"""The gateway as a service."""

import asyncio
import gc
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
from corro.live.archive import archive_routes
from corro.live.publisher import keep_publishing
from corro.live.tasks import until_first
from corro_gateway.live_state import LiveState
from corro_gateway.options import Options
from corro_gateway.server import check_options, serving
from corro_log.folder import lock
from corro_log.kafka import Kafka, KafkaBroker
from corro_log.kafka_log import await_version
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_telemetry.logs import JsonLines

if TYPE_CHECKING:
    from corro_gateway.fix.store import Store

OPTIONS = ("host", "port", "fix_port", "tls_cert", "tls_key", "rate_limit", "max_connections", "timeout_seconds")

log = logging.getLogger("corro")


def serve_gateway(settings: ClusterSettings, lines: JsonLines) -> None:
    options = Options(
        corro_console.FOLDER, **{name: value for name, value in settings if name in OPTIONS and value is not None}
    )
    check_options(options)
    verify_topics(settings)
    version = await_version(settings.connection())
    if version.clock != "live":
        raise CorroError("these topics hold a scenario's log; give a live venue a CORRO_PREFIX of its own")
    if version.test_clock != bool(settings.clock_shift_seconds):
        raise CorroError("CORRO_CLOCK_SHIFT_SECONDS must be the same here as for the sequencer")
    with ExitStack() as stack:
        folder = settings.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corro-")))
        stack.enter_context(lock(folder))
        uvloop.run(_run(folder, Zone(version.time_zone), settings, options, lines))
    log.info("stopped")


def _fix_store(folder: Path, kafka: Kafka) -> "Store":
    from corro_gateway.fix.kafka_store import KafkaStore

    return KafkaStore(folder, kafka)


async def _run(folder: Path, zone: Zone, settings: ClusterSettings, options: Options, lines: JsonLines) -> None:
    stop = asyncio.Event()
    for sign in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(sign, stop.set)
    with closing(LiveState(folder, zone)) as live, KafkaBroker(settings.connection()) as broker:
        with closing(KafkaLink(live, broker, settings)) as link:
            lines.position = lambda: live.positions.events
            gc.freeze()
            gc.set_threshold(50_000, 20, 100)
            store = partial(_fix_store, folder, broker.kafka)
            async with serving(live, link, options, archive_routes("kafka"), fix_store=store) as server:
                announce(server.url, server.fix_port)
                ended = await until_first([stop.wait(), keep_publishing(live, "kafka")], link.failure, server.failure)
            link.flush()
        for each in ended:
            each.result()
        broker.flush(options.timeout_seconds)
        link.save()
