"""When history commits. A commit costs much the same for few rows as for many."""

import asyncio
import time
from contextlib import suppress

from corro_history.recorder import Recorder

COMMIT_RECORDS = 4000
COMMIT_SECONDS = 1


class CommitSchedule:
    """As soon as somebody waits for the rows, or many have gathered, and otherwise after so many `seconds`."""

    def __init__(self, seconds: float = COMMIT_SECONDS) -> None:
        self.seconds = seconds
        self.due = 0.0
        self.is_awaited = asyncio.Event()

    def hurry(self) -> None:
        self.is_awaited.set()

    async def wait(self, seconds: float) -> None:
        """Or until somebody waits."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.is_awaited.wait()

    def commit_if_due(self, recorder: Recorder) -> bool:
        """Says whether it has committed anything."""
        has_many = recorder.seen["events"].seq - recorder.written["events"].seq >= COMMIT_RECORDS
        is_due = has_many or self.is_awaited.is_set() or time.monotonic() >= self.due
        self.is_awaited.clear()
        if not (is_due and recorder.commit()):
            return False
        self.due = time.monotonic() + self.seconds
        return True
