"""History's side of the routes that replay the log from the nearest checkpoint."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Literal

from msgspec import convert, json

from corro_api import queries
from corro_api.answers import Answer, Refused, invalid
from corro_audit import inquiries
from corro_history.answering import Topic
from corro_history.database import Database
from corro_history.pages import ALL
from corro_messages.clock import Zone
from corro_messages.events import Alert
from corro_messages.stored import encode
from corro_reference.register import NEVER

MOST_INQUIRIES = 4
INQUIRY_SECONDS = 600


class AuditViews:
    """`run` has a child process answer an inquiry, and gives its status, output and errors."""

    def __init__(self, db: Database, zone: Zone, run: Callable[[str], Awaitable[tuple[int, bytes, str]]]) -> None:
        self.run = run
        self.db = db
        self.zone = zone
        self.room = asyncio.Semaphore(MOST_INQUIRIES)
        self.invoicing = asyncio.Lock()
        self.invoices_asked = 0
        self.topics = {
            "past_book": Topic(queries.PastBook, None, self.book),
            "past_auctions": Topic(queries.PastAuctions, None, self.auctions),
            "past_order": Topic(queries.PastOrder, "events", self.order),
            "verification": Topic(queries.Query, None, lambda _: self._inquire(inquiries.OfLog())),
            "order_records": Topic(queries.OneDay, None, lambda day: self._inquire(inquiries.OfOrderRecords(day.date))),
            "invoices": Topic(queries.Invoices, None, self.invoices),
            "regulators_file": Topic(queries.RegulatorsFile, None, self.regulators_file),
            "case": Topic(queries.Query, "supervision", self.case),
        }

    async def book(self, query: queries.PastBook) -> Answer:
        try:
            at = self.zone.read(query.at)
        except ValueError as error:
            raise invalid(f"`at` {error}") from None
        return await self._inquire(inquiries.OfBook(query.symbol, at))

    async def auctions(self, query: queries.PastAuctions) -> Answer:
        return await self._inquire(inquiries.OfAuctions(query.symbol, query.date))

    async def order(self, query: queries.PastOrder) -> Answer:
        if (query.number is None) == (query.id is None):
            raise invalid("give the order's `number` or its `id`")
        most, id, member, symbol = inquiries.MOST_STEPS, query.id, query.member, query.symbol
        where = ALL.equal(number=query.number) if id is None else ALL.equal(id=id, member=member, symbol=symbol)
        columns = "number, last_seq, open, id, member, symbol"
        orders = self.db.select(
            f"SELECT {columns} FROM orders WHERE {where} ORDER BY number LIMIT {most}", *where.values
        )
        first, end = 0, NEVER
        if id is None:
            if not orders:
                return Answer(200, b"[]")
            first, _, _, id, member, symbol = orders[0]
            later = "SELECT min(number) FROM orders WHERE id = ? AND member = ? AND symbol = ? AND number > ?"
            end = self.db.select(later, id, member, symbol, first)[0][0] or NEVER
        others = f"SELECT seq, seq FROM other_ids WHERE id = ? AND seq >= ? AND seq < ? ORDER BY seq LIMIT {most}"
        spans = [(row[0], NEVER if row[2] else row[1]) for row in orders] + self.db.select(others, id, first, end)
        return await self._inquire(inquiries.OfOrder(str(id), member, symbol, sorted(spans)))

    async def regulators_file(self, query: queries.RegulatorsFile, name: Literal["orders", "instruments"]) -> Answer:
        return await self._inquire(inquiries.OfRegulatorsFile(name, query.date, query.mic))

    async def case(self, query: queries.Query, id: str, form: str) -> Answer:
        rows = self.db.select("SELECT body, event FROM findings WHERE id = ? ORDER BY number DESC LIMIT 1", id)
        if not rows or rows[0][1] != "alert":
            raise Refused(404, "not_found", f"there is no alert {id}")
        fields = json.decode(rows[0][0])
        times = {"seq": 0, **{name: self.zone.read(fields[name]) for name in ("at", "raised_at")}}
        return await self._inquire(inquiries.OfCase(convert(fields | times, Alert), form == "report"))

    async def invoices(self, query: queries.Invoices, form: str, member: str | None = None) -> Answer:
        """One at a time, so that members cannot keep an auditor waiting."""
        if self.invoices_asked >= MOST_INQUIRIES:
            raise Refused(503, "busy", "other invoices are being made; try again in a moment", 1)
        self.invoices_asked += 1
        try:
            async with self.invoicing:
                return await self._inquire(inquiries.OfInvoices(query.month, member, form == "csv"))
        finally:
            self.invoices_asked -= 1

    async def _inquire(self, inquiry: inquiries.Inquiry) -> Answer:
        if self.room.locked():
            raise Refused(503, "busy", f"this gateway replays its log for {MOST_INQUIRIES} requests at a time", 1)
        try:
            async with self.room, asyncio.timeout(INQUIRY_SECONDS):
                status, output, errors = await self.run(encode(inquiry).decode())
        except TimeoutError:
            raise Refused(503, "busy", "the log is too long to replay here; use `corro audit`", 60) from None
        if status == inquiries.UNANSWERABLE:
            raise Refused(404, "not_found", output.decode())
        if status:
            logging.getLogger("corro").error("the log was not replayed: %s", errors)
            raise Refused(503, "not_ready", "the log could not be replayed; the gateway's own log says why")
        return Answer(200, output)
