"""An auditor's questions to a live venue. Each replays some of the log, so history has a child process answer it."""

import datetime as dt
from collections import deque
from collections.abc import Iterator
from typing import Literal, Protocol

from msgspec import Struct
from msgspec.structs import astuple

from corro_audit.book import PastBook, book_at
from corro_audit.checkpoints import PastVenue
from corro_audit.evidence import Evidence, day_of, evidence_of, span_of
from corro_audit.explain import AuctionStory, Explainer, OrderStep
from corro_audit.orders import OrderRecord, records_from
from corro_audit.regulator.instruments import InstrumentReport
from corro_audit.regulator.order_book import OrderBookReport, ShortCodes
from corro_audit.regulator.suspicion import draft
from corro_audit.verifying import verify
from corro_messages.clock import FIRST_YEAR, LAST_YEAR, Zone
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import Alert, AuctionEnded, Event
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.invoices import Statement, bounds
from corro_reports.sheets import as_html, csv_of, csv_rows

MOST_STEPS = 1000
MOST_FILE_BYTES = 64 << 20
UNANSWERABLE = 3


class Verification(Struct):
    """`fault` names the first record that was altered, dropped or decided differently. The figures are then 0."""

    fault: str | None
    records: int
    events: int
    head: str


class Archive(Protocol):
    def before(self, seq: int = ..., at: int = ...) -> bytes | None:
        """The last checkpoint from before this record, and from before this time."""

    def short_codes(self) -> ShortCodes:
        """The members' tables, which the log does not hold."""


class OfBook(Struct, tag=True):
    symbol: str
    at: int

    def answer(self, log: StoredLog, archive: Archive) -> PastBook:
        return book_at(log, self.symbol, self.at, True, archive.before(at=self.at))


class OfAuctions(Struct, tag=True):
    symbol: str
    date: dt.date

    def answer(self, log: StoredLog, archive: Archive) -> list[AuctionStory]:
        zone, found = zone_of(log), []
        day = _within_reach(self.date)
        start, end = zone.start_of(day), zone.start_of(day + dt.timedelta(days=1))
        for explainer, event in _explained(PastVenue(log, archive.before(at=start)), zone):
            if event.at >= end:
                break
            if type(event) is AuctionEnded and event.at >= start and event.symbol == self.symbol:
                found.append(explainer.auction(event))
        return found


class OfOrder(Struct, tag=True):
    """The orders and reports that have had an `id`. Their events are within the `spans` of records, which rise."""

    id: str
    member: str | None
    symbol: str | None
    spans: list[tuple[int, int]]

    def answer(self, log: StoredLog, archive: Archive) -> list[OrderStep]:
        zone, found, spans = zone_of(log), list[OrderStep](), deque(self.spans)
        while spans and len(found) < MOST_STEPS:
            checkpoint = archive.before(seq=spans[0][0])
            for explainer, event in _explained(PastVenue(log, checkpoint), zone):
                if event.seq > spans[0][1]:
                    while spans and event.seq > spans[0][1]:
                        spans.popleft()
                    if not spans or (spans[0][0] > event.seq and archive.before(seq=spans[0][0]) != checkpoint):
                        break
                if event.seq >= spans[0][0]:
                    steps = explainer.order_steps(event, self.id)
                    found += [s for s in steps if self.member in (None, s.member) and self.symbol in (None, s.symbol)]
            else:
                break
        return found[:MOST_STEPS]


class OfLog(Struct, tag=True):
    def answer(self, log: StoredLog, archive: Archive) -> Verification:
        try:
            found = verify(log)
        except BrokenLog as error:
            return Verification(str(error), 0, 0, "")
        return Verification(None, found.records, found.events, found.head.hex())


class OfOrderRecords(Struct, tag=True):
    date: dt.date

    def answer(self, log: StoredLog, archive: Archive) -> bytes:
        zone, day, file = zone_of(log), _within_reach(self.date), bytearray(csv_of(OrderRecord, []))
        venue = PastVenue(log, archive.before(at=zone.start_of(day)))
        for batch in records_from(venue.records(), venue.matching, venue.recorder, zone, day):
            file += csv_rows(map(astuple, batch))
            _check_size(file, "corro audit orders")
        return bytes(file)


class OfInvoices(Struct, tag=True):
    month: str
    member: str | None
    as_csv: bool

    def answer(self, log: StoredLog, archive: Archive) -> bytes | list[Statement]:
        start, _ = bounds(self.month, zone_of(log))
        invoices = PastVenue(log, archive.before(at=start)).invoices(self.month, self.member)
        if not self.as_csv:
            return invoices.statements()
        _check_size(file := invoices.as_csv(), "corro invoices")
        return file


class OfRegulatorsFile(Struct, tag=True):
    name: Literal["orders", "instruments"]
    date: dt.date
    mic: str | None

    def answer(self, log: StoredLog, archive: Archive) -> bytes:
        day, file = _within_reach(self.date), bytearray()
        if self.name == "orders":
            venue = PastVenue(log, archive.before(at=zone_of(log).start_of(day)))
            parts = OrderBookReport(venue, day, archive.short_codes(), self.mic).parts()
        else:
            parts = InstrumentReport(log, day, self.mic).parts()
        for part in parts:
            file += part
            _check_size(file, f"corro regulator {self.name}")
        return bytes(file)


class OfCase(Struct, tag=True):
    """An alert's evidence, or else the draft of its report."""

    alert: Alert
    as_report: bool

    def answer(self, log: StoredLog, archive: Archive) -> Evidence | bytes:
        zone, alert = zone_of(log), self.alert
        checkpoint = archive.before(at=zone.start_of(zone.moment(alert.raised_at).date()))
        span = (day_of if self.as_report else span_of)(alert, PastVenue(log, checkpoint))
        evidence = evidence_of(alert, venue := PastVenue(log, checkpoint), *span)
        return as_html(draft(alert, evidence, venue, archive.short_codes())) if self.as_report else evidence


Inquiry = OfBook | OfAuctions | OfOrder | OfLog | OfOrderRecords | OfInvoices | OfRegulatorsFile | OfCase


def _within_reach(day: dt.date) -> dt.date:
    return min(max(day, dt.date(FIRST_YEAR - 1, 1, 1)), dt.date(LAST_YEAR + 1, 1, 1))


def _check_size(file: bytes | bytearray, command: str) -> None:
    if len(file) > MOST_FILE_BYTES:
        raise CorroError(f"this file is over {MOST_FILE_BYTES >> 20} MiB; `{command}` makes it from the log")


def _explained(venue: PastVenue, zone: Zone) -> Iterator[tuple[Explainer, Event]]:
    explainer = venue.explainer(zone)
    for event in venue.events():
        explainer.follow(event)
        yield explainer, event
