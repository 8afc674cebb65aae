"""Moves a venue on Kafka to the newest version of the log, once every service that is heard can read it."""

import re
import socket
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from corro.cluster.operator import Operator, operating
from corro.cluster.settings import ClusterSettings
from corro.cluster.surroundings import READS
from corro_log.kafka import PATIENCE_SECONDS
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import CHECKED, EVENTS, FEED, LOG, REQUESTS, SUPERVISION
from corro_log.wire import Entry, Reader, Stamp, Unreadable
from corro_messages.commands import VERSION, Clock, Upgrade
from corro_messages.errors import CorroError

RETRY_SECONDS = 5
LISTENING_SECONDS = 5
"""Every running copy of a stage writes for each command, and every gateway sends heartbeats."""

READ_STAMP: Reader[Stamp] = Reader(Stamp)
READ_ENTRY: Reader[Entry] = Reader(Entry)


def wait_and_upgrade(settings: ClusterSettings, addresses: list[str], wait_seconds: float) -> str:
    """Says what it has done."""
    places, deadline, said = [_place(address) for address in addresses], time.monotonic() + wait_seconds, ""
    while True:
        try:
            with operating(settings) as operator:
                return upgrade(operator, settings, places)
        except CorroError as error:
            if time.monotonic() >= deadline:
                raise
            if str(error) != said:
                print(f"Waiting: {error}", flush=True)
            said = str(error)
        time.sleep(RETRY_SECONDS)


def _place(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not re.fullmatch("[0-9]{1,5}", port) or int(port) > 65535:
        raise CorroError(f"--ask {address}: write it like corro-stages:8080")
    return host.strip("[]"), int(port)


def _ask(host: str, port: int) -> None:
    """A standby sequencer and an idle gateway of release 1 write nothing, so only their metrics tell of them."""
    try:
        addresses = sorted({str(each[4][0]) for each in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)})
    except (OSError, UnicodeError):
        raise CorroError(f"there is no host {host}") from None
    for address in addresses:
        found = None
        with suppress(OSError, HTTPException), closing(HTTPConnection(address, port, timeout=5)) as connection:
            connection.request("GET", "/metrics")
            found = re.search(rb"^corro_%b (\d+)" % READS.encode(), connection.getresponse().read(2**20), re.MULTILINE)
        if found is None or int(found[1]) < VERSION:
            raise CorroError(f"{host} at {address}:{port} does not say that it can read version {VERSION} of the log")


def upgrade(operator: Operator, settings: ClusterSettings, places: Sequence[tuple[str, int]] = ()) -> str:
    if operator.register.state.version >= VERSION:
        return f"The log is on version {VERSION} already."
    for place in places:
        _ask(*place)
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
