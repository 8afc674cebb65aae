"""The records in Kafka's topics. Each is one JSON object that carries the messages at hand."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from msgspec import Raw, Struct
from msgspec.structs import replace

from corro_messages.commands import VERSION, Command
from corro_messages.stored import decoder, encode, write_list

T = TypeVar("T")

FORMAT = 1
RECORD_BYTES = 256 * 1024
"""Where a batch is cut. Only a single message makes a record much larger."""

BATCH_BYTES = 3 * RECORD_BYTES
"""Likewise after the log, where a command's events take up to three times its room."""

LIKELY_TO_FIT = 1024
"""More messages than this are halved before they are written, or most would be written again and again."""

SLICE = 256
"""A service works through so many messages at a time, which then stay in the processor's cache."""

PLACES = 10_000
"""A request's place is its record's offset times this, plus its count there. The last takes the next multiple."""

ROUND = 10**10 * PLACES
"""Places never go back. If `requests` does, they go on from the next multiple of this, and the log says so."""

Links = dict[int, str]
"""The start of the hash chain's link after some commands, by their numbers."""


class Envelope(Struct, gc=False):
    format: int


class Stamp(Struct, gc=False):
    """`reads` is the newest version of the log that a record's writer can read."""

    reads: int = 1


class Requests(Envelope):
    """Commands from a gateway, with no number yet, or none as a heartbeat. `clock` is the time by its own clock."""

    commands: list[Raw]
    reads: int = 1
    clock: int = 0


class Checked(Envelope):
    """The requests at the places after `after` and up to `upto`, with risk's verdicts.

    `clock` is the time by risk's own, and `senders_clocks` by those of the gateways that it has just heard.
    `by` names this run of risk, which had `seen` the log up to that place.
    """

    after: int
    upto: int
    places: list[int]
    commands: Raw
    reads: int = 1
    clock: int = 0
    senders_clocks: list[int] = []
    by: str = ""
    seen: int = 0


class Refused(Envelope):
    """A record, or a command in it, that could not be read before the log. `start` is its first bytes."""

    topic: str
    offset: int
    cause: str
    start: bytes


RESTORING = "corro restore"
"""Holds a log that is not yet all there."""

UNFINISHED = "`corro restore` has not finished; run it again"


class Claim(Envelope, tag_field="kind", tag="claim"):
    """A sequencer takes the log. This record's offset is the new epoch."""

    by: str


class Release(Envelope, tag_field="kind", tag="release"):
    """The epoch's sequencer has stopped, so a standby need not wait."""

    epoch: int


class Entry(Envelope, tag_field="kind", tag="entry"):
    """The commands after `after` and up to `upto`. It counts only if `epoch` is that of the last claim before it.

    `link` is the chain's after the last command. `source` is the place of the last request dealt with, and `cursor`
    the next offset to read in `checked`. `judge` is the run of risk that sent the last commands.
    """

    epoch: int
    after: int
    upto: int
    link: str
    source: int
    cursor: int
    commands: list[Raw]
    reads: int = 1
    judge: str = ""


class Batch(Envelope, omit_defaults=True):
    """All that a stage made of the commands after `after` and up to `upto`. Requests up to `source` are dealt with.

    One command's messages may need several records: each says how many to `skip`, and all but the last end at `after`.
    `links` tie it to one log. The stage next needs a command at `due`. From offset `start` on, the topic is whole.
    `by` names this run of the stage. Without it, a topic that is written again could repeat a reader's last record at
    its very offset, after other records than before.
    """

    after: int
    upto: int
    source: int
    skip: int
    messages: Raw
    reads: int = 1
    links: Links = {}
    due: int = 0
    start: int = 0
    by: str = ""

    @property
    def is_part(self) -> bool:
        """Of one command's messages."""
        return self.skip > 0 or self.upto == self.after


class Chunk(Envelope):
    """Part of a stage's checkpoint, counted from 0."""

    checkpoint: str
    number: int
    of: int
    data: bytes


class Unreadable(ValueError):
    pass


class Reader(Generic[T]):
    """Decodes one type, and has one error for all that can be wrong with the bytes."""

    def __init__(self, kind: Any) -> None:
        self._decode: Callable[[bytes | Raw], T] = decoder(kind)

    @staticmethod
    def of(decode: Callable[[Any], T]) -> "Reader[T]":
        reader: Reader[T] = Reader(Any)
        reader._decode = decode
        return reader

    def __call__(self, value: bytes | Raw) -> T:
        try:
            return self._decode(value)
        except (ValueError, RecursionError) as error:
            raise Unreadable(str(error)) from None

    def record(self, value: bytes) -> T:
        try:
            record = self(value)
        except Unreadable:
            _check_format(_ENVELOPE(value))
            raise
        _check_format(record)
        return record

    def record_but_for(self, field: str, value: bytes) -> T:
        """That field, a list, is left as `Raw` without being looked at."""
        head, listed = split_off(value, field)
        record = self.record(head)
        if listed is not None:
            setattr(record, field, listed)
        return record


