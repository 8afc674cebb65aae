"""Plays a scenario, or replays a stored log, a batch at a time."""

import os
import stat
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from io import BufferedReader
from itertools import chain, tee
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import msgspec

from corro_gateway.script import Script, lines_of
from corro_matching.stage import Matching
from corro_messages.commands import Command, Version
from corro_messages.errors import CorroError
from corro_messages.native.base import definition_of
from corro_replay.pipeline import Output, Pipeline
from corro_replay.settings import Settings
from corro_rulebook.files import PLAIN, circular
from corro_rulebook.schema import Rulebook

if TYPE_CHECKING:
    from corro_files import Options
    from corro_files.vendors import VendorFile
    from corro_log.embedded import EmbeddedLog
    from corro_tables.source import Source

CHUNK_BYTES = 16 * 1024
"""All that so many lines give rise to stays in the processor's cache from the first stage to the last."""

LARGE_CHUNK_BYTES = 128 * 1024
"""Where each batch costs a commit."""

UNTIDY = (b'" ', b' ",', b' "}', b' "]')
"""ASCII JSON with no escape and none of these has no name to tidy, which saves looking at each."""


class Companions(NamedTuple):
    """The files that go with a scenario, by the name of their option, and how tables are to be read."""

    paths: dict[str, str | None]
    options: Callable[[Sequence[Rulebook]], "Options"] | None = None
    day: str | None = None


class Scenario:
    """An open scenario file, or a table of orders. `size` is None where it is unknown, as on a pipe."""

    def __init__(self, name: str, file: BufferedReader | None, chunk_bytes: int = CHUNK_BYTES) -> None:
        """With no `file`, the name is that of a workbook's sheet."""
        self.name = name
        self.position = 0
        self.size: int | None = None
        self.zone: str | None = None
        self.chunks: Iterator[list[bytes]] = iter(())
        self._companions = Companions({})
        self._sources: dict[str, Source] = {}
        self._table: Source | None = None
        self.vendor: VendorFile | None = None
        if file is None:
            self._table = _source(name)
            return
        self._file = _unpacked(name, file)
        self._start = b""
        start = self._read(LARGE_CHUNK_BYTES)
        if _is_table(name, start):
            self._table = _source(name, start, self._file)
            return
        self._start, self.position = start, 0
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) and self._file is file else None
        chunks = lines_of(self._read, chunk_bytes)
        first = next((lines for lines in chunks if lines), [])
        self.zone = _zone_named_in(first[0]) if first else None
        self.chunks = chain([first], chunks)

    def _read(self, size: int) -> bytes:
        data, self._start = self._start[:size], self._start[size:]
        try:
            data = data or self._file.read1(size)
        except OSError as error:
            raise CorroError(f"{self.name}: {error.strerror}") from None
        self.position += len(data)
        return data

    def take(self, companions: Companions) -> None:
        self._companions = companions
        self._sources = {name: _source(path) for name, path in companions.paths.items() if path is not None}
        if companions.day is not None and self._table is None:
            raise CorroError(f"{self.name}: a scenario has its own dates; leave out --day")
        if self._table is not None:
            from corro_files.vendors import recognise

            options = self._options(())
            is_named = options.columns is not None and "instruments" not in self._sources
            self.vendor = None if is_named else recognise(self._table, options.encoding, options.note)

    def _options(self, rulebooks: Sequence[Rulebook]) -> "Options":
        from corro_files import Options

        return Options(rulebooks=rulebooks) if self._companions.options is None else self._companions.options(rulebooks)

    def suited(self, settings: Settings) -> Settings:
        """An exchange's own day is played where it took place: any rulebook's hours are local there."""
        if self.vendor is None:
            return settings
        place = {"time_zone": self.vendor.time_zone, "currency": self.vendor.currency, "segment": "growth"}
        calendar: dict[str, Any] = {"holidays": "none", "closed_days": [], "yearly_half_days": [], "start": None}
        suited = copy(settings)
        suited.rulebooks = [msgspec.structs.replace((settings.rulebooks or [circular(PLAIN)])[-1], **place, **calendar)]
        return suited

    def twin(self) -> "Scenario":
        """Another reader of the same commands. Read both in step, or what lies between them stays in memory."""
        other = copy(self)
        self.chunks, other.chunks = tee(self.chunks)
        return other

    def batches(self, script: Script, rulebooks: Sequence[Rulebook], matching: Matching) -> Iterator[list[Command]]:
        """A table's faults come before any command; the error of a scenario's bad line, after those before it."""
        if self._table is None and not self._sources:
            return self._lines(script)
        from corro_replay.flow import Flow

        flow = Flow(self._sources, self._options(rulebooks), script.reader.zone, script.now)
        if self._table is None:
            return flow.of_scenario(self.name, self._lines(script))
        if self.vendor is not None:
            return flow.of_vendor(self._table, self.vendor, self._companions.day, matching)
        return flow.of_table(self._table, self._companions.day)

    def _lines(self, script: Script) -> Iterator[list[Command]]:
        for lines in self.chunks:
            batch, text = script.read(lines), b"".join(lines)
            if not text.isascii() or b"\\" in text or (b" " in text and any(sign in text for sign in UNTIDY)):
                for command in batch:
                    _tidy_names(command)
            yield batch
            if script.fault is not None:
                raise script.fault


