"""One TCP connection: moves bytes between the socket and the session layer, no faster than either can take them."""

import asyncio
import logging
import time
from typing import Final, Protocol, final

from corro_api.answers import Refused
from corro_fix.codec import Message
from corro_fix.connection import Connection, State
from corro_fix.errors import Fault
from corro_gateway.fix.dictionary import dictionaries
from corro_gateway.fix.intake import CROWDED_BYTES
from corro_gateway.fix.session import MemberSession
from corro_gateway.fix.standard import is_standard
from corro_gateway.fix.store import StoreError
from corro_gateway.history_client import Hold
from corro_gateway.options import MAX_UNANSWERED, MAX_UNREAD_BYTES
from corro_gateway.order_entry import OrderEntry

VENUE: Final = "CORRO"
MAX_UNPARSED_BYTES: Final = 64 * 1024
LINGER_SECONDS: Final = 5
REPORTS_AT_ONCE: Final = 500
HOLD_SECONDS: Final = 5  # history says sooner that it is behind, unless it has frozen or is starting
DAMAGED: Final = "the venue cannot read what it stored of this session; log on with ResetSeqNumFlag (141) Y"
UNAVAILABLE: Final = "the venue cannot read what it stored of this session just now; log on again"

log = logging.getLogger("corro.fix")


def session_name(logon: Message, begin_string: str) -> str:
    return f"{logon[49]}/{logon.get(50, '')}/{begin_string}"


class Acceptor(Protocol):
    """What a connection needs of the acceptor that made it."""

    order_entry: OrderEntry
    protocols: set["FixProtocol"]
    subscribers: dict[MemberSession, "FixProtocol"]

    def admit(self, protocol: "FixProtocol", logon: Message, now: int) -> None: ...

    def knows(self, protocol: "FixProtocol", logon: Message) -> bool: ...

    def end_session(self, protocol: "FixProtocol", session: MemberSession) -> None: ...

    def save_soon(self, protocol: "FixProtocol", session: MemberSession | None) -> None: ...


