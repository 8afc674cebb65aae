"""Stands between the member's engine and the venue, where it sees every message, and can hold or lose one."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Literal, NamedTuple

from corro_fix.codec import Framer, Message, frame, parse
from corro_fix.errors import Garbled, TooLarge
from corro_fix.session import SECRET
from corro_gateway.fix.dictionary import dictionaries

MOST_BYTES = 1 << 20
Sender = Literal["member", "venue"]


class Seen(NamedTuple):
    """With no `message`, the connection has ended, or `fault` says what could not be read."""

    sender: Sender
    message: Message | None
    fault: str | None = None

    def text(self) -> str:
        message = self.message
        assert message is not None
        pairs = zip(message.tags, message.values, strict=True)
        return "|".join(f"{tag}={'***' if tag in SECRET else value}" for tag, value in pairs)


Trap = Callable[[Seen], Awaitable[bool]]
"""Is shown each message before it goes on, and says whether it does."""


class Relay:
    """A drop copy may connect too, and is not watched."""

    def __init__(self, venue_port: int) -> None:
        self.venue_port = venue_port
        self.seen: asyncio.Queue[Seen] = asyncio.Queue()
        self.trap: Trap | None = None
        self.begin_string = ""
        self.logged_on: asyncio.StreamWriter | None = None
        self.may_connect = asyncio.Event()
        self.may_connect.set()
        self.connections: set[asyncio.Task[None]] = set()

    def connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(self._serve(reader, writer))
        self.connections.add(task)
        task.add_done_callback(self.connections.discard)

    def cut(self) -> None:
        if self.logged_on is not None:
            self.logged_on.transport.abort()

    async def close(self) -> None:
        for task in self.connections:
            task.cancel()
        await asyncio.gather(*self.connections, return_exceptions=True)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await self.may_connect.wait()
        venue_reader, venue_writer = await asyncio.open_connection("127.0.0.1", self.venue_port)
        connection = _Connection(self, writer)
        ways = [
            asyncio.create_task(connection.carry("member", reader, venue_writer)),
            asyncio.create_task(connection.carry("venue", venue_reader, writer)),
        ]
        try:
            await asyncio.wait(ways, return_when="FIRST_COMPLETED")
        finally:
            for way in ways:
                way.cancel()
            writer.close()
            venue_writer.close()
            if self.logged_on is writer:
                self.logged_on = None
                self.seen.put_nowait(Seen("member", None))


class _Connection:
    def __init__(self, relay: Relay, to_member: asyncio.StreamWriter) -> None:
        self.relay = relay
        self.to_member = to_member
        self.is_watched = True

    async def carry(self, sender: Sender, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        framer = Framer(MOST_BYTES)
        with suppress(OSError):
            while data := await reader.read(65536):
                framer.feed(data)
                while len(framer):
                    try:
                        if (found := framer.next()) is None:
                            break
                        if await self._passes(sender, found.begin_string, found.body):
                            writer.write(frame(found.begin_string, found.body))
                    except (Garbled, TooLarge) as error:
                        self.relay.seen.put_nowait(Seen(sender, None, str(error)))
                await writer.drain()

    async def _passes(self, sender: Sender, begin_string: str, body: bytes) -> bool:
        relay, dictionary = self.relay, dictionaries().get(begin_string)
        if dictionary is None:
            raise Garbled(f"BeginString (8) must be {' or '.join(dictionaries())}")
        message = parse(body, dictionary.data_tags)
        if message.type == "A" and sender == "member":
            self.is_watched = not message.get(50, "").startswith("DROPCOPY")
        if not self.is_watched:
            return True
        if message.type == "A" and sender == "venue":
            relay.logged_on, relay.begin_string = self.to_member, begin_string
        seen = Seen(sender, message)
        passes = relay.trap is None or await relay.trap(seen)
        relay.seen.put_nowait(seen)
        return passes
