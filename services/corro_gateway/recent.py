"""The newest reports and outcomes. History has the older ones."""

from collections import deque
from typing import Final, final

from corro_api.answers import Answer
from corro_api.tracker import Outcome
from corro_messages.feed import MemberReport
from corro_messages.resends import ONCE, RESENT

# Few enough to stay in the processor's cache: to let go of one that has left it costs as much as to make it.
MOST_REPORTS: Final = 128  # for each member, so that one who is away loses none to the others' trading
MOST_OUTCOMES: Final = 1000


@final
class Recent:
    def __init__(self) -> None:
        self.reports: dict[str, list[MemberReport]] = {}
        self.outcomes: dict[str, Outcome | Answer] = {}
        self.requests: deque[str] = deque()

    def add_reports(self, reports: list[MemberReport]) -> None:
        for report in reports:
            own = self.reports.get(report.member)
            if own is None:
                own = self.reports[report.member] = []
            elif len(own) >= 2 * MOST_REPORTS and own[MOST_REPORTS].event.seq < reports[0].event.seq:
                own = self.reports[report.member] = own[MOST_REPORTS:]
            own.append(report)

    def reports_after(self, member: str, after: int, limit: int) -> list[MemberReport] | None:
        """None if the very next one is not here."""
        own = self.reports.get(member)
        if not own or after + 1 < own[0].number:
            return None
        start = after + 1 - own[0].number
        return own[start : start + limit]

    def add_outcomes(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            request = outcome.request
            if not request or request.startswith((ONCE, RESENT)) or outcome.is_late:
                continue
            if len(self.outcomes) >= MOST_OUTCOMES:
                self.outcomes.pop(self.requests.popleft(), None)
            self.requests.append(request)
            self.outcomes[request] = outcome

    def keep_answer(self, request: str, answer: Answer) -> None:
        """In place of its outcome, which can then be freed while it is still in the processor's cache."""
        if request in self.outcomes:
            self.outcomes[request] = answer
