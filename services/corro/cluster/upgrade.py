"""Moves a venue on Kafka to the newest version of the log, once every service that is heard can read it."""

import time

from corro.cluster.operator import Operator
from corro.cluster.settings import ClusterSettings
from corro_log.kafka import PATIENCE_SECONDS, KafkaBroker
from corro_log.topics import CHECKED, EVENTS, FEED, LOG, REQUESTS, SUPERVISION
from corro_log.wire import Entry, Reader, Stamp, Unreadable
from corro_messages.commands import VERSION, Clock, Upgrade
from corro_messages.errors import CorroError

LISTENING_SECONDS = 5
"""Every running copy of a stage writes for each command, and every gateway sends heartbeats."""

READ_STAMP: Reader[Stamp] = Reader(Stamp)
READ_ENTRY: Reader[Entry] = Reader(Entry)


def upgrade(operator: Operator, settings: ClusterSettings) -> str:
    """Says what it has done."""
    if operator.register.state.version >= VERSION:
        return f"The log is on version {VERSION} already."
    writers = {REQUESTS: "a gateway", CHECKED: "risk", LOG: "the sequencer"}
    writers |= dict.fromkeys(settings.layout.books(), "matching")
    writers |= {EVENTS: "off-book", FEED: "market-data", SUPERVISION: "supervision"}
    with KafkaBroker(settings.connection()) as broker:
        for topic in writers:
            broker.follow(topic, broker.end(topic))
        operator.log_all([Clock()])
        oldest = _listen(broker, set(writers))
    if old := dict.fromkeys(writers[topic] for topic, version in oldest.items() if version < VERSION):
        raise CorroError(f"version {VERSION} of the log cannot be read by {', '.join(old)}; replace every copy first")
    if silent := dict.fromkeys(name for topic, name in writers.items() if topic not in oldest):
        raise CorroError(f"nothing is heard from {', '.join(silent)}; every service must be running")
    operator.log_all([Upgrade(VERSION)])
    return f"The log moves to version {VERSION} at midnight."


def _listen(broker: KafkaBroker, topics: set[str]) -> dict[str, int]:
    """For each topic that is written, the newest version that all of its writers can read."""
    oldest: dict[str, int] = {}
    start = time.monotonic()
    while time.monotonic() < start + (LISTENING_SECONDS if oldest.keys() == topics else PATIENCE_SECONDS):
        for message in broker.poll(0.2):
            try:
                reads = READ_STAMP(message.value).reads
                if message.topic == LOG:
                    READ_ENTRY(message.value)  # a claim has no stamp
            except Unreadable:
                continue
            oldest[message.topic] = min(oldest.get(message.topic, reads), reads)
    return oldest
