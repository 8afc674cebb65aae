"""A plain FIX client on a socket. It checks all that it gets against the venue's dictionary, and keeps its numbers."""

import socket
import time
from itertools import count

from corro_fix.codec import Framer, parse
from corro_gateway.fix.dictionary import dictionaries
from tests.fix.wire import framed, pick, stamp
from tests.live.support import PATIENCE

FIXT, FIX44 = "FIXT.1.1", "FIX.4.4"
PROBES = count(1)
TIME = "60=20240304-09:00:00|"


class Client:
    def __init__(self, party, port, version=FIXT, sub_id=None):
        self.party, self.port, self.version, self.sub_id = party, port, version, sub_id
        self.next_out = self.next_in = 1
        self.socket = None

    def connect(self, wrap=None):
        self.close()
        self.socket = socket.create_connection(("127.0.0.1", self.port), PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = wrap(self.socket) if wrap else self.socket
        self.framer = Framer(2**24)
        return self

    def close(self):
        if self.socket is not None:
            self.socket.close()

    def logon_frame(self, reset=False, key=None, heartbeat=300):
        if reset:
            self.next_out = self.next_in = 1
        sub_id = f"50={self.sub_id}|" if self.sub_id else ""
        terms = ("141=Y|" if reset else "") + ("1137=9|" if self.version == FIXT else "")
        return self.frame("A", f"{sub_id}98=0|108={heartbeat}|554={key or self.party.key}|{terms}")

    def log_on(self, reset=False, wrap=None, **terms):
        self.connect(wrap).socket.sendall(self.logon_frame(reset, **terms))
        self.logon = self.read(any_number=True)
        assert self.logon is not None
        assert self.logon.type == "A", self.logon.get(58)
        return self

    def log_out(self):
        self.send("5")
        said = list(iter(self.read, None))
        assert said.pop().type == "5"
        return said

    def frame(self, type, body="", number=None):
        """With a `number`, as a message that is sent again."""
        now = stamp(time.time_ns())
        again = "" if number is None else f"43=Y|122={now}|"
        if number is None:
            number, self.next_out = self.next_out, self.next_out + 1
        text = f"35={type}|34={number}|49={self.party.name}|56=CORRO|52={now}|{again}{body}"
        return framed(text.encode(errors="surrogateescape"), self.version)

    def send(self, type, body="", number=None):
        self.socket.sendall(self.frame(type, body, number))

    def read(self, any_number=False):
        """The next message, or None when the venue has closed."""
        while (frame := self.framer.next()) is None:
            try:
                data = self.socket.recv(65536)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self.framer.feed(data)
        dictionary = dictionaries()[self.version]
        message = parse(frame.body, dictionary.data_tags)
        fault = dictionary.check(message)
        assert fault is None, (fault.text, frame.body)
        assert pick(message, 49, 56) == ("CORRO", self.party.name)
        if message.get(43) is None:
            assert any_number or int(message[34]) == self.next_in
            self.next_in = int(message[34]) + 1
        return message

    def take(self, count=1):
        return [self.read() for _ in range(count)]

    def ask(self, type, body):
        self.send(type, body)
        return self.read()

    def drain(self):
        """All that comes before the answer to a request which the gateway answers in its turn."""
        probe = f"probe{next(PROBES)}"
        self.send("x", f"320={probe}|559=0|55=none|")
        said = []
        while (message := self.read()).get(320) != probe:
            said.append(message)
        return said


def order(symbol, id, side, quantity, price=None, more="", type=None):
    limit = "" if price is None else f"44={price}|"
    kind = type or ("1" if price is None else "2")
    return f"11={id}|55={symbol}|54={side}|{TIME}38={quantity}|40={kind}|{limit}{more}"


def cancel(symbol, id, previous, side):
    return f"11={id}|41={previous}|55={symbol}|54={side}|{TIME}"


def each(messages, *tags):
    return [pick(message, *tags) for message in messages]


def line(message, *tags):
    """The values that are there, as `tag=value` with spaces between."""
    return " ".join(f"{tag}={message[tag]}" for tag in tags if message.get(tag) is not None)


def lines(messages, *tags):
    return [line(message, *tags) for message in messages]
