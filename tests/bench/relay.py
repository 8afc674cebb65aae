"""The peer of the services on Kafka: one record a command, over the same topics, with the same client settings.

`python -m tests.bench.relay FROM TO` is one hop. `python -m tests.bench.relay` is the gateway, on a WebSocket.
"""

import asyncio
import json
import sys
import threading
from contextlib import suppress
from itertools import pairwise

import uvloop
from confluent_kafka import Consumer, Producer, TopicPartition
from websockets.asyncio.server import broadcast, serve
from websockets.exceptions import ConnectionClosed

from corro.cluster.settings import ClusterSettings
from corro_log import topics
from corro_log.kafka import URGENT


def hops(settings):
    (book,) = settings.layout.books()
    chain = [topics.REQUESTS, topics.CHECKED, topics.LOG, book, topics.EVENTS, topics.FEED]
    return [*pairwise(chain), (topics.EVENTS, topics.SUPERVISION)]


class Ends:
    def __init__(self, kafka, source, target):
        self.consumer = Consumer(kafka.consumer_settings(**URGENT))
        self.producer = Producer(kafka.producer_settings(**URGENT))
        self.consumer.assign([TopicPartition(kafka.topic(source), 0, 0)])
        self.target = kafka.topic(target)
        self.producer.list_topics(self.target, 30)

    def receive(self):
        first = self.consumer.poll(0.05)
        self.producer.poll(0)
        records = [] if first is None else [first, *self.consumer.consume(500, 0)]
        return [json.loads(record.value()) for record in records if record.error() is None]

    def send(self, command):
        self.producer.produce(self.target, json.dumps(command), partition=0)


def hop(ends):
    print("ready", flush=True)
    while True:
        for command in ends.receive():
            ends.send(command)


async def gateway(ends):
    loop, clients = asyncio.get_running_loop(), set()

    def answer(commands):
        for command in commands:
            broadcast(clients, json.dumps({"type": "answer", **command}, separators=(",", ":")))

    def listen():
        while True:
            loop.call_soon_threadsafe(answer, ends.receive())

    async def talk(socket):
        clients.add(socket)
        with suppress(ConnectionClosed):  # the benchmark's client just hangs up
            async for message in socket:
                ends.send(json.loads(message))

    threading.Thread(target=listen, daemon=True).start()
    async with serve(talk, "127.0.0.1", 0, compression=None) as server:
        print(server.sockets[0].getsockname()[1], flush=True)
        await server.serve_forever()


if __name__ == "__main__":
    kafka = ClusterSettings.read().connection()
    if sys.argv[1:]:
        hop(Ends(kafka, *sys.argv[1:]))
    uvloop.run(gateway(Ends(kafka, topics.EVENTS, topics.REQUESTS)))
