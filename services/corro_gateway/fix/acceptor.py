"""The FIX acceptor: admits logons, hands out what the gateway hears, and stores what is sent."""

import asyncio
import re
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Final, cast

from corro_api.answers import Refused
from corro_api.tracker import Outcome
from corro_fix.codec import Message
from corro_fix.connection import LOGON_WAIT, LOGOUT_WAIT, State
from corro_fix.values import SECOND
from corro_gateway import keys
from corro_gateway.fix.dictionary import dictionaries
from corro_gateway.fix.dispatch import Dispatcher
from corro_gateway.fix.intake import Login
from corro_gateway.fix.protocol import FixProtocol, session_name
from corro_gateway.fix.saver import MOVED, Saver
from corro_gateway.fix.session import MOST_UNSTORED, MemberSession
from corro_gateway.fix.store import Claim, Counts, Progress, Store, Stored, StoreError
from corro_gateway.fix.symbols import Symbols
from corro_gateway.link import Link
from corro_gateway.order_entry import OrderEntry
from corro_gateway.ticks import next_tick
from corro_messages.commands import FixOrigin, Logon, Origin
from corro_messages.events import Event
from corro_messages.feed import MemberReport, Update

MOST_SKIPPED: Final = 1000
MAX_SESSIONS: Final = 64  # for each member
MAX_FAILED_LOGONS: Final = 5  # a minute, from one address under one name
FAILURES_KEPT: Final = 10_000
READY_SECONDS: Final = 8
NOT_READY: Final = "this gateway is not ready; try again, or use another"
LOST: Final = "the venue has lost this session's numbers; log on with ResetSeqNumFlag (141) Y"
RESET: Final = "supervision has reset this session; log on with ResetSeqNumFlag (141) Y"
RESTORED: Final = "the venue is restored from a backup that may lack messages; log on with ResetSeqNumFlag (141) Y"
SUB_ID: Final = re.compile(r"[A-Za-z0-9_.-]{0,32}")


