"""Requests that are safe to send again, and WebSockets that come back."""

import asyncio
import secrets
import ssl
import time
from collections.abc import AsyncGenerator, Callable, Mapping
from functools import cache
from typing import Any
from urllib.parse import quote

import httpx
import msgspec
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from corro_client.errors import OutcomeUnknown, Refused
from corro_messages import api
from corro_messages.errors import CorroError

NOTHING_HAPPENED = (429, 503)
BEFORE_THE_LOG = (400, 401, 403)
PASSING = ("slow_reader", "not_ready")
ATTEMPT_SECONDS = 10
FILE_SECONDS = 640
LONGEST_PAUSE_SECONDS = 2

_encode = msgspec.json.Encoder().encode
_messages = msgspec.json.Decoder(api.Snapshot | api.Update | api.Welcome | api.Report | api.Failure)


@cache
def _decoder(kind: Any) -> "msgspec.json.Decoder[Any]":
    return msgspec.json.Decoder(kind)


def part(text: str) -> str:
    """A symbol or an id as a part of a path."""
    return quote(text, safe="").replace(".", "%2E")


class Transport:
    def __init__(self, url: str, key: str | None, patience: float, verify: bool | ssl.SSLContext) -> None:
        if not url.startswith(("http://", "https://")):
            raise CorroError(f"{url!r} is no venue's address; write it like http://127.0.0.1:8000")
        if key is not None and not (key.isascii() and key.isprintable() and key == key.strip() and key):
            raise CorroError("this is no key; one starts with corro_, and `corro keys add` makes it")
        self.url = url.rstrip("/")
        self.key = key
        self.patience = patience
        self.tls = None if url.startswith("http://") else httpx.create_ssl_context(verify)
        headers = {"content-type": "application/json"} | ({"authorization": f"Bearer {key}"} if key else {})
        try:
            self.http = httpx.AsyncClient(
                base_url=self.url, headers=headers, verify=self.tls or False, timeout=ATTEMPT_SECONDS, trust_env=False
            )
        except httpx.InvalidURL as error:
            raise CorroError(f"{url!r} is no venue's address: {error}") from None

    async def request(
        self,
        method: str,
        path: str,
        gives: Any,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        key: str | None = None,
    ) -> Any:
        """Every attempt carries the same idempotency key, so that at most one of them has an effect."""
        key = key or secrets.token_hex(16)
        headers = {} if method == "GET" else {"idempotency-key": part(key)}
        params = {name: value for name, value in (query or {}).items() if value is not None}
        try:
            content = None if body is None else _encode(body)
        except (TypeError, ValueError) as error:
            raise CorroError(f"this cannot be sent: {error}") from None
        give_up, pause, unknown = time.monotonic() + self.patience, 0.05, False
        while True:
            fault: CorroError
            try:
                how: dict[str, Any] = {"timeout": FILE_SECONDS} if gives is bytes else {}
                response = await self.http.request(method, path, params=params, content=content, headers=headers, **how)
            except httpx.TransportError as error:
                unknown |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.PoolTimeout)
                fault = CorroError(f"{self.url} does not answer: {str(error) or 'it timed out'}")
                if "CERTIFICATE_VERIFY_FAILED" in str(error):
                    raise fault from None
            else:
                status = response.status_code
                if status == 200:
                    return response.content if gives is bytes else self._read(response, gives)
                fault = self._fault(response)
                if unknown and headers and status in BEFORE_THE_LOG:
                    raise OutcomeUnknown(f"the outcome is unknown, and a resend is turned away: {fault}", key)
                if status < 500 and status not in NOTHING_HAPPENED:
                    raise fault
                unknown |= status not in NOTHING_HAPPENED
            if time.monotonic() + pause > give_up:
                raise OutcomeUnknown(f"the outcome is unknown: {fault}", key) if unknown and headers else fault
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    def _read(self, response: httpx.Response, kind: Any) -> Any:
        try:
            return _decoder(kind).decode(response.content)
        except msgspec.DecodeError as error:
            raise CorroError(
                f"{self.url} answered {response.status_code}, and not as this client expects: {error}"
            ) from None

    def _fault(self, response: httpx.Response) -> CorroError:
        try:
            return Refused(self._read(response, api.Refusal))
        except CorroError as error:
            return error

    async def stream(self, path: str, greeting: Callable[[], object]) -> AsyncGenerator[api.Message, None]:
        """Sends a new greeting on each connection. Gives up when there has been none for as long as its patience."""
        give_up = time.monotonic() + self.patience
        while True:
            cause, heard = "it closed the connection", False
            try:
                async with connect(f"ws{self.url[4:]}{path}", ssl=self.tls, max_size=None, proxy=None) as socket:
                    await socket.send(_encode(greeting()), text=True)
                    async for text in socket:
                        message = _messages.decode(text)
                        if not isinstance(message, api.Failure):
                            heard = True
                            yield message
                        elif message.refusal.reason not in PASSING:
                            raise Refused(message.refusal)
            except (OSError, WebSocketException) as error:
                cause = str(error)
            except msgspec.DecodeError as error:
                raise CorroError(f"{self.url} sent what this client does not know ({error}); upgrade it") from None
            if heard:
                give_up = time.monotonic() + self.patience
            elif time.monotonic() > give_up:
                raise CorroError(f"{self.url} does not answer: {cause}")
            await asyncio.sleep(0.2)
