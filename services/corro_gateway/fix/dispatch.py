"""Hands a batch's reports and outcomes to the sessions that they are for."""

from collections.abc import Callable
from typing import final

from corro_api.tracker import Outcome
from corro_gateway.fix.protocol import FixProtocol
from corro_gateway.fix.session import MemberSession
from corro_gateway.fix.store import StoreError
from corro_messages.feed import MemberReport


@final
class Dispatcher:
    """It notes in `unsaved` each session that gets any. `take_logon` is given a logon's outcome, and its session."""

    def __init__(self, unsaved: dict[MemberSession, FixProtocol], take_logon: Callable[[Outcome, str], None]) -> None:
        self.unsaved = unsaved
        self.take_logon = take_logon
        self.logged_on: dict[str, dict[MemberSession, FixProtocol]] = {}  # by member

    def take_reports(self, reports: list[MemberReport]) -> None:
        reached: dict[MemberSession, FixProtocol] = {}
        for report in reports:
            sessions = self.logged_on.get(report.member)
            if sessions is not None:
                for session, protocol in sessions.items():
                    try:
                        session.report(report)
                    except StoreError as error:
                        protocol.give_up(error)
                    reached[session] = protocol
        self._write(reached)

    def take_outcomes(self, outcomes: list[Outcome]) -> None:
        reached: dict[MemberSession, FixProtocol] = {}
        logons: list[tuple[Outcome, str]] = []
        for outcome in outcomes:
            fix = outcome.origin.fix
            if fix is not None and not fix.epoch:
                logons.append((outcome, fix.session))
            elif fix is not None and outcome.origin.by in self.logged_on:
                for session, protocol in self.logged_on[outcome.origin.by].items():
                    if session.name == fix.session:
                        if session.can_send:
                            session.intake.take_outcome(outcome, fix)
                        reached[session] = protocol
        self._write(reached)
        for outcome, name in logons:
            self.take_logon(outcome, name)

    def _write(self, reached: dict[MemberSession, FixProtocol]) -> None:
        for session, protocol in reached.items():
            protocol.write()
            self.unsaved[session] = protocol
            protocol.process_soon()
