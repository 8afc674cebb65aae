"""Metrics of what a service runs with: its release, its certificates and its disk."""

import shutil
import ssl
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client import Metric

from corro import credentials
from corro.cluster.settings import LASTING, ClusterSettings
from corro_messages.commands import VERSION
from corro_messages.errors import CorroError
from corro_telemetry import metrics

READS = "log_version_readable"


def watch_release_and_certificates(settings: ClusterSettings) -> None:
    expiries: dict[str, float] = {}

    def measure() -> Iterator[Metric]:
        yield metrics.gauge(READS, "The newest version of the log that this release can read.", {(): VERSION})
        for use in ("gateway", "kafka_client", "kafka_authority", "redis_authority"):
            with suppress(CorroError, ValueError, OSError):  # whoever uses the file logs what is wrong with it
                if pem := _in_use(settings, use):
                    expiries[use] = _expiry(pem, use.endswith("authority"))
        yield metrics.gauge("certificate_expiry_seconds", "When it expires, in Unix time.", expiries, "use")

    metrics.OF_THE_PROCESS.append(measure)


def _in_use(settings: ClusterSettings, use: str) -> str | None:
    """A renewal that has failed must not end the alert."""
    if use.startswith("kafka"):
        setting = "ssl.certificate.pem" if use == "kafka_client" else "ssl.ca.pem"
        return LASTING[0].client.get(setting) if LASTING else None
    path = settings.tls_cert if use == "gateway" else settings.redis_ca_file
    if path is not None and use == "gateway":
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path, settings.tls_key, password=b"")
    return None if path is None else credentials.authorities(path)


def _expiry(pem: str, are_authorities: bool) -> float:
    """A chain lasts until its first certificate expires, and several authorities until their last."""
    from cryptography.x509 import load_pem_x509_certificates

    ends = [each.not_valid_after_utc.timestamp() for each in load_pem_x509_certificates(pem.encode())]
    return max(ends) if are_authorities else min(ends)


def watch_disk(folder: Path) -> None:
    def measure() -> Iterator[Metric]:
        with suppress(OSError, ZeroDivisionError):
            usage = shutil.disk_usage(folder)
            free = usage.free / (usage.free + usage.used)
            yield metrics.gauge("disk_free_ratio", "The free share of its folder's disk.", {(): free})

    metrics.OF_THE_PROCESS.append(measure)
