"""A hash table whose entries carry their own text id.

Compiled, it is faster than a `dict`, which hashes each id in full and searches again to remove it.
"""

from __future__ import annotations

from typing import Final, Generic, TypeVar, cast, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from corro_book.table import SLOTS_EACH, next_size

TELLING_CHARACTERS: Final = 8  # ids mostly differ in their last few; nine would not pack into an `i64`


@mypyc_attr(acyclic=True)
class IdEntry:
    def __init__(self, id: str) -> None:
        self.id = id
        self.slot: i64 = -1  # if it has none
        self.packed: i64 = 0  # a short id as a number, since its text would cost a miss in the processor's cache


E = TypeVar("E", bound=IdEntry)


@final
class IdTable(Generic[E]):
    """An entry whose slot is taken goes in a `dict`, so ids that are chosen to collide cost little more than there."""

    def __init__(self) -> None:
        self.slots = vec[IdEntry | None]([None] * 7)
        self.others: dict[str, IdEntry] = {}
        self.count: i64 = 0

    def get(self, id: str) -> E | None:
        slot, packed = self._locate(id)
        found = self.slots[slot]
        if found is None or found.packed != packed or (not packed and found.id != id):
            found = self.others.get(id)
        return cast("E | None", found)

    def add(self, entry: E) -> None:
        """Its id must be new."""
        self.count += 1
        if self.count * SLOTS_EACH > len(self.slots):
            self._grow()
        self._place(entry)

    def remove(self, entry: E) -> None:
        self.count -= 1
        if entry.slot < 0:
            del self.others[entry.id]
        else:
            self.slots[entry.slot], entry.slot = None, -1

    def values(self) -> list[E]:
        """In no set order."""
        return cast("list[E]", self._entries())

    def _entries(self) -> list[IdEntry]:
        return [entry for entry in self.slots if entry is not None] + list(self.others.values())

    def _locate(self, id: str) -> tuple[i64, i64]:
        """Its slot, and the id packed, or 0 if it is long or not ASCII. Ids that count up get slots in a row."""
        size: i64 = len(id)
        index: i64 = 0
        number: i64 = 0
        packed: i64 = 1
        if size > TELLING_CHARACTERS:
            index, packed = size - TELLING_CHARACTERS, 0
        while index < size:
            code: i64 = ord(id[index])
            number = number * 10 + code
            if code > 127:
                packed = 0
            elif packed:
                packed = packed << 7 | code
            index += 1
        return number % len(self.slots), packed

    def _place(self, entry: IdEntry) -> None:
        slot, entry.packed = self._locate(entry.id)
        if self.slots[slot] is None:
            self.slots[slot], entry.slot = entry, slot
        else:
            self.others[entry.id], entry.slot = entry, -1

    def _grow(self) -> None:
        entries = self._entries()
        self.slots, self.others = vec[IdEntry | None]([None] * next_size(len(self.slots))), {}
        for entry in entries:
            self._place(entry)
