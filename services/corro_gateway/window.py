"""A gateway's records that are on their way through the stages, and when the next one should follow them.

A record costs every service much the same, whatever it holds. So a busy gateway sends fewer, and larger.
"""

import math
from collections import deque
from typing import Final, NamedTuple, final

from corro_api.tracker import Outcome

MOST_UNANSWERED: Final = 20_000
MANY_COMMANDS: Final = 250
FEW_RECORDS: Final = 2
SPACING_SECONDS: Final = 0.006
COMMAND_SECONDS: Final = 0.000_025
"""About what it takes to write an answer, and to read the command that its member sends next."""


class Sent(NamedTuple):
    """Some commands, known by the request and the deadline of the last, and the venue's time when they went."""

    request: str
    deadline_ns: int
    at: int
    seconds: float
    commands: int


@final
class Window:
    """Each `seconds` is the time by a monotonic clock."""

    def __init__(self, max_lag_seconds: float) -> None:
        self.max_lag_seconds = max_lag_seconds
        self.sent: deque[Sent] = deque()
        self.unanswered = 0
        self.expected = 0  # the commands that would be queued if each answer brought another
        self.gathers_until = 0.0

    def add(self, sent: Sent) -> None:
        self.sent.append(sent)
        self.unanswered += sent.commands
        self.expected = 0

    def settle(self, outcomes: list[Outcome], queued: int, seconds: float) -> int:
        """The log keeps one gateway's order, so all that went before a command that has come back is done with.

        Says by how much the gateway's clock was ahead of the log's, if it was.
        """
        awaited = {sent.request for sent in self.sent}
        back = {(each.request, each.origin.deadline_ns): each for each in outcomes if each.request in awaited}
        count = max((place + 1 for place, sent in enumerate(self.sent) if sent[:2] in back), default=0)
        if not count:
            return 0
        settled = [self.sent.popleft() for _ in range(count)]
        answered, last = sum([sent.commands for sent in settled]), settled[-1]
        self.unanswered -= answered
        self.expected, self.gathers_until = queued + answered, seconds + answered * COMMAND_SECONDS
        ahead = max(last.at - back[last[:2]].command.at, 0)
        if ahead:
            self.sent = deque([sent._replace(at=sent.at - ahead) for sent in self.sent])
        return ahead

    def delay(self, queued: int, seconds: float) -> float:
        """How long so many commands should still wait, unless an answer or more commands come first."""
        if queued >= MANY_COMMANDS:
            return 0.0
        if not self.sent:
            return max(self.gathers_until - seconds, 0.0) if queued < self.expected else 0.0
        if len(self.sent) >= FEW_RECORDS:
            return math.inf
        last = self.sent[-1]
        return max(last.seconds + SPACING_SECONDS + last.commands * COMMAND_SECONDS - seconds, 0.0)

    def is_gathering(self, queued: int, seconds: float) -> bool:
        """Whether it waits for what the members that it has just answered will send next."""
        return not self.sent and self.delay(queued, seconds) > 0

    def waited(self, seconds: float) -> float:
        """For the oldest record's answer."""
        return seconds - self.sent[0].seconds if self.sent else 0.0

    def is_behind(self, seconds: float) -> bool:
        return self.unanswered > MOST_UNANSWERED or self.waited(seconds) > self.max_lag_seconds
