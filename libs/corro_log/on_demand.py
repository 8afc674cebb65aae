"""A Kafka client that is used only now and then."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

LOOK_SECONDS = 1


class OnDemand:
    """Made when it is needed, and closed once it is idle or `renewals` has grown.

    An idle client keeps connecting all the same. With outdated credentials it would load the brokers with handshakes.
    """

    def __init__(self, make: Callable[[], Any], renewals: Callable[[], int], idle_seconds: float) -> None:
        self._make = make
        self._renewals = renewals
        self._idle_seconds = idle_seconds
        self._lock = threading.RLock()
        self._client: Any = None
        self._made_under = 0
        self._used_at = 0.0

    @contextmanager
    def use(self) -> Iterator[Any]:
        with self._lock:
            if self._made_under != self._renewals():
                self.close()
            if self._client is None:
                self._made_under = self._renewals()
                self._client = self._make()
                threading.Thread(target=self._watch, args=(self._client,), name="on demand", daemon=True).start()
            try:
                yield self._client
            finally:
                self._used_at = time.monotonic()

    def close(self) -> None:
        with self._lock:
            client, self._client = self._client, None
            if client is not None:
                client.close()

    def _watch(self, client: Any) -> None:
        while self._client is client:
            time.sleep(LOOK_SECONDS)
            with self._lock:
                is_idle = time.monotonic() - self._used_at > self._idle_seconds
                if self._client is client and (is_idle or self._made_under != self._renewals()):
                    self.close()
