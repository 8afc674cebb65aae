"""Outcomes for tests that need no venue."""

from corro_api.tracker import Outcome
from corro_messages.commands import Cancel, Origin
from corro_messages.events import Received
from corro_messages.feed import MemberReport


def outcome(seq):
    """A member's, with report number `seq`."""
    command = Cancel("ACME", "A", f"o{seq}", seq=seq, at=seq * 10, origin=Origin("A", "", f"{seq:032x}", "d1"))
    made = Outcome(command, command.origin, "A", False)
    made.reports.append(MemberReport("A", seq, Received(seq, command.at, None, command)))
    return made
