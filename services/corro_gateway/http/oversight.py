"""The routes of supervisors, auditors and funds' managers."""

from msgspec import json

from corro_api.answers import Answer
from corro_gateway.http.bodies import body_of
from corro_gateway.http.route import Call, ForMember, Route, Routes
from corro_gateway.roles import DEALERS, OVERSEERS, SUPERVISION
from corro_messages import api, commands, public
from corro_messages.commands import Command, name_of
from corro_messages.fields import Role

routes = Routes()


def post(path: str, kind: type[Command], roles: tuple[Role, ...]) -> None:
    do = name_of(kind)

    async def handle(call: Call) -> Answer:
        return await call.send(do, call.fields, supervising=True)

    summary = (kind.__doc__ or f"The `{do}` command.").partition("\n")[0]
    routes.append(Route("POST", path, summary, handle, api.Outcome, roles, body=body_of(kind)))


post("/v1/navs", commands.Nav, ("fund_manager", "supervisor"))
post("/v1/navs/refuse", commands.Refuse, ("fund_manager", "supervisor"))
for _kind in SUPERVISION:
    post(f"/v1/supervision/{name_of(_kind)}", _kind, ("supervisor",))


@routes.add("GET", "/v1/navs/orders", list[api.Order], roles=("fund_manager", *OVERSEERS))
async def nav_orders(call: Call) -> list[dict[str, object]]:
    """The `nav` orders that wait in your funds, without their clients' short codes."""
    live, (name, role, _) = call.live, call.identity
    funds = {s for s, fund in live.register.securities.items() if role in OVERSEERS or fund.terms.manager == name}
    waiting = [each for each in live.stage.open_orders() if each.order and each.order.type == "nav"]
    orders = [json.decode(live.writer.order(each, None)) for each in waiting if each.event.symbol in funds]
    codes = ("client", "investment_decision", "execution_decision")
    return [{name: value for name, value in order.items() if name not in codes} for order in orders]


@routes.add(
    "GET", "/v1/supervision/cases", list[public.Alert | public.Finding | public.RegulatorNotice], roles=OVERSEERS
)
async def cases(call: Call) -> list[public.Event]:
    """The alerts and findings that are not closed, and the regulator's notices that are not sent."""
    await call.findings_in_step()
    return call.live.findings.writer.many(list(call.live.findings.state.cases.values()))


@routes.add("GET", "/v1/supervision/events", api.Page[api.SupervisionEvent], roles=OVERSEERS, query="Findings")
async def history(call: Call) -> Answer:
    """Every state of every case, and the figures of each past session, month and review."""
    return await call.history("findings")


@routes.add("GET", "/v1/supervision/trades", api.Page[api.TradeRecord], roles=OVERSEERS, query="Reports")
async def trades(call: Call) -> Answer:
    """Everybody's trades as they stand, with both parties."""
    return await call.history("trades")


@routes.add("GET", "/v1/figures", list[api.SupervisionEvent], roles=(*DEALERS, *OVERSEERS), query=ForMember)
async def figures(call: Call) -> list[public.Event]:
    """Your latest presence and order-to-trade ratios. Supervision also gets each instrument's own figures."""
    member, findings = call.subject(), call.live.findings
    await call.findings_in_step()
    await call.feed_in_step()
    latest = [each for each in findings.state.figures.values() if call.live.market.is_listed(each.symbol or "")]
    return findings.writer.many([each for each in latest if member in (None, getattr(each, "member", None))])
