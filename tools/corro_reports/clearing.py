"""The trades that go to clearing and settlement. They name their parties, so they are never public."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import astuple

from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.units import transaction_id
from corro_reference.register import Register
from corro_reports.sheets import csv_rows, decimal


class ClearedTrade(Struct, array_like=True, gc=False):
    """`status` is `new`, `amended` or `cancelled`. Of several rows for one `trade_id`, the latest file's stands."""

    trade_id: str
    status: str
    traded_at: str
    trade_date: dt.date
    settlement_date: dt.date
    mic: str
    symbol: str
    isin: str | None
    kind: str
    currency: str
    price: Decimal
    quantity: int
    value: Decimal
    fee: Decimal | None
    buyer: str
    buyer_lei: str | None
    buy_id: str | None
    seller: str
    seller_lei: str | None
    sell_id: str | None
    transaction_id: str | None = None


def clearing_file(trades: list[ClearedTrade], has_transaction_ids: bool) -> bytes:
    end = None if has_transaction_ids else -1
    return csv_rows([row[:end] for row in (ClearedTrade.__struct_fields__, *map(astuple, trades))])


def cleared(trade: events.Trade | events.Corrected, register: Register, zone: Zone) -> ClearedTrade:
    security = register.securities[trade.symbol or ""]
    at = trade.at if isinstance(trade, events.Trade) else trade.traded_at
    rulebook, date = security.rulebook, register.calendar.date_at(at)
    settles = date
    if not rulebook.settlement_days and not register.calendar.is_session(settles):
        settles = register.calendar.next_session(settles)
    for _ in range(rulebook.settlement_days):
        settles = register.calendar.next_session(settles)
    if isinstance(trade, events.Trade):
        status, price, quantity = "new", trade.price, trade.quantity
    else:
        status = trade.action
        price, quantity = (trade.price, trade.quantity) if trade.quantity else (trade.old_price, 0)
    return ClearedTrade(
        trade.trade_id,
        status,
        zone.write(at),
        date,
        settles,
        rulebook.mic,
        security.symbol,
        security.terms.isin,
        trade.kind,
        rulebook.currency,
        decimal(price),
        quantity,
        decimal(price * quantity),
        decimal(trade.fee),
        trade.buyer,
        _lei(register, trade.buyer),
        trade.buy_id,
        trade.seller,
        _lei(register, trade.seller),
        trade.sell_id,
        transaction_id(trade.trade_id),
    )


def _lei(register: Register, name: str) -> str | None:
    member = register.members.get(name)
    return None if member is None else member.terms.lei
