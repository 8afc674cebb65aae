"""The ids that a member has used today in one instrument."""

from typing import final


@final
class Ids:
    """Most members count their ids up. One above all the others is new, so no set is needed until one is not."""

    def __init__(self) -> None:
        self.highest = ""  # the longest, and of those the last in the alphabet
        self.settled: set[str] = set()
        self.recent: list[str] = []

    def is_highest(self, id: str) -> bool:
        return len(id) > len(self.highest) or (len(id) == len(self.highest) and id > self.highest)

    def add(self, id: str) -> None:
        self.note(id, self.is_highest(id))

    def note(self, id: str, is_highest: bool) -> None:
        if is_highest:
            self.highest = id
        self.recent.append(id)

    def every(self) -> set[str]:
        for id in self.recent:
            self.settled.add(id)
        self.recent.clear()
        return self.settled
