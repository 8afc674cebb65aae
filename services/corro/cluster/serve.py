"""Runs one service in this process."""

import logging
import os
import signal
import sys
import threading
import time

from corro.cluster.settings import ClusterSettings
from corro_log.admin import Admin


def serve(service: str, settings: ClusterSettings) -> None:
    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {service}: %(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # until there is something to drain
    if service == "gateway":
        from corro.cluster.gateway import serve_gateway

        serve_gateway(settings)
    else:
        _serve_stage(service, settings)


def _serve_stage(service: str, settings: ClusterSettings) -> None:
    from corro.cluster.nodes import maker
    from corro_runner.host import Host
    from corro_runner.runner import Pace

    pace = Pace(time.monotonic, lambda: int(time.time() / settings.checkpoint_seconds), settings.snapshot_seconds)
    host = Host(maker(service, settings), settings.connection(), settings.cache(), pace)
    announce(f"http://{settings.host}:{host.listen(settings.host, settings.port or 0)}")
    verify_topics(settings)
    host.run()


def verify_topics(settings: ClusterSettings) -> None:
    Admin(settings.connection(), settings.replicas).verify(settings.layout.topics())


def announce(url: str, fix_port: int | None = None) -> None:
    print(f"Listening on {url}" + ("" if fix_port is None else f" and for FIX on port {fix_port}"), flush=True)


def stop_with_parent() -> None:
    """The parent holds the other end of standard input, which closes however the parent ends."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="parent", daemon=True).start()
