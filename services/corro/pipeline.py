"""The in-process runner: wires the seven stages, and keeps the embedded log if it is given one."""

from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from corro_gateway.stage import Gateway
from corro_market_data.stage import MarketData
from corro_matching.stage import Matching
from corro_messages.commands import Command, Record
from corro_messages.events import Event, Passed, Received
from corro_messages.feed import MemberReport, Update, joined
from corro_messages.stage import Stage
from corro_off_book.stage import OffBook
from corro_risk.stage import Risk
from corro_sequencer.almanac import Almanac
from corro_sequencer.stage import Sequencer
from corro_supervision.stage import Supervision

if TYPE_CHECKING:
    from corro_log.embedded import EmbeddedLog

SNAPSHOT_FORMAT = 2
"""It rises with the log's version, so that no release takes up a state whose version it cannot follow."""


class Output(NamedTuple):
    """All that a run of records gave.

    `events` joins off-book's `stream`, passed commands and all, with the day's figures and supervision's `findings`.
    """

    records: list[Record]
    events: list[Event]
    updates: list[Update]
    reports: list[MemberReport]
    stream: list[Event]
    findings: list[Event]

    def decided(self) -> list[Event]:
        return [event for event in self.events if type(event) is not Passed and type(event) is not Received]


class Follower(NamedTuple):
    """Is to be given, during recovery, what the records `after` this one gave."""

    after: int
    take: Callable[[Output], None]


class Snapshot(msgspec.Struct):
    format: int
    parts: dict[str, msgspec.Raw] = {}  # a newer format may have none


class Replay:
    """The five stages that read the log."""

    def __init__(self) -> None:
        self.matching = Matching()
        self.off_book = OffBook()
        self.market_data = MarketData()
        self.supervision = Supervision()
        self.gateway = Gateway()

    def apply(self, records: list[Record]) -> Output:
        events = self.off_book.apply(self.matching.apply([record.command for record in records]))
        updates = self.market_data.apply(events)
        reports = self.gateway.apply(events)
        findings = self.supervision.apply(events)
        return Output(records, joined(events, updates, findings), updates, reports, events, findings)


class Pipeline:
    def __init__(self, almanac: Almanac, log: "EmbeddedLog | None" = None, follower: Follower | None = None) -> None:
        self.almanac = almanac
        self.risk = Risk()
        self.sequencer = Sequencer()
        self.replay = Replay()
        self.log = log
        if log is not None:
            self._recover(log, follower)

    def submit(self, commands: list[Command]) -> Output:
        """Plays the commands. With a log, what this returns is on disk."""
        commands = self.almanac.complete(self.sequencer.screen(commands))
        output = self._play(commands, lambda start, end: self.sequencer.apply(commands[start:end]))
        if self.log is not None:
            self.log.append(output.records, output.decided())
        return output

    def _play(self, commands: list[Command], records_of: Callable[[int, int], list[Record]]) -> Output:
        """Risk hears all that came before a command whose verdict may depend on it, whatever the batch's size."""
        parts: list[Output] = []
        start = 0
        while start < len(commands) or not parts:
            end = self.risk.apply_from(commands, start)
            parts.append(self.replay.apply(records_of(start, end)))
            self.risk.hear(parts[-1].stream, self.risk.seq)
            start = end
        return parts[0] if len(parts) == 1 else Output(*(list(chain(*each)) for each in zip(*parts, strict=True)))

    def _stages(self) -> dict[str, Stage[Any, Any] | Almanac]:
        return {"almanac": self.almanac, "risk": self.risk, "sequencer": self.sequencer, **vars(self.replay)}

    def snapshot(self) -> bytes:
        parts = {name: msgspec.Raw(stage.snapshot()) for name, stage in self._stages().items()}
        return msgspec.json.encode(Snapshot(SNAPSHOT_FORMAT, parts))

    def restore(self, snapshot: bytes) -> None:
        parts = msgspec.json.decode(snapshot, type=Snapshot).parts
        for name, stage in self._stages().items():
            stage.restore(bytes(parts[name]))

    def save(self) -> None:
        if self.log is not None and self.sequencer.seq:
            self.log.save_snapshot(self.sequencer.seq, self.snapshot())

    def _recover(self, log: "EmbeddedLog", follower: Follower | None) -> None:
        """From the newest snapshot that this code can read and that fits the log, else from the first record."""
        for body in log.snapshots():
            snapshot, head = msgspec.json.decode(body, type=Snapshot), Sequencer()
            if snapshot.format <= SNAPSHOT_FORMAT:
                head.restore(bytes(snapshot.parts["sequencer"]))
                if log.link_at(head.seq) == head.link and (follower is None or head.seq <= follower.after):
                    self.restore(body)
                    break
        for records in log.records(self.sequencer.seq, self.sequencer.link):
            for record in records:
                self.almanac.recall(record.command)
                self.sequencer.recall(record)
            known = len(records) if follower is None else max(follower.after + 1 - records[0].command.seq, 0)
            self._replay(records[:known])
            if follower is not None and records[known:]:
                follower.take(self._replay(records[known:]))

    def _replay(self, records: list[Record]) -> Output:
        return self._play([record.command for record in records], lambda start, end: records[start:end])
