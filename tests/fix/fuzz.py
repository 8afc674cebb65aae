"""Feeds the parser and the session layer whatever atheris makes up. It needs `pip install atheris`.

python -m tests.fix.fuzz -max_total_time=60
"""

import sys
import tempfile
from pathlib import Path

from tests.fix.wire import framed, stamp

NOW = 1_709_542_800 * 10**9
TIME = stamp(NOW).encode()
SEEDS = [
    b"hD11=a|55=X|54=1|60=" + TIME + b"|38=5|40=2|44=1.5|453=1|448=7|447=P|452=3|354=3|355=a|b|\nh1112=x|\nh27=1|16=0|",
    b"hV262=a|263=1|264=0|267=1|269=0|146=1|55=X|\nh4123=Y|36=9|\nh443=Y|36=3|\nh5",
    b"f35=0|34=9|49=A|56=CORRO|52=" + TIME + b"|43=Y|122=" + TIME + b"|\nt\nhA98=0|108=1|141=Y|1137=9|",
    b"r8=FIXT.1.1|9=5|35=0|10=000|\nhD11=a|115=x|128=y|",
]


def exercise(data):
    """Each line is a wait (t), raw bytes (r), a body to frame (f), or else a type and a body to put a header on.

    Nothing may raise, all that the acceptor sends must be valid, and its new numbers must have no gap.
    """
    from corro_fix.codec import MAX_BODY
    from corro_gateway.fix.dictionary import dictionaries
    from tests.fix.echo import Echo

    dictionary, now, expected = dictionaries()["FIXT.1.1"], NOW, 1
    peer = Echo(dictionary, {"A"}, "CORRO").connect(now)
    for number, line in enumerate([b"hA98=0|108=30|1137=9|", *data.split(b"\n")], 1):
        kind, rest = line[:1], line[1:]
        if kind == b"t":
            now += 20 * 10**9
            peer.connection.tick(now)
        elif kind == b"r":
            peer.connection.feed(rest.replace(b"|", b"\x01"), now)
        else:
            header = b"35=%b|34=%d|49=A|56=CORRO|52=%b|" % (rest[:1], number, TIME)
            peer.connection.feed(framed(rest if kind == b"f" else header + rest[1:]), now)
        assert peer.is_closed or len(peer.connection.framer) <= 2 * MAX_BODY + 64
        while (message := peer.read(now)) is not None:
            fault = dictionary.check(message)
            assert fault is None or message.type == "j", fault.text
            if message.get(43) is None:
                assert int(message[34]) == expected or (message.type in "A5" and message[34] == "1")
                expected = int(message[34]) + 1


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["corro_fix"]):
        import corro_fix.connection  # noqa: F401
    with tempfile.TemporaryDirectory() as corpus:
        for index, seed in enumerate(SEEDS):
            Path(corpus, str(index)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], exercise)
        atheris.Fuzz()
