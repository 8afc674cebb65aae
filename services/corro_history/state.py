"""How far history has come, and what it resumes from."""

from msgspec import Raw, Struct


class Position(Struct, frozen=True):
    """The last record that an inflow has completed. Its `mark` tells this log, or this topic, from any other."""

    seq: int = 0
    mark: str = ""


class Checkpoint(Struct):
    """It is older than the tables: what lies between is followed again, and not written again."""

    positions: dict[str, Position] = {}
    tracker: Raw = Raw(b"{}")
    source: Raw = Raw(b"{}")
