"""The FIX acceptor: admits logons, hands out what the gateway hears, and stores what is said before it is sent."""

import asyncio
import re
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Final

from corro_fix.codec import Message
from corro_fix.connection import LOGON_WAIT, LOGOUT_WAIT, State
from corro_fix.values import SECOND
from corro_gateway import keys
from corro_gateway.answers import Refused
from corro_gateway.desk import Desk
from corro_gateway.fix.dictionary import dictionaries
from corro_gateway.fix.line import Line, Seat
from corro_gateway.fix.peer import Peer
from corro_gateway.fix.requests import Symbols
from corro_gateway.fix.store import Claim, Entry, Store
from corro_gateway.front import Decided, Listener
from corro_gateway.ledger import Told
from corro_messages.commands import Logon, Origin
from corro_messages.events import Event, Rejected
from corro_messages.feed import Update
from corro_messages.fix_origin import FixOrigin

TICK_SECONDS: Final = 0.1
MAX_SESSIONS: Final = 64  # for each member
MAX_FAILED_LOGONS: Final = 5  # a minute, from one address under one name
FAILURES_KEPT: Final = 10_000
SUB_ID: Final = re.compile(r"[A-Za-z0-9_.-]{0,32}")


class Acceptor(Listener):
    def __init__(self, desk: Desk, store: Store) -> None:
        self.desk = desk
        self.front = desk.front
        self.store = store
        self.symbols = Symbols(desk.front)
        self.peers: set[Peer] = set()
        self.holders: dict[str, Peer] = {}  # by session, from its Logon's arrival
        self.seated: dict[str, dict[Line, Peer]] = {}  # by member
        self.logons: dict[str, asyncio.Future[Decided]] = {}
        self.failures: dict[tuple[str, str], tuple[float, int]] = {}
        self.unsaved: dict[Line, Peer] = {}
        self.claims: list[tuple[Claim, asyncio.Future[bool]]] = []
        self.has_work = asyncio.Event()
        self.is_open = True

    # Logon

    def admit(self, peer: Peer, logon: Message, now: int) -> None:
        connection = peer.connection
        try:
            identity = self._identify(peer, logon)
            session = self._name_session(logon, connection.dictionary.begin_string)
        except Refused as refused:
            connection.refuse(str(refused), now)
            return
        # These pass, so they get no Logout: its number would put some engines out of step.
        if not self.is_open or not self.desk.link.is_ready():
            connection.close("the gateway is not ready")
        elif self.holders.get(session, peer) is not peer and self.holders[session].connection.state is not State.CLOSED:
            connection.close("the session is already logged on")
        elif peer.line is not None and peer.line.seat.session != session:
            connection.close("a second Logon named another session")
        else:
            peer.leave_line()
            self.holders[session] = peer
            peer.admission = asyncio.create_task(self._seat(peer, session, identity, logon.get(141) == "Y"))

    def _identify(self, peer: Peer, logon: Message) -> keys.Identity:
        source, now = (peer.address, logon[49][:200]), time.monotonic()
        since, count = self.failures.get(source, (now, 0))
        if now - since >= 60:
            since, count = now, 0
        if count >= MAX_FAILED_LOGONS:
            raise Refused(429, "rate_limit", f"too many failed logons; wait {int(since + 61 - now)} seconds")
        identity = keys.identify(self.front.register, logon.get(554, ""))
        if identity is None or identity.member != logon[49]:
            if len(self.failures) >= FAILURES_KEPT:
                del self.failures[next(iter(self.failures))]
            self.failures[source] = (since, count + 1)
            raise Refused(401, "unauthorised", "Password (554) must be a key of the member in SenderCompID (49)")
        return identity

    def _name_session(self, logon: Message, begin_string: str) -> str:
        member, sub_id = logon[49], logon.get(50, "")
        if not SUB_ID.fullmatch(sub_id):
            raise Refused(400, "invalid", "SenderSubID (50) has up to 32 letters, digits, dots, dashes or underscores")
        session, known = f"{member}/{sub_id}/{begin_string}", self.front.register.state.epochs
        if session not in known and sum(name.rsplit("/", 2)[0] == member for name in known) >= MAX_SESSIONS:
            raise Refused(400, "invalid", f"a member may have {MAX_SESSIONS} sessions; use a SenderSubID (50) again")
        return session

    async def _seat(self, peer: Peer, session: str, identity: keys.Identity, reset: bool) -> None:
        """Claims the session in the log, which ends its older commands, and then in the store, its older messages."""
        connection, member = peer.connection, identity.member
        try:
            epoch = await self._log_on(session, identity)
            claim = Claim(session, epoch, self.front.ledger.state.last.get(member, 0), reset)
            stored: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
            self.claims.append((claim, stored))
            self.has_work.set()
            if not await stored or self.front.register.state.epochs[session] != epoch:
                connection.close("the session has a later logon")
            elif not keys.still_holds(self.front.register, identity):
                connection.close("the key has been revoked")
            elif connection.state is State.ADMITTING:
                line = Line(Seat(session, epoch, identity), connection, self.desk, self.store, self.symbols, peer.guard)
                peer.line, peer.has_been_seated = line, True
                self.seated.setdefault(member, {})[line] = peer
                self.desk.meter.sessions["fix"] += 1
                connection.accept(line.session, time.time_ns())
                connection.feed(b"", time.time_ns())
        except Refused as refused:
            connection.close(str(refused))
        finally:
            if peer.admission is asyncio.current_task():
                peer.admission = None
                if peer.line is None and self.holders.get(session) is peer:
                    del self.holders[session]
        peer.attend()

    async def _log_on(self, session: str, identity: keys.Identity) -> int:
        desk, request = self.desk, self.desk.once()
        origin = Origin(identity.member, identity.key_id, request, deadline_ns=desk.deadline(), fix=FixOrigin(session))
        command = Logon(identity.member, session, desk.name, origin=origin)
        if not desk.link.is_behind():  # a member must be able to log on then, to cancel
            desk.admit(identity.member, [command])
        self.logons[request] = asyncio.get_running_loop().create_future()
        try:
            desk.link.send([command])
            decided = await self.logons[request]
        finally:
            del self.logons[request]
        for event in decided.events:
            if isinstance(event, Rejected):
                raise Refused(409, event.reason, event.text)
        return decided.command.seq

    def unseat(self, peer: Peer, line: Line) -> None:
        line.has_ended = True
        del self.seated[line.member][line]
        self.desk.meter.sessions["fix"] -= 1
        if self.holders.get(line.seat.session) is peer:
            del self.holders[line.seat.session]
        self.save_soon(peer, line)

    # What the gateway hears

    def take_events(self, events: list[Event], told: list[Told]) -> None:
        for each in told:
            for line, peer in self.seated.get(each.report.member, {}).items():
                line.tell(each.report)
                if line.connection.outbox.count > line.connection.outbox.released:
                    self.save_soon(peer, line)
                else:
                    peer.attend_soon()

    def take_decided(self, decided: Decided) -> None:
        fix = decided.origin.fix
        if fix is None:
            return
        peer = self.holders.get(fix.session)
        line = peer and peer.line
        if type(decided.command) is Logon:
            waiting = self.logons.get(decided.origin.request)
            if waiting is not None and not waiting.done():
                waiting.set_result(decided)
            if peer and line and line.seat.epoch < self.front.register.state.epochs.get(fix.session, 0):
                peer.drop("the session has logged on at another gateway")
        elif peer and line:
            line.take_decided(decided, fix)
            self.save_soon(peer, line)

    def take_feed(self, updates: list[Update]) -> None:
        lines = [each for lines in self.seated.values() for each in lines.items() if each[0].market.is_watching]
        news: dict[str, list[Event]] = {}
        for update in updates if lines else ():
            if update.event.symbol is not None:
                news.setdefault(update.event.symbol, []).append(update.event)
        for line, peer in lines:
            if line.can_speak:
                line.market.take_feed(news)
                peer.attend_soon()

    def review_keys(self) -> None:
        for peer in self.peers:
            if peer.line is not None and not keys.still_holds(self.front.register, peer.line.seat.identity):
                peer.connection.log_out("the key has been revoked, or its role has changed", time.time_ns())
                peer.attend_soon()

    # Storing

    def save_soon(self, peer: Peer, line: Line | None) -> None:
        if line is not None:
            self.unsaved[line] = peer
            self.has_work.set()
        elif not peer.has_been_seated:
            peer.connection.outbox.released = peer.connection.outbox.count  # a refusal, which belongs to no session
            peer.attend_soon()

    async def keep_saving(self) -> None:
        """One write for all that every session has said since the last. Nothing is sent before its write is durable."""
        while True:
            await self.has_work.wait()
            self.has_work.clear()
            lines, claims, self.unsaved, self.claims = self.unsaved, self.claims, {}, []
            progress = [(line, peer, line.progress(), line.connection.outbox.count) for line, peer in lines.items()]
            entries: list[Entry] = [*(each[2] for each in progress), *(claim for claim, _ in claims)]
            stored = await self.store.write(entries)
            for (line, peer, entry, count), is_stored in zip(progress, stored, strict=False):
                if is_stored:
                    line.tickets.forget(entry)
                    peer.connection.outbox.released = count
                    peer.attend()
                else:
                    peer.drop("the session has a later logon")
            for (_, future), is_stored in zip(claims, stored[len(progress) :], strict=True):
                if not future.done():
                    future.set_result(is_stored)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            now = time.time_ns()
            for peer in tuple(self.peers):
                peer.tick(now)

    async def stop(self) -> None:
        """Lets requests in flight have their answers, and then logs every session out."""
        self.is_open = False
        await self._until(lambda: all(peer.line is None or peer.line.is_idle for peer in self.peers))
        for peer in tuple(self.peers):
            if peer.connection.state is State.NEW:
                peer.drop("the gateway is stopping")
            peer.connection.log_out("the gateway is stopping", time.time_ns())
            peer.attend()
        await self._until(lambda: not self.peers and not self.unsaved)

    async def _until(self, condition: Callable[[], bool]) -> None:
        give_up = time.monotonic() + LOGOUT_WAIT / SECOND
        while not condition() and time.monotonic() < give_up:
            await asyncio.sleep(0.01)


