"""Gets from history the first answers to resends that a gateway no longer holds.

After a failover they come by the thousand. So one question takes many, and only one is on its way, which leaves history
free for other queries.
"""

from collections.abc import Callable, Container

import msgspec

from corro_api.answers import Answer
from corro_gateway.history_client import HistoryClient
from corro_messages.resends import read_resend_notice

MOST_AT_ONCE = 250

_decode = msgspec.msgpack.Decoder(dict[str, Answer]).decode


class FirstAnswers:
    """It asks only for the requests that are still `waiting`, and gives `take` each answer that history has."""

    def __init__(self, history: HistoryClient, waiting: Container[str], take: Callable[[str, Answer], None]) -> None:
        self.history = history
        self.waiting = waiting
        self.take = take
        self.notices: dict[str, str] = {}  # by request, the oldest first
        self.is_asking = False

    def add(self, notice: str) -> None:
        if (request := read_resend_notice(notice)[0]) in self.waiting:
            self.notices[request] = notice

    def ask(self) -> None:
        """If history cannot say, a request runs out of time, and its outcome is unknown as usual."""
        if self.is_asking:
            return
        wanted = [(request, notice) for request, notice in self.notices.items() if request in self.waiting]
        self.notices, self.is_asking = dict(wanted[MOST_AT_ONCE:]), bool(wanted)
        if wanted:
            known = {"notices": "\n".join(notice for _, notice in wanted[:MOST_AT_ONCE])}
            self.history.ask("first_answers", {}, known).add_done_callback(lambda done: self._hand_on(done.result()))

    def _hand_on(self, reply: Answer) -> None:
        self.is_asking = False
        for request, answer in _decode(reply.body).items() if reply.status == 200 else ():
            if request in self.waiting:
                self.take(request, answer)
        self.ask()
