"""Plays QuickFIX's acceptance scripts against the session layer, on a clock that moves only while a script waits.

python -m tests.fix.acceptance FOLDER --dictionary FILE...
"""

import argparse
import re
import sys
import time
from pathlib import Path

from corro_fix.codec import decode
from corro_fix.connection import LOGON_WAIT
from corro_fix.dictionary import Dictionary
from corro_fix.errors import Garbled
from corro_fix.values import SECOND, read_timestamp
from corro_messages.errors import CorroError
from tests.fix.echo import Echo

STEP = SECOND // 10
# Under the time to log on, so that a connection which should have been refused cannot pass by timing out.
PATIENCE = LOGON_WAIT - SECOND
TIMES = (42, 52, 60, 122)
LINE = re.compile(rb"([iIeE])(?:(\d+),)?(.*)", re.DOTALL)


class Mismatch(Exception):
    pass


class Player:
    def __init__(self, dictionary, clients):
        self.echo = Echo(dictionary, clients)
        self.now = time.time_ns() // SECOND * SECOND
        self.peers = {}

    def play(self, line):
        step = LINE.fullmatch(line)
        if step is None:
            raise Mismatch("this is no line of a script")
        verb, name, rest = step[1], step[2] or b"1", step[3]
        if (verb, rest) == (b"i", b"CONNECT"):
            self.peers[name] = self.echo.connect(self.now)
        elif name not in self.peers:
            raise Mismatch("there is no such connection")
        elif (verb, rest) == (b"i", b"DISCONNECT"):
            self.peers.pop(name).connection.close("the client left")
        elif verb == b"I":
            self.peers[name].connection.feed(self.complete(rest), self.now)
        elif verb == b"E":
            compare(rest, self.wait(self.peers[name]))
        elif (verb, rest) != (b"e", b"DISCONNECT"):
            raise Mismatch("this is no line of a script")
        elif (message := self.wait(self.peers[name])) is not None:
            raise Mismatch(f"the acceptor sent {show(pairs(message))}")

    def complete(self, text):
        def moment(match):
            return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(self.now // SECOND + int(match[1] or 0))).encode()

        text = re.sub(rb"<TIME([+-]\d+)?>", moment, text)
        trailer = text.rfind(b"\x0110=")
        if b"\x019=" not in text:
            start = text.index(b"\x01") + 1
            size = (len(text) if trailer < 0 else trailer + 1) - start
            text = b"%b9=%d\x01%b" % (text[:start], size, text[start:])
        return text if trailer >= 0 else b"%b10=%03d\x01" % (text, sum(text) % 256)

    def wait(self, peer):
        """The next message, or None if the acceptor has closed."""
        deadline = self.now + PATIENCE
        while (message := peer.read(self.now)) is None and not peer.is_closed:
            if self.now >= deadline:
                raise Mismatch("the acceptor neither sent anything nor closed")
            self.now += STEP
            for each in self.peers.values():
                each.connection.tick(self.now)
        return message


def pairs(message):
    return list(zip(message.tags, message.values, strict=True))


def show(fields):
    return "|".join(f"{tag}={value}" for tag, value in fields)


def compare(line, message):
    """The same tags with the same values, but for the wording of Text and the values of times."""
    if message is None:
        raise Mismatch("the acceptor closed")
    expected = [
        (int(tag), value) for tag, _, value in (part.partition("=") for part in decode(line).split("\x01")[:-1])
    ]

    def essence(fields):
        kept = [(tag, "" if tag == 58 or tag in TIMES else value) for tag, value in fields if tag not in (8, 9, 10)]
        return sorted(kept, key=lambda field: field[0])

    found = pairs(message)
    if essence(expected) != essence(found) or any(
        read_timestamp(value) is None for tag, value in found if tag in TIMES
    ):
        raise Mismatch(f"the acceptor sent {show(found)}")


def run(script, dictionary, clients):
    """Where and how the script failed, or None."""
    player = Player(dictionary, clients)
    for number, line in enumerate(script.split(b"\n"), 1):
        line = line.strip(b"\r \t")
        if line and not line.startswith(b"#"):
            try:
                player.play(line)
            except (Mismatch, Garbled) as error:
                return f"line {number}, {decode(line).replace(chr(1), '|')}: {error}"
    return None


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.fix.acceptance", description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the .def scripts")
    parser.add_argument(
        "--dictionary", type=Path, nargs="+", action="extend", required=True, help="FIX 4.4's, or FIXT's and FIX 5.0's"
    )
    options = parser.parse_args(arguments)
    try:
        dictionary = Dictionary(*(path.read_bytes() for path in options.dictionary))
        scripts = {path.name: path.read_bytes() for path in sorted(options.folder.glob("*.def"))}
    except (OSError, CorroError) as error:
        parser.error(str(error))
    if not scripts:
        parser.error(f"{options.folder} holds no .def script")
    # The acceptor knows the clients that the scripts expect it to answer.
    clients = {decode(name) for text in scripts.values() for name in re.findall(rb"(?m)^E.*?\x0156=([^\x01]+)", text)}
    failures = {name: fault for name, text in scripts.items() if (fault := run(text, dictionary, clients))}
    for name, fault in failures.items():
        print(f"FAILED {name}: {fault}")
    print(f"{len(scripts) - len(failures)} of {len(scripts)} scripts passed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
