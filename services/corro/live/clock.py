"""A live venue's time: the machine's, or a test venue's own."""

import logging
import time
from typing import Final

UPTIME: Final = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # which goes on while the machine sleeps
LONGEST_JUMP_NS: Final = 60 * 10**9


class VenueClock:
    """With a `start`, it runs from there at `speed`, and only while this process does."""

    def __init__(self, start: int | None = None, speed: float = 1.0) -> None:
        self.start = start
        self.speed = float(speed)
        self.since = time.monotonic_ns()
        self.offset = time.time_ns() - time.clock_gettime_ns(UPTIME)
        self.has_jumped = False

    def _steady(self, now: int) -> int:
        """No time that is logged can be taken back, so a jump ahead is followed only after a restart."""
        uptime = time.clock_gettime_ns(UPTIME)
        if now - uptime - self.offset <= LONGEST_JUMP_NS:
            self.offset = max(self.offset, now - uptime)
            return now
        if not self.has_jumped:
            logging.getLogger("corro").error("the machine's clock has jumped ahead; if it is right now, restart")
        self.has_jumped = True
        return self.offset + uptime

    def now(self) -> int:
        """In whole microseconds, which every client's time type can hold."""
        if self.start is None:
            return self._steady(time.time_ns()) // 1000 * 1000
        return self.start + int((time.monotonic_ns() - self.since) * self.speed) // 1000 * 1000

    def set(self, at: int) -> None:
        if self.start is not None:
            self.start, self.since = at, time.monotonic_ns()
