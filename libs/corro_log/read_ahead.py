"""Reads runs of a table's rows, each as one value, and the next ones on another core."""

import sqlite3
from concurrent.futures import Executor, Future
from contextlib import suppress

ROWS_AHEAD = 10_000
MOST_RUNS = 100

Run = tuple[int, int]


class ReadAhead:
    """`value` sums up the rows of a run, as a BLOB. A table that may change has no `thread`, and is not read ahead."""

    def __init__(self, db: sqlite3.Connection, table: str, value: str, thread: Executor | None) -> None:
        self.db = db
        self.select = f"(SELECT CAST({value} AS BLOB) FROM {table} WHERE seq BETWEEN ? AND ?)"
        self.thread = thread
        self.ready: dict[Run, bytes | None] = {}
        self.coming: Future[dict[Run, bytes | None]] | None = None
        self.last = -1

    def get(self, first: int, last: int) -> bytes | None:
        run, is_next, self.last = (first, last), first == self.last + 1, last
        if self.thread is None:
            return self._read([run])[run]
        if run not in self.ready:
            if self.coming is not None:
                with suppress(sqlite3.Error):  # it is raised when the run at fault is asked for
                    self.ready = self.coming.result()
            if run not in self.ready:
                self.ready = self._read([run])
            size, start = last + 1 - first, max(self.ready)[1] + 1
            count = min(2 * len(self.ready), MOST_RUNS)  # few at first, since nothing is done until they come
            starts = range(start, start + ROWS_AHEAD, size)[:count]
            ahead = [(each, each + size - 1) for each in starts]
            self.coming = self.thread.submit(self._read, ahead) if is_next else None
        return self.ready[run]

    def _read(self, runs: list[Run]) -> dict[Run, bytes | None]:
        """In one row: after each, this thread would have to wait for the interpreter's lock."""
        query = f"SELECT {', '.join([self.select] * len(runs))}"
        return dict(zip(runs, self.db.execute(query, [end for run in runs for end in run]).fetchone(), strict=True))
