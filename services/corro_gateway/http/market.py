"""The public routes."""

from typing import get_args

from msgspec import structs

from corro_api.answers import Answer, Refused
from corro_gateway.http.bodies import body_of
from corro_gateway.http.route import Call, Routes
from corro_messages import api, public
from corro_messages.commands import FeeSchedule
from corro_messages.fields import OrderType, Role
from corro_messages.writing import command_text
from corro_reference.security import Security

routes = Routes()


async def _symbol(call: Call) -> str:
    """The history of a delisted instrument can still be read."""
    await call.feed_in_step()
    if call.path["symbol"] not in call.live.market.channels:
        call.live.market.channel(call.path["symbol"])
    return call.path["symbol"]


@routes.add("GET", "/v1/venue", api.Venue)
async def venue(call: Call) -> api.Venue:
    """The venue's clock."""
    live, options = call.live, call.entry.options
    test_clock = live.tracker.state.version is not None and live.tracker.state.version.test_clock
    now = live.writer.time(call.entry.link.now())
    segments = list(dict.fromkeys(rulebook.segment for rulebook in live.register.state.rulebooks))
    offers = (bool(options.demo_keys), call.entry.fix is not None, segments)
    return api.Venue(now, live.zone.name, options.speed, test_clock, *offers)


@routes.add("GET", "/v1/demo", dict[Role, str])
async def demo_keys(call: Call) -> dict[Role | None, str]:
    """A demo's keys, by role. No other venue has any."""
    if not call.entry.options.demo_keys:
        raise Refused(404, "not_found", "this venue is no demo")
    return {call.live.role_of(member) or "member": key for member, key in call.entry.options.demo_keys.items()}


@routes.add("GET", "/v1/instruments", list[api.Ticker])
async def instruments(call: Call) -> list[api.Ticker]:
    """Every listed instrument at a glance."""
    await call.feed_in_step()
    return [call.live.market.ticker(symbol) for symbol in call.live.market.listed()]


@routes.add("GET", "/v1/instruments/{symbol}", api.Instrument)
async def instrument(call: Call) -> api.Instrument:
    """An instrument's terms and ranges: all that an order must fit."""
    symbol, market = await _symbol(call), call.live.market
    channel, security, number = market.channel(symbol), call.live.register.securities.get(symbol), market.number
    if security is None or channel.ranges is None:
        raise Refused(404, "unknown_symbol", f"{symbol} is not listed")
    terms, ranges, grid = security.terms, channel.ranges, security.grid
    return api.Instrument(
        market.ticker(symbol),
        security.rulebook.name,
        security.rulebook.currency,
        security.mode,
        security.kind,
        security.lot,
        [(number(start), number(tick)) for start, tick in zip(grid.starts, grid.ticks, strict=True)],
        [kind for kind in get_args(OrderType) if _takes(security, kind)],
        [name for name, available in structs.asdict(security.features).items() if available],
        number(security.static_range),
        number(ranges.static_price),
        number(ranges.static_low),
        number(ranges.static_high),
        number(security.dynamic_range),
        number((channel.figures and channel.figures.last) or ranges.reference_price),
        number(security.block_size),
        number(security.iceberg_minimum),
        number(terms.midpoint_minimum),
        number(security.confirm_from),
        terms.max_quantity,
        number(terms.max_value),
        number(terms.max_deviation),
        number(terms.max_nav_change),
    )


def _takes(security: Security, kind: OrderType) -> bool:
    if kind == "midpoint":
        return security.features.midpoint and not security.terms.midpoint_suspended
    if kind in ("stop", "stop_limit"):
        return security.features.stop
    return kind != "nav" or (security.rulebook.nav is not None and security.kind in security.rulebook.nav.kinds)


@routes.add("GET", "/v1/instruments/{symbol}/book", public.Book)
async def book(call: Call) -> object:
    """The public depth, the static range and, in an auction, the indicative price."""
    return call.live.market.book(await _symbol(call))


async def _past(call: Call, question: str) -> Answer:
    answer = await call.history(question, symbol=call.path["symbol"])
    if answer.status != 400:  # a wrong query is told first
        await _symbol(call)
    return answer


@routes.add("GET", "/v1/instruments/{symbol}/trades", api.Page[public.Print], query="Since")
async def trades(call: Call) -> Answer:
    """Published trades, with their cancellations and amendments."""
    return await _past(call, "prints")


@routes.add("GET", "/v1/instruments/{symbol}/events", api.Page[api.FeedEvent], query="InstrumentEvents")
async def history(call: Call) -> Answer:
    """An instrument's past phases, ranges, closes, NAVs and days' figures."""
    return await _past(call, "instrument_events")


@routes.add("GET", "/v1/instruments/{symbol}/candles", list[api.Candle], query="Candles")
async def chart(call: Call) -> Answer:
    """Candles of auction and continuous trades, counted from each midnight. An interval without a trade has none."""
    return await _past(call, "candles")


@routes.add("GET", "/v1/notices", api.Page[public.Notice | public.Secret], query="Notices")
async def notices(call: Call) -> Answer:
    """Supervision's notices to the market, and the secrets behind each day's random ends."""
    return await call.history("notices")


@routes.add("GET", "/v1/providers", list[public.Provider])
async def providers(call: Call) -> list[public.Event]:
    """The register of market makers, liquidity providers and retail providers."""
    await call.findings_in_step()
    await call.feed_in_step()
    findings, is_listed = call.live.findings, call.live.market.is_listed
    return findings.writer.many([each for each in findings.state.providers.values() if is_listed(each.symbol or "")])


@routes.add("GET", "/v1/corporate_actions", list[public.CorporateAction])
async def corporate_actions(call: Call) -> list[public.Event]:
    """The corporate actions that are pending, by ex-date."""
    await call.feed_in_step()
    pending = [action for channel in call.live.market.channels.values() for action in channel.actions]
    return call.live.market.writer.many([*sorted(pending, key=lambda action: (action.date, action.symbol))])


@routes.add("GET", "/v1/holidays", list[api.Holiday])
async def holidays(call: Call) -> list[api.Holiday]:
    """The weekdays on which the market is closed, from today to the end of next year."""
    state, today = call.live.register.state, call.live.register.today
    days = {*state.holidays, *(day for year in state.calendars.values() for day in year.holidays)}
    ahead = [day for day in sorted(days) if day >= today and call.live.register.calendar.is_weekday(day)]
    return [api.Holiday(day, day in state.holidays) for day in ahead]


@routes.add("GET", "/v1/fees", body_of(FeeSchedule))
async def fees(call: Call) -> dict[str, object]:
    """The fee schedule in force. A rate that is left out is not set."""
    text = command_text([FeeSchedule(), *call.live.register.state.fees][-1], call.live.zone)
    return {name: value for name, value in text.items() if name not in ("at", "do")}
