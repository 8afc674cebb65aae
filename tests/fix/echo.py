"""The acceptor that QuickFIX's scripts expect: the session layer under an application that echoes, all in memory."""

from corro_fix.codec import Framer, encode, parse, render
from corro_fix.connection import Connection, State
from corro_fix.session import Session
from corro_fix.transcript import split

ECHOED = ("D", "d", "C")


class Echo:
    def __init__(self, dictionary, clients, own_id="ISLD", reset_at_logon=True):
        self.dictionary = dictionary
        self.clients = clients
        self.own_id = own_id
        self.reset_at_logon = reset_at_logon
        self.sessions = {}
        self.archives = {}
        self.holders = {}

    def connect(self, now):
        return Peer(self, now)

    def session_for(self, logon):
        client = logon[49]
        if self.reset_at_logon or logon.get(141) == "Y" or client not in self.sessions:
            stored = self.archives[client] = []

            def archive(first, last, count):
                return [sent for sent in stored if first <= sent[0] <= last][:count]

            self.sessions[client] = Session(self.dictionary.begin_string, self.own_id, client, None, archive)
        return self.sessions[client]


class Peer:
    """One connection, as its client sees it."""

    def __init__(self, echo, now):
        self.echo = echo
        self.connection = Connection(echo.own_id, {echo.dictionary.begin_string: echo.dictionary}, self, now)
        self.framer = Framer(max_body=2**20)
        self.seen = set()

    @property
    def is_closed(self):
        return self.connection.state is State.CLOSED

    def admit(self, logon, now):
        holder = self.echo.holders.get(logon[49], self)
        if logon[49] not in self.echo.clients or not (holder is self or holder.is_closed):
            self.connection.close("unknown, or already logged on")
        else:
            self.echo.holders[logon[49]] = self
            self.connection.accept(self.echo.session_for(logon), now)

    def receive(self, message, now):
        dictionary = self.echo.dictionary
        if message.type not in ECHOED:
            # QuickFIX's own test acceptor adds DefaultApplVerID here, though no dictionary allows it.
            version = dictionary.appl_ver_id if dictionary.is_fixt else None
            fields = [(45, message[34]), (372, message.type), (380, 3), (58, "unsupported"), (1137, version)]
            self.connection.send("j", render(fields), now)
        elif not (message.type == "D" and message.get(97) == "Y" and message[11] in self.seen):
            self.seen.add(message.get(11))
            body = "".join(
                f"{tag}={value}\x01"
                for tag, value in zip(message.tags, message.values, strict=True)
                if tag == 97 or not dictionary.header.holds(tag)
            )
            self.connection.send(message.type, encode(body), now)

    def refuses(self, message, fault):
        return False

    def knows(self, logon):
        return False

    def finish(self, now):
        self.connection.part(now)

    def read(self, now):
        """The acceptor's next message, or None. A wrong length or checksum raises."""
        for client, session in self.echo.sessions.items():
            self.echo.archives[client] += [each for _, run in session.unsaved.take() for each in split(run)]
        outbox = self.connection.outbox
        outbox.released = outbox.count
        while data := outbox.take(now):
            self.framer.feed(data)
        frame = self.framer.next()
        if frame is None:
            assert not len(self.framer), "the acceptor sent part of a frame"
            return None
        assert frame.begin_string == self.echo.dictionary.begin_string
        return parse(frame.body, self.echo.dictionary.data_tags)
