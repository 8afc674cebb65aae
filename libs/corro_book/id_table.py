"""A hash table whose entries carry their own text id.

Compiled, it is faster than a `dict`, which hashes each id in full and searches again to remove it.
"""

from __future__ import annotations

from typing import Final, Generic, TypeVar, cast, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from corro_book.table import SLOTS_EACH, next_size

TELLING_CHARACTERS: Final = 8  # ids mostly differ in their last few


@mypyc_attr(acyclic=True)
class IdEntry:
    def __init__(self, id: str) -> None:
        self.id = id
        self.slot: i64 = -1  # if it has none


E = TypeVar("E", bound=IdEntry)


@final
class IdTable(Generic[E]):
    """An entry whose slot is taken goes in a `dict`, so ids that are chosen to collide cost little more than there."""

    def __init__(self) -> None:
        self.slots = vec[IdEntry | None]([None] * 7)
        self.others: dict[str, IdEntry] = {}
        self.count: i64 = 0

    def get(self, id: str) -> E | None:
        found = self.slots[self._slot(id)]
        return cast("E | None", found if found is not None and found.id == id else self.others.get(id))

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

    def _slot(self, id: str) -> i64:
        """Ids that count up get slots in a row."""
        size: i64 = len(id)
        index: i64 = size - TELLING_CHARACTERS if size > TELLING_CHARACTERS else 0
        number: i64 = 0
        while index < size:
            number = number * 10 + ord(id[index])
            index += 1
        return number % len(self.slots)

    def _place(self, entry: IdEntry) -> None:
        slot = self._slot(entry.id)
        if self.slots[slot] is None:
            self.slots[slot], entry.slot = entry, slot
        else:
            self.others[entry.id], entry.slot = entry, -1

    def _grow(self) -> None:
        entries = self._entries()
        self.slots, self.others = vec[IdEntry | None]([None] * next_size(len(self.slots))), {}
        for entry in entries:
            self._place(entry)
