"""Candles of auction and continuous trades. A minute is counted when it is first read after a change."""

import msgspec

from corro_gateway.index import Index
from corro_gateway.public_market import Figures
from corro_messages.stored import encode
from corro_messages.units import MINUTE

_decode = msgspec.json.Decoder(Figures).decode


def candles(index: Index, symbol: str, start: int, end: int, minutes: int) -> dict[int, Figures]:
    """By their first moment, which is a whole number of candles after `start`."""
    first = start // MINUTE
    found: dict[int, Figures] = {}
    query = "SELECT minute, body FROM candles WHERE symbol = ? AND minute >= ? AND minute < ? ORDER BY minute"
    for minute, body in index.select(query, symbol, first, end // MINUTE):
        part = _count(index, symbol, minute) if body is None else _decode(body)
        if part.trades:
            at = (minute - (minute - first) % minutes) * MINUTE
            found[at] = _joined(found[at], part) if at in found else part
    return found


def _count(index: Index, symbol: str, minute: int) -> Figures:
    query = "SELECT trade_id, price, quantity FROM prints WHERE symbol = ? AND minute = ? ORDER BY rowid"
    trades = {id: (price, quantity) for id, price, quantity in index.db.execute(query, (symbol, minute))}
    figures = Figures()
    for price, quantity in trades.values():
        if quantity:
            figures.add(price, quantity)
    index.rows["candles"].append((symbol, minute, encode(figures)))
    return figures


def _joined(earlier: Figures, later: Figures) -> Figures:
    high, low = max(earlier.high or 0, later.high or 0), min(earlier.low or 0, later.low or 0)
    totals = (earlier.volume + later.volume, earlier.turnover + later.turnover, earlier.trades + later.trades)
    return Figures(earlier.open, high, low, later.last, *totals)
