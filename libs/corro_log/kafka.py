"""How to reach Kafka: the settings of librdkafka's clients."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from confluent_kafka import KafkaError, KafkaException

from corro_log.topics import MAX_RECORD_BYTES
from corro_messages.errors import CorroError

PATIENCE_SECONDS = 30
CLIENT = {
    "socket.nagle.disable": True,
    "socket.keepalive.enable": True,
    # librdkafka's own time-outs wait a minute for a broker that is silent, and five more to ask who has its place.
    "socket.timeout.ms": 2000,
    # A busy broker must have time to finish a TLS handshake, or clients that try again keep it busy for ever.
    "socket.connection.setup.timeout.ms": 10_000,
    "topic.metadata.refresh.interval.ms": 1000,
    "metadata.max.age.ms": 900_000,
    # With no broker up, a client tries twice in this time and never slows down. Each try is a TLS handshake.
    "reconnect.backoff.ms": 250,
    "reconnect.backoff.max.ms": 500,
    "retry.backoff.ms": 20,
    "retry.backoff.max.ms": 300,
    "message.max.bytes": MAX_RECORD_BYTES,
    "allow.auto.create.topics": False,
    "enable.metrics.push": False,
}
PRODUCER = {
    "enable.idempotence": True,
    "enable.gapless.guarantee": True,
    "acks": "all",
    "request.timeout.ms": 1500,
    "linger.ms": 0,
    "batch.size": 512 * 1024,
    "message.timeout.ms": 0,
    "compression.type": "lz4",
}
CONSUMER = {
    "group.id": "corro",  # the client wants one; no reader joins it or commits to it
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "auto.offset.reset": "error",
    "check.crcs": True,
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 10,
    "fetch.error.backoff.ms": 50,
    "queued.max.messages.kbytes": 8192,
}
URGENT = {"topic.metadata.refresh.interval.ms": 250}
"""For a client that orders wait for. A silent leader sends no error, so only asking shows that it has been replaced."""

UNHURRIED = {"fetch.min.bytes": 256 * 1024, "fetch.wait.max.ms": 100}
"""For a reader that no order waits for. A fetch for every record would take the brokers' time from the others."""

log = logging.getLogger("corro.kafka")


class Unreachable(CorroError):
    pass


class Kafka:
    """How to reach one venue's topics. `client` has librdkafka's settings, which override all others.

    `renewals` counts the times that they have been replaced. librdkafka reads its credentials only as a client is made.
    """

    def __init__(self, client: dict[str, Any], prefix: str, set_aside: Iterable[tuple[str, int]] = ()) -> None:
        self.client = client
        self.prefix = prefix
        self.set_aside = frozenset(set_aside)
        self.last_error = ""
        self.renewals = 0

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def client_settings(self) -> dict[str, Any]:
        return CLIENT | {"error_cb": self._note, "log_level": 0} | self.client

    def producer_settings(self, **own: Any) -> dict[str, Any]:
        return self.client_settings() | PRODUCER | own | self.client

    def consumer_settings(self, **own: Any) -> dict[str, Any]:
        return self.client_settings() | CONSUMER | own | self.client

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            cause = error.str().partition(" (after ")[0]
            if cause != self.last_error:
                log.info("Kafka: %s", cause)
            self.last_error = cause

    @contextmanager
    def errors(self, client: Any = None) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            if client is not None:
                client.poll(0)  # hears why
            cause = self.last_error or error.args[0].str()
            raise Unreachable(f"Kafka at {self.client['bootstrap.servers']} cannot be used: {cause}") from None
