"""The client, for ordinary code: the asynchronous one, on a thread that also keeps its WebSockets alive."""

import asyncio
import ssl
import threading
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from corro_client.asynchronous import AsyncClient

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def _blocking(
    method: Callable[Concatenate[AsyncClient, Arguments], Coroutine[Any, Any, Value]],
) -> Callable[Concatenate["Client", Arguments], Value]:
    @wraps(method)
    def call(self: "Client", /, *arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        return self._run(method(self._client, *arguments, **options))

    return call


def _iterating(
    method: Callable[Concatenate[AsyncClient, Arguments], AsyncGenerator[Value, None]],
) -> Callable[Concatenate["Client", Arguments], Generator[Value, None, None]]:
    @wraps(method)
    def call(
        self: "Client", /, *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Generator[Value, None, None]:
        stream = method(self._client, *arguments, **options)

        async def following() -> Value:
            return await anext(stream)

        while True:  # a stream never ends; asyncio closes it when it is let go
            yield self._run(following())

    return call


class Client:
    """As `AsyncClient`, with calls that block. Threads can share one."""

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        patience: float = 30,
        verify: bool | ssl.SSLContext = True,
        member: str | None = None,
    ) -> None:
        self._client = AsyncClient(url, key, patience=patience, verify=verify, member=member)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="corro client", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._loop.is_closed():
            self._run(self._wind_up())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    async def _wind_up(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_asyncgens()
        await self._client.close()

    def _run(self, call: Coroutine[Any, Any, Value]) -> Value:
        future = asyncio.run_coroutine_threadsafe(call, self._loop)
        try:
            return future.result()
        finally:
            future.cancel()

    order = _blocking(AsyncClient.order)
    modify = _blocking(AsyncClient.modify)
    cancel = _blocking(AsyncClient.cancel)
    cancel_all = _blocking(AsyncClient.cancel_all)
    quote = _blocking(AsyncClient.quote)
    batch = _blocking(AsyncClient.batch)
    send = _blocking(AsyncClient.send)
    supervise = _blocking(AsyncClient.supervise)
    orders = _blocking(AsyncClient.orders)
    trades = _blocking(AsyncClient.trades)
    instruments = _blocking(AsyncClient.instruments)
    instrument = _blocking(AsyncClient.instrument)
    book = _blocking(AsyncClient.book)
    books = _iterating(AsyncClient.books)
    reports = _iterating(AsyncClient.reports)
