"""Serves a gateway: HTTP and WebSocket on one port, and FIX on another."""

import asyncio
import logging
import os
import re
import resource
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from ipaddress import ip_address
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import uvicorn
from starlette.types import ASGIApp

from corro_gateway.certificate import Certificate
from corro_gateway.http.app import Application
from corro_gateway.http.connections import Connections
from corro_gateway.http.protocol import GuardedProtocol
from corro_gateway.http.route import Route
from corro_gateway.http.sockets import Handler, Socket, Writer
from corro_gateway.options import Options
from corro_gateway.order_entry import OrderEntry
from corro_gateway.ticks import next_tick
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_gateway.fix.store import Store

SPARE_FILES = 256
OPEN_METRICS = (
    "/metrics tells of hidden orders and open cases, and is open to all who can reach the trading port; "
    "move it with --metrics-port or CORRO_METRICS_PORT"
)


class Serving(NamedTuple):
    """`failure` is done only if the gateway can no longer work."""

    url: str
    fix_port: int | None
    metrics_port: int | None
    entry: OrderEntry
    failure: "asyncio.Future[Any]"


class Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The process that runs the gateway decides when it stops."""
        yield

    async def main_loop(self) -> None:
        """At uvicorn's pace, but in step with the gateway's other periodic work."""
        ticks = count()
        while not await self.on_tick(next(ticks)):
            await next_tick()


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else "there is no such host"
        raise CorroError(f"cannot listen on {host}:{port}: {cause}") from None


def check_options(options: Options) -> None:
    """Finds a port in use, a bad certificate or a bad origin before anything is logged."""
    Certificate.of(options)
    for port in (options.port, options.fix_port, options.metrics_port):
        if port:
            listen(options.host, port).close()
    for origin in options.origins:
        if not re.fullmatch(r"\*|https?://[a-z0-9.:\[\]-]+", origin, re.IGNORECASE):
            raise CorroError(f"{origin!r} is no origin; write it like https://broker.example, with no path")


@asynccontextmanager
async def serving(
    entry: OrderEntry, routes: Sequence[Route], fix_store: "Callable[[], Store]"
) -> AsyncIterator[Serving]:
    """Listens while the block runs. On leaving it, requests in flight get their answers first."""
    options = entry.options
    certificate, application = Certificate.of(options), Application(entry, routes)
    tls = None if certificate is None else certificate.context
    _allow_files(4 * options.max_connections + SPARE_FILES)
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen(options.host, options.port))
        address = listener.getsockname()
        fix_port = metrics_port = None
        history = asyncio.gather(entry.history.run())
        stack.push_async_callback(_cancel, history)
        work: list[Awaitable[object]] = [asyncio.shield(history)]
        if options.fix_port is not None:
            from corro_gateway.fix.acceptor import accepting

            fix_listener = stack.enter_context(listen(options.host, options.fix_port))
            fix_port = fix_listener.getsockname()[1]
            work.append(asyncio.shield(await stack.enter_async_context(accepting(entry, fix_listener, tls, fix_store))))
        work += [] if certificate is None else [certificate.keep_renewed()]
        chores = asyncio.gather(_keep_time(entry), application.feed.publish_tickers(), *work)
        stack.push_async_callback(_cancel, chores)
        if options.metrics_port is not None:
            own = stack.enter_context(listen(options.host, options.metrics_port))
            metrics_port = own.getsockname()[1]
            await stack.enter_async_context(
                _http(application.monitoring, own, None, options, Connections(100), {}, Writer())
            )
        elif not ip_address(address[0].partition("%")[0]).is_loopback:
            logging.getLogger("corro").warning(OPEN_METRICS)
        await stack.enter_async_context(
            _http(application, listener, tls, options, application.limits, application.sockets, application.writer)
        )
        host = f"[{options.host}]" if ":" in options.host else options.host
        yield Serving(f"{'https' if tls else 'http'}://{host}:{address[1]}", fix_port, metrics_port, entry, chores)


@asynccontextmanager
async def _http(
    application: ASGIApp,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    options: Options,
    limits: Connections,
    sockets: Mapping[str, Callable[[Socket], Handler]],
    writer: Writer,
) -> AsyncIterator[None]:
    config = uvicorn.Config(
        application,
        http=type("Protocol", (GuardedProtocol,), {"limits": limits}),
        ws=type("Socket", (Socket,), {"limits": limits, "paths": sockets, "writer": writer}),
        interface="asgi3",
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        access_log=False,
        log_config=None,
        log_level="error",
        timeout_keep_alive=60,
        timeout_graceful_shutdown=int(options.timeout_seconds) + 1,
    )
    config.load()
    config.ssl = tls
    server = Server(config)
    running = asyncio.create_task(server.serve([listener]))
    try:
        while not server.started and not running.done():
            await asyncio.sleep(0.005)
        yield
    finally:
        server.should_exit = True
        await running


async def _cancel(chores: "asyncio.Future[Any]") -> None:
    chores.cancel()
    with suppress(asyncio.CancelledError):
        await chores


async def _keep_time(entry: OrderEntry) -> None:
    while True:
        await next_tick()
        entry.keep_time()


def _allow_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (count if hard == resource.RLIM_INFINITY else min(count, hard), hard)
        )