_ENVELOPE: Reader[Envelope] = Reader(Envelope)


def _check_format(record: Any) -> None:
    if record.format != FORMAT:
        raise Unreadable(f"it has format {record.format}, and this corro reads format {FORMAT}; upgrade it")


BATCH: Reader[Batch] = Reader(Batch)
_CHECKED: Reader[Checked] = Reader(Checked)


def split_off(value: bytes, field: str) -> tuple[bytes, Raw | None]:
    """A record with one list emptied, and that list. It is nearly all of the record, and is checked when it is read."""
    start, end = value.find(b',"%b":[' % field.encode()) + len(field) + 4, value.rfind(b'],"reads":')
    if not len(field) + 4 < start < end:
        return value, None
    return value[: start + 1] + value[end:], Raw(memoryview(value)[start : end + 1])


def read_batch(value: bytes) -> Batch:
    return BATCH.record_but_for("messages", value)


def read_checked(value: bytes) -> Checked:
    return _CHECKED.record_but_for("commands", value)


def refused(topic: str, offset: int, cause: str, value: bytes) -> bytes:
    return encode(Refused(FORMAT, topic, offset, cause[:1000], value[:RECORD_BYTES]))


def pack_requests(commands: Sequence[Command], clock: int = 0) -> Iterator[bytes]:
    body = write_list(commands)
    if len(commands) == 1 or (len(body) <= RECORD_BYTES and len(commands) <= PLACES):
        yield b'{"format":%d,"commands":%b,"reads":%d,"clock":%d}' % (FORMAT, body, VERSION, clock)
    else:
        yield from pack_requests(commands[: len(commands) // 2], clock)
        yield from pack_requests(commands[len(commands) // 2 :], clock)


def cut(whole: Batch, messages: list[T], seq_of: Callable[[T], int], limit: int = RECORD_BYTES) -> Iterator[Batch]:
    """Batches that each fit a record. `whole` says all but the messages."""
    after, upto = whole.after, whole.upto
    first, last = (seq_of(messages[0]), seq_of(messages[-1])) if messages else (0, 0)
    body = b"" if first < last and len(messages) > LIKELY_TO_FIT else write_list(messages)
    if body and (len(body) <= limit or len(messages) < 2):
        yield replace(whole, messages=Raw(body))
        return
    if first < last:
        middle = min(seq_of(messages[len(messages) // 2]), last - 1)
        half = bisect_right(messages, middle, key=seq_of)
        yield from cut(_part(whole, after, middle), messages[:half], seq_of, limit)
        yield from cut(_part(whole, middle, upto), messages[half:], seq_of, limit)
        return
    if after < first - 1:
        yield from cut(_part(whole, after, first - 1), [], seq_of)
    size = max(len(messages) * limit // len(body), 1)
    for skip in range(0, len(messages), size):
        part = _part(whole, first - 1, upto if skip + size >= len(messages) else first - 1)
        yield replace(part, skip=skip, messages=Raw(write_list(messages[skip : skip + size])))


def pack(batches: Iterable[Batch], limit: int = RECORD_BYTES) -> Iterator[bytes]:
    """Batches that follow each other, in as few records as hold them."""
    run: list[Batch] = []
    size = 0
    for batch in batches:
        if run and (batch.is_part or run[-1].is_part or size + len(batch.messages) > limit):
            yield _joined(run)
            run, size = [], 0
        run.append(batch)
        size += len(batch.messages)
    if run:
        yield _joined(run)


def _joined(run: list[Batch]) -> bytes:
    """Its messages are copied only once."""
    links = {seq: link for batch in run for seq, link in batch.links.items()}
    source = max(batch.source for batch in run)
    whole = replace(run[-1], after=run[0].after, source=source, messages=Raw(b"[]"), links=links)
    head, opening, tail = encode(whole).partition(b'"messages":[')
    lists = [memoryview(batch.messages)[1:-1] for batch in run if len(batch.messages) > 2]
    return b"".join([head, opening, *[part for each in lists for part in (b",", each)][1:], tail])


def batch_of(after: int, upto: int, source: int = 0) -> Batch:
    return Batch(FORMAT, after, upto, source, 0, Raw(), VERSION)


def _part(whole: Batch, after: int, upto: int) -> Batch:
    links = {seq: link for seq, link in whole.links.items() if after <= seq <= upto}
    return replace(whole, after=after, upto=upto, source=whole.source if upto == whole.upto else 0, links=links)
