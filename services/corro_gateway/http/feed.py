"""The public WebSockets: each channel's snapshot and numbered updates, and everybody's tickers."""

import asyncio
from itertools import islice
from typing import Literal

import msgspec

from corro_api.answers import Refused, invalid, not_ready
from corro_gateway.http.frames import text_frames
from corro_gateway.http.pacer import ReadPacer
from corro_gateway.http.sockets import Socket
from corro_gateway.order_entry import OrderEntry
from corro_gateway.public_market import VENUE
from corro_gateway.requests import parse
from corro_gateway.ticks import next_tick
from corro_messages import api
from corro_messages.feed import Update
from corro_messages.fields import Name
from corro_messages.stored import encode

TICKER_SECONDS = 0.5
WRITES_AT_ONCE = 4
PAUSE_SECONDS = 0.001


class Subscription(msgspec.Struct, forbid_unknown_fields=True):
    do: Literal["subscribe", "unsubscribe"]
    symbol: Name | None = None


class Feed:
    """Writes to a few readers at a time, so that an order never waits for all of them. Updates gather meanwhile."""

    def __init__(self, entry: OrderEntry, pacer: ReadPacer) -> None:
        self.entry = entry
        self.pacer = pacer
        self.market = entry.live.market
        self.readers: dict[str, dict[Socket, None]] = {}
        self.ticker_readers: set[Socket] = set()
        self.changed: set[str] = set()
        self.gathered: dict[str, list[Update]] = {}
        self.unwritten: dict[Socket, list[bytes]] = {}
        self.is_writing = False
        entry.live.listeners.feed.append(self.take_feed)

    def take_feed(self, updates: list[Update]) -> None:
        if not self.readers and not self.ticker_readers:
            return
        for update in updates:
            symbol = update.event.symbol or VENUE
            self.changed.add(symbol)
            if symbol in self.readers:
                self.gathered.setdefault(symbol, []).append(update)
        self._write_soon()

    def _write_soon(self) -> None:
        if not self.is_writing and (self.gathered or self.unwritten):
            self.is_writing = True
            asyncio.get_running_loop().call_later(0, self._write_some)

    def _write_some(self) -> None:
        for symbol in () if self.unwritten else list(self.gathered):
            self._share_out(symbol)
        for socket in list(islice(self.unwritten, WRITES_AT_ONCE)):
            socket.outbox.put_frames(b"".join(self.unwritten.pop(socket)))
        self.is_writing = bool(self.gathered or self.unwritten)
        if self.is_writing:
            asyncio.get_running_loop().call_later(PAUSE_SECONDS, self._write_some)

    def _share_out(self, symbol: str) -> None:
        if updates := self.gathered.pop(symbol, None):
            data = text_frames([self.market.message(update) for update in updates])
            for socket in self.readers.get(symbol, ()):
                self.unwritten.setdefault(socket, []).append(data)

    def subscribe(self, socket: Socket, symbol: str) -> None:
        snapshot = encode(self.market.snapshot(symbol))
        self._share_out(symbol)
        socket.outbox.put_frames(b"".join([*self.unwritten.pop(socket, ()), text_frames([snapshot])]))
        self.readers.setdefault(symbol, {})[socket] = None

    def unsubscribe(self, socket: Socket, symbol: str) -> None:
        del self.readers[symbol][socket]
        if not self.readers[symbol]:
            del self.readers[symbol]

    def open_channels(self, socket: Socket) -> "ChannelReader":
        self._admit(socket)
        return ChannelReader(self, socket)

    def open_tickers(self, socket: Socket) -> "TickerReader":
        self._admit(socket)
        socket.outbox.put(self._tickers(self.market.listed(), []))
        self.ticker_readers.add(socket)
        return TickerReader(self, socket)

    def _admit(self, socket: Socket) -> None:
        socket.limits.admit(socket.transport, None)
        if not self.entry.link.is_ready():
            raise not_ready()

    async def publish_tickers(self) -> None:
        while True:
            await next_tick(TICKER_SECONDS)
            changed, self.changed = sorted(self.changed - {VENUE}), set()
            if self.ticker_readers:
                listed = self.market.is_listed
                message = self._tickers([s for s in changed if listed(s)], [s for s in changed if not listed(s)])
                for socket in self.ticker_readers:
                    self.unwritten.setdefault(socket, []).append(text_frames([message]))
                self._write_soon()

    def _tickers(self, symbols: list[str], delisted: list[str]) -> bytes:
        now = self.market.writer.time(self.entry.link.now())
        return encode(api.Tickers(now, [self.market.ticker(symbol) for symbol in symbols], delisted))


class ChannelReader:
    def __init__(self, feed: Feed, socket: Socket) -> None:
        self.feed = feed
        self.socket = socket
        self.symbols: set[str] = set()
        self.waiting: asyncio.Task[None] | None = None

    def take(self, message: bytes) -> None:
        try:
            self._follow(message)
        except Refused as error:
            self.socket.refuse(error)
        self.socket.hold()  # a snapshot costs much more than the message that asks for it
        self.waiting = asyncio.create_task(self._go_on())

    async def _go_on(self) -> None:
        await self.feed.pacer.wait(None)
        await self.socket.is_writable.wait()
        self.socket.go_on()

    def _follow(self, message: bytes) -> None:
        try:
            asked = msgspec.convert(parse(message), Subscription)
        except msgspec.ValidationError:
            raise invalid('send {"do": "subscribe", "symbol": "ACME"}, or "unsubscribe"') from None
        symbol = asked.symbol or VENUE
        if asked.do == "subscribe":
            self.feed.subscribe(self.socket, symbol)
            self.symbols.add(symbol)
        elif symbol in self.symbols:
            self.symbols.remove(symbol)
            self.feed.unsubscribe(self.socket, symbol)

    def end(self) -> None:
        for symbol in self.symbols:
            self.feed.unsubscribe(self.socket, symbol)


class TickerReader:
    def __init__(self, feed: Feed, socket: Socket) -> None:
        self.feed = feed
        self.socket = socket

    def take(self, message: bytes) -> None:
        self.socket.refuse(invalid("this WebSocket takes no messages"))

    def end(self) -> None:
        self.feed.ticker_readers.remove(self.socket)
