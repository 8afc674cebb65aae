"""The columns that a reader wants, and how they are found in a header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, NamedTuple

from corro_tables.cells import HEADER_ROWS, Line, folded

Kind = Literal["text", "word", "whole", "number", "moment", "stamp"]
"""A stamp is a moment, or a bare number that counts time in some way."""

UNIT_IN_HEADING = re.compile(r"[(\[] ?(?:en |in )?([^()\[\]]{1,12})[)\]]$|\s(?:en |in )?(\S+)$")
SIGNS = re.compile("[%€$£¥]")
FILLERS = re.compile(r"\b(?:de|del|la|of|the)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """Of its `headings` the earlier is preferred. `words` are its keywords, folded, and `units` its signs."""

    name: str
    kind: Kind
    headings: Sequence[str] = ()
    words: Mapping[str, object] = field(default_factory=dict)
    units: frozenset[str] = frozenset()
    takes_keywords: bool = False


class Meaning(NamedTuple):
    """What a keyword says of its row, in whichever column it stands. With no `name` it changes nothing."""

    name: str = ""
    value: object = None


class Unsupported(NamedTuple):
    """A keyword that changes what its row means, in a way that cannot be honoured."""

    cause: str


def _key(heading: str) -> str:
    return folded(FILLERS.sub("", heading))


class Layout:
    """A table needs one column from each group in `required`. `titles` are what its sheet may be called.

    No column is passed over that has one of the `keywords`, or one of the `unsupported` headings and a value.
    Nor is one whose values vary and whose heading has a `doubtful` pattern, while none of its fields is given.
    `second_choices` says what a heading gives if a better one has taken its column. `blanks` stand for no value,
    except in a column of text.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        required: Sequence[Sequence[str]],
        titles: Sequence[str],
        keywords: Mapping[str, Meaning | Unsupported] | None = None,
        unsupported: Sequence[str] = (),
        second_choices: Mapping[str, str] | None = None,
        doubtful: Mapping[str, Sequence[str]] | None = None,
        blanks: Sequence[str] = (),
    ) -> None:
        self.columns = {column.name: column for column in columns}
        self.required = required
        self.titles = titles
        self.keywords = keywords or {}
        self.unsupported = frozenset(map(folded, unsupported))
        self.second_choices = second_choices or {}
        self.doubtful = doubtful or {}
        self.blanks = blanks
        self._headings = {
            _key(heading): (rank, column) for column in columns for rank, heading in enumerate(column.headings, 1)
        } | {_key(column.name): (0, column) for column in columns}

    def match(self, heading: object) -> tuple[int, Column] | None:
        """A heading may end in its column's unit, but in no other: `(thousands)` would change every figure."""
        if not isinstance(heading, str) or len(heading) > 80:
            return None
        found = self._headings.get(_key(heading))
        if found is None and (unit := UNIT_IN_HEADING.search(heading)):
            found = self._headings.get(_key(heading[: unit.start()]))
            if found and (unit[1] or unit[2]).strip().casefold() not in found[1].units:
                return None
        return found if found and found[1].units.issuperset(SIGNS.findall(heading)) else None

    def names(self, line: Line) -> set[str]:
        return {found[1].name for cell in line.cells if (found := self.match(cell))}

    def score(self, line: Line) -> int:
        return len(self.names(line))

    def header(self, lines: Sequence[Line]) -> Line | None:
        """The first of the rows that name the most columns."""
        best = max(lines[:HEADER_ROWS], key=self.score, default=None)
        return best if best is not None and self.score(best) else None

    def missing(self, header: Line | None) -> list[Sequence[str]]:
        names = set() if header is None else self.names(header)
        return [group for group in self.required if names.isdisjoint(group)]

    def nearest(self, heading: str) -> str | None:
        close = get_close_matches(_key(heading[:80]), self._headings, n=1, cutoff=0.8)
        return self._headings[close[0]][1].name if close else None
