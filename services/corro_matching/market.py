"""Halts, suspensions and stops of the whole market or of one segment (5/2020 §13)."""

from typing import Final

from corro_matching import session
from corro_matching.instrument import Instrument
from corro_matching.state import Interruption, MarketState
from corro_messages import commands
from corro_messages.commands import Refusal
from corro_messages.versions import Change
from corro_reference.security import Security

WORDS: Final = {"halt": "is halted", "suspension": "is suspended", "system_stop": "is stopped for a technical cause"}


def interrupt(
    market: MarketState, command: commands.HaltMarket | commands.SuspendMarket | commands.StopSystem
) -> Interruption:
    """It replaces any other of the same extent."""
    if isinstance(command, commands.StopSystem):
        interruption = Interruption("system_stop", None, command.at)
    elif isinstance(command, commands.SuspendMarket):
        interruption = Interruption("suspension", command.segment, command.at)
    else:
        interruption = Interruption("halt", command.segment, command.at)
    end(market, interruption.segment, command.at)
    market.interruptions.append(interruption)
    return interruption


def end(market: MarketState, segment: str | None, now: int) -> Refusal | None:
    lasting = [each for each in market.interruptions if each.end is None]
    for each in lasting:
        if each.segment == segment:
            each.end = now
            return None
    others = " and ".join([extent(each.segment) for each in lasting])
    hint = f"resume {others} instead" if others else "`resume` is for a single instrument"
    return Refusal("wrong_phase", None, f"{extent(segment)} is not halted; {hint}")


def extent(segment: str | None) -> str:
    return "the market" if segment is None else f"the segment {segment}"


def affecting(market: MarketState, security: Security) -> list[Interruption]:
    return [each for each in market.interruptions if security.is_in(None, each.segment)]


def follow(market: MarketState, instrument: Instrument, may_stop: bool) -> None:
    """Gives an instrument the phase that the lasting interruptions ask for. One stopped on its own is left alone."""
    with_market = instrument.session.halted_with_market
    kinds = [each.kind for each in affecting(market, instrument.security) if each.end is None]
    if kinds and (with_market or (may_stop and not instrument.is_stopped())):
        session.stop(instrument, "suspended" if "suspension" in kinds else "halted")
        instrument.session.halted_with_market = True
    elif with_market:
        session.resume(instrument)


def resume_one(market: MarketState, instrument: Instrument) -> Refusal | None:
    """Lifts an instrument's own stop. It stays stopped for as long as its segment or the market is."""
    lasting = [each for each in affecting(market, instrument.security) if each.end is None]
    if not lasting or not instrument.is_stopped() or not instrument.register.applies(Change.MARKET_STOP_OUTRANKS):
        fault = session.resume(instrument)
        if fault is None:
            instrument.notify("resumption", "trading resumes")
        return fault
    cause = f"{extent(lasting[0].segment)} {WORDS[lasting[0].kind]}"
    if instrument.session.halted_with_market:
        return session.wrong_phase(instrument, "halt", f"{cause}, which only `resume_market` ends")
    instrument.session.halted_with_market = True
    follow(market, instrument, False)
    instrument.notify("resumption", f"its own stop is lifted, but {cause}; trading resumes when that ends")
    return None


def resumption_in_words(market: MarketState, segment: str | None) -> str:
    for each in market.interruptions:
        if each.end is None and each.segment is None:
            return f"the stop of {extent(segment)} is lifted, but the market {WORDS[each.kind]}"
    return f"{extent(segment)} resumes"


def pass_midnight(market: MarketState) -> None:
    market.interruptions = [each for each in market.interruptions if each.end is None]
    market.prolongations = []
