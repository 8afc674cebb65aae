"""A route says what it takes and gives, and for whom. Both the server and the OpenAPI document are made from that."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import unquote

import msgspec
from msgspec import Meta, Struct
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from corro_gateway.answers import Answer, Refused, forbidden, invalid, unauthorised
from corro_gateway.index import Paging
from corro_gateway.keys import Identity, identify
from corro_gateway.options import MAX_BODY_BYTES, MAX_PAGE
from corro_gateway.order_entry import OrderEntry
from corro_gateway.requests import Caller, Fields, parse
from corro_gateway.roles import OVERSEERS
from corro_messages.commands import Command
from corro_messages.fields import Name, Role
from corro_messages.stored import encode
from corro_messages.units import MAX_NAME

JSON = "application/json"


class Query(Struct, kw_only=True, forbid_unknown_fields=True):
    pass


class ForMember(Query, kw_only=True):
    member: Annotated[Name, Meta(description="For a supervisor or an auditor: whose business this is.")] | None = None


class Paged(Query, kw_only=True):
    after: Annotated[int, Meta(ge=0, le=2**62, description="The last page's `next`.")] | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = 100
    newest_first: bool = False

    def paging(self) -> Paging:
        return Paging(self.after, self.limit, self.newest_first)


@dataclass(frozen=True)
class Route:
    """`roles` is None for a public route. `handle` gives an Answer, a Response or a value of the type `gives`."""

    method: str
    path: str
    summary: str
    handle: Callable[["Call"], Awaitable[Any]]
    gives: Any
    roles: tuple[Role, ...] | None = None
    query: type[Query] = Query
    body: Any = None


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
        self._identity = None if route.roles is None else self._authorise(route.roles)
        self.path = {name: _path_part(name, value) for name, value in request.path_params.items()}
        self.query: Any = _read_query(request, route.query)
        self.fields: Fields = {}

    def _authorise(self, roles: tuple[Role, ...]) -> Identity:
        scheme, _, key = self.request.headers.get("authorization", "").partition(" ")
        self.key = key.strip()
        identity = identify(self.live.register, self.key) if scheme.lower() == "bearer" else None
        if identity is None:
            raise unauthorised()
        if identity.role not in roles:
            raise forbidden(f"this is for a {' or a '.join(roles)}, and this is a key of a {identity.role}")
        return identity

    @property
    def identity(self) -> Identity:
        assert self._identity is not None
        return self._identity

    @property
    def caller(self) -> Caller:
        return Caller(self.entry, self.live.reader, self.identity, getattr(self.query, "member", None))

    @property
    def idempotency_key(self) -> str | None:
        key = self.request.headers.get("idempotency-key")
        if key is not None and not 1 <= len(key) <= MAX_NAME:
            raise invalid(f"`Idempotency-Key` has 1 to {MAX_NAME} characters")
        return key

    def subject(self) -> str | None:
        """Whose business may be read. None stands for everybody's."""
        asked: str | None = self.query.member
        if self.identity.role in OVERSEERS:
            return asked
        if asked not in (None, self.identity.member):
            raise forbidden("only a supervisor or an auditor can see another member's business")
        return self.identity.member

    async def submit(self, command: Command) -> Answer:
        return (await self.entry.submit([command]))[0]

    async def send(self, do: str, fields: Fields, supervising: bool = False) -> Answer:
        return await self.submit(self.caller.command(do, fields, self.idempotency_key, supervising))

    def page(self, rows: list[tuple[int, bytes]]) -> Answer:
        following = rows[-1][0] if len(rows) == self.query.limit else None
        return Answer(200, b'{"items":[%s],"next":%s}' % (b",".join([body for _, body in rows]), encode(following)))


def _path_part(name: str, value: str) -> str:
    text = unquote(value)
    if len(text) > MAX_NAME:
        raise invalid(f"`{name}` is longer than {MAX_NAME} characters")
    return text


def _read_query(request: Request, kind: type[Query]) -> Query:
    pairs = request.query_params.multi_items() if request.scope["query_string"] else []
    given = dict(pairs)
    if len(given) < len(pairs):
        raise invalid("the query gives a parameter twice")
    try:
        query = msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        known = ", ".join(kind.__struct_fields__) or "no parameters"
        raise invalid(f"the query: {str(error)[:200].replace('$.', '')}; this route takes {known}") from None
    for name, encoded in zip(kind.__struct_fields__, kind.__struct_encode_fields__, strict=True):
        if encoded in given and getattr(query, name) is None:
            raise invalid(f"the query: `{encoded}` cannot be null; leave it out")
    return query


async def _read_body(request: Request) -> Fields:
    too_large = Refused(413, "too_large", f"a body has at most {MAX_BODY_BYTES // 1024} KiB")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_BODY_BYTES:
                raise too_large
    except ClientDisconnect:
        raise invalid("the body was cut short") from None
    return parse(body or b"{}")


def respond(answer: Answer, retry_seconds: int | None = None) -> Response:
    headers = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
    if answer.status in (429, 503):
        headers["retry-after"] = str(retry_seconds or 1)
    elif answer.status == 401:
        headers["www-authenticate"] = "Bearer"
    elif answer.status == 413:
        headers["connection"] = "close"
    return Response(answer.body, answer.status, headers, JSON)


def not_ready(trouble: str | None = None) -> Refused:
    text = trouble or "this gateway has not caught up with the log; try again, or use another"
    return Refused(503, "not_ready", text, 1)


async def dispatch(entry: OrderEntry, route: Route, request: Request) -> Response:
    try:
        if not entry.link.is_ready() and route.path.startswith("/v1"):
            raise not_ready()
        call = Call(entry, route, request)
        if route.body is not None:
            call.fields = await _read_body(request)
        result = await route.handle(call)
    except Refused as error:
        entry.metrics.turned_away[error.reason] += route.path != "/readyz"
        return respond(error.answer, error.retry_seconds)
    if isinstance(result, Response):
        return result
    return respond(result if isinstance(result, Answer) else Answer(200, encode(result)))
