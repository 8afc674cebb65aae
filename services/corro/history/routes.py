"""The gateway's routes for bulletins and for auditors. History answers them."""

import datetime as dt

from corro_api.answers import Answer
from corro_audit.book import PastBook
from corro_audit.explain import AuctionStory, OrderStep
from corro_audit.inquiries import Verification
from corro_gateway.http.route import Call, Routes
from corro_gateway.roles import OVERSEERS
from corro_reports.bulletin import Bulletin

REPLAY_SECONDS = 630

routes = Routes()


@routes.add("GET", "/v1/bulletins", list[dt.date])
async def dates(call: Call) -> Answer:
    """The sessions whose bulletin has been published."""
    return await call.history("bulletin_dates")


@routes.add("GET", "/v1/bulletins/{date}", Bulletin)
async def bulletin(call: Call) -> Answer:
    """One session's bulletin."""
    return await call.history("bulletin", date=call.path["date"])


@routes.add("GET", "/v1/audit/book", PastBook, roles=OVERSEERS, query="PastBook")
async def book(call: Call) -> Answer:
    """An instrument's whole book as it stood, with members and hidden volume; past the log's end, as of that."""
    return await call.history("past_book", REPLAY_SECONDS)


@routes.add("GET", "/v1/audit/auctions", list[AuctionStory], roles=OVERSEERS, query="PastAuctions")
async def auctions(call: Call) -> Answer:
    """How each of a session's auctions found its price."""
    return await call.history("past_auctions", REPLAY_SECONDS)


@routes.add("GET", "/v1/audit/order", list[OrderStep], roles=OVERSEERS, query="PastOrder")
async def order(call: Call) -> Answer:
    """An order's life, by its `number` or its `id`, with the rule behind each step."""
    return await call.history("past_order", REPLAY_SECONDS)


@routes.add("GET", "/v1/audit/verification", Verification, roles=OVERSEERS)
async def verification(call: Call) -> Answer:
    """Checks the hash chain, the events on a replay, and every random end."""
    return await call.history("verification", REPLAY_SECONDS)
