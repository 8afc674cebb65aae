"""Decides when each FIX session is stored."""

import asyncio
import time
from itertools import count
from typing import Final

from corro_gateway.fix.protocol import FixProtocol
from corro_gateway.fix.session import MemberSession
from corro_gateway.fix.store import Entry, Store
from corro_gateway.ticks import next_tick

MOVED: Final = "the session has a later logon"
TURNS_A_SECOND: Final = 10
FEW_SESSIONS: Final = 4
GRACE_SECONDS: Final = 0.01
LONGEST_REST_SECONDS: Final = 0.05


class Saver:
    """A session is stored once a second, in its turn, and as soon as a message waits for that.

    A write costs by the session. So among many, a report to one that is trading waits a moment for its next answer,
    which releases it for nothing.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self.unsaved: dict[MemberSession, FixProtocol] = {}
        self.waiting: set[MemberSession] = set()
        self.in_turn: set[MemberSession] = set()
        self.awaited: list[tuple[Entry, asyncio.Future[bool]]] = []
        self.has_work = asyncio.Event()
        self.is_saving = False

    @property
    def is_idle(self) -> bool:
        return not self.unsaved and not self.is_saving

    def save_soon(self, session: MemberSession, protocol: FixProtocol) -> None:
        self.unsaved[session] = protocol
        self.waiting.add(session)
        self.has_work.set()

    async def save(self, entry: Entry) -> bool:
        """For a session that is not logged on here. False if the entry is void."""
        stored: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self.awaited.append((entry, stored))
        self.has_work.set()
        return await stored

    async def keep_turns(self) -> None:
        for turn in count():
            await next_tick(1 / TURNS_A_SECOND)
            for session in self.unsaved:
                if (session.login.epoch - turn) % TURNS_A_SECOND == 0 or session.has_much_unstored:
                    self.in_turn.add(session)
                    self.has_work.set()

    async def keep_saving(self) -> None:
        while True:
            await self.has_work.wait()
            self.has_work.clear()
            sessions, started = self._choose(), time.monotonic()
            if sessions or self.awaited:
                await self._write(sessions)
            if len(sessions) > FEW_SESSIONS:
                await asyncio.sleep(min(3 * (time.monotonic() - started), LONGEST_REST_SECONDS))
            elif self.waiting and not sessions:
                await asyncio.sleep(GRACE_SECONDS / 4)
            if self.waiting:
                self.has_work.set()

    def _choose(self) -> set[MemberSession]:
        since = time.monotonic() - GRACE_SECONDS * (len(self.unsaved) > FEW_SESSIONS)
        waiting = {session for session in self.waiting if session.has_ended or session.connection.outbox.is_held}
        chosen, self.in_turn = self.in_turn | {each for each in waiting if not each.expects_answer(since)}, set()
        self.waiting = waiting - chosen
        return chosen

    async def _write(self, sessions: set[MemberSession]) -> None:
        """One write for them all."""
        awaited, self.awaited = self.awaited, []
        progress = [
            (session, self.unsaved.pop(session), session.progress(), session.connection.outbox.count)
            for session in sorted(sessions, key=lambda each: each.login.epoch)
        ]
        entries: list[Entry] = [*(each[2] for each in progress), *(each[0] for each in awaited)]
        self.is_saving = True
        stored = await self.store.write(entries)
        self.is_saving = False
        for (session, protocol, entry, released), is_stored in zip(progress, stored, strict=False):
            if is_stored:
                session.take_stored(entry, released)
                protocol.process()
            else:
                protocol.drop(MOVED)
        for (_, future), is_stored in zip(awaited, stored[len(progress) :], strict=True):
            if not future.done():
                future.set_result(is_stored)
