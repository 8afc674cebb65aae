"""One WebSocket. All that a batch has for it goes in one write, and a reader that falls too far behind is dropped."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from http import HTTPStatus
from typing import Any, ClassVar, Protocol

from websockets.http11 import Request
from websockets.server import ServerProtocol

from corro_api.answers import Refused
from corro_gateway.http import frames
from corro_gateway.http.connections import Connections
from corro_gateway.options import MAX_UNREAD_BYTES

POLICY_VIOLATION = 1008
SERVICE_RESTART = 1012
FAREWELL_SECONDS = 2
PING_SECONDS = 5
MOST_UNANSWERED_PINGS = 2


class Handler(Protocol):
    @property
    def take(self) -> Callable[[bytes], None]: ...

    def end(self) -> None: ...


class Writer:
    """Writes to the sockets that have something waiting, at the event loop's next turn unless it is told to sooner."""

    def __init__(self) -> None:
        self.unwritten: list[Socket] = []

    def write_soon(self, socket: "Socket") -> None:
        if not self.unwritten:
            socket.loop.call_soon(self.write)
        self.unwritten.append(socket)

    def write(self) -> None:
        sockets, self.unwritten = self.unwritten, []
        for socket in sockets:
            socket.flush()


class Socket(asyncio.Protocol):
    """uvicorn hands it a connection that asks for an upgrade. Each of `paths` makes a handler, or raises Refused."""

    paths: ClassVar[Mapping[str, Callable[["Socket"], Handler]]]
    limits: ClassVar[Connections]
    writer: ClassVar["Writer"]
    transport: asyncio.Transport

    def __init__(self, server_state: Any, **_: Any) -> None:
        self.server_connections = server_state.connections
        self.loop = asyncio.get_running_loop()
        self.reader: frames.FrameReader | None = None
        self.handler: Handler | None = None
        self.inbox: deque[bytes] = deque()
        self.outbox = frames.FrameQueue(partial(self.writer.write_soon, self))
        self.is_held = False
        self.is_writable = asyncio.Event()
        self.is_writable.set()
        self.pings = 0
        self.timer = self.loop.call_later(PING_SECONDS, self._ping)

    def connection_made(self, transport: Any) -> None:
        self.transport = transport
        self.server_connections.add(self)
        transport.resume_reading()

    def connection_lost(self, error: Exception | None) -> None:
        self.server_connections.discard(self)
        self.limits.closed(self.transport)
        self._end()
        self.timer.cancel()

    def pause_writing(self) -> None:
        self.is_writable.clear()

    def resume_writing(self) -> None:
        self.is_writable.set()

    def shutdown(self) -> None:
        self._close(SERVICE_RESTART.to_bytes(2))

    # From the client

    def data_received(self, data: bytes) -> None:
        if self.reader is None:
            self._shake_hands(data)
            return
        messages = self.reader.feed(data)
        if self.outbox.is_open:
            self.inbox += messages
            self._hand_over()
        if self.reader.controls or self.reader.fault:
            self._take_controls(self.reader)

    def _shake_hands(self, data: bytes) -> None:
        self.reader, handshake = frames.FrameReader(), ServerProtocol()
        handshake.receive_data(data)
        request = next((each for each in handshake.events_received() if isinstance(each, Request)), None)
        make = None if request is None else self.paths.get(request.path.partition("?")[0])
        if request is None or make is None:
            response = handshake.reject(HTTPStatus.FORBIDDEN, f"the WebSockets are {', '.join(self.paths)}\n")
        else:
            response = handshake.accept(request)
        self.transport.write(response.serialize())
        if make is None or response.status_code != HTTPStatus.SWITCHING_PROTOCOLS:
            self._end()
            self.transport.close()
            return
        try:
            self.handler = make(self)
        except Refused as error:
            self.close(error)

    def _hand_over(self) -> None:
        while self.inbox and self.handler is not None and not self.is_held:
            self.handler.take(self.inbox.popleft())
        if self.inbox:
            self.transport.pause_reading()

    def hold(self) -> None:
        """Its handler is given no more messages until `go_on`."""
        self.is_held = True

    def go_on(self) -> None:
        self.is_held = False
        self._hand_over()
        if self.outbox.is_open and not self.inbox:
            self.transport.resume_reading()

    def _take_controls(self, reader: frames.FrameReader) -> None:
        controls, reader.controls = dict(reader.controls), []
        if frames.PONG in controls:
            self.pings = 0
        if frames.PING in controls:
            self.outbox.put(controls[frames.PING], frames.PONG)
        if reader.fault:
            self._close(reader.fault.to_bytes(2) + frames.CAUSES[reader.fault])
            reader.rest = b""
            if self.transport.can_write_eof():  # to close with bytes unread could lose the frame that says why
                self.transport.write_eof()
        elif frames.CLOSE in controls:
            self._close(controls[frames.CLOSE][:2])
            self.transport.close()

    def _ping(self) -> None:
        """The pongs of a client that is not being read cannot be heard."""
        if self.pings > MOST_UNANSWERED_PINGS - 1 and not (self.inbox and self.is_writable.is_set()):
            self.transport.abort()
        else:
            self.pings += 1
            self.outbox.put(b"", frames.PING)
            self.timer = self.loop.call_later(PING_SECONDS, self._ping)

    # To the client

    def flush(self) -> None:
        data = self.outbox.take()
        if not data or self.transport.is_closing():
            return
        if self.outbox.is_open and self.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            self.close(Refused(429, "slow_reader", "too much was waiting for this connection; connect again"))
        else:
            self.transport.write(data)

    def refuse(self, error: Refused) -> None:
        self.outbox.put(b'{"type":"error","refusal":%s}' % error.answer.body)

    def close(self, error: Refused) -> None:
        """Says why, if the reader will still take it."""
        self.refuse(error)
        self._close(POLICY_VIOLATION.to_bytes(2))

    def _close(self, code: bytes) -> None:
        if self.outbox.is_open:
            self.outbox.put(code, frames.CLOSE)
            self._end()
            self.flush()
            self.transport.resume_reading()
            self.timer.cancel()
            self.timer = self.loop.call_later(FAREWELL_SECONDS, self.transport.abort)

    def _end(self) -> None:
        self.outbox.is_open = False
        self.inbox.clear()
        self.is_writable.set()
        handler, self.handler = self.handler, None
        if handler is not None:
            self.loop.call_soon(handler.end)  # whoever is writing to it may be going through its readers