@asynccontextmanager
async def accepting(
    desk: Desk, listener: socket.socket, tls: ssl.SSLContext | None, open_store: Callable[[], Store] | None
) -> AsyncIterator["asyncio.Future[None]"]:
    """Accepts FIX while the block runs. The future that it gives is done only if the store has failed."""
    dictionaries()
    store = Store(desk.front.folder) if open_store is None else open_store()
    acceptor = Acceptor(desk, store)
    work = [asyncio.create_task(each) for each in (acceptor.keep_saving(), acceptor.keep_time(), store.follow())]
    failure = asyncio.create_task(_first_failure(work))
    desk.front.listeners.append(acceptor)
    try:
        server = await asyncio.get_running_loop().create_server(
            lambda: Peer(acceptor), sock=listener, ssl=tls, ssl_handshake_timeout=LOGON_WAIT / SECOND if tls else None
        )
        try:
            yield failure
        finally:
            server.close()
            if not failure.done():
                await acceptor.stop()
    finally:
        desk.front.listeners.remove(acceptor)
        for peer in tuple(acceptor.peers):
            peer.drop("the gateway has stopped")
        for task in (failure, *work):
            task.cancel()
        await asyncio.gather(failure, *work, return_exceptions=True)
        store.close()


async def _first_failure(work: list["asyncio.Task[None]"]) -> None:
    await asyncio.gather(*work)
