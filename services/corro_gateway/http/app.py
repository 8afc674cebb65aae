"""Puts the routes and the WebSockets together as one ASGI application."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from starlette import routing
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from corro_api.answers import Answer, not_ready, refusal
from corro_gateway.http import console, fix_sessions, identity, market, openapi, origins, oversight, trading
from corro_gateway.http.connections import Connections
from corro_gateway.http.feed import Feed
from corro_gateway.http.pacer import ReadPacer
from corro_gateway.http.route import Call, Route, Routes, dispatch, respond
from corro_gateway.http.session import Sessions
from corro_gateway.http.sockets import Handler, Socket, Writer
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


ROUTES = [*trading.routes, *market.routes, *oversight.routes, *fix_sessions.routes, *identity.routes, *health]


class Resource:
    """The routes that share a path."""

    def __init__(self, entry: OrderEntry, limits: Connections, pacer: ReadPacer, routes: list[Route]) -> None:
        self.dispatch = partial(dispatch, entry, limits, pacer)
        self.origins = entry.options.origins
        self.routes = {route.method: route for route in routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        asked = request.headers.get("access-control-request-method") if request.method == "OPTIONS" else None
        route = self.routes.get((asked or request.method).replace("HEAD", "GET"))
        if route is None:
            allowed = ", ".join(self.routes)
            response = respond(refusal(405, "invalid", f"this address takes {allowed}"))
            response.headers["allow"] = allowed
        else:
            preflight = origins.PREFLIGHT | {"access-control-allow-methods": route.method}
            response = Response(None, 204, preflight) if asked else await self.dispatch(route, request)
            response.headers.update(origins.allowance(route, request.headers.get("origin"), self.origins))
        await response(scope, receive, send)


class Application:
    """`routes` join the API and its document."""

    def __init__(self, entry: OrderEntry, routes: Sequence[Route] = ()) -> None:
        self.limits, pacer = Connections(entry.options.max_connections), ReadPacer(entry)
        self.feed = Feed(entry, pacer)
        self.writer = Writer()
        entry.live.listeners.outcomes.append(lambda _: self.writer.write())  # answers go ahead of all that follows
        self.sockets: dict[str, Callable[[Socket], Handler]] = {
            "/v1/feed": self.feed.open_channels,
            "/v1/tickers": self.feed.open_tickers,
            "/v1/session": Sessions(entry).open,
        }
        whole = [*ROUTES, *routes]
        document = cache(lambda: encode(openapi.document(whole)))

        async def describe(request: Request) -> Response:
            response = respond(Answer(200, document()))
            response.headers["access-control-allow-origin"] = "*"
            return response

        async def measure(request: Request) -> Response:
            return Response(metrics.exposition(entry.metrics.metrics()), media_type=metrics.CONTENT_TYPE)

        def table(routes: list[Route]) -> list[Any]:
            by_path = {route.path: [each for each in routes if each.path == route.path] for route in routes}
            return [routing.Route(path, Resource(entry, self.limits, pacer, own)) for path, own in by_path.items()]

        measures = [routing.Route("/metrics", measure)]
        public = [*table(whole), routing.Route("/openapi.json", describe), *console.pages(entry.options.console)]
        public += measures if entry.options.metrics_port is None else []
        self.router = routing.Router(public, redirect_slashes=False, default=_not_found)
        self.monitoring = routing.Router([*table(health), *measures], redirect_slashes=False, default=_not_found)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Routed before it is decoded, since a symbol or an id may hold a slash.
        await self.router({**scope, "path": scope["raw_path"].decode("latin-1")}, receive, send)


async def _not_found(scope: Scope, receive: Receive, send: Send) -> None:
    await respond(refusal(404, "not_found", "there is no such route; /openapi.json lists them"))(scope, receive, send)
