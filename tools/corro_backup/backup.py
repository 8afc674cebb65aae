"""Adds to a backup what a venue has that it lacks."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import Raw

from corro_backup.archive import LOG, SESSIONS, Archive, Head
from corro_backup.sessions import entries_of
from corro_gateway.fix.store import FILE, Store
from corro_messages import stored
from corro_messages.commands import Command
from corro_messages.errors import BrokenLog, CorroError
from corro_replay.stored_log import StoredLog

OpenLog = Callable[[], AbstractContextManager[StoredLog]]


@contextmanager
def sessions_in(folder: Path) -> Iterator[Store]:
    """A copy of its FIX store as it stands. A damaged one must not keep the log from being copied."""
    with TemporaryDirectory(prefix="corro-") as name:
        try:
            if (folder / FILE).exists():
                with closing(sqlite3.connect(folder / FILE)) as db, closing(sqlite3.connect(Path(name, FILE))) as copy:
                    db.backup(copy)
        except sqlite3.Error as error:
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise CorroError(f"{folder / FILE}: {error}") from None
            text = "%s is damaged and is left out, so after a restore every FIX session must log on with 141=Y"
            logging.getLogger("corro").error(text, folder / FILE)
            Path(name, FILE).unlink(missing_ok=True)
        with closing(Store(Path(name), durable=False, copy_of=folder / FILE)) as store:
            yield store


def back_up(archive: Archive, sessions: Store, pending: list[Command], open_log: OpenLog) -> None:
    """The log is opened last, so that the sessions know of nothing that it lacks."""
    try:
        head = _add_log(archive, open_log, archive.head.bookmark)
    except BrokenLog:
        head = _add_log_or_explain(archive, open_log)
    if not head.seq:
        raise CorroError("the venue's log is empty; start it once, and then back it up")
    head.sessions = {name: copied for name, copied in archive.head.sessions.items() if name in sessions.ids}
    head.pending = [Raw(stored.write(command)) for command in pending]
    for entry in entries_of(sessions, head.sessions):
        archive.add(SESSIONS, stored.encode(entry))
    archive.finish(head)


def _add_log_or_explain(archive: Archive, open_log: OpenLog) -> Head:
    """A bookmark fits only the very topic that it was made in."""
    try:
        return _add_log(archive, open_log, b"")
    except BrokenLog as error:
        if archive.head.seq and error.seq <= archive.head.seq + 1:
            raise CorroError(
                f"{archive.path} holds a log that this venue's does not continue; use a new file"
            ) from None
        raise


def _add_log(archive: Archive, open_log: OpenLog, bookmark: bytes) -> Head:
    archive.start_adding()
    head = Head(archive.head.seq, archive.head.link, bookmark)
    with open_log() as log:
        if bookmark:
            log.seek(bookmark)
        for records in log.records(head.seq, head.link):
            archive.add(LOG, b"\n".join([record.body for record in records]))
            head = Head(records[-1].command.seq, records[-1].link, log.bookmark(records[-1].command.seq))
        if log.head() != (head.seq, head.link):
            raise BrokenLog(head.seq, "was dropped")
    return head