class Acceptor:
    def __init__(self, order_entry: OrderEntry, store: Store) -> None:
        self.order_entry = order_entry
        self.live = order_entry.live
        self.store = store
        self.symbols = Symbols(order_entry.live)
        self.protocols: set[FixProtocol] = set()
        self.holders: dict[str, FixProtocol] = {}  # by session, from its Logon's arrival
        self.logons: dict[str, asyncio.Future[Outcome]] = {}
        self.failures: dict[tuple[str, str], tuple[float, int]] = {}
        self.refusals: dict[str, int] = {}  # by session, since its last Logon
        self.started_at = time.time_ns()
        self.subscribers: dict[MemberSession, FixProtocol] = {}  # to market data
        self.saver = Saver(store)
        self.dispatcher = Dispatcher(self.saver.unsaved, self._take_logon)
        self.logged_on = self.dispatcher.logged_on
        self.is_open = True

    # Logon

    def knows(self, protocol: FixProtocol, logon: Message) -> bool:
        try:
            return bool(logon.get(49)) and bool(self._identify(protocol, logon))
        except Refused:
            return False

    def admit(self, protocol: FixProtocol, logon: Message, now: int) -> None:
        connection = protocol.connection
        try:
            identity = self._identify(protocol, logon)
            name = self._name_session(logon, connection.dictionary.begin_string)
        except Refused as refused:
            connection.refuse(str(refused), now)
            return
        if not self.is_open:
            self._turn_away(protocol, name, NOT_READY)
        elif (
            self.holders.get(name, protocol) is not protocol and self.holders[name].connection.state is not State.CLOSED
        ):
            connection.refuse("the session is already logged on", now)
        elif protocol.session is not None and protocol.session.login.session != name:
            connection.close("a second Logon named another session")
        else:
            protocol.end_session()
            self.holders[name] = protocol
            protocol.admission = asyncio.create_task(
                self._start_session(protocol, name, identity, logon.get(141) == "Y")
            )

    def _turn_away(self, protocol: FixProtocol, name: str, text: str) -> None:
        """Some engines count this Logout, though it is outside the session, so the next Logon leaves room for it."""
        if protocol.connection.state is State.ADMITTING:
            self.refusals[name] = min(self.refusals.get(name, 0) + 1, MOST_SKIPPED)
            protocol.connection.refuse(text, time.time_ns())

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
        name, known = session_name(logon, begin_string), self.live.register.state.epochs
        if name not in known and sum(each.rsplit("/", 2)[0] == member for each in known) >= MAX_SESSIONS:
            raise Refused(400, "invalid", f"a member may have {MAX_SESSIONS} sessions; use a SenderSubID (50) again")
        return name

    async def _start_session(self, protocol: FixProtocol, name: str, identity: keys.Identity, reset: bool) -> None:
        """Claims the session in the log, which ends its older commands, and then in the store, its older messages."""
        connection, member = protocol.connection, identity.member
        try:
            await until_ready(self.order_entry.link)
            has_traded = name in self.live.register.state.epochs and self.live.last_report(member) > 0
            epoch = await self.take_session(name, identity, member)
            today, is_first = self.live.register.today.toordinal(), int(connection.logon[34]) == 1
            claim = Claim(
                name, epoch, self.live.last_report(member), reset, has_traded and not is_first, today * is_first
            )
            if not await self.saver.save(claim):
                raise Refused(409, "session_moved", MOVED if name in self.store.ids else LOST)
            found = await self.store.load(name, today, [order.seq for order in self.live.open_of(member)])
            counts, history = found.counts, self.order_entry.history
            await self._check_numbers(name, epoch, counts, int(connection.logon[34]))
            unstored = await history.reports_after(member, counts.report, MOST_UNSTORED) if counts.is_open else []
            if self.live.register.state.epochs[name] != epoch:
                raise Refused(409, "session_moved", MOVED)
            if not keys.still_holds(self.live.register, identity):
                raise Refused(401, "key_revoked", "the key has been revoked")
            if connection.state is State.ADMITTING:
                self._open(protocol, name, epoch, identity, found, unstored)
        except Refused as refused:
            self._turn_away(protocol, name, str(refused))
        except StoreError as error:
            protocol.give_up(error)
        finally:
            if protocol.admission is asyncio.current_task():
                protocol.admission = None
                if protocol.session is None and self.holders.get(name) is protocol:
                    del self.holders[name]
        protocol.process()

    async def _check_numbers(self, name: str, epoch: int, counts: Counts, number: int) -> None:
        """Refuses an engine that cannot go on from the stored numbers, and would resend orders or miss reports."""
        is_next = counts.next_in <= number <= counts.next_in + self.refusals.get(name, 0)
        if counts.is_restored and not is_next and not counts.must_restart:
            counts.must_restart = True  # stored, since its further attempts may count up to the right number
            await self.saver.save(Progress(name, epoch, counts))
        if counts.must_restart and not number == counts.next_in == 1:
            raise Refused(409, "session_moved", RESTORED if counts.is_restored else RESET)

    def _open(
        self,
        protocol: FixProtocol,
        name: str,
        epoch: int,
        identity: keys.Identity,
        found: Stored,
        unstored: list[MemberReport],
    ) -> None:
        entry, connection, today = self.order_entry, protocol.connection, self.live.register.today.toordinal()
        is_new_day, version = 0 < found.counts.day < today, self.live.tracker.state.version
        # A test clock stands still or jumps between two starts, so the machine's cannot tell its days.
        stale_before = self.started_at if is_new_day and version is not None and version.test_clock else 0
        login = Login(name, epoch, identity, today, stale_before)
        hooks = (protocol.guard, protocol.process_soon)
        session = MemberSession(login, connection, entry, self.store, found, self.symbols, *hooks)
        is_reset, skipped = found.counts.reset_epoch == epoch, self.refusals.pop(name, 0)
        session.recover(unstored, is_reset or found.counts.next_out == 1, is_new_day)
        if connection.logon.get(141) != "Y" and int(connection.logon[34]) > 1:
            session.session.next_out += skipped
        protocol.session, protocol.has_logged_on = session, True
        self.logged_on.setdefault(identity.member, {})[session] = protocol
        entry.metrics.sessions["fix"] += 1
        entry.connections[identity.member] += 1
        connection.accept(session.session, time.time_ns())
        connection.feed(b"", time.time_ns())

    async def take_session(self, name: str, identity: keys.Identity, member: str) -> int:
        """Logs a `logon`, which ends the session's last one wherever that is. Gives its epoch."""
        order_entry, request = self.order_entry, self.order_entry.once()
        origin = Origin(
            identity.member,
            identity.key_id,
            request,
            deadline_ns=order_entry.deadline(order_entry.timeout_seconds),
            fix=FixOrigin(name),
        )
        command = Logon(member, name, order_entry.name, origin=origin)
        if not order_entry.link.is_behind():  # a member must be able to log on then, to cancel
            order_entry.admit(identity.member, [command])
        self.logons[request] = asyncio.get_running_loop().create_future()
        try:
            order_entry.link.send([command])
            outcome = await self.logons[request]
        finally:
            del self.logons[request]
        if outcome.refusal is not None:
            raise Refused(409, outcome.refusal.reason, outcome.refusal.text)
        return outcome.command.seq

    def end_session(self, protocol: FixProtocol, session: MemberSession) -> None:
        session.has_ended = True
        if session.intake.inquiries.asking is not None:
            session.intake.inquiries.asking.cancel()
        self.subscribers.pop(session, None)
        del self.logged_on[session.member][session]
        self.order_entry.metrics.sessions["fix"] -= 1
        self.order_entry.connections[session.member] -= 1
        if self.holders.get(session.login.session) is protocol:
            del self.holders[session.login.session]
        self.save_soon(protocol, session)

    # What the gateway hears

    def _take_logon(self, outcome: Outcome, name: str) -> None:
        protocol = self.holders.get(name)
        waiting = self.logons.get(outcome.request)
        if waiting is not None and not waiting.done():
            waiting.set_result(outcome)
        if (
            protocol
            and protocol.session
            and protocol.session.login.epoch < self.live.register.state.epochs.get(name, 0)
        ):
            protocol.drop("the session has logged on at another gateway, or supervision has ended it")

    def take_feed(self, updates: list[Update]) -> None:
        sessions = [(session, protocol) for session, protocol in self.subscribers.items() if session.can_send]
        news: dict[str, list[Event]] = {}
        for update in updates if sessions else ():
            if update.event.symbol is not None:
                news.setdefault(update.event.symbol, []).append(update.event)
        for session, protocol in sessions:
            session.intake.market_data.take_feed(news)
            protocol.process_soon()

    def review_keys(self) -> None:
        for protocol in self.protocols:
            if protocol.session is not None and not keys.still_holds(
                self.live.register, protocol.session.login.identity
            ):
                protocol.connection.log_out("the key has been revoked, or its role has changed", time.time_ns())
                protocol.process_soon()

    # Storing

    def save_soon(self, protocol: FixProtocol, session: MemberSession | None) -> None:
        if session is not None:
            self.saver.save_soon(session, protocol)
        elif not protocol.has_logged_on:
            outbox = protocol.connection.outbox
            outbox.released = outbox.count  # a refusal, which belongs to no session
            protocol.process_soon()

    async def keep_time(self) -> None:
        while True:
            await next_tick()
            now = time.time_ns()
            for protocol in tuple(self.protocols):
                protocol.tick(now)

    async def stop(self) -> None:
        """Lets requests in flight have their answers, and then logs every session out."""
        self.is_open = False
        await self._until(
            lambda: all(protocol.session is None or protocol.session.is_idle for protocol in self.protocols)
        )
        for protocol in tuple(self.protocols):
            if protocol.connection.state is State.NEW:
                protocol.drop("the gateway is stopping")
            protocol.connection.log_out("the gateway is stopping", time.time_ns())
            protocol.process()
        await self._until(lambda: not self.protocols and self.saver.is_idle)

    async def _until(self, condition: Callable[[], bool]) -> None:
        give_up = time.monotonic() + LOGOUT_WAIT / SECOND
        while not condition() and time.monotonic() < give_up:
            await asyncio.sleep(0.01)


