"""What the services need of Kafka, through librdkafka."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Self

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from corro_log.broker import SET_ASIDE, Cut, Headers, Message, Renewed, Stuck, Undelivered
from corro_log.kafka import PATIENCE_SECONDS, UNHURRIED, URGENT, Kafka, Unreachable
from corro_log.on_demand import OnDemand

POLL_RECORDS = 500
HANDOVER_SECONDS = 2
IDLE_SECONDS = 5
WINDOW = 2
"""Records on their way at once. A broker takes them one by one, so what comes meanwhile is better sent as one. Past
five, librdkafka holds them back, and spins on a core while it does."""

SEEKING = {"fetch.wait.max.ms": 5, "queued.min.messages": 1}
UNREADABLE = (KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError.TOPIC_AUTHORIZATION_FAILED)

log = logging.getLogger("corro.kafka")


def _consumer_with(kafka: Kafka, own: dict[str, int]) -> Any:
    with kafka.errors():
        return Consumer(kafka.consumer_settings(**own))


def _in_background(work: Callable[[], Any]) -> "Future[Any]":
    """On a thread that does not keep the process from ending."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="renewal", daemon=True).start()
    return future


class KafkaBroker:
    """One thread may send while another polls. The client that looks things up is closed after `idle_seconds`."""

    def __init__(self, kafka: Kafka, is_urgent: bool = True, idle_seconds: float = IDLE_SECONDS) -> None:
        self.kafka = kafka
        self.is_urgent = is_urgent
        self._next: dict[str, int] = {}
        self._errors: list[Any] = []
        self._stored: dict[str, tuple[int, int]] = {}
        self._sent_bytes = self._stored_bytes = self._sent_records = self._stored_records = 0
        self._counting = threading.Lock()
        self._failure = ""
        self._failure_kind = Undelivered
        self._cut = len(kafka.topic(""))
        self._outputs: list[str] = []
        self._sending = threading.Lock()
        self._next_producer: Future[Any] | None = None
        self._next_consumer: Future[Any] | None = None
        self._renewals = dict.fromkeys(("_producer", "_consumer"), kafka.renewals)
        self._seeker = OnDemand(partial(_consumer_with, kafka, SEEKING), lambda: kafka.renewals, idle_seconds)

    @cached_property
    def _producer(self) -> Any:
        return self._new_producer()

    def _new_producer(self) -> Any:
        with self.kafka.errors():
            settings = self.kafka.producer_settings(**(URGENT if self.is_urgent else {}))
            return Producer(settings | {"on_delivery": self._delivered})

    @cached_property
    def _consumer(self) -> Any:
        return self._new_consumer()

    def _new_consumer(self) -> Any:
        return _consumer_with(self.kafka, URGENT if self.is_urgent else UNHURRIED)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """What is not yet stored is given up. It can be used again, with new clients."""
        self._seeker.close()
        if self._next_consumer is not None:
            self._next_consumer.add_done_callback(lambda made: made.exception() or made.result().close())
        if "_consumer" in vars(self):
            vars(self).pop("_consumer").close()
        if "_producer" in vars(self):
            producer = vars(self).pop("_producer")
            with suppress(KafkaException, SystemError):  # one that has failed for good says so again
                producer.purge()
                producer.poll(0)
        self._failure, self._failure_kind, self._stored_bytes = "", Undelivered, self._sent_bytes
        self._next_producer, self._next_consumer, self._stored_records = None, None, self._sent_records

    def _is_outdated(self, name: str) -> bool:
        """Says so once for each renewal."""
        before, self._renewals[name] = self._renewals[name], self.kafka.renewals
        return before != self._renewals[name] and name in vars(self)

    def _renew_producer(self) -> None:
        """A new producer cannot tell which of the old one's records were stored, so it starts only after the last."""
        if self._is_outdated("_producer"):
            self._next_producer = _in_background(self._connected_producer)
        if self._next_producer is None or self._failure or (self._outputs and not self._next_producer.done()):
            return
        with suppress(KafkaException, SystemError):
            self._producer.flush(HANDOVER_SECONDS)
        if self.unstored_bytes():
            self._failure, self._failure_kind = "Kafka's credentials changed with records on their way", Renewed
        else:
            self._producer = self._next_producer.result()
        self._next_producer = None

    def _connected_producer(self) -> Any:
        """A new one asks for its id half a second after it has connected."""
        producer = self._new_producer()
        for topic in self._outputs:
            with suppress(KafkaException):
                producer.list_topics(self.kafka.topic(topic), HANDOVER_SECONDS)
        time.sleep(0.6 if self._outputs else 0)
        return producer

    def _renew_consumer(self) -> None:
        """The old one reads on until the new one has connected."""
        if self._next_consumer is None and self._is_outdated("_consumer"):
            self._next_consumer = _in_background(partial(self._connected_consumer, list(self._next)))
        if self._next_consumer is not None and self._next_consumer.done():
            old, self._consumer, self._next_consumer = self._consumer, self._next_consumer.result(), None
            _in_background(old.close)
            places = [TopicPartition(self.kafka.topic(topic), 0, offset) for topic, offset in self._next.items()]
            self._consumer.incremental_assign(places)

    def _connected_consumer(self, topics: list[str]) -> Any:
        consumer = self._new_consumer()
        with suppress(KafkaException):
            for topic in topics:
                consumer.get_watermark_offsets(TopicPartition(self.kafka.topic(topic), 0), HANDOVER_SECONDS)
        return consumer

    def connect(self, topics: Iterable[str]) -> None:
        """Finds the leaders of topics that it will send to, so that the first record need not wait for that."""
        self._outputs = list(topics)
        for topic in self._outputs:
            with self.kafka.errors(self._producer):
                self._producer.list_topics(self.kafka.topic(topic), PATIENCE_SECONDS)

    def follow(self, topic: str, offset: int | None) -> None:
        if self._next.pop(topic, None) is not None:
            self._consumer.incremental_unassign([TopicPartition(self.kafka.topic(topic), 0)])
        if offset is not None:
            self._consumer.incremental_assign([TopicPartition(self.kafka.topic(topic), 0, offset)])
            self._next[topic] = offset

    def poll(self, seconds: float) -> list[Message]:
        while self._errors:  # only now, so that the records that came with one are not lost
            self._mend(self._errors.pop(0))
        self._renew_consumer()
        first = self._consumer.poll(seconds)
        self._hear()
        if first is None:
            return []
        messages: list[Message] = []
        for record in [first, *self._consumer.consume(POLL_RECORDS, 0)]:
            if record.error() is None:
                topic, offset = record.topic()[self._cut :], record.offset()
                messages.append(Message(topic, offset, self._value(topic, record), record.headers()))
                self._next[topic] = offset + 1
            else:
                self._errors.append(record)
        return messages

    def _value(self, topic: str, record: Any) -> bytes:
        return SET_ASIDE if (topic, record.offset()) in self.kafka.set_aside else record.value() or b""

    def _mend(self, record: Any) -> None:
        error, topic = record.error(), (record.topic() or "")[self._cut :]
        if error.code() == KafkaError._AUTO_OFFSET_RESET and topic in self._next:
            offset, (low, high) = self._next[topic], self.bounds(topic)
            if offset > high:
                raise Cut(topic, high, offset)
            self.follow(topic, max(offset, low))  # whoever reads can tell whether expired records leave a gap
        elif error.fatal() or error.code() in UNREADABLE:
            raise Stuck(f"stopped at {topic}:{self._next.get(topic)}, which cannot be read: {error.str()}")
        else:
            log.warning("Kafka: %s", error.str())

    def send(self, topic: str, value: bytes, headers: Headers | None = None) -> None:
        with self._sending:
            self._renew_producer()
            try:
                if not self._failure:
                    self._producer.produce(self.kafka.topic(topic), value, partition=0, headers=headers)
            except (KafkaException, BufferError) as error:
                self._failure = self._failure or f"{topic} did not take a record: {error}"
            if self._failure:
                raise self._failure_kind(self._failure)
            self._sent_bytes += len(value)
            self._sent_records += 1

    def _delivered(self, error: KafkaError | None, record: Any) -> None:
        topic = record.topic()[self._cut :]
        if error is not None:
            self._failure = self._failure or f"{topic} did not take a record: {error.str()}"
        elif not self._failure:
            with self._counting:
                count, end = self.stored(topic)
                # A record that a retry finds already stored comes back with no offset.
                self._stored[topic] = count + 1, max(end, record.offset() or 0) + 1
                self._stored_bytes += len(record)
                self._stored_records += 1

    def _hear(self, seconds: float = 0) -> None:
        """Takes the delivery reports. It waits only while there is none."""
        if self._next_producer is not None or self._renewals["_producer"] != self.kafka.renewals:
            with self._sending:
                self._renew_producer()
        if (producer := vars(self).get("_producer")) is not None and self._failure_kind is not Renewed:
            try:
                producer.poll(seconds)
            except (KafkaException, SystemError) as error:  # the client wraps one that arises among its callbacks
                self._failure = self._failure or f"Kafka takes no more records: {(error.__cause__ or error).args[0]}"
        if self._failure:
            raise self._failure_kind(self._failure)

    def flush(self, seconds: float) -> bool:
        return self._await_fewer(1, seconds)

    def has_room(self, seconds: float = 0) -> bool:
        """Whether a record would go at once."""
        return self._await_fewer(WINDOW, seconds)

    def _await_fewer(self, records: int, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        self._hear()
        while self._sent_records - self._stored_records >= records:
            if (left := deadline - time.monotonic()) <= 0:
                return False
            self._hear(min(left, 0.05))
        return True

    def unstored_bytes(self) -> int:
        return self._sent_bytes - self._stored_bytes

    def stored(self, topic: str) -> tuple[int, int]:
        return self._stored.get(topic, (0, 0))

    def end(self, topic: str, seconds: float = PATIENCE_SECONDS) -> int:
        return self.bounds(topic, seconds)[1]

    def bounds(self, topic: str, seconds: float = PATIENCE_SECONDS) -> tuple[int, int]:
        name, deadline = self.kafka.topic(topic), time.monotonic() + seconds
        while True:
            with self._seeker.use() as seeker:
                try:
                    low, high = seeker.get_watermark_offsets(TopicPartition(name, 0), min(seconds, 1))
                    return low, high
                except KafkaException:  # such as while a new leader is chosen
                    with suppress(KafkaException):  # or the client would go on asking a leader that is dead
                        seeker.list_topics(name, min(seconds, 1))
                    if time.monotonic() > deadline:
                        with self.kafka.errors(seeker):
                            raise
            time.sleep(0.05)

    def fetch(self, topic: str, offset: int) -> bytes | None:
        low, high = self.bounds(topic)
        if not low <= offset < high:
            return None
        with self._seeker.use() as seeker:
            seeker.assign([TopicPartition(self.kafka.topic(topic), 0, offset)])
            try:
                deadline = time.monotonic() + PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    record = seeker.poll(0.5)
                    if record is not None and record.error() is None:
                        return self._value(topic, record) if record.offset() == offset else None
                    if record is not None and record.error().code() in UNREADABLE:
                        return None
            finally:
                seeker.unassign()
        raise Unreachable(f"Kafka did not give {topic}:{offset} within {PATIENCE_SECONDS} seconds")
