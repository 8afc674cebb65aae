"""The in-process runner's snapshot."""

from msgspec import Raw, Struct


class Snapshot(Struct):
    format: int
    parts: dict[str, Raw] = {}  # a newer format may have none
