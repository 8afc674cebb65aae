"""The peer of `corro up`: answers each message with itself, after one SQLite commit for all that are at hand."""

import asyncio
import sqlite3
import sys
from contextlib import suppress
from functools import partial

import uvloop
from websockets.asyncio.server import broadcast, serve
from websockets.exceptions import ConnectionClosed


async def main(path):
    db, waiting, loop = sqlite3.connect(path), [], asyncio.get_running_loop()
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (message)")

    def commit():
        with db:
            db.executemany("INSERT INTO log VALUES (?)", [(message,) for message, _ in waiting])
        for message, answer in waiting:
            answer(message)
        waiting.clear()

    def take(message, answer):
        if not waiting:
            loop.call_soon(commit)
        waiting.append((message, answer))

    async def talk(socket):
        with suppress(ConnectionClosed):
            async for message in socket:
                take('{"type":"answer",' + message[1:], partial(broadcast, [socket]))

    class Frames(asyncio.Protocol):
        def connection_made(self, transport):
            self.transport = transport

        def data_received(self, data):
            take(data, self.transport.write)

    frames = await loop.create_server(Frames, "127.0.0.1", 0)
    async with serve(talk, "127.0.0.1", 0, compression=None) as server:
        print(*(each.sockets[0].getsockname()[1] for each in (server, frames)), flush=True)
        await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(sys.argv[1]))
