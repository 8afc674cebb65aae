"""An instrument's figures for the session, from its auction and continuous trades."""

import datetime as dt

from corro_market_data.state import FiguresState


class Figures:
    def __init__(self, state: FiguresState) -> None:
        self.date: dt.date = state.date
        self.reference_price: int = state.reference_price
        self.open: int | None = state.open
        self.high: int = state.high
        self.low: int = state.low
        self.volume: int = state.volume
        self.turnover: int = state.turnover
        self.trades: int = state.trades

    def state(self) -> FiguresState:
        prices = (self.reference_price, self.open, self.high, self.low)
        return FiguresState(self.date, *prices, self.volume, self.turnover, self.trades)

    def add(self, price: int, quantity: int) -> None:
        if self.open is None:
            self.open = self.high = self.low = price
        self.high, self.low = max(self.high, price), min(self.low, price)
        self.volume += quantity
        self.turnover += quantity * price
        self.trades += 1
