"""From an order to its answer, as a member sees it. Every other order trades."""

import asyncio
import json
import os
import time
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import uvloop
from websockets.asyncio.client import connect

from tests.bench import echo
from tests.bench.figures import alternate, percentile, tell
from tests.bench.services import relays, start
from tests.cluster.support import Cluster
from tests.deploy.stand_in import Collector
from tests.fix.client import Client, order
from tests.fix.venues import OneProcess
from tests.live.support import Party

SECONDS = 3
RATE = 500
SCHEDULED_SECONDS = 10
IDS = count()


def request(symbol, ref=0):
    id = next(IDS)
    terms = {"symbol": symbol, "id": str(id), "side": ["buy", "sell"][id % 2], "quantity": 10, "price": "10"}
    return json.dumps({"ref": ref, "do": "order", **terms})


async def session(url, key):
    socket = await connect(url, proxy=None, compression=None, max_queue=None)
    if key:
        await socket.send(json.dumps({"do": "login", "key": key}))
        await socket.recv()
    return socket


async def answer(socket):
    while not (message := await socket.recv()).startswith(('{"type":"answer"', '{"type": "answer"')):
        pass
    assert "refusal" not in message, message
    return message


async def over_websocket(url, party, symbol):
    socket = await session(url, party.key)

    async def ask():
        await socket.send(request(symbol))
        await answer(socket)

    return ask, socket.transport


async def over_fix(port, party, symbol):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    client = Client(party, port, sub_id=f"B{next(IDS)}")
    if party.key:
        writer.write(client.logon_frame(reset=True))
        await reader.readuntil(b"\x0110=")

    async def ask():
        id = next(IDS)
        writer.write(client.frame("D", order(symbol, id, 1 + id % 2, 10, "10")))
        before = await reader.readuntil(b"\x0111=%d\x01" % id)
        assert b"\x01150=8" not in before, before

    return ask, writer.transport


def in_turn(open_client, parties):
    """Milliseconds for each order, with each client sending its next as soon as it has an answer."""

    async def trade(ask):
        while (began := time.perf_counter()) < end:
            await ask()
            took.append((time.perf_counter() - began) * 1000)

    async def run():
        nonlocal end
        clients = [await open_client(party) for party in parties]
        end = time.perf_counter() + SECONDS
        await asyncio.gather(*(trade(ask) for ask, _ in clients))
        for _, transport in clients:
            transport.close()

    took, end = [], 0
    uvloop.run(run())
    return took


def on_schedule(url, key, symbol):
    """Milliseconds from when each order was due to be sent, so that a stall counts for all that it holds up."""

    async def run():
        socket, total = await session(url, key), RATE * SCHEDULED_SECONDS
        first = time.perf_counter()

        async def send():
            for number in range(total):
                await asyncio.sleep(max(first + number / RATE - time.perf_counter(), 0))
                await socket.send(request(symbol, number))

        sending, took = asyncio.create_task(send()), []
        for _ in range(total):
            number = json.loads(await answer(socket))["ref"]
            took.append((time.perf_counter() - first - number / RATE) * 1000)
        await sending
        await socket.close()
        return took[total // 5 :]

    return asyncio.run(run())


def tell_percentiles(what, ours, theirs, at_most):
    for name, share in (("p50", 0.5), ("p99", 0.99)):
        tell(
            f"{what}, {name}",
            *([percentile(took, share) for took in each] for each in (ours, theirs)),
            "ms",
            None,
            at_most,
        )


def address(venue):
    return f"ws{venue.url[4:]}/v1/session"


def report():
    with TemporaryDirectory() as name, OneProcess(Path(name, "venue")) as venue, ExitStack() as stack:
        socket_port, frame_port = map(int, start(stack, echo, Path(name, "echo.sqlite")).split())
        symbol, members, nobody = venue.share(), [venue.admit() for _ in range(50)], Party(venue.url, "A")
        for protocol, over, ours, theirs in [
            ("WebSocket", over_websocket, address(venue), f"ws://127.0.0.1:{socket_port}"),
            ("FIX", over_fix, venue.fix_port, frame_port),
        ]:
            for clients in (1, 50):
                took = alternate(
                    corro=partial(in_turn, partial(over, ours, symbol=symbol), members[:clients]),
                    echo=partial(in_turn, partial(over, theirs, symbol=symbol), [nobody] * clients),
                )
                tell_percentiles(f"corro up / echo, {protocol}, {clients}", took["corro"], took["echo"], 2)


def report_kafka():
    def corro():
        with Cluster(rate_limit=10**6) as venue:
            return on_schedule(address(venue), venue.admit().key, venue.share())

    def relay():
        with relays() as (_, add):
            return on_schedule(f"ws://127.0.0.1:{int(add())}", None, "S")

    took = alternate(corro=corro, relay=relay)
    tell_percentiles(f"on Kafka at {RATE} a second / the relay", took["corro"], took["relay"], 1.5)


def report_telemetry():
    """Counts are always kept. This adds traces at the usual ratio, and a scrape in each round."""
    collector = Collector()
    with TemporaryDirectory() as name, ExitStack() as stack:

        def opened(folder, **environment):
            with patch.dict(os.environ, environment):
                venue = stack.enter_context(OneProcess(Path(name, folder)))
            over = partial(over_websocket, address(venue), symbol=venue.share())
            members = [venue.admit() for _ in range(20)]
            return lambda: (not environment or venue.party().get("/metrics")) and len(in_turn(over, members)) / SECONDS

        rates = alternate(7, traced=opened("a", OTEL_EXPORTER_OTLP_ENDPOINT=collector.url), plain=opened("b"))
    assert collector.spans
    tell("corro up, traced and scraped / not", rates["traced"], rates["plain"], "orders a second", at_least=0.95)
