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
from corro_gateway.fix.dictionary import dictionaries
from corro_gateway.fix.protocol import FixProtocol
from corro_gateway.fix.requests import Symbols
from corro_gateway.fix.session import Login, MemberSession
from corro_gateway.fix.store import Claim, Entry, Store
from corro_gateway.ledger import Told
from corro_gateway.live_state import Decided, Listener
from corro_gateway.order_entry import OrderEntry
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
    def __init__(self, order_entry: OrderEntry, store: Store) -> None:
        self.order_entry = order_entry
        self.live = order_entry.live
        self.store = store
        self.symbols = Symbols(order_entry.live)
        self.protocols: set[FixProtocol] = set()
        self.holders: dict[str, FixProtocol] = {}  # by session, from its Logon's arrival
        self.logged_on: dict[str, dict[MemberSession, FixProtocol]] = {}  # by member
        self.logons: dict[str, asyncio.Future[Decided]] = {}
        self.failures: dict[tuple[str, str], tuple[float, int]] = {}
        self.unsaved: dict[MemberSession, FixProtocol] = {}
        self.claims: list[tuple[Claim, asyncio.Future[bool]]] = []
        self.has_work = asyncio.Event()
        self.is_open = True

    # Logon

    def admit(self, protocol: FixProtocol, logon: Message, now: int) -> None:
        connection = protocol.connection
        try:
            identity = self._identify(protocol, logon)
            session = self._name_session(logon, connection.dictionary.begin_string)
        except Refused as refused:
            connection.refuse(str(refused), now)
            return
        # These pass, so they get no Logout: its number would put some engines out of step.
        if not self.is_open or not self.order_entry.link.is_ready():
            connection.close("the gateway is not ready")
        elif (
            self.holders.get(session, protocol) is not protocol
            and self.holders[session].connection.state is not State.CLOSED
        ):
            connection.close("the session is already logged on")
        elif protocol.member_session is not None and protocol.member_session.login.session != session:
            connection.close("a second Logon named another session")
        else:
            protocol.end_session()
            self.holders[session] = protocol
            protocol.admission = asyncio.create_task(
                self._start_session(protocol, session, identity, logon.get(141) == "Y")
            )

    def _identify(self, protocol: FixProtocol, logon: Message) -> keys.Identity:
        source, now = (protocol.address, logon[49][:200]), time.monotonic()
        since, count = self.failures.get(source, (now, 0))
        if now - since >= 60:
            since, count = now, 0
        if count >= MAX_FAILED_LOGONS:
            raise Refused(429, "rate_limit", f"too many failed logons; wait {int(since + 61 - now)} seconds")
        identity = keys.identify(self.live.register, logon.get(554, ""))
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
        session, known = f"{member}/{sub_id}/{begin_string}", self.live.register.state.epochs
        if session not in known and sum(name.rsplit("/", 2)[0] == member for name in known) >= MAX_SESSIONS:
            raise Refused(400, "invalid", f"a member may have {MAX_SESSIONS} sessions; use a SenderSubID (50) again")
        return session

    async def _start_session(self, protocol: FixProtocol, session: str, identity: keys.Identity, reset: bool) -> None:
        """Claims the session in the log, which ends its older commands, and then in the store, its older messages."""
        connection, member = protocol.connection, identity.member
        try:
            epoch = await self._log_on(session, identity)
            claim = Claim(session, epoch, self.live.ledger.state.last.get(member, 0), reset)
            stored: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
            self.claims.append((claim, stored))
            self.has_work.set()
            if not await stored or self.live.register.state.epochs[session] != epoch:
                connection.close("the session has a later logon")
            elif not keys.still_holds(self.live.register, identity):
                connection.close("the key has been revoked")
            elif connection.state is State.ADMITTING:
                member_session = MemberSession(
                    Login(session, epoch, identity),
                    connection,
                    self.order_entry,
                    self.store,
                    self.symbols,
                    protocol.guard,
                )
                protocol.member_session, protocol.has_logged_on = member_session, True
                self.logged_on.setdefault(member, {})[member_session] = protocol
                self.order_entry.metrics.sessions["fix"] += 1
                connection.accept(member_session.session, time.time_ns())
                connection.feed(b"", time.time_ns())
        except Refused as refused:
            connection.close(str(refused))
        finally:
            if protocol.admission is asyncio.current_task():
                protocol.admission = None
                if protocol.member_session is None and self.holders.get(session) is protocol:
                    del self.holders[session]
        protocol.process()

    async def _log_on(self, session: str, identity: keys.Identity) -> int:
        order_entry, request = self.order_entry, self.order_entry.once()
        origin = Origin(
            identity.member, identity.key_id, request, deadline_ns=order_entry.deadline(), fix=FixOrigin(session)
        )
        command = Logon(identity.member, session, order_entry.name, origin=origin)
        if not order_entry.link.is_behind():  # a member must be able to log on then, to cancel
            order_entry.admit(identity.member, [command])
        self.logons[request] = asyncio.get_running_loop().create_future()
        try:
            order_entry.link.send([command])
            decided = await self.logons[request]
        finally:
            del self.logons[request]
        for event in decided.events:
            if isinstance(event, Rejected):
                raise Refused(409, event.reason, event.text)
        return decided.command.seq

    def end_session(self, protocol: FixProtocol, member_session: MemberSession) -> None:
        member_session.has_ended = True
        del self.logged_on[member_session.member][member_session]
        self.order_entry.metrics.sessions["fix"] -= 1
        if self.holders.get(member_session.login.session) is protocol:
            del self.holders[member_session.login.session]
        self.save_soon(protocol, member_session)

    # What the gateway hears

    def take_events(self, events: list[Event], last_report: list[Told]) -> None:
        for each in last_report:
            for member_session, protocol in self.logged_on.get(each.report.member, {}).items():
                member_session.report(each.report)
                if member_session.connection.outbox.count > member_session.connection.outbox.released:
                    self.save_soon(protocol, member_session)
                else:
                    protocol.process_soon()

    def take_decided(self, decided: Decided) -> None:
        fix = decided.origin.fix
        if fix is None:
            return
        protocol = self.holders.get(fix.session)
        member_session = protocol and protocol.member_session
        if type(decided.command) is Logon:
            waiting = self.logons.get(decided.origin.request)
            if waiting is not None and not waiting.done():
                waiting.set_result(decided)
            if (
                protocol
                and member_session
                and member_session.login.epoch < self.live.register.state.epochs.get(fix.session, 0)
            ):
                protocol.drop("the session has logged on at another gateway")
        elif protocol and member_session:
            member_session.take_decided(decided, fix)
            self.save_soon(protocol, member_session)

    def take_feed(self, updates: list[Update]) -> None:
        member_sessions = [
            each
            for member_sessions in self.logged_on.values()
            for each in member_sessions.items()
            if each[0].market_data.has_subscriptions
        ]
        news: dict[str, list[Event]] = {}
        for update in updates if member_sessions else ():
            if update.event.symbol is not None:
                news.setdefault(update.event.symbol, []).append(update.event)
        for member_session, protocol in member_sessions:
            if member_session.can_send:
                member_session.market_data.take_feed(news)
                protocol.process_soon()

    def review_keys(self) -> None:
        for protocol in self.protocols:
            if protocol.member_session is not None and not keys.still_holds(
                self.live.register, protocol.member_session.login.identity
            ):
                protocol.connection.log_out("the key has been revoked, or its role has changed", time.time_ns())
                protocol.process_soon()

    # Storing

    def save_soon(self, protocol: FixProtocol, member_session: MemberSession | None) -> None:
        if member_session is not None:
            self.unsaved[member_session] = protocol
            self.has_work.set()
        elif not protocol.has_logged_on:
            protocol.connection.outbox.released = (
                protocol.connection.outbox.count
            )  # a refusal, which belongs to no session
            protocol.process_soon()

    async def keep_saving(self) -> None:
        """One write for all that every session has said since the last. Nothing is sent before its write is durable."""
        while True:
            await self.has_work.wait()
            self.has_work.clear()
            member_sessions, claims, self.unsaved, self.claims = self.unsaved, self.claims, {}, []
            progress = [
                (member_session, protocol, member_session.progress(), member_session.connection.outbox.count)
                for member_session, protocol in member_sessions.items()
            ]
            entries: list[Entry] = [*(each[2] for each in progress), *(claim for claim, _ in claims)]
            stored = await self.store.write(entries)
            for (member_session, protocol, entry, count), is_stored in zip(progress, stored, strict=False):
                if is_stored:
                    member_session.tickets.forget(entry)
                    protocol.connection.outbox.released = count
                    protocol.process()
                else:
                    protocol.drop("the session has a later logon")
            for (_, future), is_stored in zip(claims, stored[len(progress) :], strict=True):
                if not future.done():
                    future.set_result(is_stored)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            now = time.time_ns()
            for protocol in tuple(self.protocols):
                protocol.tick(now)

    async def stop(self) -> None:
        """Lets requests in flight have their answers, and then logs every session out."""
        self.is_open = False
        await self._until(
            lambda: all(
                protocol.member_session is None or protocol.member_session.is_idle for protocol in self.protocols
            )
        )
        for protocol in tuple(self.protocols):
            if protocol.connection.state is State.NEW:
                protocol.drop("the gateway is stopping")
            protocol.connection.log_out("the gateway is stopping", time.time_ns())
            protocol.process()
        await self._until(lambda: not self.protocols and not self.unsaved)

    async def _until(self, condition: Callable[[], bool]) -> None:
        give_up = time.monotonic() + LOGOUT_WAIT / SECOND
        while not condition() and time.monotonic() < give_up:
            await asyncio.sleep(0.01)


