"""Writes `corro_messages.native` from the definitions in `corro_messages.frequent`. The build runs it."""

from importlib import import_module, invalidate_caches
from pathlib import Path

from corro_messages.generator import classes, readers, writers
from corro_messages.generator.model import Message, messages_in
from corro_messages.generator.source import Source

FOLDER = Path(__file__).parent.parent / "native"


def generate() -> None:
    """In steps, since each module's messages hold those of the one before: a step imports what the last has written."""
    every: list[Message] = []
    before: list[str] = []
    for name in ("origins", "commands", "events", "feed"):
        messages = messages_in(import_module(f"corro_messages.frequent.{name}"))
        _save(name, classes.module(name, messages, before))
        every, before = every + messages, [*before, name]
    _save("readers", readers.module(every))
    _save("writers", writers.module(every))


def _save(name: str, source: Source) -> None:
    path, text = FOLDER / f"{name}.py", source.text()
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")
        invalidate_caches()
