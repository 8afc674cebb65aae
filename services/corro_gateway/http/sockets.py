"""One WebSocket, with a bounded queue of what it has yet to send."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Self

from starlette.types import Receive, Scope, Send

from corro_gateway.answers import Refused
from corro_gateway.options import MAX_UNREAD_BYTES

POLICY_VIOLATION = 1008
FAREWELL_SECONDS = 2


class Socket:
    """`put` never waits. A reader that falls too far behind is dropped, and so stalls nobody."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.transport: asyncio.Transport = scope["state"]["transport"]
        self.receive = receive
        self.send = send
        self.queue: deque[bytes] = deque()
        self.unread = 0
        self.open = True
        self.filled = asyncio.Event()
        self.drained = asyncio.Event()

    async def __aenter__(self) -> Self:
        await self.receive()
        await self.send({"type": "websocket.accept"})
        self.writer = asyncio.create_task(self._write())
        return self

    async def __aexit__(self, _: object, error: BaseException | None, __: object) -> bool:
        if isinstance(error, Refused):
            self.close(error)
        if self.open:
            self.writer.cancel()
        else:
            await asyncio.wait([self.writer], timeout=FAREWELL_SECONDS)
        return isinstance(error, Refused)

    async def messages(self) -> AsyncIterator[bytes]:
        while (message := await self.receive())["type"] == "websocket.receive" and self.open:
            yield message.get("bytes") or (message.get("text") or "").encode()

    def put(self, message: bytes) -> None:
        if self.unread > MAX_UNREAD_BYTES:
            self.queue.clear()
            self.unread = 0
            self.close(Refused(429, "slow_reader", "too much was waiting for this connection; connect again"))
        if self.open:
            self.queue.append(message)
            self.unread += len(message)
            self.filled.set()

    def refuse(self, error: Refused) -> None:
        self.put(b'{"type":"error","refusal":%s}' % error.answer.body)

    def close(self, error: Refused) -> None:
        """Says why, if the reader will still take it."""
        if self.open:
            self.refuse(error)
            self.open = False
            self.drained.set()
            asyncio.get_running_loop().call_later(FAREWELL_SECONDS, self.transport.abort)

    async def drain(self) -> None:
        if self.queue and self.open:
            self.drained.clear()
            await self.drained.wait()

    async def _write(self) -> None:
        with suppress(OSError, RuntimeError):  # the reader has gone
            while self.open or self.queue:
                if self.queue:
                    message = self.queue.popleft()
                    self.unread -= len(message)
                    await self.send({"type": "websocket.send", "text": message.decode()})
                else:
                    self.drained.set()
                    self.filled.clear()
                    await self.filled.wait()
            await self.send({"type": "websocket.close", "code": POLICY_VIOLATION})
        self.open = False
        self.drained.set()
