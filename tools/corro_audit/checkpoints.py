"""The venue as each day left it, so that a question about one day replays only that day."""

import zlib
from collections.abc import Iterator

from msgspec import Raw, Struct

from corro_audit.explain import Explainer
from corro_audit.orders import OrderRecorder, RecordedOrder
from corro_matching.stage import Matching
from corro_messages import stored
from corro_messages.clock import Zone
from corro_messages.commands import FIRST_LINK, Record
from corro_messages.events import Event
from corro_off_book.stage import OffBook
from corro_reference.register import NEVER, Register
from corro_reference.state import RegisterState
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.invoices import Invoices


class Checkpoint(Struct):
    """After record `seq`, whose time is `at`."""

    seq: int
    at: int
    link: bytes
    bookmark: bytes
    matching: Raw
    off_book: Raw
    orders: dict[int, RecordedOrder]
    records: int
    phases: list[tuple[str | None, str]]


class PastVenue:
    """The stages that the audit views need, from a checkpoint or else from the log's first record."""

    def __init__(self, log: StoredLog, checkpoint: bytes | None = None) -> None:
        self.log = log
        self.seq, self.at, self.link = 0, 0, FIRST_LINK
        self.matching, self.off_book, self.recorder = Matching(), OffBook(), OrderRecorder()
        if checkpoint is not None:
            self._restore(stored.decode(zlib.decompress(checkpoint), Checkpoint))

    def _restore(self, state: Checkpoint) -> None:
        self.seq, self.at, self.link = state.seq, state.at, state.link
        self.log.seek(state.bookmark)
        self.matching.restore(bytes(state.matching))
        self.off_book.restore(bytes(state.off_book))
        recorder = self.recorder
        recorder.register = self._own_register()
        recorder.orders, recorder.count, recorder.phases = state.orders, state.records, dict(state.phases)
        recorder.numbers = {(o.entry.symbol, o.entry.member, o.entry.id): number for number, o in state.orders.items()}

    def _own_register(self) -> Register:
        return Register(stored.decode(stored.encode(self.matching.register.state), RegisterState))

    def invoices(self, month: str, member: str | None) -> Invoices:
        return Invoices(month, member, zone_of(self.log), self._own_register(), self.events())

    def records(self) -> Iterator[list[Record]]:
        return self.log.records(self.seq, self.link)

    def explainer(self, zone: Zone) -> Explainer:
        explainer, register = Explainer(zone), self.matching.register
        explainer.rulebooks = {rulebook.name: rulebook for rulebook in register.state.rulebooks}
        explainer.in_force = {symbol: security.rulebook for symbol, security in register.securities.items()}
        return explainer

    def events(self) -> Iterator[Event]:
        for records in self.records():
            yield from self.off_book.apply(self.matching.apply([record.command for record in records]))

    def days(self) -> Iterator[tuple[int, int, bytes]]:
        """Plays on. Gives the last record of each day that has ended, its time, and the checkpoint after it."""
        start = self.seq
        for records in self.records():
            for is_new_day, part in self._split(records):
                if is_new_day and self.seq > start:
                    yield self.seq, self.at, self._checkpoint()
                self._play(part)

    def every(self, records: int) -> Iterator[tuple[list[Event], bytes | None]]:
        """Plays on. Gives each batch's events, and a checkpoint once so many records have passed since the last."""
        last = self.seq
        for batch in self.records():
            events, is_due = self._play(batch), self.seq - last >= records
            last = self.seq if is_due else last
            yield events, self._checkpoint() if is_due else None

    def _split(self, records: list[Record]) -> Iterator[tuple[bool, list[Record]]]:
        """At each midnight. Until the log has given a calendar, which says when that is, a record at a time."""
        while records:
            midnight = self.matching.register.midnight
            today = [record for record in records if record.command.at < midnight]
            part = today if today and midnight != NEVER else records[:1]
            yield not today, part
            records = records[len(part) :]

    def _play(self, records: list[Record]) -> list[Event]:
        events = self.matching.apply([record.command for record in records])
        self.recorder.take(records, events)
        self.seq, self.at, self.link = records[-1].command.seq, records[-1].command.at, records[-1].link
        return self.off_book.apply(events)

    def _checkpoint(self) -> bytes:
        stages = (Raw(self.matching.snapshot()), Raw(self.off_book.snapshot()))
        place, recorder = (self.seq, self.at, self.link, self.log.bookmark(self.seq)), self.recorder
        state = Checkpoint(*place, *stages, recorder.orders, recorder.count, list(recorder.phases.items()))
        return zlib.compress(stored.encode(state))
