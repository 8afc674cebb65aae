"""The private WebSocket: a member's commands in, its answers and numbered reports out."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from corro_gateway.answers import Answer, Refused, forbidden, invalid, unauthorised
from corro_gateway.http.route import not_ready
from corro_gateway.http.sockets import Socket
from corro_gateway.index import Paging
from corro_gateway.keys import Identity, identify, still_holds
from corro_gateway.ledger import Told
from corro_gateway.live_state import Listener
from corro_gateway.options import MAX_PAGE, REQUEST_SECONDS
from corro_gateway.order_entry import OrderEntry
from corro_gateway.requests import Caller, parse
from corro_gateway.roles import DEALERS
from corro_messages import api
from corro_messages.events import Event
from corro_messages.stored import encode
from corro_messages.units import MAX_NAME


class Login(msgspec.Struct, forbid_unknown_fields=True):
    do: Literal["login"]
    key: str
    after: Annotated[int, Meta(ge=0, le=2**62)] | None = None
    cancel_on_disconnect: bool = False


class Sessions(Listener):
    def __init__(self, entry: OrderEntry) -> None:
        self.entry = entry
        self.live = entry.live
        self.identities: dict[Socket, Identity] = {}
        self.readers: dict[str, dict[Socket, int]] = {}  # by member, each with the last number that it has
        self.live.listeners.append(self)

    def take_events(self, events: list[Event], told: list[Told]) -> None:
        for each in told if self.readers else ():
            for socket, after in self.readers.get(each.report.member, {}).items():
                if each.report.number > after:  # it may come from a gateway that is ahead of this one
                    socket.put(each.body)

    def review_keys(self) -> None:
        for socket, identity in self.identities.items():
            if not still_holds(self.live.register, identity):
                socket.close(Refused(401, "key_revoked", "this key has been revoked, or has another role now"))

    async def serve(self, socket: Socket) -> None:
        messages = socket.messages()
        login, identity = await self._log_in(messages)
        member = identity.member
        self.identities[socket] = identity
        self.entry.metrics.sessions["websocket"] += 1
        connection = self.entry.guard(member) if login.cancel_on_disconnect else ""
        try:
            last = self.live.ledger.state.last.get(member, 0)
            socket.put(encode(api.Welcome(member, identity.role, last)))
            after = await self._catch_up(socket, member, last if login.after is None else login.after)
            self.readers.setdefault(member, {})[socket] = after
            caller = Caller(self.entry, self.live.reader, identity, None, connection)
            async for message in messages:
                self._take(socket, caller, message)
        finally:
            del self.identities[socket]
            self.entry.metrics.sessions["websocket"] -= 1
            self.readers.get(member, {}).pop(socket, None)
            if connection:
                self.entry.release(connection)

    async def _log_in(self, messages: AsyncIterator[bytes]) -> tuple[Login, Identity]:
        try:
            async with asyncio.timeout(REQUEST_SECONDS):
                login = msgspec.convert(parse(await anext(messages, b"")), Login)
        except (TimeoutError, msgspec.ValidationError):
            shape = '{"do": "login", "key": KEY}, with `after` and `cancel_on_disconnect` if you like'
            raise invalid(f"within {REQUEST_SECONDS} seconds, send {shape}") from None
        if (identity := identify(self.live.register, login.key)) is None:
            raise unauthorised()
        if identity.role not in DEALERS:
            raise forbidden(f"this is for a member or a participant, and this is a key of a {identity.role}")
        return login, identity

    async def _catch_up(self, socket: Socket, member: str, after: int) -> int:
        """Returns with nothing left to send, and without waiting after that, so that no report is missed."""
        while socket.open and (rows := self.live.index.page("reports", Paging(after, MAX_PAGE), member=member)):
            for _, body in rows:
                socket.put(body)
            after = rows[-1][0]
            await socket.drain()
        return after

    def _take(self, socket: Socket, caller: Caller, message: bytes) -> None:
        ref: Any = None

        def reply(answers: list[Answer]) -> None:
            results = b",".join([answer.result() for answer in answers])
            socket.put(b'{"type":"answer","ref":%s,"results":[%s]}' % (encode(ref), results))

        try:
            fields = parse(message)
            ref, key = fields.pop("ref", None), fields.pop("idempotency_key", None)
            if key is not None and not (isinstance(key, str) and 1 <= len(key) <= MAX_NAME):
                raise invalid(f"`idempotency_key` is text of 1 to {MAX_NAME} characters")
            if not self.entry.link.is_ready():
                raise not_ready()
            self.entry.send_request(caller.any(fields, key), reply)
        except Refused as error:
            self.entry.metrics.turned_away[error.reason] += 1
            reply([error.answer])
