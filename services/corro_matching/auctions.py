"""Starting auctions, publishing their indicative price, and uncrossing them (5/2020 §6.2)."""

from typing import Final, Literal

from corro_book import auction
from corro_book.book import Order
from corro_matching.instrument import Instrument
from corro_matching.timetable import by_midnight, real_end
from corro_messages import events
from corro_messages.fields import PhaseName
from corro_messages.units import SECOND

Outcome = Literal["allocated", "no_price", "static_limit", "dynamic_range", "uncovered"]
LENGTHS: Final = {"volatility_auction": "volatility_seconds", "resumption_auction": "resumption_seconds"}
MUST_COVER: Final = (
    "opening_auction",
    "opening_extension",
    "volatility_auction",
    "resumption_auction",
    "intraday_auction",
)


def start_timed(instrument: Instrument, phase: PhaseName, breach: Literal["static", "dynamic"] | None = None) -> None:
    """An extension, or a volatility or resumption auction: it runs from now, plus a random end."""
    security, register = instrument.security, instrument.register
    name = LENGTHS.get(phase, "extension_seconds")
    seconds: int = register.auction_seconds(security, name) or getattr(security.rules, name)
    seconds = seconds or getattr(security.rules, LENGTHS["volatility_auction"])  # a crossed book needs some auction
    run_until(instrument, phase, by_midnight(security, register, instrument.tape.at + seconds * SECOND), breach)


def run_until(
    instrument: Instrument, phase: PhaseName, until: int, breach: Literal["static", "dynamic"] | None = None
) -> None:
    instrument.enter_phase(phase, until, breach)
    instrument.session.auction_end = real_end(instrument.security, instrument.register, until)


def publish_indicative(instrument: Instrument) -> None:
    pricing = auction.indicative(instrument.book, instrument.ranges)
    if (pricing.price, pricing.volume) != instrument.session.indicative:
        instrument.session.indicative = (pricing.price, pricing.volume)
        tape = instrument.tape
        tape.events.append(
            events.Indicative(tape.seq, tape.at, instrument.symbol, pricing.price or None, pricing.volume)
        )
    if instrument.security.batch_ns and instrument.phase == "batch_auction":
        _plan_batch(instrument, pricing.volume > 0 or bool(instrument.waiting and instrument.waiting.for_auctions))


def _plan_batch(instrument: Instrument, is_needed: bool) -> None:
    """A batch in which nothing would trade or lapse is not held, so a quiet market costs nothing."""
    session, every = instrument.session, instrument.security.batch_ns
    if not is_needed:
        session.next_batch = None
    elif session.next_batch is None and session.timetable is not None:
        at = instrument.tape.at + every - (instrument.tape.at - session.timetable.start) % every
        session.next_batch = at if at < (session.until or 0) else None


def try_to_uncross(instrument: Instrument) -> bool:
    """Ends the running auction, unless it must go on."""
    book, ranges, tape = instrument.book, instrument.ranges, instrument.tape
    least, most = auction.crossing(book, ranges) if instrument.phase == "batch_auction" else (ranges.low, ranges.high)
    table = auction.candidates(book, ranges, least, most)
    pricing = auction.choose_price(table, ranges.anchor())
    outcome = _outcome(instrument, pricing)
    ended = events.AuctionEnded(
        tape.seq,
        tape.at,
        instrument.symbol,
        instrument.phase,
        outcome,
        pricing.price or None,
        pricing.volume,
        pricing.step,
        ranges.anchor(),
        [(row.price, row.demand, row.supply) for row in table],
    )
    tape.events.append(ended)
    if outcome not in ("allocated", "no_price"):
        return False
    if pricing.price:
        _allocate(instrument, pricing.price, pricing.volume)
    _limit_the_rest(instrument, pricing.price)
    if instrument.waiting is not None and instrument.phase == "batch_auction":
        for number in sorted(instrument.waiting.for_auctions):
            instrument.cancel(instrument.waiting.orders[number], "ioc")
    ended.bid, ended.ask = book.bids.best_shown(), book.asks.best_shown()
    return True


def _outcome(instrument: Instrument, pricing: auction.Pricing) -> Outcome:
    """§6.2.4.2 to §6.2.4.4: what keeps each kind of auction from allocating."""
    phase, price, ranges = instrument.phase, pricing.price, instrument.ranges
    if price and phase in ("opening_auction", "closing_auction") and ranges.at_static_limit(price):
        return "static_limit"
    if price and phase == "closing_auction" and ranges.breaks_dynamic(price):
        return "dynamic_range"
    if phase in MUST_COVER and auction.is_uncovered(instrument.book, pricing.volume):
        return "uncovered"
    return "allocated" if price else "no_price"


def _allocate(instrument: Instrument, price: int, volume: int) -> None:
    book, lot = instrument.book, instrument.security.lot if instrument.security.pro_rata else 0
    buys, sells = auction.allocate(book.bids, volume, lot), auction.allocate(book.asks, volume, lot)
    for buy, sell, quantity in auction.pair_off(buys, sells):
        instrument.trade("auction", buy, sell, price, quantity, None)
    served: dict[int, Order] = {}
    for order, quantity in [*buys.items(), *sells.items()]:
        book.fill(order, quantity)
        served.setdefault(order.number, order)
    for order in served.values():
        instrument.settle(order)
    session = instrument.session
    # Batches would otherwise walk the range ten times a second, so only the last before a fixing's hour moves it.
    is_batch = instrument.phase == "batch_auction" and instrument.tape.at < (session.until or 0)
    moves_range = session.first_price_is_reference or not is_batch
    if session.first_price_is_reference:
        instrument.take_first_price(price)
    instrument.ranges.last = price
    if moves_range:
        instrument.move_static(price)


def _limit_the_rest(instrument: Instrument, price: int) -> None:
    """§6.2.2.3: market-to-limit orders take the auction's price. With none they go, except in a fixing (§8.2.3)."""
    for side in (instrument.book.bids, instrument.book.asks):
        for order in side.unpriced.orders():
            if order.to_limit and price:
                side.remove(order)
                order.price, order.to_limit = price, False
                side.add(order)
                instrument.restate(order)
            elif order.to_limit and instrument.security.mode != "fixing":
                instrument.cancel(order, "no_price")
