"""Members that cost next to nothing: one thread, raw sockets, and answers counted by searching what arrives."""

import json
import select
import socket
import time
from itertools import chain, count

from tests.fix.wire import stamp

IDS = count(1)
PATIENCE = 60
HANDSHAKE = (
    "GET {} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)
PONG = b"\x8a\x80\0\0\0\0"


def connect(port):
    connection = socket.create_connection(("127.0.0.1", port), PATIENCE)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def read_until(connection, mark):
    data = b""
    while mark not in data:
        more = connection.recv(65536)
        assert more, data
        data += more


def open_websocket(port, path):
    connection = connect(port)
    connection.sendall(HANDSHAKE.format(path).encode())
    read_until(connection, b"\r\n\r\n")
    return connection


def text_frame(payload):
    """With a mask of zeros, which changes nothing."""
    size = bytes([0x80 | len(payload)]) if len(payload) < 126 else b"\xfe" + len(payload).to_bytes(2)
    return b"\x81" + size + b"\0\0\0\0" + payload


class Member:
    """Orders are for 10 shares at 10, buys and sells in turn, so every other one trades."""

    answer = refusal = b""

    def __init__(self, party, connection):
        self.party, self.connection = party, connection
        self.tail, self.last_id, self.sent_at = b"", 0, 0.0
        connection.settimeout(None)

    def send(self, orders):
        ids = [next(IDS) for _ in range(orders)]
        self.last_id, self.sent_at = ids[-1], time.perf_counter()
        self.connection.sendall(b"".join(map(self.order, ids)))

    def receive(self):
        """How many answers came."""
        more = self.connection.recv(1 << 18)
        data = self.tail + more
        assert more, "the connection was closed"
        assert self.refusal not in data, data
        self.tail = data[1 - len(self.answer) :]
        return data.count(self.answer)

    def keep_alive(self):
        pass


class WebSocketMember(Member):
    answer, refusal = b'"type":"answer"', b'"refusal"'

    def __init__(self, party, port, symbol):
        connection = open_websocket(port, "/v1/session")
        if party.key:
            connection.sendall(text_frame(json.dumps({"do": "login", "key": party.key}).encode()))
            read_until(connection, b"welcome")
        super().__init__(party, connection)
        terms = '{"ref":1,"do":"order","symbol":"%s","id":"%%09d","side":"%s","quantity":10,"price":"10"}'
        texts = [(terms % (symbol, side)).encode() for side in ("buy", "sell")]
        self.forms = [(text_frame(text % 0)[:6], text) for text in texts]

    def order(self, id):
        head, text = self.forms[id % 2]
        return head + text % id

    def keep_alive(self):
        self.connection.sendall(PONG)


class FixMember(Member):
    refusal = b"\x01150=8\x01"

    def __init__(self, party, port, symbol):
        self.number, self.answer = 0, b"\x01150=0\x01" if party.key else b"\x0135=D\x01"
        self.head = f"|49={party.name}|56=CORRO|52={stamp(time.time_ns())}|".replace("|", "\x01").encode()
        terms = f"11=%09d|55={symbol}|54=%d|60=20240304-09:00:00|38=10|40=2|44=10|"
        self.terms, connection = terms.replace("|", "\x01").encode(), connect(port)
        if party.key:
            logon = f"50=B{next(IDS)}|98=0|108=300|554={party.key}|141=Y|1137=9|".replace("|", "\x01")
            connection.sendall(self.frame(b"A", logon.encode()))
            read_until(connection, b"\x0135=A\x01")
        super().__init__(party, connection)

    def frame(self, type, fields):
        self.number += 1
        body = b"35=%s\x0134=%d%s%s" % (type, self.number, self.head, fields)
        start = b"8=FIXT.1.1\x019=%d\x01%s" % (len(body), body)
        return b"%s10=%03d\x01" % (start, sum(start) % 256)

    def order(self, id):
        return self.frame(b"D", self.terms % (id, 1 + id % 2))

    def enter_and_cancel(self, is_mixed, orders=2000):
        """Milliseconds for so many buys, each cancelled right behind it, or else after the last."""
        entries = [(b"D", self.terms % (next(IDS), 1)) for _ in range(orders)]
        cancels = [(b"F", b"11=c%s\x0141=%s" % (terms[3:12], terms[3:].partition(b"40=")[0])) for _, terms in entries]
        messages = chain(*zip(entries, cancels, strict=True)) if is_mixed else entries + cancels
        data, began = b"".join(self.frame(*message) for message in messages), time.perf_counter()
        self.answer = b"\x01150=4\x01"
        self.connection.sendall(data)
        while orders:
            orders -= self.receive()
        return (time.perf_counter() - began) * 1000


def trade(members, on_their_way, seconds):
    """Each keeps so many orders on their way. Gives each answer's milliseconds since its member last sent."""
    by_number, took, unanswered = {each.connection.fileno(): each for each in members}, [], 0
    with select.epoll() as poll:
        for number, member in by_number.items():
            poll.register(number, select.EPOLLIN)
            member.keep_alive()
            member.send(on_their_way)
            unanswered += on_their_way
        end = time.perf_counter() + seconds
        while unanswered:
            ready = poll.poll(PATIENCE)
            assert ready, "no answer came"
            for number, _ in ready:
                member = by_number[number]
                if answers := member.receive():
                    now = time.perf_counter()
                    took += [(now - member.sent_at) * 1000] * answers
                    if now < end:
                        member.send(answers)
                    else:
                        unanswered -= answers
    return took


def on_schedule(member, rate, seconds):
    """Milliseconds from when each order was due to be sent, so that a stall counts for all that it holds up."""
    total, sent, took, first = rate * seconds, 0, [], time.perf_counter()
    while len(took) < total:
        wait = first + sent / rate - time.perf_counter() if sent < total else PATIENCE
        if wait <= 0:
            member.send(1)
            sent += 1
            if not sent % rate:
                member.keep_alive()
        elif select.select([member.connection], [], [], wait)[0]:
            for _ in range(member.receive()):
                took.append((time.perf_counter() - first - len(took) / rate) * 1000)
        else:
            assert sent < total, "no answer came"
    return took
