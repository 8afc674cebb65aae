"""The first answers to requests, for their resends. Few are ever asked for, so a row holds many, in MessagePack."""

from typing import Any, Final, final

import msgspec

from corro_api.reports import ReportWriter
from corro_api.tracker import Outcome
from corro_history.database import Damaged, Database, Row

ROW_RECORDS: Final = 256
"""A row's key is the first one's record, and all are within so many records of that."""

_encode: Final[Any] = msgspec.msgpack.Encoder().encode


@final
class RequestRows:
    def __init__(self, writer: ReportWriter) -> None:
        self.writer = writer
        self.rows: list[Row] = []
        self.entries: list[Row] = []
        self.first = self.at = 0

    def add(self, outcome: Outcome) -> None:
        """A member's answer is made again from its reports, so only the others are stored whole."""
        command, reports = outcome.command, outcome.reports
        seq, at, request, digest = command.seq, command.at, _packed(outcome.request), _packed(outcome.origin.digest)
        if not (self.entries and self.first <= seq < self.first + ROW_RECORDS):
            self._end_row()
            self.first = seq
        self.at = max(self.at, at)
        if outcome.refusal is not None or outcome.is_official or not reports:
            answer = self.writer.answer(outcome)
            self.entries.append((request, seq, at, digest, answer.status, answer.body))
        else:
            self.entries.append((request, seq, at, digest, outcome.member, reports[0].number, len(reports), outcome.id))

    def _end_row(self) -> None:
        if self.entries:
            self.rows.append((self.first, self.at, _encode(self.entries)))
            self.entries, self.at = [], 0

    def write(self, db: Database) -> None:
        self._end_row()
        db.insert("requests", self.rows)


def find(db: Database, request: str, first: int, last: int) -> list[Any] | None:
    """What `add` kept of a request that the log holds between two records, from its `seq` on."""
    key, query = _packed(request), "SELECT body FROM requests WHERE seq > ? AND seq <= ? ORDER BY seq"
    for (body,) in db.select(query, first - ROW_RECORDS, last):
        try:
            entries = msgspec.msgpack.decode(body) if key in body else []
        except ValueError as error:
            raise Damaged(f"a row of requests cannot be read: {error}") from None
        for entry in entries:
            if entry[0] == key and first <= entry[1] <= last:
                return list(entry[1:])
    return None


def _packed(text: str) -> bytes:
    """A gateway's keys and digests are hexadecimal."""
    try:
        return bytes.fromhex(text)
    except ValueError:
        return text.encode()
