"""Readers, in a process of their own: each follows the feed, and pages through history as fast as it is answered.

python -m tests.bench.readers PORT SYMBOL KEY COUNT
"""

import json
import os
import re
import select
import sys
import time

from tests.bench.members import PONG, connect, open_websocket, text_frame

NEXT = re.compile(rb'"next":(\d+|null)}$')


class Pager:
    def __init__(self, port, path, key):
        self.connection, self.path, self.tail = connect(port), path, b""
        self.headers = f"Authorization: Bearer {key}\r\n" if key else ""
        self.ask("")

    def ask(self, query):
        self.connection.sendall(f"GET {self.path}{query} HTTP/1.1\r\nHost: 127.0.0.1\r\n{self.headers}\r\n".encode())

    def take(self):
        data = self.connection.recv(1 << 18)
        assert data.startswith(b"HTTP/1.1 200") or (data and not data.startswith(b"HTTP/")), data
        self.tail = (self.tail + data[-40:])[-40:]
        if end := NEXT.search(self.tail):
            self.tail = b""
            self.ask("" if end[1] == b"null" else f"?after={end[1].decode()}")


class Follower:
    def __init__(self, port, symbol):
        self.connection, self.heard_at = open_websocket(port, "/v1/feed"), time.monotonic()
        self.connection.sendall(text_frame(json.dumps({"do": "subscribe", "symbol": symbol}).encode()))

    def take(self):
        assert self.connection.recv(1 << 18)
        if time.monotonic() - self.heard_at > 1:
            self.heard_at = time.monotonic()
            self.connection.sendall(PONG)


def main(port, symbol, key, count):
    readers = [Follower(port, symbol) for _ in range(count)]
    readers += [Pager(port, f"/v1/instruments/{symbol}/trades", None) for _ in range(count // 2)]
    readers += [Pager(port, "/v1/orders", key) for _ in range(count // 2)]
    by_number, poll = {reader.connection.fileno(): reader for reader in readers}, select.epoll()
    for number in by_number:
        poll.register(number, select.EPOLLIN)
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))  # real readers are on other machines
    print("ready", flush=True)
    while True:
        for number, _ in poll.poll():
            by_number[number].take()
            os.sched_yield()  # or even an idle task keeps a processor for some milliseconds


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3], int(sys.argv[4]))
