"""A live venue's time: the machine's, or a test venue's own."""

import time


class VenueClock:
    """With a `start`, it runs from there at `speed`, and only while this process does."""

    def __init__(self, start: int | None = None, speed: float = 1) -> None:
        self.start = start
        self.speed = speed
        self.since = time.monotonic_ns()

    def now(self) -> int:
        """In whole microseconds, which every client's time type can hold."""
        if self.start is None:
            return time.time_ns() // 1000 * 1000
        return self.start + int((time.monotonic_ns() - self.since) * self.speed) // 1000 * 1000

    def set(self, at: int) -> None:
        if self.start is not None:
            self.start, self.since = at, time.monotonic_ns()
