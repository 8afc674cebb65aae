"""The closing price (5/2020 §5.5; 6/2023 §5.3; 5/2016 §5.3)."""

from typing import Literal

from corro_matching.instrument import Instrument
from corro_matching.state import Closing
from corro_messages import events
from corro_messages.versions import Change

Basis = Literal["auction", "last_shares", "reference", "nav"]


def set_closing_price(instrument: Instrument, closing: Closing) -> None:
    tape, session = instrument.tape, instrument.session
    price, basis = closing_price(instrument, closing)
    session.previous_close = price
    tape.events.append(events.Close(tape.seq, tape.at, instrument.symbol, price, basis, session.provisional))


def is_book_trade(trade: events.Trade) -> bool:
    return trade.quantity > 0 and (trade.kind == "continuous" or trade.kind == "auction")


def closing_price(instrument: Instrument, closing: Closing) -> tuple[int, Basis]:
    rules = instrument.security.rules
    auction = [trade for trade in instrument.todays[closing.auction_from :] if trade.kind == "auction"]
    if instrument.register.applies(Change.CORRECTED_PRICES):  # an amended trade is no longer at the auction's price
        auction = [trade for trade in auction if trade.price == instrument.ranges.last]
    if sum([trade.quantity for trade in auction]) >= rules.closing_quantity:
        return instrument.ranges.last, "auction"
    shares = _last_shares(instrument.todays, rules.closing_quantity)
    if shares:
        return (_nearest_to_mean(shares), "last_shares") if rules.closing_mean else (instrument.ranges.last, "auction")
    if closing.nav is not None:
        return closing.nav, "nav"
    return instrument.ranges.reference, "reference"


def _last_shares(trades: list[events.Trade], wanted: int) -> list[tuple[int, int]]:
    """The book trades of the last `wanted` shares, newest first and the oldest in part; none if there were fewer."""
    shares = []
    for trade in reversed(trades):
        if is_book_trade(trade):
            shares.append((trade.price, min(trade.quantity, wanted)))
            wanted -= trade.quantity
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
