"""Hands a batch's reports and outcomes to the sessions that they are for."""

from typing import Any

from corro_api.tracker import Outcome
from corro_gateway.fix.session import MemberSession
from corro_gateway.fix.store import StoreError
from corro_messages.feed import MemberReport

LoggedOn = dict[str, dict[MemberSession, Any]]
"""Each member's sessions, with their protocols."""


def hand_out(reports: list[MemberReport], logged_on: LoggedOn) -> set[MemberSession]:
    """Gives those that got any."""
    reached: set[MemberSession] = set()
    for report in reports:
        sessions = logged_on.get(report.member)
        if sessions is not None:
            for session in sessions:
                try:
                    session.report(report)
                except StoreError as error:
                    sessions[session].give_up(error)
                reached.add(session)
    return reached


def settle(outcomes: list[Outcome], logged_on: LoggedOn) -> tuple[set[MemberSession], list[tuple[Outcome, str]]]:
    """Gives those that got any, and the logons' outcomes, each with its session's name."""
    reached: set[MemberSession] = set()
    logons: list[tuple[Outcome, str]] = []
    for outcome in outcomes:
        fix, sessions = outcome.origin.fix, logged_on.get(outcome.origin.by)
        if fix is not None and not fix.epoch:
            logons.append((outcome, fix.session))
        elif fix is not None and sessions is not None:
            for session in sessions:
                if session.name == fix.session:
                    if session.can_send:
                        session.intake.take_outcome(outcome, fix)
                    reached.add(session)
    return reached, logons