@final
class FixProtocol:
    """An `asyncio.Protocol`, though a compiled class cannot inherit from that."""

    transport: asyncio.Transport

    def __init__(self, acceptor: Acceptor) -> None:
        self.acceptor = acceptor
        self.loop = asyncio.get_running_loop()
        self.connection = Connection(VENUE, dictionaries(), self, time.time_ns())
        self.session: MemberSession | None = None
        self.admission: asyncio.Task[None] | None = None
        self.catching_up: asyncio.Task[None] | None = None
        self.address = ""
        self.guarded = ""
        self.is_reading = self.is_writing = True
        self.is_due = self.has_logged_on = False
        self.closed_at: float | None = None

    # The socket

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        self.address = (transport.get_extra_info("peername") or ("",))[0]
        others = self.acceptor.protocols
        if len(others) >= self.acceptor.order_entry.options.max_connections:
            # One that has shown no key makes way, so that nobody can keep members out just by connecting.
            silent = [each for each in others if each.connection.state is State.NEW]
            last = min(silent, key=lambda each: each.connection.deadline, default=self)
            last.drop("too many connections")
            others.discard(last)
        if not self.transport.is_closing():
            others.add(self)

    def data_received(self, data: bytes) -> None:
        self.connection.feed(data, time.time_ns())
        self.process()

    def eof_received(self) -> None:
        """The transport then closes."""

    def pause_writing(self) -> None:
        self.is_writing = False

    def resume_writing(self) -> None:
        self.is_writing = True
        self.process_soon()

    def connection_lost(self, error: Exception | None) -> None:
        self.connection.close("the connection was lost")
        self.acceptor.protocols.discard(self)
        self._end()
        log.info("FIX connection from %s ended: %r", self.address, self.connection.reason)

    def drop(self, reason: str) -> None:
        """Ends the connection without a word, and without what it has yet to write."""
        self.connection.close(reason)
        self.connection.outbox.clear()
        self._end()
        self.transport.abort()

    def give_up(self, error: StoreError) -> None:
        """Ends the connection, and tells the peer why."""
        connection, text = self.connection, DAMAGED if error.is_damage else UNAVAILABLE
        name = session_name(connection.logon, connection.dictionary.begin_string)
        log.error("the FIX session %s cannot go on: %s", name, error)
        connection.outbox.drop_resends()
        if connection.state is State.ADMITTING:
            connection.refuse(text, time.time_ns())
        else:
            connection.log_out(text, time.time_ns())
            connection.close(text)
        self.process_soon()

    def _end(self) -> None:
        self.end_session()
        for task in (self.admission, self.catching_up):
            if task is not None:
                task.cancel()
        if self.guarded:
            self.acceptor.order_entry.release(self.guarded)
            self.guarded = ""

    # The session layer's application

    def admit(self, logon: Message, now: int) -> None:
        self.acceptor.admit(self, logon, now)

    def receive(self, message: Message, now: int) -> None:
        assert self.session is not None
        self.session.intake.inbox.append(message)

    def refuses(self, message: Message, fault: Fault) -> bool:
        return is_standard(message, fault, self.connection.dictionary.is_fixt)

    def knows(self, logon: Message) -> bool:
        return self.acceptor.knows(self, logon)

    def finish(self, now: int) -> None:
        """The session parts once it is idle."""

    def guard(self) -> str:
        assert self.session is not None
        self.guarded = self.guarded or self.acceptor.order_entry.guard(self.session.member)
        return self.guarded

    def end_session(self) -> None:
        if self.session is not None:
            self.acceptor.end_session(self, self.session)
            self.session = None

    # Keeping things moving

    def process_soon(self) -> None:
        if not self.is_due:
            self.is_due = True
            self.loop.call_soon(self.process)

    def write(self) -> None:
        outbox = self.connection.outbox
        if outbox.is_ready and self.is_writing and not self.transport.is_closing():
            try:
                self.transport.write(outbox.take(time.time_ns()))
            except StoreError as error:
                self.give_up(error)
            if outbox.is_ready:
                self.process_soon()

    def process(self) -> None:
        self.is_due = False
        connection, outbox, session = self.connection, self.connection.outbox, self.session
        if self.transport.is_closing():
            return
        self.write()
        if session is not None:
            if self.catching_up is None and session.wants_missed_reports():
                self.catching_up = asyncio.create_task(self._catch_up(session))
            if session.intake.inbox or session.intake.inquiries.is_busy or connection.state is State.FINISHING:
                try:
                    session.work()
                except StoreError as error:
                    self.give_up(error)
                if session.intake.market_data.has_subscriptions:
                    self.acceptor.subscribers[session] = self
        if outbox.is_held:
            self.acceptor.save_soon(self, session)
        if connection.state is State.CLOSED:
            self._end()
            self.closed_at = self.closed_at or time.monotonic()
            if not len(outbox):
                self.transport.close()
        elif outbox.size > MAX_UNREAD_BYTES:
            self.drop("it reads too slowly")
        else:
            waiting = 0 if session is None else len(session.intake.inbox)
            is_full = len(connection.framer) > MAX_UNPARSED_BYTES or outbox.size > 2 * CROWDED_BYTES
            self._read(waiting < MAX_UNANSWERED and not is_full)

    async def _catch_up(self, session: MemberSession) -> None:
        history = self.acceptor.order_entry.history
        hold = Hold(HOLD_SECONDS, lambda: self._allow_only_cancellations(session, "history does not answer"))
        try:
            for report in await history.reports_after(session.member, session.last_report, REPORTS_AT_ONCE, hold):
                session.report(report)
            session.intake.lacks_history = False
        except StoreError as error:
            self.give_up(error)
        except Refused as refused:
            self._allow_only_cancellations(session, str(refused))
            await asyncio.sleep(1)
        self.catching_up = None
        self.acceptor.save_soon(self, session)
        self.process()

    def _allow_only_cancellations(self, session: MemberSession, cause: str) -> None:
        if not session.intake.lacks_history:
            log.warning("the FIX session %s can only cancel, since its reports wait: %s", session.name, cause)
        session.intake.lacks_history = True
        self.process()

    def _read(self, wanted: bool) -> None:
        if wanted != self.is_reading:
            self.is_reading = wanted
            (self.transport.resume_reading if wanted else self.transport.pause_reading)()

    def tick(self, now: int) -> None:
        self.connection.tick(now)
        if self.session is not None and self.session.intake.is_overdue():
            self.connection.log_out("the venue has not answered in time; log on again, and resend", now)
        if self.closed_at is not None and time.monotonic() - self.closed_at > LINGER_SECONDS:
            self.drop("it did not read its last messages")
        self.process()
