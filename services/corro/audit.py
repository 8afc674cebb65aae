"""Checks a stored log, and writes it out as a scenario."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from corro.pipeline import Replay
from corro.play import zone_of
from corro_log.codec import BrokenLog, encode
from corro_log.embedded import EmbeddedLog, event_rows
from corro_messages.commands import FIRST_LINK
from corro_messages.writing import command_text

LAST_SEQ = 2**63 - 1


class Verified(NamedTuple):
    records: int
    events: int
    head: bytes


def verify(log: EmbeddedLog) -> Verified:
    """Checks the hash chain, replays it and compares the events. Raises BrokenLog at the first record at fault."""
    replay, found = Replay(), Verified(0, 0, FIRST_LINK)
    for records in log.records():
        events, last = replay.apply(records).decided(), records[-1].command.seq
        _compare(log.events(found.records + 1, last), event_rows(events))
        found = Verified(last, found.events + len(events), records[-1].link)
    for seq, _ in log.events(-LAST_SEQ, 0) + log.events(found.records + 1, LAST_SEQ):
        raise BrokenLog(seq, "was dropped: its events are stored, and it is not")
    return found


def _compare(stored: list[tuple[int, bytes]], replayed: list[tuple[int, bytes]]) -> None:
    if stored == replayed:
        return
    before, now = dict(stored), dict(replayed)
    seq = min(seq for seq in before.keys() | now.keys() if before.get(seq) != now.get(seq))
    pairs = zip_longest(before.get(seq, b"").split(b"\n"), now.get(seq, b"").split(b"\n"))
    old, new = ((side or b"nothing").decode(errors="replace")[:400] for side in next(p for p in pairs if p[0] != p[1]))
    raise BrokenLog(seq, f"was decided differently: stored {old}, replayed {new}")


def export(log: EmbeddedLog) -> Iterator[bytes]:
    zone = zone_of(log)
    for records in log.records():
        yield b"".join([encode(command_text(record.command, zone)) + b"\n" for record in records])
