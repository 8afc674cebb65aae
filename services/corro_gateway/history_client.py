"""Asks a child process about the past, so that no query runs on the thread that answers orders."""

import asyncio
import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import msgspec

from corro_api import calls
from corro_api.answers import Answer, Refused, refusal
from corro_gateway.live_state import LiveState
from corro_messages import stored
from corro_messages.feed import MemberReport

RESTART_SECONDS = 1
STOP_SECONDS = 10
ANSWER_SECONDS = 20
MOST_QUESTIONS = 10_000
DOWN = refusal(503, "history_unavailable", "history does not answer; trading goes on, so try this again later")

log = logging.getLogger("corro")


class Hold(NamedTuple):
    """How long a member's commands wait for history's answer, and what lets them go on without it."""

    seconds: float
    release: Callable[[], None]


class HistoryClient:
    """`command` starts the child, which takes its questions on standard input and ends when that does."""

    def __init__(self, live: LiveState, command: Sequence[str]) -> None:
        self.live = live
        self.command = command
        self.numbers = count(1)
        self.stream: asyncio.StreamWriter | None = None
        self.asked: dict[int, asyncio.Future[Answer]] = {}

    def ask(
        self, name: str, parameters: dict[str, str], known: dict[str, str], seconds: float = ANSWER_SECONDS
    ) -> "asyncio.Future[Answer]":
        """The answer holds the effect of all that this gateway has answered, or else says that history is behind."""
        loop, number = asyncio.get_running_loop(), next(self.numbers)
        future = self.asked[number] = loop.create_future()
        if self.stream is None or self.stream.is_closing() or len(self.asked) > MOST_QUESTIONS:
            self._settle(number, DOWN)
        else:
            calls.write(self.stream, calls.Question(number, name, parameters, known, self.live.seq))
            timer = loop.call_later(seconds, self._settle, number, DOWN)
            future.add_done_callback(lambda _: timer.cancel())
        return future

    async def need(self, name: str, known: dict[str, str], hold: Hold | None = None) -> bytes:
        """Raises Refused if there is no answer."""
        asked = self.ask(name, {}, known)
        if hold is not None:
            timer = asyncio.get_running_loop().call_later(hold.seconds, hold.release)
            asked.add_done_callback(lambda _: timer.cancel())
        answer = await asked
        if answer.status != 200:
            said = msgspec.json.decode(answer.body)
            raise Refused(answer.status, said["reason"], said["text"], 1)
        return answer.body

    async def reports_after(self, member: str, after: int, limit: int, hold: Hold | None = None) -> list[MemberReport]:
        """From memory if they are recent. Raises Refused."""
        if after >= self.live.last_report(member):
            return []
        if (recent := self.live.recent.reports_after(member, after, limit)) is not None:
            return recent
        known = {"member": member, "after": str(after), "limit": str(limit)}
        return stored.decode(await self.need("stored_reports", known, hold), list[MemberReport])

    def _settle(self, number: int, answer: Answer) -> None:
        future = self.asked.pop(number, None)
        if future is not None and not future.done():
            future.set_result(answer)

    async def run(self) -> None:
        """Keeps the child running, until this is cancelled."""
        while True:
            log.warning("history ended with status %d, and starts again", await self._run_once())
            await asyncio.sleep(RESTART_SECONDS)

    async def _run_once(self) -> int:
        ours, theirs = socket.socketpair()
        reader, self.stream = await asyncio.open_unix_connection(sock=ours)
        with theirs:
            child = await asyncio.create_subprocess_exec(*self.command, stdin=theirs.fileno(), start_new_session=True)
        try:
            while (reply := await calls.read(reader, calls.Reply)) is not None:
                self._settle(reply.number, reply.answer)
                await asyncio.sleep(0)  # replies come in bursts, and an order must not wait for all of them
        finally:
            self.stream.close()
            for number in list(self.asked):
                self._settle(number, DOWN)
            with suppress(TimeoutError):
                await asyncio.wait_for(child.wait(), STOP_SECONDS)
            if child.returncode is None:
                child.kill()
        return await child.wait()
