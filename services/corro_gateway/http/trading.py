"""A member's routes: orders, quotes, off-book reports, and its own history."""

from corro_api.answers import Answer, Refused, invalid
from corro_api.reports import results
from corro_gateway.http.bodies import batch_body, body_of, quote_body
from corro_gateway.http.route import Call, ForMember, Route, Routes
from corro_gateway.requests import Fields, parse
from corro_gateway.roles import DEALERS, EVERYONE, OVERSEERS, OWN, REQUESTS
from corro_messages import api, commands, public
from corro_messages.commands import Command, name_of
from corro_messages.fields import Name, Side
from corro_messages.scanner import Labels
from corro_messages.units import half_up

routes = Routes()
SENDERS = (*DEALERS, "supervisor")
READERS = (*DEALERS, *OVERSEERS)


class InInstrument(ForMember, kw_only=True):
    symbol: Name | None = None


class Which(InInstrument, kw_only=True):
    side: Side | None = None


def post(path: str, kind: type[Command], summary: str) -> None:
    async def handle(call: Call) -> Answer:
        labels, caller = Labels(), call.caller
        command = caller.usual(call.body, name_of(kind), labels) if kind is commands.Order else None
        if command is None or labels.ref or labels.idempotency_key:
            return await call.send(name_of(kind), call.fields)
        return await call.submit(caller.sign(command, call.idempotency_key))

    roles = (*OWN[kind], "supervisor")
    routes.append(Route("POST", path, summary, handle, api.Outcome, roles, ForMember, body_of(kind, "member")))


post("/v1/orders", commands.Order, "Enter an order.")
post("/v1/reports", commands.Report, "Report an off-book trade.")
post("/v1/reports/confirm", commands.Confirm, "Confirm a report, as its counterparty.")
post("/v1/reports/decline", commands.Decline, "Decline a report, as its counterparty.")
post("/v1/reports/withdraw", commands.Withdraw, "Withdraw a report of your own.")
for _kind in REQUESTS:
    post(f"/v1/requests/{name_of(_kind)}", _kind, (_kind.__doc__ or "").partition("\n")[0])


async def _the_order(call: Call) -> Fields:
    """An id is unique only within an instrument, so `symbol` may be left out only where that is no matter."""
    id, symbol = call.path["id"], call.query.symbol
    if symbol is None:
        member = call.caller.principal()
        symbols = [order.symbol for order in reversed(call.live.open_with_id(member, id))]
        if len(symbols) > 1:
            raise Refused(409, "invalid", f"{id} is live in {' and '.join(symbols[:5])}; say which with `?symbol=`")
        # This may be a resend, for an order that has gone since.
        symbol = (
            symbols[0]
            if symbols
            else parse(await call.entry.history.need("order", {"member": member, "id": id}))["symbol"]
        )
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
    return await call.send("modify", _with(call.fields, await _the_order(call)))


@routes.add("DELETE", "/v1/orders/{id}", api.Outcome, roles=SENDERS, query=InInstrument)
async def cancel(call: Call) -> Answer:
    """Cancel an order."""
    return await call.send("cancel", await _the_order(call))


@routes.add("DELETE", "/v1/orders", api.Outcome, roles=SENDERS, query=Which)
async def cancel_all(call: Call) -> Answer:
    """Cancel all your book and midpoint orders, or those in one instrument or on one side."""
    return await call.send("cancel_all", {"symbol": call.query.symbol, "side": call.query.side})


def _results(answers: list[Answer]) -> Answer:
    body = results(answers)
    return Answer(200, body, is_replay=all(answer.is_replay for answer in answers))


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


@routes.add("GET", "/v1/orders", api.Page[api.Order], roles=READERS, query="Orders")
async def orders(call: Call) -> Answer:
    """Your orders as they stand, by number."""
    return await call.history("orders", member=call.subject())


@routes.add("GET", "/v1/orders/{id}", api.Order, roles=READERS, query="OneOrder")
async def order(call: Call) -> Answer:
    """The order with this id, as it stands: the live one, or else the last."""
    return await call.history("order", member=call.subject(), id=call.path["id"])


@routes.add("GET", "/v1/trades", api.Page[api.Report], roles=READERS, query="Reports")
async def trades(call: Call) -> Answer:
    """Your fills, and their cancellations and amendments."""
    return await call.history("fills", member=call.subject())


@routes.add("GET", "/v1/events", api.Page[api.Report], roles=(*READERS, "fund_manager"), query="Reports")
async def own_events(call: Call) -> Answer:
    """All your numbered reports, as the private WebSocket gives them."""
    return await call.history("reports", member=call.subject())


@routes.add("GET", "/v1/reports", list[public.Reported], roles=READERS, query=ForMember)
async def waiting_reports(call: Call) -> list[public.Event]:
    """The off-book reports, yours or to you, that wait for a confirmation or an authorisation."""
    member, waiting = call.subject(), call.live.stage.waiting.values()
    return call.live.writer.events.many(
        [w for w in waiting if member in (None, w.report.member, w.report.counterparty)]
    )


@routes.add("GET", "/v1/positions", api.Positions, roles=READERS, query=ForMember)
async def positions(call: Call) -> api.Positions:
    """What you have bought and sold today, and what is left of your daily limit."""
    member, live, number = call.subject(), call.live, call.live.writer.number
    if member is None or member not in live.register.members:
        raise Refused(404, "unknown_member", "say whose with `?member=`, which must have been admitted")
    day, most, found = live.accounts.on(call.entry.link.now()), live.register.members[member].terms.max_daily_value, []
    for symbol, (bought, paid, sold, got) in sorted(day.positions.get(member, {}).items()):
        buy, sell = (number(half_up(value, count)) if count else None for count, value in ((bought, paid), (sold, got)))
        average = None if bought == sold else buy if bought > sold else sell
        found += [api.Position(symbol, bought, sold, bought - sold, average, buy, sell)] if bought or sold else []
    if most is None:
        return api.Positions(member, found, None, None)
    used = day.daily_values.get(member, day.entered.get(member, 0))
    return api.Positions(member, found, number(most), number(max(most - used, 0)))


@routes.add("GET", "/v1/consents", list[api.FillConsent], roles=EVERYONE, query=ForMember)
async def consents(call: Call) -> list[api.FillConsent]:
    """Your trades of today that a party has asked to cancel or amend, each with its last consent."""
    member, day = call.subject(), call.live.accounts.on(call.entry.link.now())
    own = [
        each for each in day.consents.values() if member in (None, each.buyer, each.seller) or member == each.manager
    ]
    return [call.live.writer.consent(each, member or "") for each in own]
