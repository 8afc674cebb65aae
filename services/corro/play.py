"""Plays a scenario, or replays a stored log, a batch at a time."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, cast

import msgspec

from corro.pipeline import Output, Pipeline, Replay
from corro.settings import Settings
from corro_gateway.script import Script, lines_of
from corro_messages.clock import Zone
from corro_messages.commands import Command, Version
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_log.embedded import EmbeddedLog

CHUNK_BYTES = 128 * 1024


class Scenario:
    """An open scenario file. `size` is None where it is unknown, as on a pipe."""

    def __init__(self, name: str, file: BufferedReader, chunk_bytes: int = CHUNK_BYTES) -> None:
        self.name = name
        self.position = 0
        self._file = file
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        chunks = lines_of(self._read, chunk_bytes)
        first = next((lines for lines in chunks if lines), [])
        self.zone = _zone_named_in(first[0]) if first else None
        self.chunks = chain([first], chunks)

    def _read(self, size: int) -> bytes:
        try:
            data = self._file.read1(size)
        except OSError as error:
            raise CorroError(f"{self.name}: {error.strerror}") from None
        self.position += len(data)
        return data


def _zone_named_in(line: bytes) -> str | None:
    """A file that starts with a log's `version`, or with a rulebook, brings its own time zone."""
    try:
        first = msgspec.json.decode(line)
        zone = first["rulebook"]["time_zone"] if first["do"] == "rulebook" else first["time_zone"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return zone if isinstance(zone, str) else None


@contextmanager
def open_scenario(path: str) -> Iterator[Scenario]:
    if path == "-":
        yield Scenario("standard input", cast(BufferedReader, sys.stdin.buffer))
        return
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise CorroError(f"{path}: {error.strerror}") from None
    with file:
        yield Scenario(path, file)


def first_record(log: "EmbeddedLog") -> Version | None:
    first = next(log.records(size=1), None)
    return None if first is None else cast(Version, first[0].command)


class Player:
    """One venue on a scenario's clock. With a log that has records, it goes on from the last."""

    def __init__(self, scenario: Scenario, settings: Settings, log: "EmbeddedLog | None" = None) -> None:
        version = None if log is None else first_record(log)
        if log is not None and version is not None and version.clock == "live":
            raise CorroError(f"{log.folder}: this is a live venue's log, which no scenario can add to")
        self.scenario = scenario
        self.pipeline = Pipeline(settings.almanac(version.time_zone if version else scenario.zone), log)
        self.zone = self.pipeline.almanac.zone
        self.script = Script(scenario.name, self.zone, self.pipeline.sequencer.at)

    def batches(self) -> Iterator[list[Command]]:
        """Raises the error of a bad line after the commands before it."""
        for lines in self.scenario.chunks:
            yield self.script.read(lines)
            if self.script.fault is not None:
                raise self.script.fault

    def play(self) -> Iterator[Output]:
        yield from map(self.pipeline.submit, self.batches())
        self.pipeline.save()


@contextmanager
def outputs_of(source: str, settings: Settings) -> Iterator[tuple[Zone, Iterator[Output]]]:
    """What a scenario or a data folder gives."""
    if not Path(source).is_dir():
        with open_scenario(source) as scenario:
            player = Player(scenario, settings)
            yield player.zone, player.play()
        return
    from corro_log.embedded import EmbeddedLog

    with EmbeddedLog(Path(source), write=False) as log:
        yield zone_of(log), map(Replay().apply, log.records())


def zone_of(log: "EmbeddedLog") -> Zone:
    version = first_record(log)
    return Settings().almanac(None if version is None else version.time_zone).zone
