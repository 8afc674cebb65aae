"""A backup's file: a heading with its length, and then compressed frames, each chained to the last by SHA-256.

The heading is written last, so a backup that was interrupted leaves the file as it was.
"""

import fcntl
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO, Literal

from msgspec import Raw, Struct

from corro_backup.sessions import Copied
from corro_messages import stored
from corro_messages.commands import FIRST_LINK
from corro_messages.errors import CorroError

FORMAT = 1
HEADING = b"corro backup %d %020d\n"
HEADING_BYTES = len(HEADING % (FORMAT, 0))
LOG, SESSIONS, HEAD = b"L", b"F", b"H"
Kind = bytes


class Head(Struct):
    """Ends what one backup added. `pending` are the commands that wait in a stopped venue's folder."""

    seq: int = 0
    link: bytes = FIRST_LINK
    bookmark: bytes = b""
    sessions: dict[str, Copied] = {}
    pending: list[Raw] = []

    def whole_sessions(self) -> set[str]:
        return {name for name, copied in self.sessions.items() if not copied.is_damaged}


class Archive:
    """`head` is the newest. Opening it checks every frame."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.file = file
        self.length = self._read_heading()
        self.digest = b""
        self.head = Head()
        for body in self.frames(HEAD):
            self.head = stored.decode(body, Head)
        self.checked = self.length, self.digest

    def _read_heading(self) -> int:
        heading = self.file.read(HEADING_BYTES)
        if not heading and self.file.writable():
            self._write_heading(HEADING_BYTES)
            return HEADING_BYTES
        if (found := re.match(rb"corro backup ([1-9]\d*) (\d{20}\n)?", heading)) is None:
            raise CorroError(f"{self.path}: this is no backup of corro's")
        if int(found[1]) != FORMAT:
            raise CorroError(f"{self.path}: it has format {int(found[1])}, and this corro reads {FORMAT}; upgrade it")
        if found[2] is None or self.file.seek(0, os.SEEK_END) < int(found[2]):
            raise CorroError(f"{self.path}: it has been cut short, or changed on its way")
        return int(found[2])

    def frames(self, wanted: Kind) -> Iterator[bytes]:
        place, self.digest = HEADING_BYTES, b""
        while place < self.length:
            self.file.seek(place)
            start = self.file.read(37)
            body = self.file.read(min(int.from_bytes(start[1:5]), self.length - place))
            self.digest = sha256(self.digest + start[:5] + body).digest()
            if self.digest != start[5:] or place + len(start) + len(body) > self.length:
                raise CorroError(f"{self.path}: it is damaged, from byte {place:,} on")
            place += len(start) + len(body)
            if start[:1] == wanted:
                yield zlib.decompress(body)

    def start_adding(self) -> None:
        """Drops whatever an attempt that did not finish has left."""
        length, self.digest = self.checked
        self.file.truncate(self.file.seek(length))

    def add(self, kind: Kind, data: bytes) -> None:
        body = zlib.compress(data)
        start = kind + len(body).to_bytes(4)
        self.digest = sha256(self.digest + start + body).digest()
        self.file.write(start + self.digest + body)

    def finish(self, head: Head) -> None:
        self.add(HEAD, stored.encode(head))
        self._write_heading(length := self.file.tell())
        self.head, self.length = head, length

    def _write_heading(self, length: int) -> None:
        self._sync()
        self.file.seek(0)
        self.file.write(HEADING % (FORMAT, length))
        self._sync()

    def _sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())


@contextmanager
def open_archive(path: Path, mode: Literal["read", "add"]) -> Iterator[Archive]:
    """It holds members' orders and the day's secret, so only its owner may read it."""
    adds = mode == "add"
    if path.exists() and not path.is_file():
        raise CorroError(f"{path}: a backup is a plain file, and this is not")
    is_new = not path.exists()
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT if adds else os.O_RDONLY, 0o600)
    try:
        with open(descriptor, "r+b" if adds else "rb") as file:  # closing it may be what finds the disk full
            try:
                fcntl.flock(file, (fcntl.LOCK_EX if adds else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CorroError(f"{path}: another corro is using this backup") from None
            archive = Archive(path, file)
            if adds:
                os.fchmod(descriptor, 0o600)
            try:
                yield archive
            finally:
                if is_new and not archive.head.seq:
                    path.unlink()
    except OSError as error:
        raise CorroError(f"{error.filename or path}: {error.strerror}") from None
