"""The private WebSocket: a member's commands in, its answers and numbered reports out."""

import asyncio
import time
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from corro_api.answers import Refused, forbidden, invalid, not_ready, unauthorised
from corro_gateway.history_client import Hold
from corro_gateway.http.sockets import Socket
from corro_gateway.http.streaming import OrderStream, ReportStream
from corro_gateway.keys import Identity, identify, still_holds
from corro_gateway.options import REQUEST_SECONDS
from corro_gateway.order_entry import OrderEntry
from corro_gateway.requests import Caller, parse
from corro_gateway.roles import DEALERS
from corro_messages import api
from corro_messages.stored import encode

REPORTS_AT_ONCE = 1000
HOLD_SECONDS = 2
SHAPE = '{"do": "login", "key": KEY}, with `after` and `cancel_on_disconnect` if you like'


class Login(msgspec.Struct, forbid_unknown_fields=True):
    do: Literal["login"]
    key: str
    after: Annotated[int, Meta(ge=0, le=2**62)] | None = None
    cancel_on_disconnect: bool = False


class Sessions:
    def __init__(self, entry: OrderEntry) -> None:
        self.entry = entry
        self.identities: dict[Socket, Identity] = {}
        self.reports = ReportStream(entry.live.writer)
        entry.live.listeners.reports.append(self.reports.send)
        entry.live.listeners.keys.append(self.review_keys)

    def open(self, socket: Socket) -> "Session":
        if not self.entry.link.is_ready():
            raise not_ready()
        return Session(self, socket)

    def review_keys(self) -> None:
        for socket, identity in self.identities.items():
            if not still_holds(self.entry.live.register, identity):
                socket.close(Refused(401, "key_revoked", "this key has been revoked, or has another role now"))


class Session:
    def __init__(self, sessions: Sessions, socket: Socket) -> None:
        self.sessions = sessions
        self.entry = sessions.entry
        self.socket = socket
        self.take = self._log_in
        self.connection = ""
        self.hold = Hold(HOLD_SECONDS, socket.go_on)
        self.resuming: asyncio.Task[None] | None = None
        self.overdue = socket.loop.call_later(REQUEST_SECONDS, socket.close, _no_login())

    def _log_in(self, message: bytes) -> None:
        self.overdue.cancel()
        entry, socket = self.entry, self.socket
        try:
            login, identity = self._identify(message)
            socket.limits.admit(socket.transport, identity)
        except Refused as error:
            socket.close(error)
            return
        self.sessions.identities[socket] = identity
        entry.metrics.sessions["websocket"] += 1
        entry.connections[identity.member] += 1
        self.connection = entry.guard(identity.member) if login.cancel_on_disconnect else ""
        self.take = OrderStream(Caller(entry, identity, None, self.connection), socket.outbox).take
        last = entry.live.last_report(identity.member)
        socket.outbox.put(encode(api.Welcome(identity.member, identity.role, last)))
        socket.hold()
        self.resuming = asyncio.create_task(self._resume(identity.member, last if login.after is None else login.after))

    def _identify(self, message: bytes) -> tuple[Login, Identity]:
        try:
            login = msgspec.convert(parse(message), Login)
        except msgspec.ValidationError:
            raise _no_login() from None
        if (identity := identify(self.entry.live.register, login.key)) is None:
            raise unauthorised()
        if identity.role not in DEALERS:
            raise forbidden(f"this is for a member or a participant, and this is a key of a {identity.role}")
        return login, identity

    async def _resume(self, member: str, after: int) -> None:
        """Joins the live reports without waiting after the last old one, so that none is missed."""
        socket, live = self.socket, self.entry.live
        try:
            if after > live.last_report(member):
                await self._await_report(member, after)
            while after < live.last_report(member):
                await socket.is_writable.wait()
                limit = min(REPORTS_AT_ONCE, live.last_report(member) - after)  # history may be ahead
                for report in await self.entry.history.reports_after(member, after, limit, self.hold):
                    socket.outbox.put(live.writer.report(report))
                    after = report.number
                socket.flush()
        except Refused as error:
            socket.close(error)
            return
        self.sessions.reports.add(member, socket.outbox)
        socket.go_on()

    async def _await_report(self, member: str, number: int) -> None:
        """The member may have had it from a gateway that is ahead of this one, but only if it was made before now."""
        entry, live = self.entry, self.entry.live
        last, came, give_up = live.last_report(member), entry.link.now(), time.monotonic() + entry.timeout_seconds
        while number > live.last_report(member) and live.tracker.state.at <= came and time.monotonic() < give_up:
            await asyncio.sleep(0.05)
        found = await entry.history.reports_after(member, number - 1, 1, self.hold)
        if not found or found[0].event.at >= came:
            raise invalid(f"`after` is {number}, and {member}'s last report is {last}")

    def end(self) -> None:
        self.overdue.cancel()
        if self.resuming is not None:
            self.resuming.cancel()
            member = self.sessions.identities.pop(self.socket).member
            self.sessions.reports.remove(member, self.socket.outbox)
            self.entry.connections[member] -= 1
            self.entry.metrics.sessions["websocket"] -= 1
        if self.connection:
            self.entry.release(self.connection)


def _no_login() -> Refused:
    return invalid(f"within {REQUEST_SECONDS} seconds, send {SHAPE}")
