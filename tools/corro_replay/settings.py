"""What a user chooses about a venue, checked."""

import operator
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from msgspec import structs

from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_messages.units import ONE, millionths
from corro_rulebook import files
from corro_rulebook.schema import Rulebook
from corro_sequencer.scheduler import DayScheduler, check_rulebook, default_zone

Rulebooks = str | Path | Sequence[str | Path]


def plain_seed(seed: Any) -> Any:
    """As Python's own integer, if it is numpy's."""
    return operator.index(seed) if hasattr(seed, "__index__") else seed


def _load(source: str | Path) -> list[Rulebook]:
    """`plain` applies to both segments of shares."""
    book = files.load(source)
    return [structs.replace(book, segment="scaleup"), book] if source == files.PLAIN else [book]


class Settings:
    def __init__(self, rulebooks: Rulebooks = (), seed: int | None = None, random_end: object = None) -> None:
        sources = [rulebooks] if isinstance(rulebooks, str | Path) else rulebooks
        try:
            self.rulebooks = [book for source in sources for book in _load(source)]
        except ValueError as error:
            raise CorroError(str(error)) from None
        self.seed = plain_seed(seed)
        self.random_end = None if random_end is None else self._random_end(random_end)

    def _random_end(self, seconds: object) -> int:
        most = max(book.random_end_seconds for book in [*self.rulebooks, files.circular(files.CIRCULARS[-1])])
        try:
            value = millionths(str(seconds))
        except ValueError as error:
            raise CorroError(f"the random end {error}") from None
        if not 0 <= value <= most * ONE:
            raise CorroError(f"the random end must be from 0 to {most} seconds, not {seconds}")
        return value

    def scheduler(self, zone: str | None = None, clock: Literal["scripted", "live"] = "scripted") -> DayScheduler:
        """For a venue in this time zone, or in that of the rulebooks if it is new."""
        try:
            venue_zone = Zone(zone or default_zone(self.rulebooks))
            for rulebook in self.rulebooks:
                check_rulebook(rulebook, venue_zone.name)
        except ValueError as error:
            raise CorroError(str(error)) from None
        return DayScheduler(venue_zone, self.rulebooks, clock, self.seed, self.random_end)
