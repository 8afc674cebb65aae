"""Runs one service in this process."""

import logging
import os
import signal
import sys
import threading
import time

from corro.cluster.settings import ClusterSettings
from corro.cluster.startup import announce, verify_topics
from corro.cluster.surroundings import watch_release_and_certificates
from corro_log.broker import Renewed
from corro_telemetry.logs import JsonLines, log_as_json
from corro_telemetry.traces import Relay, tracer_for


def serve(service: str, settings: ClusterSettings) -> None:
    lines = log_as_json(service, sys.stdout, logging.INFO)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # until there is something to drain
    watch_release_and_certificates(settings)
    try:
        _serve(service, settings, lines)
    except Renewed as cause:
        logging.getLogger("corro").warning("%s, so it starts again", cause)
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _serve(service: str, settings: ClusterSettings, lines: JsonLines) -> None:
    if service == "gateway":
        from corro.cluster.gateway import serve_gateway

        serve_gateway(settings, lines)
    elif service == "history":
        from corro.cluster.history import serve_history

        serve_history(settings, lines)
    else:
        _serve_stage(service, settings, lines)


def _serve_stage(service: str, settings: ClusterSettings, lines: JsonLines) -> None:
    from corro.cluster.nodes import maker
    from corro_runner.fork import at_once, in_a_fork
    from corro_runner.host import Host
    from corro_runner.runner import SnapshotSchedule

    take = at_once if service == "sequencer" else in_a_fork  # it keeps its requests as a snapshot has them
    schedule = SnapshotSchedule(
        time.monotonic, lambda: int(time.time() / settings.checkpoint_seconds), settings.snapshot_seconds, take
    )
    host = Host(
        maker(service, settings), settings.lasting_connection(), settings.cache(), schedule, Relay(tracer_for(service))
    )
    lines.position = host.position
    announce(f"http://{settings.host}:{host.listen(settings.host, settings.port or 0)}")
    verify_topics(settings)
    host.run(is_urgent=service != "supervision" or settings.clock == "scripted")


def stop_with_parent() -> None:
    """The parent holds the other end of standard input, which closes however the parent ends."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="parent", daemon=True).start()
