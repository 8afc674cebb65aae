"""What every service does as it starts."""

import logging

from corro.cluster.settings import ClusterSettings
from corro_log.admin import Admin


def verify_topics(settings: ClusterSettings) -> None:
    for doubt in Admin(settings.connection(), settings.replicas).verify(settings.layout.required_topics()):
        logging.getLogger("corro").warning("%s", doubt)


def make_topics(settings: ClusterSettings) -> tuple[list[str], list[str]]:
    """Gives those that it made, and what it could not check."""
    admin, wanted = Admin(settings.connection(), settings.replicas), settings.layout.topics()
    made = admin.create(wanted)
    admin.flush_always(wanted)
    return made, admin.verify(wanted)


def announce(url: str, fix_port: int | None = None, **others: object) -> None:
    logging.getLogger("corro").info("listening", extra={"url": url, "fix_port": fix_port, **others})