def _tidy_names(command: Command) -> None:
    """Names that look the same are the same. A log's own records stay as they were written."""
    if not command.seq:
        for field in definition_of(type(command)).__struct_fields__:
            value = getattr(command, field)
            if type(value) is str:
                setattr(command, field, _tidy(value))
            elif type(value) in (list, tuple) and all(type(each) is str for each in value):
                setattr(command, field, type(value)(map(_tidy, value)))


def _tidy(name: str) -> str:
    tidied = unicodedata.normalize("NFC", name).strip()
    return tidied if 0 < len(tidied) <= len(name) else name


def _is_table(name: str, start: bytes) -> bool:
    """By what it holds, unless that says nothing. The marks and zeros of UTF-16 are passed over."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    suffix = Path(name.lower().removesuffix(".gz").removesuffix(".zst")).suffix
    if text.startswith((b"PK\x03\x04", b"\xd0\xcf", b"DBN", b"PAR1")):
        return True
    if b'{"' in text[:4096] or text.startswith(b"{") or suffix in (".jsonl", ".ndjson", ".json"):
        return False
    return suffix in (".csv", ".tsv", ".xlsx") or (not text.startswith(b"[") and any(mark in text for mark in b",;\t|"))


def _unpacked(name: str, file: BufferedReader) -> BufferedReader:
    try:
        if file.peek(1).startswith(b"{"):
            return file
    except OSError as error:
        raise CorroError(f"{name}: {error.strerror}") from None
    from corro_tables.compression import unpacked

    return unpacked(name, file)


def _source(name: str, start: bytes = b"", file: BufferedReader | None = None) -> "Source":
    from corro_tables.source import Source

    return Source.read(name) if file is None else Source.go_on(name, start, file)


def _zone_named_in(line: bytes) -> str | None:
    """A file that starts with a log's `version`, or with a rulebook, brings its own time zone."""
    try:
        first = msgspec.json.decode(line)
        zone = first["rulebook"]["time_zone"] if first["do"] == "rulebook" else first["time_zone"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return zone if isinstance(zone, str) else None


@contextmanager
def open_scenario(path: str, companions: Companions | None = None, stored: bool = False) -> Iterator[Scenario]:
    chunk_bytes = LARGE_CHUNK_BYTES if stored else CHUNK_BYTES
    with ExitStack() as stack:
        if path == "-":
            scenario = Scenario("standard input", cast(BufferedReader, sys.stdin.buffer), chunk_bytes)
        elif "#" in path and not os.path.exists(path):
            scenario = Scenario(path, None)
        else:
            try:
                file = stack.enter_context(open(path, "rb"))
            except OSError as error:
                raise CorroError(f"{path}: {error.strerror}") from None
            scenario = Scenario(path, file, chunk_bytes)
        scenario.take(companions or Companions({}))
        yield scenario


def first_record(log: "EmbeddedLog") -> Version | None:
    first = next(log.records(size=1), None)
    return None if first is None else cast(Version, first[0].command)


class Player:
    """One venue on a scenario's clock. With a log that has records, it goes on from the last."""

    def __init__(
        self, scenario: Scenario, settings: Settings, log: "EmbeddedLog | None" = None, events_only: bool = False
    ) -> None:
        version = None if log is None else first_record(log)
        if log is not None and version is not None and version.clock == "live":
            raise CorroError(f"{log.folder}: this is a live venue's log, which no scenario can add to")
        self.scenario, settings = scenario, scenario.suited(settings)
        self.rulebooks = settings.rulebooks
        scheduler = settings.scheduler(version.time_zone if version else scenario.zone)
        self.pipeline = Pipeline(scheduler, log, events_only=events_only)
        self.zone = self.pipeline.scheduler.zone
        self.script = Script(scenario.name, self.zone, self.pipeline.sequencer.at)

    def batches(self) -> Iterator[list[Command]]:
        return self.scenario.batches(self.script, self.rulebooks, self.pipeline.replay.matching)

    def play(self) -> Iterator[Output]:
        yield from map(self.pipeline.submit, self.batches())
        self.pipeline.save()
