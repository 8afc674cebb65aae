"""What a corrected trade does to the day's figures and to the closing price (5/2020 §2)."""

from corro_matching.closing_price import is_book_trade, set_closing_price
from corro_matching.instrument import Instrument
from corro_messages import events
from corro_messages.commands import AmendTrade, CancelTrade, Consent, Refusal
from corro_reference import corrections


def correct(instrument: Instrument, command: Consent | CancelTrade | AmendTrade) -> Refusal | None:
    todays, index = instrument.todays, _find(instrument, command.trade_id)
    trade = None if index < 0 else todays[index]
    outcome = corrections.decide(command, trade, instrument.consents, instrument.security)
    if isinstance(outcome, Refusal):
        return outcome
    instrument.tape.events.append(outcome)
    if isinstance(outcome, events.Corrected) and trade is not None:
        todays[index] = corrections.corrected(trade, outcome)
        if is_book_trade(trade):
            _recount(instrument)
    return None


def _find(instrument: Instrument, trade_id: str) -> int:
    """An id ends in the count of the instrument's trades, which gives its place among today's. -1 if it has none."""
    count = trade_id.rpartition("-")[2]
    if not count.isascii() or not count.isdigit():
        return -1
    index = int(count) - 1 - instrument.trades + len(instrument.todays)
    return index if 0 <= index < len(instrument.todays) and instrument.todays[index].trade_id == trade_id else -1


def _recount(instrument: Instrument) -> None:
    """The dynamic price follows the last trade that stands. The static price stays: orders have relied on it."""
    tape, trades = instrument.tape, [trade for trade in instrument.todays if is_book_trade(trade)]
    prices = [trade.price for trade in trades] or [0]
    instrument.ranges.last = prices[-1]
    figures = (prices[0] or None, max(prices) or None, min(prices) or None, prices[-1] or None)
    volume, turnover = sum([each.quantity for each in trades]), sum([each.quantity * each.price for each in trades])
    tape.events.append(events.Totals(tape.seq, tape.at, instrument.symbol, *figures, volume, turnover, len(trades)))
    if instrument.session.closing is not None:
        set_closing_price(instrument, instrument.session.closing)
