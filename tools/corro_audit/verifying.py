"""Checks a stored log against itself, and against what the venue published about it."""

import datetime as dt
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import msgspec

from corro_audit.random_ends import RandomEnds
from corro_log.codec import event_rows
from corro_messages.commands import FIRST_LINK, Record
from corro_messages.errors import BrokenLog, CorroError
from corro_replay.pipeline import Replay
from corro_replay.stored_log import StoredLog
from corro_reports.bulletin import FORMAT, Head

BATCH = 150  # small enough to stay in the processor's cache
LAST_SEQ = 2**63 - 1
MAX_BULLETIN_BYTES = 256 << 20


class Contradicted(CorroError):
    """The log is whole in itself, but is not the one that was published."""


class Published(NamedTuple):
    """A head that was made public. A bulletin also gives its record's number, and the session's secrets."""

    head: bytes
    seq: int | None = None
    date: dt.date | None = None
    secrets: Sequence[str] = ()


class Stamp(msgspec.Struct):
    """The part of a bulletin that binds the log."""

    format: int
    date: dt.date
    head: Head
    secrets: list[str]


def read_bulletin(path: Path) -> Published:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BULLETIN_BYTES + 1)
        if len(data) > MAX_BULLETIN_BYTES:
            raise CorroError(f"{path}: a bulletin may be at most {MAX_BULLETIN_BYTES >> 20} MiB")
        found = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
        if (format := msgspec.json.decode(found["format"], type=int)) > FORMAT:
            raise CorroError(f"{path}: the bulletin has format {format}, and this corro reads up to {FORMAT}")
        stamp = msgspec.json.decode(data, type=Stamp)
    except OSError as error:
        raise CorroError(f"{path}: {error.strerror}") from None
    except (msgspec.DecodeError, KeyError, UnicodeDecodeError, RecursionError):
        raise CorroError(f"{path}: this is no bulletin; give one from `corro bulletin --json`, or use --head") from None
    return Published(bytes.fromhex(stamp.head.hash), stamp.head.seq, stamp.date, stamp.secrets)


class Verified(NamedTuple):
    records: int
    events: int
    head: bytes
    ends: RandomEnds
    heads: dict[bytes, int]
    replay: Replay


def verify(log: StoredLog, published: Sequence[Published] = ()) -> Verified:
    """Checks the hash chain, replays it and compares the events. Raises BrokenLog at the first record at fault."""
    replay, ends = Replay(whole_feed=False), RandomEnds()
    last, count, link = 0, 0, FIRST_LINK
    heads: dict[bytes, int] = {}
    for records in log.records(size=BATCH):
        output = replay.apply(records)
        events = output.decided()
        if (stored := log.other_events(last + 1, records[-1].command.seq, events)) is not None:
            _compare(stored, event_rows(events))
        if published:
            heads |= _find_heads(records, published)
        ends.check(output)
        last, count, link = records[-1].command.seq, count + len(events), records[-1].link
    for seq, _ in log.events(-LAST_SEQ, 0) + log.events(last + 1, LAST_SEQ):
        raise BrokenLog(seq, "was dropped: its events are stored, and it is not")
    for each in published:
        _check_published(each, heads, last, ends)
    return Verified(last, count, link, ends, heads, replay)


def _compare(stored: list[tuple[int, bytes]], replayed: list[tuple[int, bytes]]) -> None:
    if stored == replayed:
        return
    before, now = dict(stored), dict(replayed)
    seq = min(seq for seq in before.keys() | now.keys() if before.get(seq) != now.get(seq))
    pairs = zip_longest(before.get(seq, b"").split(b"\n"), now.get(seq, b"").split(b"\n"))
    old, new = ((side or b"nothing").decode(errors="replace")[:400] for side in next(p for p in pairs if p[0] != p[1]))
    raise BrokenLog(seq, f"was decided differently: stored {old}, replayed {new}")


def _find_heads(records: list[Record], published: Sequence[Published]) -> dict[bytes, int]:
    wanted = {each.head for each in published}
    return {record.link: record.command.seq for record in records if record.link in wanted}


def _check_published(published: Published, heads: dict[bytes, int], last: int, ends: RandomEnds) -> None:
    seq, found = published.seq, heads.get(published.head)
    if seq is None:
        if found is None:
            raise Contradicted(f"no record has the hash {published.head.hex()}: the log was cut short or rehashed")
        return
    bulletin = f"the bulletin of {published.date}"
    if seq > last:
        raise Contradicted(f"the log was cut short: it ends at record {last}, and {bulletin} was made at record {seq}")
    if found != seq:
        raise Contradicted(f"the log was rehashed: record {seq} does not have the hash that {bulletin} gives")
    for secret in published.secrets:
        if (published.date, secret) not in ends.revealed:
            raise Contradicted(f"{bulletin} gives the secret {secret}, which is not one of that day's in the log")
