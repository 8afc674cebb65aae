"""Takes a member through the steps on a test venue, and says what passed."""

import asyncio
import datetime as dt
import socket
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack
from hashlib import sha256
from typing import Literal

from msgspec import Struct

from corro_certification.examiner import FUND, ISINS, PRICE, SHARE, Examiner, Failed, Instruction
from corro_certification.relay import Relay
from corro_certification.steps import STEPS
from corro_client import AsyncClient
from corro_gateway.keys import new_key
from corro_messages.commands import Admit, Command

MARKET, SUPERVISOR = "(market)", "(supervisor)"


class Result(Struct, omit_defaults=True, tag="result"):
    step: str
    shows: str
    outcome: Literal["passed", "failed", "skipped", "not reached"]
    cause: str | None = None
    messages: list[str] = []


class Report(Struct, tag="report"):
    member: str
    version: str | None
    passed: bool
    steps: list[Result]


class Certification:
    """The member's password follows from its name, so that an engine is set up once. It opens no other venue."""

    def __init__(
        self, member: str, skipped: Collection[str], wait_seconds: float, tell: Callable[[Instruction | Result], None]
    ) -> None:
        self.member = member
        self.wait_seconds = wait_seconds
        self.tell = tell
        self.version: str | None = None
        self.results = {
            name: Result(name, step.__doc__ or "", "skipped" if name in skipped else "not reached")
            for name, step in STEPS.items()
        }
        own = new_key(member, sha256(f"certification of {member}".encode()).digest())
        self.keys = {member: own, MARKET: new_key(MARKET), SUPERVISOR: new_key(SUPERVISOR)}

    @property
    def password(self) -> str:
        return self.keys[self.member][0]

    def admissions(self) -> list[Command]:
        found: list[Command] = []
        for name, (_, add_key) in self.keys.items():
            found += [Admit(name, "supervisor" if name == SUPERVISOR else "member"), add_key]
        return found

    def report(self) -> Report:
        steps = list(self.results.values())
        return Report(self.member, self.version, all(each.outcome in ("passed", "skipped") for each in steps), steps)

    async def run(self, listener: socket.socket, url: str, fix_port: int, today: dt.date) -> None:
        relay = Relay(fix_port)
        async with AsyncExitStack() as stack:
            market, supervisor, for_member = [
                await stack.enter_async_context(AsyncClient(url, self.keys[name][0], member=acts_for))
                for name, acts_for in ((MARKET, None), (SUPERVISOR, None), (SUPERVISOR, self.member))
            ]
            exam = Examiner(relay, market, supervisor, for_member, today, self.wait_seconds, self.tell)
            for symbol, segment in ((SHARE, "growth"), (FUND, "funds")):
                band = {"liquidity_band": 3} if symbol == SHARE else {}
                terms = {"symbol": symbol, "isin": ISINS[symbol], "segment": segment, "reference_price": PRICE, **band}
                await supervisor.supervise("list", idempotency_key=None, **terms)
            await exam.open_share()
            stack.push_async_callback(relay.close)
            stack.callback((await asyncio.start_server(relay.connect, sock=listener)).close)
            for result in self.results.values():
                if result.outcome != "skipped" and not await self._take(exam, result):
                    break

    async def _take(self, exam: Examiner, result: Result) -> bool:
        """False if the member is not there, so that no later step can be tried."""
        exam.step, exam.messages, is_there = result.step, [], False
        try:
            if result.step != "logon":
                await self._prepare(exam)
                is_there = True
            await STEPS[result.step](exam)
            is_there, self.version = True, exam.relay.begin_string
            if result.step != "logout":
                await exam.settle()
        except Failed as error:
            result.outcome, result.cause = "failed", str(error)
        else:
            result.outcome = "passed"
        result.messages = [seen.text() for seen in exam.messages]
        self.tell(result)
        return is_there

    async def _prepare(self, exam: Examiner) -> None:
        """What a step that failed has left must not count against the next."""
        relay = exam.relay
        relay.trap = None
        await exam.market.cancel_all()
        await exam.for_member.cancel_all()
        while not relay.seen.empty():
            relay.seen.get_nowait()
        if relay.logged_on is None:
            exam.say("Log on again.", {35: "A"})
            await exam.logon()
