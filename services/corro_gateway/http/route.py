"""A route says what it takes and gives, and for whom. Both the server and the OpenAPI document are made from that."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import unquote

import msgspec
from msgspec import Meta, Struct
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from corro_api.answers import Answer, Refused, forbidden, invalid, not_ready, unauthorised
from corro_gateway.history_client import ANSWER_SECONDS
from corro_gateway.http.connections import Connections
from corro_gateway.http.pacer import ReadPacer
from corro_gateway.keys import Identity, identify
from corro_gateway.options import MAX_BODY_BYTES
from corro_gateway.order_entry import OrderEntry
from corro_gateway.requests import Caller, Fields, parse
from corro_gateway.roles import OVERSEERS
from corro_messages.commands import Command
from corro_messages.fields import Name, Role
from corro_messages.stored import encode
from corro_messages.units import MAX_NAME

JSON = "application/json"
CSV = "text/csv"
XML = "application/xml"
HTML = "text/html"
FILES = (CSV, XML, HTML)
IN_STEP_SECONDS = 1


class Query(Struct, kw_only=True, forbid_unknown_fields=True):
    pass


class ForMember(Query, kw_only=True):
    member: Annotated[Name, Meta(description="For a supervisor or an auditor: whose business this is.")] | None = None


@dataclass(frozen=True)
class Route:
    """`roles` is None for a public route. `handle` gives an Answer, a Response or a value of the type `gives`.

    A `query` that is text names a model in `corro_api.queries`, and is checked by history. A route that `gives` one
    of `FILES` answers with a file.
    """

    method: str
    path: str
    summary: str
    handle: Callable[["Call"], Awaitable[Any]]
    gives: Any
    roles: tuple[Role, ...] | None = None
    query: type[Query] | str = Query
    body: Any = None
    max_body_bytes: int = MAX_BODY_BYTES


class Routes(list[Route]):
    def add(self, method: str, path: str, gives: Any, **terms: Any) -> Callable[[Callable[..., Any]], Any]:
        """Decorates a handler, whose docstring is the route's summary."""
        return lambda handle: self.append(Route(method, path, handle.__doc__ or "", handle, gives, **terms))


class Call:
    def __init__(self, entry: OrderEntry, route: Route, request: Request) -> None:
        self.entry = entry
        self.live = entry.live
        self.request = request
        self.key = ""
        self.who = None if route.roles is None else self._authorise(route.roles)
        self.path = {name: _path_part(name, value) for name, value in request.path_params.items()}
        self.parameters = _parameters(request)
        self.query: Any = None if isinstance(route.query, str) else _read_query(self.parameters, route.query)
        self.body = b"{}"

    @cached_property
    def fields(self) -> Fields:
        return parse(self.body)

    def _authorise(self, roles: tuple[Role, ...]) -> Identity:
        scheme, _, key = self.request.headers.get("authorization", "").partition(" ")
        self.key = key.strip()
        identity = identify(self.live.register, self.key) if scheme.lower() == "bearer" else None
        if identity is None:
            raise unauthorised()
        if identity.role not in roles:
            raise forbidden(f"this needs the role {' or '.join(roles)}, and this key's is {identity.role}")
        return identity

    @property
    def identity(self) -> Identity:
        assert self.who is not None
        return self.who

    @property
    def caller(self) -> Caller:
        return Caller(self.entry, self.identity, self.parameters.get("member"))

    @property
    def idempotency_key(self) -> str | None:
        key = self.request.headers.get("idempotency-key")
        if key is not None and not 1 <= len(key) <= MAX_NAME:
            raise invalid(f"`Idempotency-Key` has 1 to {MAX_NAME} characters")
        return key

    def subject(self) -> str | None:
        """Whose business may be read. None stands for everybody's."""
        asked = self.parameters.get("member")
        if self.identity.role in OVERSEERS:
            return asked
        if asked not in (None, self.identity.member):
            raise forbidden("only a supervisor or an auditor can see another member's business")
        return self.identity.member

    async def submit(self, command: Command) -> Answer:
        return (await self.entry.submit([command]))[0]

    async def send(self, do: str, fields: Fields, supervising: bool = False) -> Answer:
        return await self.submit(self.caller.command(do, fields, self.idempotency_key, supervising))

    async def history(self, name: str, seconds: float = ANSWER_SECONDS, /, **known: str | None) -> Answer:
        given = {field: value for field, value in known.items() if value is not None}
        return await self.entry.history.ask(name, self.parameters, given, seconds)

    async def feed_in_step(self) -> None:
        await self._in_step(lambda: self.live.feed_seq)

    async def findings_in_step(self) -> None:
        await self._in_step(lambda: self.live.tracker.state.supervision)

    async def _in_step(self, reached: Callable[[], int]) -> None:
        """Waits a moment for a stage that follows the events, so that whoever has had an answer finds its effect."""
        wanted, give_up = self.live.seq, time.monotonic() + IN_STEP_SECONDS
        while reached() < wanted and time.monotonic() < give_up:
            await asyncio.sleep(0.002)


