"""Commits the embedded log on a thread of its own, so that the gateway works while the disk does."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from corro_log.codec import JoinedRows
from corro_log.embedded import EmbeddedLog


class Committer:
    """`on_done` is called on the event loop's thread when a commit has ended, well or badly."""

    def __init__(self, log: EmbeddedLog, on_done: Callable[[], None]) -> None:
        self.log = log
        self.on_done = on_done
        self.loop = asyncio.get_running_loop()
        self.thread = ThreadPoolExecutor(1, "log")
        self.starting = threading.Lock()
        self.starting.acquire()
        self.current: Future[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self.current is not None and not self.current.done()

    def start(self, rows: JoinedRows) -> None:
        self.current = self.thread.submit(self._commit, rows)
        self.current.add_done_callback(lambda _: self.loop.call_soon_threadsafe(self.on_done))
        self.starting.acquire()  # compiled code never gives way, so the thread would start only once that is done

    def _commit(self, rows: JoinedRows) -> None:
        self.starting.release()
        self.log.append_joined(rows)

    def wait(self) -> None:
        """Raises what the commit did."""
        current, self.current = self.current, None
        if current is not None:
            current.result()
