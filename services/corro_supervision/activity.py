"""An instrument's trades, summed for the review of its liquidity."""


class Activity:
    """Ordinary trades are those in the book under the block size. §8.3 leaves out the others."""

    def __init__(self, totals: list[int]) -> None:
        figures = totals or [0] * 7
        self.trades = figures[0]
        self.volume = figures[1]
        self.turnover = figures[2]
        self.other_trades = figures[3]
        self.other_volume = figures[4]
        self.other_turnover = figures[5]
        self.midpoint_volume = figures[6]

    def totals(self) -> list[int]:
        others = [self.other_trades, self.other_volume, self.other_turnover]
        return [self.trades, self.volume, self.turnover, *others, self.midpoint_volume]

    def count(self, kind: str, price: int, quantity: int, block_size: int, times: int) -> None:
        """`times` is -1 for a trade that is taken back."""
        value = price * quantity
        if (kind == "continuous" or kind == "auction") and not 0 < block_size <= value:
            self.trades += times
            self.volume += times * quantity
            self.turnover += times * value
            return
        self.other_trades += times
        self.other_volume += times * quantity
        self.other_turnover += times * value
        if kind == "midpoint":
            self.midpoint_volume += times * quantity