def _path_part(name: str, value: str) -> str:
    text = unquote(value)
    if len(text) > (most := 2 * MAX_NAME if name == "name" else MAX_NAME):  # a FIX session's starts with a member's
        raise invalid(f"`{name}` is longer than {most} characters")
    return text


def _parameters(request: Request) -> dict[str, str]:
    pairs = request.query_params.multi_items() if request.scope["query_string"] else []
    given = dict(pairs)
    if len(given) < len(pairs):
        raise invalid("the query gives a parameter twice")
    return given


def _read_query(given: dict[str, str], kind: type[Query]) -> Query:
    try:
        query = msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        known = ", ".join(kind.__struct_fields__) or "no parameters"
        raise invalid(f"the query: {str(error)[:200].replace('$.', '')}; this route takes {known}") from None
    for name, encoded in zip(kind.__struct_fields__, kind.__struct_encode_fields__, strict=True):
        if encoded in given and getattr(query, name) is None:
            raise invalid(f"the query: `{encoded}` cannot be null; leave it out")
    return query


async def _read_body(request: Request, most_bytes: int) -> bytes:
    too_large = Refused(413, "too_large", f"a body has at most {most_bytes // 1024:,} KiB")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = b""
    try:
        async for chunk in request.stream():
            if len(body := body + chunk) > most_bytes:
                raise too_large
    except ClientDisconnect:
        raise invalid("the body was cut short") from None
    return body or b"{}"


def respond(answer: Answer, retry_seconds: int | None = None, media: str = JSON) -> Response:
    headers = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
    if answer.status in (429, 503):
        headers["retry-after"] = str(retry_seconds or 1)
    elif answer.status == 401:
        headers["www-authenticate"] = "Bearer"
    if answer.status == 413 or answer.body.startswith(b'{"reason":"too_many_connections"'):
        headers["connection"] = "close"
    if answer.is_replay:
        headers["idempotent-replayed"] = "true"
    return Response(answer.body, answer.status, headers, media)


async def dispatch(
    entry: OrderEntry, limits: Connections, pacer: ReadPacer, route: Route, request: Request
) -> Response:
    try:
        is_probe = not route.path.startswith("/v1")
        if not is_probe and not (entry.link.is_readable() if route.method == "GET" else entry.link.is_ready()):
            raise not_ready()
        call = Call(entry, route, request)
        if not is_probe:
            limits.admit(request.scope["state"]["transport"], call.who)
        is_read = route.method == "GET" and not is_probe
        if route.body is not None:
            call.body = await _read_body(request, route.max_body_bytes)
        elif is_read:
            await pacer.wait(None if call.who is None else call.who.member)
        result = await route.handle(call)
    except Refused as error:
        entry.metrics.turned_away[error.reason] += route.path != "/readyz"
        return respond(error.answer, error.retry_seconds)
    if isinstance(result, Response):
        return result
    answer = result if isinstance(result, Answer) else Answer(200, encode(result))
    if is_read:
        pacer.charge(call.who is not None, len(answer.body))
    return respond(answer, None, route.gives if route.gives in FILES and answer.status == 200 else JSON)
