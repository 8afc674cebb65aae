"""The first answers to requests, for their resends. Few are ever asked for, so a row holds many, in MessagePack."""

from typing import Any, Final, NamedTuple, final

import msgspec

from corro_api.answers import Answer
from corro_api.reports import ReportWriter
from corro_api.tracker import Outcome
from corro_history.database import Damaged, Database, Row

ROW_RECORDS: Final = 256
"""A row's key is the first one's record, and all are within so many records of that."""

FEW: Final = 16
"""To search a full row for a key takes about 3 µs, and to decode it nearly 60."""

_encode: Final[Any] = msgspec.msgpack.Encoder().encode


class Reported(NamedTuple):
    """A member's answer, which is made again from so many `reports`, from number `first` on."""

    seq: int
    at: int
    digest: str
    member: str
    first: int
    reports: int
    id: str | None


@final
class RequestRows:
    def __init__(self, writer: ReportWriter) -> None:
        self.writer = writer
        self.rows: list[Row] = []
        self.entries: list[Row] = []
        self.first = self.at = 0

    def add(self, outcome: Outcome) -> None:
        """Only an answer that is not `Reported` is stored whole."""
        command, reports = outcome.command, outcome.reports
        seq, at, request, digest = command.seq, command.at, _packed(outcome.request), _packed(outcome.origin.digest)
        if not (self.entries and self.first <= seq < self.first + ROW_RECORDS):
            self._end_row()
            self.first = seq
        self.at = max(self.at, at)
        if outcome.refusal is not None or outcome.events is not None or not reports:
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


def find(db: Database, requests: list[str], first: int, last: int) -> dict[str, Answer | Reported]:
    """What `add` kept of those requests that the log holds between two records."""
    names, found = {_packed(request): request for request in requests}, dict[str, Answer | Reported]()
    query = "SELECT body FROM requests WHERE seq > ? AND seq <= ? ORDER BY seq"
    for (body,) in db.select(query, first - ROW_RECORDS, last):
        try:
            entries = msgspec.msgpack.decode(body) if len(names) > FEW or any(key in body for key in names) else []
        except ValueError as error:
            raise Damaged(f"a row of requests cannot be read: {error}") from None
        for entry in entries:
            if entry[0] in names and first <= entry[1] <= last:
                found[names.pop(entry[0])] = _kept(entry)
    return found


def _kept(entry: list[Any]) -> Answer | Reported:
    _, seq, at, digest, *rest = entry
    return Answer(rest[0], rest[1], digest.hex(), True) if len(rest) == 2 else Reported(seq, at, digest.hex(), *rest)


def _packed(text: str) -> bytes:
    """A gateway's keys and digests are hexadecimal."""
    try:
        return bytes.fromhex(text)
    except ValueError:
        return text.encode()
