"""Order-to-trade ratios (5/2020 §12; Regulation 2017/566)."""

from typing import Final

from corro_messages.units import HUNDRED_PERCENT, ONE, half_up

TWO_DECIMALS: Final = 10_000


class Tally:
    """One member's session in one instrument."""

    def __init__(self, count: int = 0, volume: int = 0, transactions: int = 0, filled: int = 0, told: int = 0) -> None:
        self.count = count
        self.volume = volume
        self.transactions = transactions
        self.filled = filled
        self.told = told  # `count` + `filled` when the live ratios were last given

    def add(self, count: int, volume: int) -> None:
        self.count += count
        self.volume += volume

    def by_number(self) -> int:
        return _ratio(self.count, self.transactions)

    def by_volume(self) -> int:
        return _ratio(self.volume, self.filled)


def _ratio(sent: int, traded: int) -> int:
    return half_up(sent * ONE, traded or 1, TWO_DECIMALS) - ONE


def percent(part: int, whole: int) -> int:
    return half_up(part * HUNDRED_PERCENT, whole, TWO_DECIMALS) if whole else 0
