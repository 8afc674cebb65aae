"""A whole venue on this machine: every service as a process, started again if it dies."""

import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from corro.cluster.operator import last_time, operating
from corro.cluster.processes import Service, Services
from corro.cluster.settings import ClusterSettings
from corro.cluster.startup import make_topics
from corro.cluster.upgrade import upgrade
from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import await_version
from corro_messages.clock import Zone
from corro_messages.commands import Command
from corro_messages.errors import CorroError
from corro_messages.units import SECOND
from corro_replay.settings import Settings

RESTART_SECONDS = 2


def clock_shift(settings: ClusterSettings, at: str | None) -> float:
    """A test venue starts `at` its time, or goes on from its last if that is later."""
    kafka = settings.connection()
    with KafkaBroker(kafka) as broker:
        last = last_time(broker)
    version = None if last is None else await_version(kafka)
    if at is None and (settings.clock_shift_seconds or version is None or not version.test_clock):
        return settings.clock_shift_seconds
    if version is not None and not version.test_clock:
        raise CorroError("this venue runs on the real clock; a test venue needs a CORRO_PREFIX of its own")
    zone = Zone(version.time_zone) if version else Settings(settings.rulebook_files()).scheduler().zone
    try:
        start = 0 if at is None else zone.read(at)
    except ValueError as error:
        raise CorroError(f"--at {error}") from None
    return (max(start, last or 0) - time.time_ns()) / SECOND


def run(
    settings: ClusterSettings,
    at: str | None,
    standbys: bool,
    reference: Sequence[Command],
    announce: Callable[[Service, bool], None],
) -> None:
    """Until SIGINT or SIGTERM. `announce` is given the gateway, and whether the venue has any key."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    make_topics(settings)
    services = Services({"CORRO_CLOCK_SHIFT_SECONDS": repr(clock_shift(settings, at))}, _echo)
    try:
        gateway = services.add("gateway", **_gateway_settings(settings))
        for copy in range(1 + standbys):
            services.add_stages(settings.layout)
            if settings.database is not None:
                services.add("history", data=settings.data / f"history-{copy}" if settings.data else "")
        services.wait()
        with operating(settings) as operator:
            if news := operator.register.news_among(reference):
                operator.log_all(news)
            upgrade(operator, settings)
        announce(gateway, bool(operator.register.state.keys))
        _keep_running(services)
    except KeyboardInterrupt:
        pass
    finally:
        for sign in (signal.SIGINT, signal.SIGTERM):
            signal.signal(sign, signal.SIG_IGN)
        services.stop()


def _gateway_settings(settings: ClusterSettings) -> dict[str, Any]:
    given = {"port": settings.port, "fix_port": settings.fix_port, "data": settings.data}
    return {name: value for name, value in given.items() if value is not None}


def _echo(line: str) -> None:
    sys.stderr.write(line + "\n")


def _keep_running(services: Services) -> None:
    while True:
        time.sleep(RESTART_SECONDS)
        for service in services.all:
            if not service.is_running():
                _echo(f"corro: {service.name} ended with status {service.stop()}, and starts again")
                service.start()
