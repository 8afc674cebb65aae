"""The newest reports and outcomes. History has the older ones."""

from collections import deque
from typing import Final, final

from corro_api.tracker import Outcome
from corro_messages.feed import MemberReport
from corro_messages.resends import ONCE, RESENT

# Few enough to stay in the processor's cache: to let go of one that has left it costs as much as to make it.
MOST_REPORTS: Final = 2000
MOST_OUTCOMES: Final = 1000


@final
class Recent:
    def __init__(self) -> None:
        self.report_batches: deque[list[MemberReport]] = deque()
        self.report_count = 0
        self.outcomes: dict[str, Outcome] = {}
        self.requests: deque[str] = deque()

    def add_reports(self, reports: list[MemberReport]) -> None:
        while self.report_count > MOST_REPORTS:
            self.report_count -= len(self.report_batches.popleft())
        if reports:
            self.report_batches.append(reports)
            self.report_count += len(reports)

    def reports_after(self, member: str, after: int, limit: int) -> list[MemberReport] | None:
        """None if the very next one is not here."""
        found: list[MemberReport] = []
        for batch in self.report_batches:
            for report in batch:
                if report.number > after and report.member == member:
                    if report.number != after + len(found) + 1:
                        return None
                    found.append(report)
                    if len(found) == limit:
                        return found
        return found or None

    def add_outcomes(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            request, refusal = outcome.request, outcome.refusal
            if not request or request.startswith((ONCE, RESENT)) or (refusal and refusal.reason == "deadline"):
                continue
            if len(self.outcomes) >= MOST_OUTCOMES:
                self.outcomes.pop(self.requests.popleft(), None)
            self.requests.append(request)
            self.outcomes[request] = outcome
