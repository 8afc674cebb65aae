"""Limits that must hold before a request is whole: on connections, on headers and on time."""

import asyncio
import sys
from http import HTTPStatus
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from corro_api.answers import Answer, refusal
from corro_gateway.http.connections import Connections
from corro_gateway.options import MAX_HEADER_BYTES, REQUEST_SECONDS

CLOSE_SECONDS = 1
CROWDED_SECONDS = 2
"""To send its first request, while there is room only for a connection with a key."""


class GuardedProtocol(HttpToolsProtocol):
    limits: Connections
    header_bytes: int | None = 0  # None from the end of a request's headers to the end of its body
    overdue: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self.app_state = {"transport": transport}
        self.limits.opened(transport)
        if self.limits.is_crowded:
            self.overdue = self.loop.call_later(CROWDED_SECONDS, self._send, self.limits.refusal("without").answer)
        else:
            self._start_clock()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_clock()
        self.limits.closed(self.transport)
        super().connection_lost(exc)

    def shutdown(self) -> None:
        super().shutdown()
        if self.transport.is_closing():  # TLS would wait for an idle client to answer the close
            self.loop.call_later(CLOSE_SECONDS, self.transport.abort)

    def data_received(self, data: bytes) -> None:
        self._start_clock()
        before, self.data = self.header_bytes, data
        super().data_received(data)
        if before is not None and self.header_bytes is not None and self.overdue is not None:
            self.header_bytes += len(data)
            if self.header_bytes > MAX_HEADER_BYTES:
                self._refuse_headers()

    def on_headers_complete(self) -> None:
        self.header_bytes = None
        if len(self.url) + sum([len(name) + len(value) for name, value in self.headers]) > MAX_HEADER_BYTES:
            self._refuse_headers()
            raise ValueError("the parser must stop here")
        if not self._offers_other_protocol():
            super().on_headers_complete()

    def _offers_other_protocol(self) -> bool:
        return self.parser.should_upgrade() and self.parser.get_method() != b"CONNECT" and not self._should_upgrade()

    def _unsupported_upgrade_warning(self) -> None:
        """The parser reads no body after an offer such as h2c, so it is given the request again without one."""
        stop: Any = sys.exception()
        if self._offers_other_protocol():
            line = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
            lines = [line, *[b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"], b"", b""]
            self.parser = type(self.parser)(self)
            super().data_received(b"\r\n".join(lines) + self.data[stop.args[0] :])

    def on_message_begin(self) -> None:
        self._start_clock()
        super().on_message_begin()

    def on_message_complete(self) -> None:
        self.header_bytes = 0
        if not self._offers_other_protocol():
            self._stop_clock()
            super().on_message_complete()

    def handle_websocket_upgrade(self) -> None:
        self._stop_clock()
        super().handle_websocket_upgrade()

    def send_400_response(self, msg: str) -> None:
        self._refuse(400, "invalid", "this is no valid HTTP request")

    def _start_clock(self) -> None:
        if self.overdue is None:
            text = f"a request must arrive whole within {REQUEST_SECONDS} seconds"
            self.overdue = self.loop.call_later(REQUEST_SECONDS, self._refuse, 408, "too_slow", text)

    def _stop_clock(self) -> None:
        if self.overdue is not None:
            self.overdue.cancel()
            self.overdue = None

    def _refuse_headers(self) -> None:
        self._refuse(431, "too_large", f"the address and headers have at most {MAX_HEADER_BYTES // 1024} KiB")

    def _refuse(self, status: int, reason: str, text: str) -> None:
        self._send(refusal(status, reason, text))

    def _send(self, answer: Answer) -> None:
        status, body = answer.status, answer.body
        if not self.transport.is_closing():
            head = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\ncontent-type: application/json\r\n"
            head += "retry-after: 1\r\n" if status == 503 else ""
            self.transport.write(f"{head}content-length: {len(body)}\r\nconnection: close\r\n\r\n".encode() + body)
            self.transport.close()
