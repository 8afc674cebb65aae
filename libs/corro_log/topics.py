"""A venue's topics, and the settings that each must have."""

from collections.abc import Iterable
from typing import NamedTuple

REQUESTS = "requests"
CHECKED = "checked"
REFUSED = "refused"
LOG = "log"
EVENTS = "events"
FEED = "feed"
SUPERVISION = "supervision"
FIX = "fix"

MAX_RECORD_BYTES = 16 * 1024 * 1024
USUAL_RECORD_BYTES = 8 * 1024 * 1024
LEAST_RECORD_BYTES = 1024 * 1024
"""Records are cut below this. Only one huge message, such as a very deep book, could pass it."""

ESSENTIAL = ("cleanup.policy", "retention.ms", "retention.bytes")
"""Managed services let their users set these, if few others."""

WEEK_MS = 7 * 86_400_000
CHECKPOINT_BYTES = 4 * 1024**3
UNLIMITED = -1


class Topic(NamedTuple):
    name: str
    retention_ms: int = UNLIMITED
    retention_bytes: int = UNLIMITED
    is_flushed: bool = False

    def settings(self, replicas: int) -> dict[str, str]:
        settings = {
            "cleanup.policy": "delete",
            "retention.ms": self.retention_ms,
            "retention.bytes": self.retention_bytes,
            "min.insync.replicas": replicas // 2 + 1,
            "unclean.leader.election.enable": "false",
            "max.message.bytes": USUAL_RECORD_BYTES,
        }
        if self.is_flushed or (self.name == LOG and replicas == 1):  # then only the disk makes an answer durable
            settings["flush.messages"] = 1
        return {name: str(value) for name, value in settings.items()}

    def faults(self, partitions: int, replicas: int, wanted_replicas: int, found: dict[str, str]) -> list[str]:
        """How a topic falls short. Keeping more, or longer, is no fault, nor is a setting that is hidden."""
        faults = [] if partitions == 1 else [f"has {partitions} partitions, and needs exactly 1"]
        if replicas < wanted_replicas:
            faults.append(f"has {replicas} replicas, and needs {wanted_replicas}")
        for name, wanted in self.settings(replicas).items():
            if not (value := found.get(name)):
                continue
            if name.startswith("retention."):
                fits = int(value) == UNLIMITED or UNLIMITED < int(wanted) <= int(value)
            elif name == "max.message.bytes":
                fits, wanted = int(value) >= LEAST_RECORD_BYTES, str(LEAST_RECORD_BYTES)
            elif name == "min.insync.replicas":
                fits = int(value) >= int(wanted)
            else:
                fits = value == wanted
            if not fits:
                faults.append(f"has {name}={value}, and needs {wanted}")
        return faults


def checkpoints_of(stage: str) -> str:
    return f"checkpoints.{stage}"


def book_of(matcher: str) -> str:
    return f"book.{matcher}"


def venue_topics(matchers: Iterable[str], stages: Iterable[str]) -> list[Topic]:
    return [
        *[Topic(name, WEEK_MS) for name in (REQUESTS, CHECKED)],
        *[Topic(name) for name in (LOG, *map(book_of, matchers), EVENTS, FEED, SUPERVISION, REFUSED, FIX)],
        *[Topic(checkpoints_of(stage), retention_bytes=CHECKPOINT_BYTES) for stage in stages],
    ]
