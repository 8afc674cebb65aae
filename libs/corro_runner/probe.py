"""Tells how far a reader is behind its topics."""

import threading
import time
from collections import deque
from contextlib import suppress

from corro_log.kafka import Kafka, Unreachable
from corro_log.kafka_broker import KafkaBroker

PROBE_SECONDS = 1.0
STALE_SECONDS = 5.0
LONGEST_LAG = 3600


class LagProbe:
    """Asks Kafka each second where the topics end. To be caught up is to be past the answer before last."""

    def __init__(self, kafka: Kafka, topics: list[str]) -> None:
        self._answers: deque[tuple[float, dict[str, int]]] = deque(maxlen=LONGEST_LAG)
        self.shrunk: set[str] = set()  # the topics that have lost records, until their owner takes them out
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(kafka, topics), name="probe", daemon=True)
        self._thread.start()

    def _run(self, kafka: Kafka, topics: list[str]) -> None:
        before: dict[str, tuple[int, int]] = {}
        with KafkaBroker(kafka) as broker:
            while not self._stop.is_set():
                with suppress(Unreachable):
                    bounds = {topic: broker.bounds(topic, 2) for topic in topics}
                    for topic, (first, end) in before.items():
                        if bounds[topic][0] != first or bounds[topic][1] < end:
                            self.shrunk.add(topic)
                    self._answers.append((time.monotonic(), {topic: end for topic, (_, end) in bounds.items()}))
                    before = bounds
                self._stop.wait(PROBE_SECONDS)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def trouble(self, offsets: dict[str, int]) -> str | None:
        if not self._answers or time.monotonic() - self._answers[-1][0] > STALE_SECONDS:
            return "Kafka does not answer"
        _, ends = self._answers[-min(len(self._answers), 2)]
        for topic, offset in offsets.items():
            if offset < ends.get(topic, 0):
                return f"catching up: at {topic}:{offset} of {ends[topic]}"
        return None

    def lag(self, offsets: dict[str, int]) -> float:
        """For how many seconds Kafka has been known to hold a record that is still unread."""
        for heard_at, ends in self._answers.copy():
            if any(offset < ends.get(topic, 0) for topic, offset in offsets.items()):
                return time.monotonic() - heard_at
        return 0
