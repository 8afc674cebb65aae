"""The gateway's routes for files, invoices and auditors. History answers them."""

import datetime as dt

import msgspec

from corro_api.answers import Answer, invalid
from corro_audit.book import PastBook
from corro_audit.evidence import Evidence
from corro_audit.explain import AuctionStory, OrderStep
from corro_audit.inquiries import Verification
from corro_gateway.http.route import CSV, HTML, XML, Call, Routes
from corro_gateway.roles import DEALERS, OVERSEERS
from corro_messages import api
from corro_reference.register import CIRCULARS
from corro_reports.bulletin import Bulletin
from corro_reports.invoices import Statement

REPLAY_SECONDS = 630
UPLOAD_BODY_BYTES = api.MAX_UPLOAD_BYTES * 4 // 3 + 1024  # in base64
PREVIEW_SECONDS = 120
KEEPERS = (*DEALERS, "supervisor")

routes = Routes()


@routes.add("GET", "/v1/bulletins", list[dt.date])
async def dates(call: Call) -> Answer:
    """The sessions whose bulletin has been published."""
    return await call.history("bulletin_dates")


@routes.add("GET", "/v1/bulletins/{date}", Bulletin)
async def bulletin(call: Call) -> Answer:
    """One session's bulletin."""
    return await call.history("bulletin", date=call.path["date"])


@routes.add("GET", "/v1/bulletins/{date}/csv", CSV)
async def bulletin_csv(call: Call) -> Answer:
    """The same, with a row for each instrument."""
    return await call.history("bulletin_csv", date=call.path["date"])


@routes.add("GET", "/v1/supervision/clearing", CSV, roles=OVERSEERS, query="OneDay")
async def clearing_file(call: Call) -> Answer:
    """An ended session's trades for clearing and settlement."""
    return await call.history("clearing_file")


@routes.add("GET", "/v1/supervision/order_records", CSV, roles=OVERSEERS, query="OneDay")
async def order_records(call: Call) -> Answer:
    """A day's order records for the regulator."""
    return await call.history("order_records", REPLAY_SECONDS)


@routes.add("GET", "/v1/supervision/regulator/orders", XML, roles=("supervisor",), query="RegulatorsFile")
async def order_book_report(call: Call) -> Answer:
    """A day's order-book report, as ISO 20022's auth.113. Comments at its end name what it lacks."""
    return await call.history("regulators_file", REPLAY_SECONDS, name="orders")


@routes.add("GET", "/v1/supervision/regulator/instruments", XML, roles=OVERSEERS, query="RegulatorsFile")
async def reference_data(call: Call) -> Answer:
    """A day's reference data, as ISO 20022's auth.017."""
    return await call.history("regulators_file", REPLAY_SECONDS, name="instruments")


@routes.add("GET", "/v1/supervision/cases/{id}/evidence", Evidence, roles=OVERSEERS)
async def evidence(call: Call) -> Answer:
    """The book and the trades around an alert, and its actor's orders."""
    return await call.history("case", REPLAY_SECONDS, id=call.path["id"], form="evidence")


@routes.add("GET", "/v1/supervision/cases/{id}/report", HTML, roles=("supervisor",))
async def suspicion(call: Call) -> Answer:
    """An alert as the draft of a suspicious transaction and order report."""
    return await call.history("case", REPLAY_SECONDS, id=call.path["id"], form="report")


@routes.add("GET", "/v1/short_codes", api.Page[api.ShortCode], roles=KEEPERS, query="ShortCodes")
async def short_codes(call: Call) -> Answer:
    """Whom your short codes stand for."""
    return await call.history("short_codes", member=_owner(call))


@routes.add("POST", "/v1/short_codes", api.Count, roles=KEEPERS, query="ForMember", body=api.ShortCodes)
async def put_short_codes(call: Call) -> Answer:
    """Add short codes, or change them. They are kept out of the log. Gives how many you then have."""
    return await call.history("put_short_codes", member=_owner(call), body=call.body.decode(errors="replace"))


@routes.add("DELETE", "/v1/short_codes/{code}", api.Count, roles=KEEPERS, query="ForMember")
async def erase_short_code(call: Call) -> Answer:
    """Erase whom a short code stands for."""
    return await call.history("erase_short_code", member=_owner(call), code=call.path["code"])


def _owner(call: Call) -> str:
    member = call.subject()
    if member is None:
        raise invalid("say which member's they are, with `?member=`, or a file's column `member`")
    if call.live.role_of(member) not in DEALERS:
        raise invalid(f"{member} is no member that trades here; name one with `?member=`, or a file's column `member`")
    return member


@routes.add(
    "POST",
    "/v1/supervision/preview",
    api.Preview,
    roles=("supervisor",),
    body=api.Upload,
    max_body_bytes=UPLOAD_BODY_BYTES,
)
async def preview(call: Call) -> Answer:
    """Read a file of instruments or members, and do nothing yet."""
    own = msgspec.json.encode(call.live.register.state.rulebooks[CIRCULARS:]).decode()
    return await call.history("preview", PREVIEW_SECONDS, upload=call.body.decode(errors="replace"), rulebooks=own)


@routes.add("GET", "/v1/invoices", list[Statement], roles=(*DEALERS, *OVERSEERS), query="Invoices")
async def invoices(call: Call) -> Answer:
    """Your statement of a month's trading fees."""
    return await call.history("invoices", REPLAY_SECONDS, member=call.subject(), form="json")


@routes.add("GET", "/v1/invoices/csv", CSV, roles=(*DEALERS, *OVERSEERS), query="Invoices")
async def charges(call: Call) -> Answer:
    """Each charge of that statement."""
    return await call.history("invoices", REPLAY_SECONDS, member=call.subject(), form="csv")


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
