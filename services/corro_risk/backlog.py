"""The requests that risk has yet to judge. Each stays in its record until its turn comes."""

from collections import deque
from typing import Any, final

from corro_log.wire import PLACES


@final
class Backlog:
    """A record with no requests counts as one with no text, which only takes up its place."""

    def __init__(self) -> None:
        self.count = 0
        self._later: deque[tuple[int, list[Any]]] = deque()
        self._lines: list[Any] = []
        self._next = self._start = self._end = 0

    def add(self, end: int, lines: list[Any]) -> None:
        """`end` is the place of the record's last request. Empty records that follow each other become one."""
        if not lines and self._later and not self._later[-1][1]:
            self._later.pop()
            self.count -= 1
        if not self.count or not (lines or self._lines or self._later):
            self.count = len(lines) or 1
            self._open(end, lines)
        else:
            self.count += len(lines) or 1
            self._later.append((end, lines))

    def _open(self, end: int, lines: list[Any]) -> None:
        self._lines, self._next, self._start, self._end = lines, 0, end - PLACES, end

    def place(self) -> int:
        """Of the first request."""
        return self._end if self._next + 1 >= len(self._lines) else self._start + self._next + 1

    def text(self) -> bytes:
        return b"".join([self._lines[self._next]]) if self._lines else b""

    def pop(self) -> None:
        self.count -= 1
        self._next += 1
        if self._next >= len(self._lines):
            self._open(*(self._later.popleft() if self._later else (0, [])))
