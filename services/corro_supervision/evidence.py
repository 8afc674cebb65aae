"""What an alert rests on, and how strongly."""

from typing import Final

from corro_messages.units import decimal_text, money
from corro_supervision.ratios import percent
from corro_supervision.state import Evidence

MOST_EVIDENCE: Final = 50


def add(evidence: Evidence, trade_id: str, number: int) -> Evidence:
    evidence.times += 1
    trades = evidence.trades
    if trade_id and len(trades) < MOST_EVIDENCE and trade_id not in trades:
        trades.append(trade_id)
    keep_order(evidence, number)
    return evidence


def keep_order(evidence: Evidence, number: int) -> None:
    orders = evidence.orders
    if len(orders) < MOST_EVIDENCE and number not in orders:
        orders.append(number)


def join(evidence: Evidence, more: Evidence) -> None:
    evidence.times += 1
    evidence.orders = list(dict.fromkeys(evidence.orders + more.orders))[:MOST_EVIDENCE]
    evidence.trades = list(dict.fromkeys(evidence.trades + more.trades))[:MOST_EVIDENCE]


def score(signs: list[tuple[int, int]]) -> int:
    """Each sign is (what was measured, its threshold). It gives 50 at the threshold, 75 at twice that, and so on."""
    return min(sum([100 - 50 * least // max(measured, least, 1) for measured, least in signs]) // len(signs), 99)


def move_in_words(base: int, price: int) -> str:
    return f"from {money(base)} to {money(price)} ({decimal_text(percent(abs(price - base), base))}%)"


def seconds_in_words(count: int) -> str:
    return "1 second" if count == 1 else f"{count} seconds"
