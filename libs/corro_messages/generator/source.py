"""Python source, a line at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

HEADING = "# The build writes this file from corro_messages.frequent. Change that, not this."


class Source:
    def __init__(self, *imports: str) -> None:
        self.imports = dict.fromkeys(imports)
        self.constants: dict[str, str] = {}
        self.lines: list[str] = []
        self.depth = 0

    def add(self, *lines: str) -> None:
        self.lines += ["    " * self.depth + line for line in lines]

    @contextmanager
    def block(self, *heading: str) -> Iterator[None]:
        self.add(*[""] * (not self.depth), *heading)
        self.depth += 1
        yield
        self.depth -= 1

    def constant(self, value: str) -> str:
        return self.constants.setdefault(value, f"_{len(self.constants)}")

    def text(self) -> str:
        constants = [f"{name}: Final[Any] = {value}" for value, name in self.constants.items()]
        return "\n".join([HEADING, "from typing import Any, Final", *self.imports, *constants, *self.lines, ""])
