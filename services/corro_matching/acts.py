"""The commands on one instrument that are not an order's own."""

from typing import Final

from msgspec import UNSET

from corro_book.auction import indicative
from corro_matching import corporate_actions, corrections, hours, measures, nav, nav_corrections, orders, session
from corro_matching.instrument import Instrument
from corro_matching.market import resume_one
from corro_matching.state import MarketState
from corro_messages import commands, events
from corro_messages.commands import Command, Refusal
from corro_messages.fields import CancelReason, NoticeKind

NOTICES: Final[dict[type, tuple[NoticeKind, str]]] = {
    commands.Halt: ("halt", "trading is halted"),
    commands.Suspend: ("suspension", "trading is suspended"),
    commands.Hold: ("hold", "supervision holds the share in an auction"),
    commands.HoldFixing: ("hold", "supervision holds the fixing open"),
}


def act(market: MarketState, instrument: Instrument, command: Command) -> Refusal | None:
    fault = _act(market, instrument, command)
    if fault is None and type(command) in NOTICES:
        kind, text = NOTICES[type(command)]
        instrument.notify(kind, text)
    return fault


def _act(market: MarketState, instrument: Instrument, command: Command) -> Refusal | None:
    if isinstance(command, commands.Show):
        instrument.tape.events.append(public_book(instrument))
    elif isinstance(command, commands.CancelAll):
        orders.cancel_all(instrument, command, cancel_reason(command))
    elif isinstance(command, commands.Nav):
        return nav.report(instrument, command)
    elif isinstance(command, commands.Refuse):
        return nav.refuse(instrument, command)
    elif isinstance(command, commands.Halt):
        instrument.session.was_halted = True
        session.stop(instrument, "halted")
    elif isinstance(command, commands.Suspend):
        session.stop(instrument, "suspended")
    elif isinstance(command, commands.Resume):
        return resume_one(market, instrument)
    elif isinstance(command, commands.Hold):
        return session.hold(instrument)
    elif isinstance(command, commands.HoldFixing):
        return session.hold_fixing(instrument)
    elif isinstance(command, commands.Uncross):
        return session.uncross(instrument)
    elif isinstance(command, commands.ListingMeasures):
        return measures.help_listing(instrument, command)
    elif isinstance(command, commands.CorporateAction):
        return corporate_actions.enter(instrument, command)
    elif isinstance(command, commands.WithdrawCorporateAction):
        return corporate_actions.withdraw(instrument, command)
    elif isinstance(command, commands.CorrectNav):
        return nav_corrections.correct(instrument, command)
    elif isinstance(command, (commands.Consent, commands.CancelTrade, commands.AmendTrade)):
        return corrections.correct(instrument, command)
    elif isinstance(command, (commands.Prolong, commands.ProvisionalClose, commands.Reopen, commands.ConfirmClose)):
        return instrument.register.check_scope(command.symbol, command.segment) or hours.act(
            market, instrument, command
        )
    return None


def cancel_reason(command: commands.CancelAll) -> CancelReason:
    return "member" if command.connection is None else "disconnected"


def lengths_in_words(command: commands.AuctionLengths) -> str:
    said = []
    for name, what in (
        ("volatility_seconds", "volatility auctions"),
        ("resumption_seconds", "resumption auctions"),
        ("extension_seconds", "extensions"),
        ("closing_seconds", "closing auctions"),
    ):
        seconds = getattr(command, name)
        if seconds is not UNSET:
            said.append(f"{what} last " + ("as the rulebook says" if seconds is None else f"{seconds} seconds"))
    return "; ".join(said)


def conditions_in_words(command: commands.MarketConditions) -> str:
    if command.ground is not None:
        return f"exceptional circumstances ({command.ground.replace('_', ' ')}) lift providers' duties"
    return f"market conditions are {command.state}, and providers' {command.state} terms apply"


def public_book(instrument: Instrument, levels: int = -1) -> events.Book:
    tape, book, ranges, in_auction = instrument.tape, instrument.book, instrument.ranges, instrument.in_auction
    # Finding no retail liquidity would take every level.
    retail_levels = levels if levels < 0 or instrument.security.has_retail_provider() else 0
    return events.Book(
        tape.seq,
        tape.at,
        instrument.symbol,
        instrument.phase,
        book.bids.depth(in_auction, False, levels),
        book.asks.depth(in_auction, False, levels),
        book.bids.depth(in_auction, True, retail_levels),
        book.asks.depth(in_auction, True, retail_levels),
        ranges.static,
        ranges.low,
        ranges.high,
        _indicative(instrument, levels < 0),
    )


def _indicative(instrument: Instrument, afresh: bool) -> tuple[int, int] | None:
    price, volume = instrument.session.indicative
    if instrument.in_auction and afresh:
        pricing = indicative(instrument.book, instrument.ranges)
        price, volume = pricing.price, pricing.volume
    return (price, volume) if instrument.in_auction and price else None
