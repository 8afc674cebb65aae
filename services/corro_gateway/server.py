"""Serves a gateway: HTTP and WebSocket on one port, and FIX on another."""

import asyncio
import os
import resource
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

import uvicorn

from corro_gateway.http.app import Application
from corro_gateway.http.protocol import GuardedProtocol
from corro_gateway.http.route import Route
from corro_gateway.link import Link
from corro_gateway.live_state import LiveState
from corro_gateway.options import MAX_BODY_BYTES, Options
from corro_gateway.order_entry import OrderEntry
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_gateway.fix.store import Store

HOUSEKEEPING_SECONDS = 0.25
SPARE_FILES = 256


class Serving(NamedTuple):
    """`failure` is done only if the gateway can no longer work."""

    url: str
    fix_port: int | None
    entry: OrderEntry
    failure: "asyncio.Future[object]"


class Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The process that runs the gateway decides when it stops."""
        yield


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else "there is no such host"
        raise CorroError(f"cannot listen on {host}:{port}: {cause}") from None


def tls_context(options: Options) -> ssl.SSLContext | None:
    if options.tls_cert is None:
        if options.tls_key is not None:
            raise CorroError("a TLS key needs its certificate too")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(options.tls_cert, options.tls_key, password=b"")
    except OSError as error:
        files = " and ".join(str(path) for path in (options.tls_cert, options.tls_key) if path)
        cause = "TLS needs a PEM certificate and its own key, unencrypted" if type(error) is ssl.SSLError else None
        raise CorroError(f"{files}: {cause or error.strerror}") from None
    return context


def check_options(options: Options) -> None:
    """Finds a port in use or a bad certificate before anything is logged."""
    tls_context(options)
    for port in (options.port, options.fix_port):
        if port:
            listen(options.host, port).close()


@asynccontextmanager
async def serving(
    live: LiveState,
    link: Link,
    options: Options,
    routes: Sequence[Route] = (),
    fix_store: "Callable[[], Store] | None" = None,
) -> AsyncIterator[Serving]:
    """Listens while the block runs. On leaving it, requests in flight get their answers first.

    `fix_store` opens the store of FIX sessions, where that is not a file in the front's folder.
    """
    tls, entry = tls_context(options), OrderEntry(live, link, options)
    application = Application(entry, routes)
    _allow_files(3 * options.max_connections + SPARE_FILES)
    config = uvicorn.Config(
        application,
        http=type("Protocol", (GuardedProtocol,), {"max_connections": options.max_connections}),
        ws="websockets-sansio",
        ws_max_size=MAX_BODY_BYTES,
        ws_per_message_deflate=False,
        ws_ping_interval=5,
        ws_ping_timeout=10,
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
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen(options.host, options.port))
        port, fix_port = listener.getsockname()[1], None
        work: list[Awaitable[None]] = []
        if options.fix_port is not None:
            from corro_gateway.fix.acceptor import accepting

            fix_listener = stack.enter_context(listen(options.host, options.fix_port))
            fix_port = fix_listener.getsockname()[1]
            work.append(asyncio.shield(await stack.enter_async_context(accepting(entry, fix_listener, tls, fix_store))))
        chores = asyncio.gather(_keep_house(entry), application.feed.publish_tickers(), *work)
        stack.push_async_callback(_cancel, chores)
        running = asyncio.create_task(server.serve([listener]))
        try:
            while not server.started and not running.done():
                await asyncio.sleep(0.005)
            host = f"[{options.host}]" if ":" in options.host else options.host
            yield Serving(f"{'https' if tls else 'http'}://{host}:{port}", fix_port, entry, chores)  # type: ignore[arg-type]
        finally:
            server.should_exit = True
            await running


async def _cancel(chores: "asyncio.Future[list[None]]") -> None:
    chores.cancel()
    with suppress(asyncio.CancelledError):
        await chores


async def _keep_house(entry: OrderEntry) -> None:
    while True:
        await asyncio.sleep(HOUSEKEEPING_SECONDS)
        entry.renew_lease()
        entry.live.index.flush()


def _allow_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (count if hard == resource.RLIM_INFINITY else min(count, hard), hard)
        )