async def until_ready(link: Link) -> None:
    """A gateway that has just started soon is. QuickFIX's C++ engine may never log on again after a refusal."""
    give_up = time.monotonic() + READY_SECONDS
    while not link.is_ready():
        if time.monotonic() > give_up:
            raise Refused(503, "not_ready", NOT_READY)
        await next_tick()


@asynccontextmanager
async def accepting(
    order_entry: OrderEntry, listener: socket.socket, tls: ssl.SSLContext | None, open_store: Callable[[], Store]
) -> AsyncIterator["asyncio.Future[None]"]:
    """Accepts FIX while the block runs. The future that it gives is done only if the store has failed."""
    dictionaries()
    store = open_store()
    acceptor = Acceptor(order_entry, store)
    duties = (acceptor.saver.keep_saving(), acceptor.saver.keep_turns(), acceptor.keep_time(), store.follow())
    work = [asyncio.create_task(each) for each in duties]
    failure = asyncio.create_task(_first_failure(work))
    order_entry.fix = acceptor
    listeners = order_entry.live.listeners
    listeners.reports.append(acceptor.dispatcher.take_reports)
    listeners.outcomes.append(acceptor.dispatcher.take_outcomes)
    listeners.feed.append(acceptor.take_feed)
    listeners.keys.append(acceptor.review_keys)
    try:
        server = await asyncio.get_running_loop().create_server(
            lambda: cast(asyncio.Protocol, FixProtocol(acceptor)),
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
        for protocol in tuple(acceptor.protocols):
            protocol.drop("the gateway has stopped")
        for task in (failure, *work):
            task.cancel()
        await asyncio.gather(failure, *work, return_exceptions=True)
        store.close()


async def _first_failure(work: list["asyncio.Task[None]"]) -> None:
    await asyncio.gather(*work)
