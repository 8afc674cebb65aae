"""Where snapshots are kept: the last few in Redis, for speed, and checkpoints in Kafka, for when Redis has none."""

import heapq
import logging
import zlib
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Protocol

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from corro_log.broker import Broker, Undelivered
from corro_log.topics import checkpoints_of
from corro_log.wire import FORMAT, Chunk, Reader, Unreadable
from corro_messages.stored import encode
from corro_runner.node import State

SNAPSHOT_FORMAT = 2
"""It rises with the log's version, so that no release takes up a state whose version it cannot follow."""

HEADING = b"corro snapshot %d\n"
KEPT = 3
STORE_SECONDS = 10
CHUNK_BYTES = 512 * 1024
CHUNK: Reader[Chunk] = Reader(Chunk)

log = logging.getLogger("corro")


class Snapshot(Struct):
    """`written` is how far the node's own topics went, with all that led to this state stored in them."""

    name: str
    period: int
    state: State
    written: dict[str, int]


def seal(snapshot: Snapshot) -> bytes:
    """A part at a time: zlib lets other threads run meanwhile, and one copy of the whole would hold them up."""
    before, _, after = encode(replace(snapshot, state=replace(snapshot.state, parts={}))).partition(b'"parts":{')
    compressor = zlib.compressobj(1)
    pieces = [compressor.compress(before + b'"parts":{')]
    for place, (name, part) in enumerate(snapshot.state.parts.items()):
        pieces += [compressor.compress(b"," * bool(place) + encode(name) + b":"), compressor.compress(part)]
    body = b"".join([*pieces, compressor.compress(after), compressor.flush()])
    return b"".join([HEADING % SNAPSHOT_FORMAT, sha256(body).digest(), body])


def unseal(sealed: bytes) -> Snapshot:
    heading, _, rest = sealed.partition(b"\n")
    if heading + b"\n" not in [HEADING % each for each in range(1, SNAPSHOT_FORMAT + 1)]:
        raise ValueError(f"it does not have format {SNAPSHOT_FORMAT} or an earlier one")
    if sha256(rest[32:]).digest() != rest[:32]:
        raise ValueError("its checksum is wrong")
    return msgspec.json.decode(zlib.decompress(rest[32:]), type=Snapshot)


class Cache(Protocol):
    """It never raises: a cache that is down is an empty one."""

    def newest(self, name: str) -> Iterable[bytes]: ...

    def add(self, name: str, sealed: bytes) -> None: ...


class SnapshotStore:
    def __init__(self, name: str, broker: Broker | None, cache: Cache | None, chunk_bytes: int = CHUNK_BYTES) -> None:
        self.name = name
        self.topic = checkpoints_of(name)
        self.broker = broker
        self.cache = cache
        self.chunk_bytes = chunk_bytes
        self.last_period = -1
        """Of the newest checkpoint, once `snapshots` has looked."""

    def keep(self, snapshot: Snapshot, checkpoint: bool) -> None:
        sealed = seal(snapshot)
        if self.cache is not None:
            self.cache.add(self.name, sealed)
        if checkpoint and self.broker is not None:
            id, starts = sha256(sealed).hexdigest()[:16], range(0, len(sealed), self.chunk_bytes)
            for number, start in enumerate(starts):
                chunk = Chunk(FORMAT, id, number, len(starts), sealed[start : start + self.chunk_bytes])
                self.broker.send(self.topic, encode(chunk))

    def keep_and_wait(self, snapshot: Snapshot, checkpoint: bool) -> None:
        self.keep(snapshot, checkpoint)
        if self.broker is not None and not self.broker.flush(STORE_SECONDS):
            raise Undelivered("Kafka has not stored it in time")

    def snapshots(self) -> Iterator[tuple[str, Snapshot]]:
        """The whole ones, and where each was: the newest first."""
        cached = self._whole("Redis", () if self.cache is None else self.cache.newest(self.name))
        return heapq.merge(cached, self._whole("Kafka", self._checkpoints()), key=lambda found: -found[1].state.seq)

    def _whole(self, place: str, sealed: Iterable[bytes]) -> Iterator[tuple[str, Snapshot]]:
        for each in sealed:
            try:
                snapshot = unseal(each)
            except ValueError as error:
                log.warning("passed over a snapshot in %s: %s", place, error)
                continue
            if snapshot.name == self.name:
                if place == "Kafka":
                    self.last_period = max(self.last_period, snapshot.period)
                yield place, snapshot

    def _checkpoints(self) -> Iterator[bytes]:
        """Backwards from the topic's end. Two instances' chunks may be mixed, and a dead one's cut short."""
        parts: dict[str, dict[int, bytes]] = {}
        found = 0
        if self.broker is None:
            return
        for offset in reversed(range(self.broker.end(self.topic))):
            value = self.broker.fetch(self.topic, offset)
            if value is None or found == KEPT:
                return
            try:
                chunk = CHUNK.record(value)
            except Unreadable as error:
                log.warning("passed over %s:%d: %s", self.topic, offset, error)
                continue
            chunks = parts.setdefault(chunk.checkpoint, {})
            chunks[chunk.number] = chunk.data
            if len(chunks) == chunk.of:
                found += 1
                yield b"".join(data for _, data in sorted(parts.pop(chunk.checkpoint).items()))
