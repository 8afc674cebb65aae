"""Makes, checks and removes a venue's topics."""

import time
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, ResourceType  # type: ignore[attr-defined]

from corro_log.kafka import PATIENCE_SECONDS, Kafka
from corro_log.topics import Topic
from corro_messages.errors import CorroError

USUAL_REPLICAS = 3
CONNECT_SECONDS = 15


class Admin:
    """With no number of `replicas`, a topic needs three, or one on every broker of a smaller cluster."""

    def __init__(self, kafka: Kafka, replicas: int | None = None) -> None:
        self.kafka = kafka
        with kafka.errors():
            self._client: Any = AdminClient(kafka.client_settings())
        self.replicas = replicas or min(len(self._metadata().brokers), USUAL_REPLICAS)

    def _metadata(self) -> Any:
        with self.kafka.errors(self._client):
            return self._client.list_topics(timeout=CONNECT_SECONDS)

    def create(self, topics: list[Topic]) -> list[str]:
        """Makes those that are missing, and returns their names."""
        there = self._metadata().topics
        new = [
            NewTopic(self.kafka.topic(topic.name), 1, self.replicas, config=topic.settings(self.replicas))
            for topic in topics
            if self.kafka.topic(topic.name) not in there
        ]
        if new:
            self._await(self._client.create_topics(new, request_timeout=60), KafkaError.TOPIC_ALREADY_EXISTS)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._missing(topics, self._metadata().topics) and time.monotonic() < deadline:
            time.sleep(0.05)
        return [topic.topic for topic in new]

    def _missing(self, topics: list[Topic], there: dict[str, Any]) -> list[str]:
        names = [self.kafka.topic(topic.name) for topic in topics]
        return [name for name in names if name not in there or not there[name].partitions]

    def _await(self, futures: dict[Any, Any], harmless: int | None = None) -> dict[Any, Any]:
        results = {}
        for subject, future in futures.items():
            try:
                results[subject] = future.result()
            except KafkaException as error:
                if error.args[0].code() != harmless:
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

    def verify(self, topics: list[Topic]) -> None:
        """Raises CorroError unless every topic is there, and will keep what it is given."""
        there = self.require([topic.name for topic in topics])
        resources = [ConfigResource(ResourceType.TOPIC, self.kafka.topic(topic.name)) for topic in topics]
        described = self._await(self._client.describe_configs(resources, request_timeout=PATIENCE_SECONDS))
        for topic, resource in zip(topics, resources, strict=True):
            partitions = there[resource.name].partitions
            found = {name: entry.value for name, entry in described[resource].items()}
            if faults := topic.faults(len(partitions), len(partitions[0].replicas), self.replicas, found):
                raise CorroError(f"topic {resource.name} {'; it '.join(faults)}")

    def remove(self, topics: list[Topic]) -> None:
        names = [self.kafka.topic(topic.name) for topic in topics]
        self._await(self._client.delete_topics(names, request_timeout=60), KafkaError.UNKNOWN_TOPIC_OR_PART)
