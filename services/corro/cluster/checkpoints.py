"""A gateway's checkpoints on Kafka. A fork takes each, and a thread stores it."""

import logging
import math
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from corro_gateway.topic_link import TopicLink
from corro_log.kafka_broker import KafkaBroker
from corro_messages.errors import CorroError
from corro_runner.fork import REST, RETRY_SECONDS, SNAPSHOT_RECORDS, at_once, in_a_fork
from corro_runner.node import State
from corro_runner.snapshot_store import Snapshot, SnapshotStore


class Checkpoints:
    def __init__(self, topics: TopicLink, store: SnapshotStore, period_seconds: float) -> None:
        self.topics = topics
        self.store = store
        self.period_seconds = period_seconds
        self.saver = ThreadPoolExecutor(1, "checkpoints")
        self.taking: Future[State] | None = None
        self.kept_seq = topics.live.seq
        self.kept_at = self.rested_at = time.monotonic()

    def take_if_due(self) -> None:
        now = time.monotonic()
        is_due = now - self.kept_at >= self.period_seconds or self.topics.live.seq - self.kept_seq >= SNAPSHOT_RECORDS
        if is_due and now >= self.rested_at and self._is_sound():
            self.taking, self.rested_at = in_a_fork(self.topics.checkpoint), math.inf
            self.saver.submit(self._keep, self.taking, now)

    def take_last(self) -> None:
        self._cancel()
        if self._is_sound():
            self.saver.submit(self._keep, at_once(self.topics.checkpoint), time.monotonic())

    def close(self) -> None:
        self._cancel()
        self.saver.shutdown()

    def _cancel(self) -> None:
        if (taking := self.taking) is not None:  # the saver may clear it meanwhile
            taking.cancel()

    def _is_sound(self) -> bool:
        return self.topics.fault is None and self.topics.short_log is None

    def _keep(self, taking: Future[State], began: float) -> None:
        broker, rest = self.store.broker, float(RETRY_SECONDS)
        try:
            state, seconds = taking.result(), time.monotonic() - began
            self.store.keep_and_wait(Snapshot("gateway", 0, state, {}), checkpoint=True)
            self.kept_seq, self.kept_at, rest = state.seq, time.monotonic(), seconds * REST
        except CancelledError:
            pass
        except CorroError as error:
            logging.getLogger("corro").error("no checkpoint was written: %s", error)
        finally:
            self.taking, self.rested_at = None, time.monotonic() + rest
        if isinstance(broker, KafkaBroker):
            broker.close()  # a producer that has failed takes nothing more, and an idle one would miss a renewal
