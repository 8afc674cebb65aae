"""Which acts must be reported to the regulator (5/2020 §6.2.4.5, §9.5, §10.5, §13)."""

from typing import Final

from corro_messages import commands
from corro_messages.commands import Command
from corro_messages.events import Event
from corro_messages.fields import ReportedAct
from corro_messages.units import decimal_text, money
from corro_reference.register import Register
from corro_supervision.cases import Cases
from corro_supervision.watch import Watch

PROVIDER_ACTS: Final[dict[str, ReportedAct]] = {
    "exempt": "provider_exempt",
    "suspended": "provider_suspended",
    "excluded": "provider_excluded",
}


def report(cases: Cases, cause: Event, command: Command, watch: Watch) -> None:
    """An act on one instrument."""
    symbol, rule = watch.security.symbol, watch.security.rule
    if isinstance(command, commands.Halt):
        cases.notify(cause, "halt", None, f"{symbol} is halted", rule("halt"), command)
    elif isinstance(command, commands.Suspend):
        cases.notify(cause, "suspension", None, f"{symbol} is suspended", rule("suspension"), command)
    elif isinstance(command, (commands.Hold, commands.HoldFixing)):
        cases.notify(cause, "hold", None, f"{symbol} is held in an auction", rule("special_measures"), command)
    elif isinstance(command, commands.ListingMeasures):
        cases.notify(cause, "listing_measures", None, _measures(command), rule("listing_measures"), command)
    elif isinstance(command, commands.Set):
        percent = command.static_range
        if isinstance(percent, int) and watch.in_session and not watch.register.is_ahead(command.start):
            text = f"the static range of {symbol} is set to {decimal_text(percent)}% during the session"
            cases.notify(cause, "static_range", None, text, rule("special_measures"), command)
    elif isinstance(command, commands.SetProvider) and command.status in PROVIDER_ACTS:
        text = f"{command.member} is {command.status} as a {command.role.replace('_', ' ')} in {symbol}"
        cases.notify(cause, PROVIDER_ACTS[command.status], command.member, text, rule(command.role), command)


def report_for_market(cases: Cases, cause: Event, command: Command, register: Register) -> None:
    if isinstance(command, commands.StopSystem):  # to the funds' rules it is a technical halt (5/2016 §9.1)
        cases.notify(cause, "halt", None, "the market is stopped for a technical cause", None, command)
    elif isinstance(command, (commands.HaltMarket, commands.SuspendMarket)):
        segment = command.segment
        kind: ReportedAct = "halt" if isinstance(command, commands.HaltMarket) else "suspension"
        extent = "the market" if segment is None else f"the segment {segment}"
        rule = None if segment is None else register.state.rulebooks[register.rulebook_of(segment)].sections.get(kind)
        cases.notify(cause, kind, None, f"{extent} is {'halted' if kind == 'halt' else 'suspended'}", rule, command)


def _measures(command: commands.ListingMeasures) -> str:
    price, percent = command.reference_price, command.static_range
    said = [] if price is None else [f"a reference price of {money(price)}"]
    said += [] if percent is None else [f"a static range of {decimal_text(percent)}%"]
    said += ["its first price as the reference price"] if command.first_price_is_reference else []
    return f"the new listing {command.symbol} is given {' and '.join(said)}"
