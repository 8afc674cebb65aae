"""Metrics of what a service runs with: its release, its certificates and its disk."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client import Metric

from corro import credentials
from corro.cluster.settings import ClusterSettings
from corro_messages.commands import VERSION
from corro_messages.errors import CorroError
from corro_telemetry import metrics

READS = "log_version_readable"


def watch_release_and_certificates(settings: ClusterSettings) -> None:
    def measure() -> Iterator[Metric]:
        yield metrics.gauge(READS, "The newest version of the log that this release can read.", {(): VERSION})
        yield metrics.gauge("certificate_expiry_seconds", "When it expires, in Unix time.", _expiries(settings), "use")

    metrics.OF_THE_PROCESS.append(measure)


def _expiries(settings: ClusterSettings) -> dict[str, float]:
    """A chain lasts until its first certificate expires, and several authorities until their last."""
    found = {}
    for use, path, decisive in (
        ("gateway", settings.tls_cert, min),
        ("kafka_client", settings.kafka_cert_file, min),
        ("kafka_authority", settings.kafka_ca_file, max),
        ("redis_authority", settings.redis_ca_file, max),
    ):
        if path is not None:
            from cryptography.x509 import load_pem_x509_certificates

            with suppress(CorroError, ValueError):  # whoever uses the file logs what is wrong with it
                certificates = load_pem_x509_certificates(credentials.authorities(path).encode())
                found[use] = decisive(each.not_valid_after_utc.timestamp() for each in certificates)
    return found


def watch_disk(folder: Path) -> None:
    def measure() -> Iterator[Metric]:
        with suppress(OSError, ZeroDivisionError):
            usage = shutil.disk_usage(folder)
            free = usage.free / (usage.free + usage.used)
            yield metrics.gauge("disk_free_ratio", "The free share of its folder's disk.", {(): free})

    metrics.OF_THE_PROCESS.append(measure)
