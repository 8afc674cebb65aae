"""The public WebSockets: each channel's snapshot and numbered updates, and everybody's tickers."""

import asyncio
from typing import Literal

import msgspec

from corro_gateway.answers import Refused, invalid
from corro_gateway.http.sockets import Socket
from corro_gateway.live_state import Listener
from corro_gateway.order_entry import OrderEntry
from corro_gateway.public_market import VENUE
from corro_gateway.requests import parse
from corro_messages import api
from corro_messages.feed import Update
from corro_messages.fields import Name
from corro_messages.stored import encode

TICKER_SECONDS = 0.5


class Subscription(msgspec.Struct, forbid_unknown_fields=True):
    do: Literal["subscribe", "unsubscribe"]
    symbol: Name | None = None


class Feed(Listener):
    def __init__(self, entry: OrderEntry) -> None:
        self.entry = entry
        self.live = entry.live
        self.readers: dict[str, set[Socket]] = {}
        self.watchers: set[Socket] = set()
        self.changed: set[str] = set()
        self.live.listeners.append(self)

    def take_feed(self, updates: list[Update]) -> None:
        for update in updates:
            symbol = update.event.symbol or VENUE
            self.changed.add(symbol)
            if symbol in self.readers:
                message = self.live.market.message(update)
                for socket in self.readers[symbol]:
                    socket.put(message)

    async def serve_channels(self, socket: Socket) -> None:
        symbols: set[str] = set()
        try:
            async for message in socket.messages():
                try:
                    self._subscribe(socket, symbols, message)
                except Refused as error:
                    socket.refuse(error)
                await socket.drain()
                await asyncio.sleep(0)  # a snapshot costs much more than the message that asks for it
        finally:
            for symbol in symbols:
                self._leave(socket, symbol)

    def _subscribe(self, socket: Socket, symbols: set[str], message: bytes) -> None:
        try:
            asked = msgspec.convert(parse(message), Subscription)
        except msgspec.ValidationError:
            raise invalid('send {"do": "subscribe", "symbol": "ACME"}, or "unsubscribe"') from None
        symbol = asked.symbol or VENUE
        if asked.do == "subscribe":
            socket.put(encode(self.live.market.snapshot(symbol)))
            symbols.add(symbol)
            self.readers.setdefault(symbol, set()).add(socket)
        elif symbol in symbols:
            symbols.remove(symbol)
            self._leave(socket, symbol)

    def _leave(self, socket: Socket, symbol: str) -> None:
        self.readers[symbol].remove(socket)
        if not self.readers[symbol]:
            del self.readers[symbol]

    async def serve_tickers(self, socket: Socket) -> None:
        socket.put(self._tickers(self.live.market.listed(), []))
        self.watchers.add(socket)
        try:
            async for _ in socket.messages():
                socket.refuse(invalid("this WebSocket takes no messages"))
        finally:
            self.watchers.remove(socket)

    async def publish_tickers(self) -> None:
        while True:
            await asyncio.sleep(TICKER_SECONDS)
            changed, self.changed = sorted(self.changed - {VENUE}), set()
            if self.watchers:
                listed = self.live.market.is_listed
                message = self._tickers([s for s in changed if listed(s)], [s for s in changed if not listed(s)])
                for socket in self.watchers:
                    socket.put(message)

    def _tickers(self, symbols: list[str], delisted: list[str]) -> bytes:
        now = self.live.writer.time(self.entry.link.now())
        return encode(api.Tickers(now, [self.live.market.ticker(symbol) for symbol in symbols], delisted))
