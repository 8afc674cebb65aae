"""Puts the routes and the WebSockets together as one ASGI application."""

from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Any

from starlette import routing
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from corro_gateway.answers import Answer, refusal
from corro_gateway.http import console, identity, market, openapi, oversight, trading
from corro_gateway.http.feed import Feed
from corro_gateway.http.route import Call, Route, Routes, dispatch, not_ready, respond
from corro_gateway.http.session import Sessions
from corro_gateway.http.sockets import Socket
from corro_gateway.order_entry import OrderEntry
from corro_messages.stored import encode
from corro_telemetry import metrics

health = Routes()


@health.add("GET", "/healthz", dict[str, str])
async def alive(call: Call) -> dict[str, str]:
    """Whether the process answers."""
    return {"status": "alive"}


@health.add("GET", "/readyz", dict[str, str])
async def ready(call: Call) -> dict[str, str]:
    """Whether this gateway has caught up with the log, and is following it."""
    if not call.entry.link.is_ready():
        raise not_ready(call.entry.link.trouble())
    return {"status": "ready"}


ROUTES = [*trading.routes, *market.routes, *oversight.routes, *identity.routes, *health]


class Resource:
    """The routes that share a path."""

    def __init__(self, entry: OrderEntry, routes: list[Route]) -> None:
        self.entry = entry
        self.routes = {route.method: route for route in routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        route = self.routes.get("GET" if scope["method"] == "HEAD" else scope["method"])
        if route is None:
            allowed = ", ".join(self.routes)
            response = respond(refusal(405, "invalid", f"this address takes {allowed}"))
            response.headers["allow"] = allowed
        else:
            response = await dispatch(self.entry, route, Request(scope, receive))
        await response(scope, receive, send)


class Application:
    """`routes` join the API and its document."""

    def __init__(self, entry: OrderEntry, routes: Sequence[Route] = ()) -> None:
        self.entry = entry
        self.feed = Feed(entry)
        self.sockets: dict[str, Callable[[Socket], Awaitable[None]]] = {
            "/v1/feed": self.feed.serve_channels,
            "/v1/tickers": self.feed.serve_tickers,
            "/v1/session": Sessions(entry).serve,
        }
        whole = [*ROUTES, *routes]
        document = cache(lambda: encode(openapi.document(whole)))

        async def describe(request: Request) -> Response:
            return respond(Answer(200, document()))

        async def measure(request: Request) -> Response:
            return Response(metrics.exposition(entry.metrics.metrics()), media_type=metrics.CONTENT_TYPE)

        paths = dict.fromkeys(route.path for route in whole)
        table: list[Any] = [routing.Route(p, Resource(entry, [r for r in whole if r.path == p])) for p in paths]
        table += [
            routing.Route("/openapi.json", describe),
            routing.Route("/metrics", measure),
            *console.pages(entry.options.console),
        ]
        self.router = routing.Router(table, redirect_slashes=False, default=_not_found)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Routed before it is decoded, since a symbol or an id may hold a slash.
            await self.router({**scope, "path": scope["raw_path"].decode("latin-1")}, receive, send)
        elif scope["path"] not in self.sockets:
            await send({"type": "websocket.close"})
        else:
            async with Socket(scope, receive, send) as socket:
                if not self.entry.link.is_ready():
                    raise not_ready()
                await self.sockets[scope["path"]](socket)


async def _not_found(scope: Scope, receive: Receive, send: Send) -> None:
    await respond(refusal(404, "not_found", "there is no such route; /openapi.json lists them"))(scope, receive, send)
