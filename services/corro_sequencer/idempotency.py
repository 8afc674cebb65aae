"""The requests of the last 24 hours, in some 30 bytes each, with no step that takes longer as there are more.

Their fingerprints are kept twice. Blocks hold them in order, and never change once full, so a snapshot copies none.
Buckets hold them for lookup, each with its block's number.
"""

from hashlib import blake2b
from typing import Any, Final, final

import msgspec

from corro_messages.units import DAY, MINUTE
from corro_sequencer.state import RequestBlock

MEMORY_NS: Final = DAY
BLOCK_NS: Final = 10 * MINUTE
BLOCK_REQUESTS: Final = 4096
FINGERPRINT_BYTES: Final = 10  # the first two choose the bucket
ENTRY_BYTES: Final = 11  # the other eight, and three for the block
BLOCK_NUMBERS: Final = 1 << 24

_blake2b: Final[Any] = blake2b


def fingerprint(request: str) -> bytes:
    digest: bytes = _blake2b(request.encode()).digest()
    return digest[:FINGERPRINT_BYTES]


@final
class Block:
    """Some requests that the log holds from record `first` to `last`, the newest of them at `at`."""

    def __init__(self, first: int, since: int) -> None:
        self.first = self.last = first
        self.since = self.at = since
        self.fingerprints: list[bytes] = []
        self.sealed = b""

    def snapshot(self) -> bytes:
        state = None if self.sealed else RequestBlock(self.first, self.last, self.since, self.at, self.joined())
        return self.sealed or msgspec.json.encode(state)

    def joined(self) -> bytes:
        return _decode(self.sealed).fingerprints if self.sealed else b"".join(self.fingerprints)


@final
class IdempotencyCache:
    def __init__(self) -> None:
        self.blocks: dict[int, Block] = {}
        self.oldest = 0
        self.newest = -1
        self.tag = b""  # the newest block's number, as the buckets have it
        self.buckets: list[bytes] = []

    def snapshot(self) -> list[bytes]:
        return [block.snapshot() for block in self.blocks.values()]

    def restore(self, snapshot: bytes) -> None:
        """One block, the oldest first."""
        state = _decode(snapshot)
        block = self._start_block(state.first, state.since)
        for each in _split(state.fingerprints):
            self._file(block, each)
        block.last, block.at = state.last, state.at

    def find(self, request: bytes, at: int) -> Block | None:
        bucket = self.buckets[_place(request)] if self.buckets else b""
        start = bucket.rfind(request[2:])
        if start < 0 or start % ENTRY_BYTES:
            return None
        block = self.blocks[int.from_bytes(bucket[start + FINGERPRINT_BYTES - 2 : start + ENTRY_BYTES])]
        return block if at - block.at < MEMORY_NS else None

    def add(self, request: bytes, seq: int, at: int) -> None:
        block = self.blocks.get(self.newest)
        if block is None or len(block.fingerprints) >= BLOCK_REQUESTS or at - block.since >= BLOCK_NS:
            block = self._start_block(seq, at)
        block.last, block.at = seq, at
        self._file(block, request)

    def forget_some(self, at: int) -> None:
        """At most one block, so that a night's silence is not made up for all at once."""
        block = self.blocks.get(self.oldest)
        if block is not None and at - block.at >= MEMORY_NS:
            for each in _split(block.joined()):
                self.buckets[_place(each)] = self.buckets[_place(each)][ENTRY_BYTES:]
            del self.blocks[self.oldest]
            self.oldest = (self.oldest + 1) % BLOCK_NUMBERS

    def _start_block(self, seq: int, at: int) -> Block:
        last = self.blocks.get(self.newest)
        if last is not None:
            last.sealed, last.fingerprints = last.snapshot(), []
        self.buckets = self.buckets or [b""] * 65_536
        self.newest = (self.newest + 1) % BLOCK_NUMBERS
        self.tag = self.newest.to_bytes(3)
        block = self.blocks[self.newest] = Block(seq, at)
        return block

    def _file(self, block: Block, request: bytes) -> None:
        block.fingerprints.append(request)
        self.buckets[_place(request)] += request[2:] + self.tag


def _place(request: bytes) -> int:
    return request[0] << 8 | request[1]


def _split(joined: bytes) -> list[bytes]:
    return [joined[start : start + FINGERPRINT_BYTES] for start in range(0, len(joined), FINGERPRINT_BYTES)]


def _decode(snapshot: bytes) -> RequestBlock:
    return msgspec.json.decode(snapshot, type=RequestBlock)
