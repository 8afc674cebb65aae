"""The routes that read what a venue has stored: its bulletins, and for auditors its log."""

import asyncio
import datetime as dt
import logging
import re
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from corro.live.publisher import FOLDER
from corro.live.tasks import run_python
from corro_audit import inquiries
from corro_audit.book import PastBook
from corro_audit.explain import AuctionStory, OrderStep
from corro_gateway.answers import Answer, Refused, invalid
from corro_gateway.http.route import Call, Query, Routes
from corro_gateway.roles import OVERSEERS
from corro_messages.fields import Name
from corro_messages.stored import encode
from corro_reports.bulletin import Bulletin
from corro_reports.folder import BULLETINS

MOST_INQUIRIES = 4
INQUIRY_SECONDS = 600


class Moment(Query, kw_only=True):
    symbol: Name
    at: Annotated[Name, Meta(description="Such as 2024-03-04T10:30; local unless it has an offset.")]


class Session(Query, kw_only=True):
    symbol: Name
    date: dt.date


class WhichOrder(Query, kw_only=True):
    number: Annotated[int, Meta(ge=1, le=2**62)] | None = None
    id: Name | None = None
    member: Name | None = None
    symbol: Name | None = None


def _bulletins(call: Call) -> Path:
    return call.live.folder / FOLDER / BULLETINS


def archive_routes(source: str) -> Routes:
    """`source` is the venue's folder, or `kafka`."""
    routes, room = Routes(), asyncio.Semaphore(MOST_INQUIRIES)

    async def inquire(inquiry: inquiries.Inquiry) -> Answer:
        if room.locked():
            raise Refused(503, "busy", f"this gateway replays its log for {MOST_INQUIRIES} requests at a time", 1)
        try:
            async with room, asyncio.timeout(INQUIRY_SECONDS):
                status, output, errors = await run_python("-m", "corro.live.inquiry", source, encode(inquiry).decode())
        except TimeoutError:
            raise Refused(503, "busy", "the log is too long to replay here; use `corro audit`", 60) from None
        if status == inquiries.UNANSWERABLE:
            raise Refused(404, "not_found", output.decode())
        if status:
            logging.getLogger("corro").error("the log was not replayed: %s", errors)
            raise Refused(503, "not_ready", "the log could not be replayed; the gateway's own log says why")
        return Answer(200, output)

    @routes.add("GET", "/v1/bulletins", list[dt.date])
    async def dates(call: Call) -> list[str]:
        """The sessions whose bulletin has been published."""
        return sorted(path.stem for path in _bulletins(call).glob("*.json"))

    @routes.add("GET", "/v1/bulletins/{date}", Bulletin)
    async def bulletin(call: Call) -> Answer:
        """One session's bulletin."""
        path = _bulletins(call) / f"{call.path['date']}.json"
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", call.path["date"]) or not path.is_file():
            raise Refused(404, "not_found", "there is no bulletin of this date; /v1/bulletins lists them")
        return Answer(200, path.read_bytes())

    @routes.add("GET", "/v1/audit/book", PastBook, roles=OVERSEERS, query=Moment)
    async def book(call: Call) -> Answer:
        """An instrument's whole book as it stood, with members and hidden volume; past the log's end, as of that."""
        try:
            at = call.live.zone.read(call.query.at)
        except ValueError as error:
            raise invalid(f"`at` {error}") from None
        return await inquire(inquiries.OfBook(call.query.symbol, at))

    @routes.add("GET", "/v1/audit/auctions", list[AuctionStory], roles=OVERSEERS, query=Session)
    async def auctions(call: Call) -> Answer:
        """How each of a session's auctions found its price."""
        return await inquire(inquiries.OfAuctions(call.query.symbol, call.query.date))

    @routes.add("GET", "/v1/audit/order", list[OrderStep], roles=OVERSEERS, query=WhichOrder)
    async def order(call: Call) -> Answer:
        """An order's life, by its `number` or its `id`, with the rule behind each step."""
        query = call.query
        if (query.number is None) == (query.id is None):
            raise invalid("give the order's `number` or its `id`")
        return await inquire(inquiries.OfOrder(query.number, query.id, query.member, query.symbol))

    @routes.add("GET", "/v1/audit/verification", inquiries.Verification, roles=OVERSEERS)
    async def verification(call: Call) -> Answer:
        """Checks the hash chain, the events on a replay, and every random end."""
        return await inquire(inquiries.OfLog())

    return routes
