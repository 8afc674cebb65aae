"""Candles of auction and continuous trades. The table has one for each minute."""

from typing import Any, final

from corro_history import anchors
from corro_history.database import Database
from corro_history.rows import total
from corro_messages.feed import Print
from corro_messages.units import DAY, MINUTE


@final
class Candle:
    def __init__(self, row: tuple[Any, ...] = (0, 0, 0, 0, 0, 0, 0)) -> None:
        self.open, self.high, self.low, self.close = int(row[0]), int(row[1]), int(row[2]), int(row[3])
        self.volume, self.turnover, self.trades = int(row[4]), int(row[5]), int(row[6])

    def add(self, price: int, quantity: int) -> None:
        self._extend(price, price, price, price)
        self.volume += quantity
        self.turnover += price * quantity
        self.trades += 1

    def join(self, later: "Candle") -> "Candle":
        self._extend(later.open, later.high, later.low, later.close)
        self.volume += later.volume
        self.turnover += later.turnover
        self.trades += later.trades
        return self

    def _extend(self, open: int, high: int, low: int, close: int) -> None:
        self.open, self.close = self.open or open, close
        self.high, self.low = max(self.high, high), min(self.low or low, low)


@final
class CandleChanges:
    """A minute with a corrected trade is counted again from its prints."""

    def __init__(self) -> None:
        self.added: dict[tuple[str, int], Candle] = {}
        self.corrected: set[tuple[str, int]] = set()

    def add(self, trade: Print) -> None:
        if trade.kind == "continuous" or trade.kind == "auction":
            at = trade.traded_at or trade.at
            minute = (trade.symbol or "", at - at % MINUTE)
            if minute not in self.added:
                self.added[minute] = Candle()
            if trade.traded_at is None:
                self.added[minute].add(trade.price, trade.quantity)
            else:
                self.corrected.add(minute)

    def write(self, db: Database) -> None:
        """After the prints."""
        if self.added:
            anchors.release(db, "candles")
        for (symbol, at), candle in self.added.items():
            if (symbol, at) in self.corrected:
                whole = _count(db, symbol, at)
            else:
                earlier = between(db, symbol, at, at + 1)
                whole = earlier[0][1].join(candle) if earlier else candle
            db.execute("DELETE FROM candles WHERE symbol = ? AND at = ?", symbol, at)
            prices, totals = (whole.open, whole.high, whole.low, whole.close), (whole.volume, whole.turnover)
            db.insert("candles", [(symbol, at, *prices, *map(total, totals), whole.trades)] if whole.trades else [])


def between(db: Database, symbol: str, start: int, end: int) -> list[tuple[int, Candle]]:
    columns = "at, open, high, low, close, volume, turnover, trades"
    query = f"SELECT {columns} FROM candles WHERE symbol = ? AND at >= ? AND at < ? ORDER BY at"
    return [(row[0], Candle(row[1:])) for row in db.select(query, symbol, start, end)]


def _count(db: Database, symbol: str, at: int) -> Candle:
    query = (
        "SELECT trade_id, price, quantity, flags FROM prints WHERE symbol = ? AND at >= ? AND at < ? AND kind IN "
        "('continuous', 'auction') AND coalesce(traded_at, at) >= ? AND coalesce(traded_at, at) < ? ORDER BY at, number"
    )
    latest = {row[0]: row for row in db.select(query, symbol, at, at + DAY, at, at + MINUTE)}
    candle = Candle()
    for row in latest.values():
        if "CANC" not in row[3]:
            candle.add(row[1], row[2])
    return candle
