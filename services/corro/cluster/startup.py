"""What every service does as it starts."""

import logging

from corro.cluster.settings import ClusterSettings
from corro_log.admin import Admin


def verify_topics(settings: ClusterSettings) -> None:
    Admin(settings.connection(), settings.replicas).verify(settings.layout.required_topics())


def announce(url: str, fix_port: int | None = None, **others: object) -> None:
    logging.getLogger("corro").info("listening", extra={"url": url, "fix_port": fix_port, **others})
