"""The newest reports and outcomes. History has the older ones."""

from collections import deque
from typing import Final, final

from corro_api.tracker import Outcome
from corro_messages.feed import MemberReport
from corro_messages.resends import ONCE, RESENT

# Few, since to let go of one that has left the processor's cache costs as much as to make it.
MOST_REPORTS: Final = 128  # for each member, so that one who is away loses none to the others' trading
MOST_OUTCOMES: Final = 1000


@final
class Recent:
    def __init__(self) -> None:
        self.reports: dict[str, list[MemberReport]] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.requests: deque[str] = deque()
        self.crowded: dict[str, int] = {}  # members with too many reports, and where their newest batch starts

    def add_reports(self, reports: list[MemberReport]) -> None:
        for report in reports:
            own = self.reports.get(report.member)
            if own is None:
                own = self.reports[report.member] = []
            own.append(report)
            if len(own) > MOST_REPORTS:
                self.crowded[report.member] = reports[0].event.seq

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
            self.requests.append(request)
            self.outcomes[request] = outcome

    def forget_oldest(self) -> None:
        """Apart from adding, so that no answer waits for it."""
        for _ in range(len(self.requests) - MOST_OUTCOMES):
            self.outcomes.pop(self.requests.popleft(), None)
        while self.crowded:
            member, newest = self.crowded.popitem()
            own = self.reports[member]
            count = len(own) - MOST_REPORTS
            while count and own[count - 1].event.seq >= newest:
                count -= 1
            del own[:count]
