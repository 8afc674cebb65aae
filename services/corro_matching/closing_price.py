"""The closing price (5/2020 §5.5; 6/2023 §5.3; 5/2016 §5.3)."""

from typing import Literal

from corro_matching.instrument import Instrument

Basis = Literal["auction", "last_shares", "reference", "nav"]


def closing_price(instrument: Instrument, last_auction_volume: int) -> tuple[int, Basis]:
    rules, fund = instrument.security.rules, instrument.fund
    if last_auction_volume >= rules.closing_quantity:
        return instrument.ranges.last, "auction"
    shares = _last_shares(instrument.last_trades, rules.closing_quantity)
    if shares:
        return (_nearest_to_mean(shares), "last_shares") if rules.closing_mean else (instrument.ranges.last, "auction")
    if fund.nav is not None and fund.nav_since_close:
        return fund.nav, "nav"
    return instrument.ranges.reference, "reference"


def _last_shares(trades: list[tuple[int, int]], wanted: int) -> list[tuple[int, int]]:
    """The trades of the last `wanted` shares, newest first and the oldest in part; none if there were fewer."""
    shares = []
    for price, quantity in reversed(trades):
        shares.append((price, min(quantity, wanted)))
        wanted -= quantity
        if wanted <= 0:
            return shares
    return []


def _nearest_to_mean(shares: list[tuple[int, int]]) -> int:
    """On a tie, the price traded last."""
    volume = sum([quantity for _, quantity in shares])
    value = sum([price * quantity for price, quantity in shares])
    best = shares[0][0]
    for price, _ in shares:
        if abs(price * volume - value) < abs(best * volume - value):
            best = price
    return best
