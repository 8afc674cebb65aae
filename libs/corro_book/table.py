"""A hash table whose entries carry their own whole-number key.

Compiled, a `dict` would make an object of the number for every lookup, which then costs several times as much.
"""

from __future__ import annotations

from typing import Final, Generic, TypeVar, cast, final

from librt.vecs import vec
from mypy_extensions import mypyc_attr

SLOTS_EACH: Final = 4  # another entry in the same slot costs a miss in the processor's cache


@mypyc_attr(acyclic=True)
class Entry:
    key: int
    next_in_slot: Entry | None


E = TypeVar("E", bound=Entry)


@final
class Table(Generic[E]):
    def __init__(self) -> None:
        self.slots = vec[Entry | None]([None] * 3)
        self.count = 0

    def get(self, key: int) -> E | None:
        entry = self.slots[key % len(self.slots)]
        while entry is not None and entry.key != key:
            entry = entry.next_in_slot
        return cast("E | None", entry)

    def add(self, entry: E) -> None:
        """Its key must be new."""
        self.count += 1
        if self.count * SLOTS_EACH > len(self.slots):
            self._grow()
        self._link(entry)

    def remove(self, entry: E) -> None:
        slot = entry.key % len(self.slots)
        before = self.slots[slot]
        if before is entry:
            self.slots[slot] = entry.next_in_slot
        else:
            while before is not None and before.next_in_slot is not entry:
                before = before.next_in_slot
            assert before is not None
            before.next_in_slot = entry.next_in_slot
        entry.next_in_slot = None
        self.count -= 1

    def values(self) -> list[E]:
        """By rising key."""
        return cast("list[E]", sorted(self._entries(), key=_key))

    def _entries(self) -> list[Entry]:
        found = []
        for entry in self.slots:
            while entry is not None:
                found.append(entry)
                entry = entry.next_in_slot
        return found

    def _link(self, entry: Entry) -> None:
        slot = entry.key % len(self.slots)
        entry.next_in_slot = self.slots[slot]
        self.slots[slot] = entry

    def _grow(self) -> None:
        entries = self._entries()
        self.slots = vec[Entry | None]([None] * next_size(len(self.slots)))
        for entry in entries:
            self._link(entry)


def next_size(slots: int) -> int:
    """About twice as many, and with no factor in common with the usual steps between keys."""
    size = 2 * slots + 1
    return size if size % 5 else size + 2


def _key(entry: Entry) -> int:
    return entry.key
