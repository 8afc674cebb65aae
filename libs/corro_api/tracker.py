"""Follows the venue's events, and finds in them each member's reports and each live command's outcome."""

from typing import Any, Final, final, get_args

from msgspec import Raw
from mypy_extensions import mypyc_attr

from corro_api.state import TrackerState
from corro_messages import commands, stored
from corro_messages.commands import Command, Origin
from corro_messages.events import Case, Done, Event, Passed, Received, Rejected
from corro_messages.feed import MemberReport
from corro_messages.fields import Role
from corro_messages.native.base import NativeCommand, NativeEvent
from corro_messages.stage import Stage
from corro_reference.register import Register

CASE_COMMANDS: Final = frozenset(get_args(commands.CaseCommand))
DEALING: Final = frozenset([commands.CancelAll, commands.Report, commands.Confirm, commands.Decline, commands.Withdraw])


@final
@mypyc_attr(acyclic=True)
class Outcome:
    """`reports` are those to the command's own member. Only an official's act has `events`, which are its answer."""

    def __init__(self, command: Command, origin: Origin, member: str | None, is_official: bool) -> None:
        self.command = command
        self.origin = origin
        self.request: str = origin.request
        self.member = member
        self.events: list[Event] | None = [] if is_official else None
        self.reports: list[MemberReport] = []
        self.refusal: Rejected | None = None

    @property
    def is_late(self) -> bool:
        """Such a copy has no effect, and says nothing of the request: another may be on its way."""
        return 0 < self.origin.deadline_ns < self.command.at

    @property
    def id(self) -> str | None:
        """Of the order or the report that the command concerned."""
        command = self.command
        return command.id if isinstance(command, NativeCommand) else getattr(command, "id", None)


@final
class Tracker:
    """`stage` is the gateway's. The events and supervision's findings need not come in step."""

    def __init__(self, stage: Stage[Event, MemberReport], snapshot: bytes) -> None:
        self.state = state = stored.decode(snapshot, TrackerState)
        self.stage = stage
        stage.restore(bytes(state.stage))
        self.register = Register(state.register)
        self.key_changes = 0

    def snapshot(self) -> bytes:
        return stored.encode(stored.replace(self.state, stage=Raw(self.stage.snapshot())))

    def role_of(self, member: str) -> Role | None:
        known = self.register.members.get(member)
        return None if known is None else known.terms.role

    def take_events(self, events: list[Event], upto: int) -> tuple[list[MemberReport], list[Outcome]]:
        reports, place = self.stage.apply(events), 0
        outcomes: list[Outcome] = []
        outcome: Outcome | None = None
        for event in events:
            if event.at >= self.register.midnight:
                self.register.advance(event.at)
            if outcome is not None and event.seq != outcome.command.seq:
                outcome = None
            if isinstance(event, Received):
                outcome = self._start(event.command)
                outcomes.append(outcome)
            elif not isinstance(event, NativeEvent) and isinstance(event, Passed):
                self._follow(event.command)
            elif outcome is not None:
                _add(outcome, event)
            while place < len(reports) and reports[place].event is event:
                if outcome is not None and reports[place].member == outcome.member:
                    outcome.reports.append(reports[place])
                place += 1
        self.state.events = upto
        if events:
            self.state.at = events[-1].at
        return reports, [each for each in outcomes if not self._refer(each)] + self._join_rulings()

    def take_supervision(self, events: list[Event], upto: int) -> list[Outcome]:
        for event in events:
            if isinstance(event, (Done, Rejected)):
                about: list[Any] = [each for each in events if each.seq == event.seq and isinstance(each, Case)]
                self.state.rulings[event.seq] = [*about, event]
        self.state.supervision = upto
        return self._join_rulings()

    def _start(self, command: Command) -> Outcome:
        origin = command.origin
        assert origin is not None
        if isinstance(command, NativeCommand):
            return Outcome(command, origin, command.member, False)
        is_official = type(command) not in DEALING and self.role_of(origin.by) in ("supervisor", "fund_manager")
        return Outcome(command, origin, getattr(command, "member", None), is_official)

    def _follow(self, command: Command) -> None:
        if isinstance(command, commands.Version):
            self.state.version = command
        if not isinstance(command, commands.Secret):  # what is not held here cannot be given away
            self.register.apply(command)
        self.key_changes += int(isinstance(command, (commands.RevokeKey, commands.Admit)))

    def _refer(self, outcome: Outcome) -> bool:
        command: Any = outcome.command
        if isinstance(outcome.command, NativeCommand) or outcome.refusal or type(command) not in CASE_COMMANDS:
            return False
        self.state.referred[command.seq] = command
        return True

    def _join_rulings(self) -> list[Outcome]:
        state, outcomes = self.state, []
        for seq in [seq for seq in state.rulings if seq <= state.events]:
            ruling: list[Any] = state.rulings.pop(seq)
            if seq in state.referred:
                outcomes.append(self._start(state.referred.pop(seq)))
                for event in ruling:
                    _add(outcomes[-1], event)
        return outcomes


def _add(outcome: Outcome, event: Event) -> None:
    if outcome.events is not None:
        outcome.events.append(event)
    if not isinstance(event, NativeEvent) and isinstance(event, Rejected):
        outcome.refusal = outcome.refusal or event
