"""Prices one book of orders, by playing it through a real closing auction."""

import datetime as dt

from msgspec import Struct

from corro_audit.explain import AuctionStory, Explainer
from corro_files.orders import read_book
from corro_files.records import File, Options
from corro_messages import events
from corro_messages.commands import Clock, Listing, Order
from corro_messages.errors import CorroError
from corro_messages.units import MAX_PRICE, MINUTE, ONE
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings

SESSION = dt.date(2024, 3, 4)
"""Any session under circular 5/2020 would do."""

NO_RANGE = MAX_PRICE * ONE


class Fill(Struct):
    row: int
    member: str
    id: str
    side: str
    quantity: int
    limit: int | None
    filled: int = 0


def price_book(
    file: File, options: Options, reference: int, tick: int | None, static_range: int | None
) -> tuple[AuctionStory, list[Fill]]:
    """Of all auctions only the closing one always ends in an allocation, if need be after its extension."""
    records, commands = read_book(file, options, "the book")
    symbol = records.rows[0].values["symbol"]
    pipeline = Pipeline(Settings(random_end=0).scheduler())
    zone, explainer = pipeline.scheduler.zone, Explainer(pipeline.scheduler.zone)
    closing_auction = zone.instant(dt.datetime.combine(SESSION, dt.time(17, 30))) + MINUTE
    listing = Listing(symbol, "growth", reference, tick=tick or 1, at=zone.start_of(SESSION))
    listing.static_range, listing.dynamic_range = static_range or NO_RANGE, NO_RANGE
    for event in pipeline.submit([listing]).events:
        explainer.follow(event)
        if isinstance(event, events.Rejected):
            raise CorroError(event.text)

    for command in commands.values():
        command.at = closing_auction
        if isinstance(command, Order):
            command.valid_until = None
    played = pipeline.submit([*commands.values(), Clock(at=closing_auction + 30 * MINUTE)]).events
    rows = {command.seq: number for number, command in commands.items()}
    fills: dict[tuple[str, str | None], Fill] = {}
    for event in played:
        match event:
            case events.Rejected():
                records.faults.add(rows[event.seq], "", event.text)
            case events.Accepted(order=order):
                fill = Fill(rows[event.seq], order.member, order.id, order.side, order.quantity, order.price)
                fills[order.member, order.id] = fill
            case events.Modified():
                fill = fills[event.member, event.id]
                fill.quantity, fill.limit = event.quantity, event.price
            case events.Cancelled(reason="member"):
                del fills[event.member, event.id]
            case events.Trade():
                fills[event.buyer, event.buy_id].filled += event.quantity
                fills[event.seller, event.sell_id].filled += event.quantity
    records.faults.check()
    ended = [event for event in played if isinstance(event, events.AuctionEnded)]
    return explainer.auction(ended[-1]), list(fills.values())