@asynccontextmanager
async def accepting(
    order_entry: OrderEntry, listener: socket.socket, tls: ssl.SSLContext | None, open_store: Callable[[], Store] | None
) -> AsyncIterator["asyncio.Future[None]"]:
    """Accepts FIX while the block runs. The future that it gives is done only if the store has failed."""
    dictionaries()
    store = Store(order_entry.live.folder) if open_store is None else open_store()
    acceptor = Acceptor(order_entry, store)
    work = [asyncio.create_task(each) for each in (acceptor.keep_saving(), acceptor.keep_time(), store.follow())]
    failure = asyncio.create_task(_first_failure(work))
    order_entry.live.listeners.append(acceptor)
    try:
        server = await asyncio.get_running_loop().create_server(
            lambda: FixProtocol(acceptor),
            sock=listener,
            ssl=tls,
            ssl_handshake_timeout=LOGON_WAIT / SECOND if tls else None,
        )
        try:
            yield failure
        finally:
            server.close()
            if not failure.done():
                await acceptor.stop()
    finally:
        order_entry.live.listeners.remove(acceptor)
        for protocol in tuple(acceptor.protocols):
            protocol.drop("the gateway has stopped")
        for task in (failure, *work):
            task.cancel()
        await asyncio.gather(failure, *work, return_exceptions=True)
        store.close()


async def _first_failure(work: list["asyncio.Task[None]"]) -> None:
    await asyncio.gather(*work)
