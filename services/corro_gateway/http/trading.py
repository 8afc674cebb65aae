"""A member's routes: orders, quotes, off-book reports, and its own history."""

from typing import Any

from corro_gateway.answers import Answer, Refused, invalid
from corro_gateway.http.bodies import batch_body, body_of, quote_body
from corro_gateway.http.route import Call, ForMember, Paged, Route, Routes
from corro_gateway.requests import Fields
from corro_gateway.roles import DEALERS, OVERSEERS, OWN, REQUESTS
from corro_messages import api, commands, public
from corro_messages.commands import Command, name_of
from corro_messages.fields import Name, Side

routes = Routes()
SENDERS = (*DEALERS, "supervisor")
READERS = (*DEALERS, *OVERSEERS)


class InInstrument(ForMember, kw_only=True):
    symbol: Name | None = None


class Which(InInstrument, kw_only=True):
    side: Side | None = None


class History(Paged, kw_only=True):
    member: Name | None = None
    symbol: Name | None = None


class OrderHistory(History, kw_only=True):
    status: api.Status | None = None
    id: Name | None = None


def post(path: str, kind: type[Command], summary: str) -> None:
    async def handle(call: Call) -> Answer:
        return await call.send(name_of(kind), call.fields)

    roles = (*OWN[kind], "supervisor")
    routes.append(Route("POST", path, summary, handle, api.Outcome, roles, ForMember, body_of(kind, "member")))


post("/v1/orders", commands.Order, "Enter an order.")
post("/v1/reports", commands.Report, "Report an off-book trade.")
post("/v1/reports/confirm", commands.Confirm, "Confirm a report, as its counterparty.")
post("/v1/reports/decline", commands.Decline, "Decline a report, as its counterparty.")
post("/v1/reports/withdraw", commands.Withdraw, "Withdraw a report of your own.")
for _kind in REQUESTS:
    post(f"/v1/requests/{name_of(_kind)}", _kind, (_kind.__doc__ or "").partition("\n")[0])


def _the_order(call: Call) -> Fields:
    """An id is unique only within an instrument, so `symbol` may be left out only where that is no matter."""
    id, symbol = call.path["id"], call.query.symbol
    if symbol is None:
        query = "SELECT symbol, status FROM orders WHERE member = ? AND id = ? ORDER BY number DESC"
        found = call.live.index.select(query, member := call.caller.principal(), id)
        if not found:
            raise Refused(404, "unknown_order", f"{member} has no order {id}")
        live = [symbol for symbol, status in found if status == "open"]
        if len(live) > 1:
            raise Refused(409, "invalid", f"{id} is live in {' and '.join(live[:5])}; say which with `?symbol=`")
        symbol = live[0] if live else found[0][0]
    return {"symbol": symbol, "id": id}


def _with(fields: Fields, given: Fields) -> Fields:
    if clash := sorted(fields.keys() & given.keys()):
        raise invalid(f"`{clash[0]}` goes in the address, not in the body")
    return fields | given


@routes.add(
    "PATCH",
    "/v1/orders/{id}",
    api.Outcome,
    roles=SENDERS,
    query=InInstrument,
    body=body_of(commands.Modify, "member", "symbol", "id"),
)
async def modify(call: Call) -> Answer:
    """Modify an order. `quantity` is the new total, fills included."""
    return await call.send("modify", _with(call.fields, _the_order(call)))


@routes.add("DELETE", "/v1/orders/{id}", api.Outcome, roles=SENDERS, query=InInstrument)
async def cancel(call: Call) -> Answer:
    """Cancel an order."""
    return await call.send("cancel", _the_order(call))


@routes.add("DELETE", "/v1/orders", api.Outcome, roles=SENDERS, query=Which)
async def cancel_all(call: Call) -> Answer:
    """Cancel all your book and midpoint orders, or those in one instrument or on one side."""
    return await call.send("cancel_all", {"symbol": call.query.symbol, "side": call.query.side})


def _results(answers: list[Answer]) -> Answer:
    return Answer(200, b'{"results":[%s]}' % b",".join([answer.result() for answer in answers]))


@routes.add("PUT", "/v1/quotes/{symbol}", api.Results, roles=SENDERS, query=ForMember, body=quote_body(False))
async def quote(call: Call) -> Answer:
    """Replace your last quote. The results are those of its cancellation, of the bid and of the ask."""
    answers = await call.entry.submit(call.caller.quote(_with(call.fields, call.path), call.idempotency_key))
    return answers[0] if answers[0].status != 200 else _results(answers)


@routes.add("POST", "/v1/batches", api.Results, roles=SENDERS, query=ForMember, body=batch_body())
async def batch(call: Call) -> Answer:
    """Send several commands, which are sequenced together. Each has its own result, and a quote three."""
    call.caller.principal()
    if unknown := sorted(call.fields.keys() - {"commands"}):
        raise invalid(f"a batch has no field {unknown[0][:40]!r}; it has only `commands`")
    return _results(await call.entry.submit(call.caller.batch(call.fields.get("commands"), call.idempotency_key)))


@routes.add("GET", "/v1/orders", api.Page[api.Order], roles=READERS, query=OrderHistory)
async def orders(call: Call) -> Answer:
    """Your orders as they stand, by number."""
    query = call.query
    filters = {"member": call.subject(), "symbol": query.symbol, "status": query.status, "id": query.id}
    return call.page(call.live.index.page("orders", query.paging(), **filters))


def _reports(call: Call, **filters: Any) -> Answer:
    if (member := call.subject()) is None:
        raise Refused(404, "unknown_member", "say whose with `?member=`")
    index, query = call.live.index, call.query
    return call.page(index.page("reports", query.paging(), member=member, symbol=query.symbol, **filters))


@routes.add("GET", "/v1/trades", api.Page[api.Report], roles=READERS, query=History)
async def trades(call: Call) -> Answer:
    """Your fills, and their cancellations and amendments."""
    return _reports(call, is_trade=1)


@routes.add("GET", "/v1/events", api.Page[api.Report], roles=(*READERS, "fund_manager"), query=History)
async def own_events(call: Call) -> Answer:
    """All your numbered reports, as the private WebSocket gives them."""
    return _reports(call)


@routes.add("GET", "/v1/reports", list[public.Reported], roles=READERS, query=ForMember)
async def waiting_reports(call: Call) -> list[public.Event]:
    """The off-book reports, yours or to you, that wait for a confirmation or an authorisation."""
    member, waiting = call.subject(), call.live.ledger.state.waiting.values()
    return call.live.writer.many([w for w in waiting if member in (None, w.report.member, w.report.counterparty)])
