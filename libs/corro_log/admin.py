"""Makes, checks and removes a venue's topics."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic, ResourceType  # type: ignore[attr-defined]

from corro_log.kafka import PATIENCE_SECONDS, Kafka
from corro_log.topics import ESSENTIAL, Topic
from corro_messages.errors import CorroError

USUAL_REPLICAS = 3
CONNECT_SECONDS = 15
ASKING_SECONDS = 3


NOT_ALLOWED = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG)


class Admin:
    """With no number of `replicas`, a new topic gets three, or one on every broker of a smaller cluster."""

    def __init__(self, kafka: Kafka, replicas: int | None = None) -> None:
        self.kafka = kafka
        with kafka.errors():
            self._client: Any = AdminClient(kafka.client_settings())
        self.least_replicas = replicas or 1
        self.replicas = replicas or min(len(self._metadata().brokers), USUAL_REPLICAS)

    def _metadata(self) -> Any:
        deadline = time.monotonic() + CONNECT_SECONDS
        with self.kafka.errors(self._client):
            while time.monotonic() < deadline - ASKING_SECONDS:
                with suppress(KafkaException):  # it may have asked a broker that is silent
                    return self._client.list_topics(timeout=ASKING_SECONDS)
                time.sleep(0.1)
            return self._client.list_topics(timeout=ASKING_SECONDS)

    def create(self, topics: list[Topic]) -> list[str]:
        """Makes those that are missing, and returns their names."""
        there = self._metadata().topics
        new = [topic for topic in topics if self.kafka.topic(topic.name) not in there]
        if new:
            self._check_brokers()
            left = self._create(new, None, *NOT_ALLOWED)
            self._create(left, ESSENTIAL)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._missing(topics, self._metadata().topics) and time.monotonic() < deadline:
            time.sleep(0.05)
        return [self.kafka.topic(topic.name) for topic in new]

    def _create(self, topics: list[Topic], only: Sequence[str] | None, *harmless: int) -> list[Topic]:
        """Gives those that were not made."""
        new = []
        for topic in topics:
            config = {name: value for name, value in topic.settings(self.replicas).items() if name in (only or [name])}
            new.append(NewTopic(self.kafka.topic(topic.name), 1, self.replicas, config=config))
        futures = self._client.create_topics(new, request_timeout=60, operation_timeout=30) if new else {}
        made = self._await(futures, KafkaError.TOPIC_ALREADY_EXISTS, *harmless)
        return [topic for topic in topics if self.kafka.topic(topic.name) not in made]

    def _check_brokers(self) -> None:
        """Kafka does not list a broker that is down, so its own topics' copies stand for the cluster's size."""
        if self.least_replicas == 1 and self.replicas == 2:
            broker = ConfigResource(ResourceType.BROKER, str(min(self._metadata().brokers)))
            if int(self._describe([broker]).get(broker, {}).get("offsets.topic.replication.factor") or 0) > 2:
                raise CorroError("only 2 brokers are up, of 3 or more; bring the others back, or set CORRO_REPLICAS=2")

    def _describe(self, resources: list[Any]) -> dict[Any, dict[str, str]]:
        """Without those that this client may not see."""
        futures = self._client.describe_configs(resources, request_timeout=PATIENCE_SECONDS)
        hidden = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.CLUSTER_AUTHORIZATION_FAILED)
        described = self._await(futures, *hidden)
        return {each: {name: entry.value for name, entry in found.items()} for each, found in described.items()}

    def flush_always(self, topics: list[Topic]) -> None:
        """Has the brokers write those that are to be flushed to disk before they answer."""
        entry = ConfigEntry("flush.messages", "1", incremental_operation=AlterConfigOpType.SET)
        resources = [ConfigResource(ResourceType.TOPIC, self.kafka.topic(t.name)) for t in topics if t.is_flushed]
        for resource, found in self._describe(resources).items() if resources else ():
            if found.get("flush.messages") != "1":
                resource.add_incremental_config(entry)
                self._await(self._client.incremental_alter_configs([resource], request_timeout=PATIENCE_SECONDS))
                deadline = time.monotonic() + CONNECT_SECONDS
                while self._describe([resource])[resource].get("flush.messages") != "1" and time.monotonic() < deadline:
                    time.sleep(0.05)

    def _missing(self, topics: list[Topic], there: dict[str, Any]) -> list[str]:
        names = [self.kafka.topic(topic.name) for topic in topics]
        return [name for name in names if name not in there or not there[name].partitions]

    def _await(self, futures: dict[Any, Any], *harmless: int) -> dict[Any, Any]:
        results = {}
        for subject, future in futures.items():
            try:
                results[subject] = future.result()
            except KafkaException as error:
                if error.args[0].code() not in harmless:
                    raise CorroError(f"topic {getattr(subject, 'name', subject)}: {error.args[0].str()}") from None
        return results

    def has(self, name: str) -> bool:
        """False too for a topic that this client may not see."""
        return not self._missing([Topic(name)], self._metadata().topics)

    def require(self, names: list[str]) -> Any:
        there = self._metadata().topics
        for name in self._missing([Topic(name) for name in names], there):
            raise CorroError(f"there is no topic {name}; check CORRO_PREFIX, or make it with `corro topics`")
        return there

    def verify(self, topics: list[Topic]) -> list[str]:
        """Raises CorroError unless every topic is there, and will keep what it is given. Gives what it is unsure of."""
        there, doubts = self.require([topic.name for topic in topics]), []
        resources = [ConfigResource(ResourceType.TOPIC, self.kafka.topic(topic.name)) for topic in topics]
        described = self._describe(resources)
        for topic, resource in zip(topics, resources, strict=True):
            partitions, found = there[resource.name].partitions, described.get(resource, {})
            replicas = len(partitions[0].replicas)
            if faults := topic.faults(len(partitions), replicas, self.least_replicas, found):
                raise CorroError(f"topic {resource.name} {'; it '.join(faults)}")
            if hidden := [f"{name}={value}" for name, value in topic.settings(replicas).items() if not found.get(name)]:
                doubts.append(f"Kafka does not say whether {resource.name} has {', '.join(hidden)}")
            if replicas < self.replicas:
                doubts.append(f"{resource.name} has {replicas} replicas, where there is room for {self.replicas}")
        return doubts

    def remove(self, topics: list[Topic]) -> None:
        names = [self.kafka.topic(topic.name) for topic in topics]
        self._await(self._client.delete_topics(names, request_timeout=60), KafkaError.UNKNOWN_TOPIC_OR_PART)
