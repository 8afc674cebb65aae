"""Checkpoints of the embedded log, which move its WAL into its main file and leave a mark there.

The main file holds a row in `wal_needed`, and the WAL that row's deletion, until the last user closes the log and joins
the two. So a copy of the main file alone shows that it is not whole.
"""

import sqlite3
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

CHECKPOINT_PAGES = 8000
MARK = "CREATE TABLE IF NOT EXISTS wal_needed (yes INTEGER); INSERT INTO wal_needed VALUES (1);"
UNMARK = "DELETE FROM wal_needed;"
CHECKPOINT = "PRAGMA wal_checkpoint(PASSIVE);"


def is_marked(db: sqlite3.Connection) -> bool:
    has_table = db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'wal_needed'").fetchone()
    return bool(has_table and db.execute("SELECT 1 FROM wal_needed").fetchone())


class Checkpointer:
    """A thread copies most of the WAL while the writer goes on. The writer then waits only for the rest."""

    def __init__(self, writer: sqlite3.Connection, connect: Callable[[], sqlite3.Connection]) -> None:
        self.writer = writer
        self.connect = connect
        self.thread = ThreadPoolExecutor(1, "checkpoints")
        self.copying: Future[None] | None = None
        self.pages = 0  # near enough
        writer.executescript(MARK + CHECKPOINT + UNMARK)

    def close(self) -> None:
        self.thread.shutdown()

    def after_commit(self) -> None:
        if self.copying is None:
            if self.pages > CHECKPOINT_PAGES:
                self._start()
        elif self.copying.done():
            copying, self.copying, self.pages = self.copying, None, 0
            copying.result()
            self.writer.executescript(MARK + CHECKPOINT + UNMARK)

    def _start(self) -> None:
        """No checkpoint passes a reader, so one that has seen the mark keeps its deletion out of the main file."""
        reader = self.connect()
        try:
            self.writer.executescript(MARK)
            reader.executescript("BEGIN; SELECT count(*) FROM wal_needed")
            self.writer.executescript(UNMARK)
        except BaseException:
            reader.close()
            raise
        self.copying = self.thread.submit(self._copy, reader)

    def _copy(self, reader: sqlite3.Connection) -> None:
        with closing(reader), closing(self.connect()) as db:
            db.executescript(CHECKPOINT)
