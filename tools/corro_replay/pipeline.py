"""The in-process runner: wires the stages behind the gateway, and keeps the embedded log if it is given one."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, final

import msgspec

from corro_market_data.stage import MarketData
from corro_matching.stage import Matching
from corro_messages.commands import Command, Record
from corro_messages.events import Event, Passed, Received
from corro_messages.feed import Update, joined
from corro_messages.native.base import NativeEvent
from corro_messages.stage import Stage
from corro_off_book.stage import OffBook
from corro_replay.state import Snapshot
from corro_risk.stage import Risk
from corro_sequencer.scheduler import DayScheduler
from corro_sequencer.stage import Sequencer
from corro_supervision.stage import Supervision

SNAPSHOT_FORMAT = 2
"""It rises with the log's version, so that no release takes up a state whose version it cannot follow."""


@final
class Output:
    """All that a run of records gave.

    `events` joins off-book's `stream`, passed commands and all, with the day's figures and supervision's `findings`.
    """

    def __init__(
        self,
        records: list[Record],
        stream: list[Event],
        updates: list[Update],
        findings: list[Event],
    ) -> None:
        self.records = records
        self.stream = stream
        self.updates = updates
        self.findings = findings
        self.events = joined(stream, updates, findings)

    def add_bodies_to(self, bodies: list[bytes]) -> None:
        for record in self.records:
            bodies.append(record.body)

    def decided(self) -> list[Event]:
        return [
            event
            for event in self.events
            if (not isinstance(event, Received) if isinstance(event, NativeEvent) else type(event) is not Passed)
        ]


def _whole(parts: list[Output]) -> Output:
    return Output(
        [record for part in parts for record in part.records],
        [event for part in parts for event in part.stream],
        [update for part in parts for update in part.updates],
        [event for part in parts for event in part.findings],
    )


class Log(Protocol):
    """What it needs of `EmbeddedLog`, which a run in memory then need not load."""

    def append(self, records: list[Record], events: list[Event]) -> None: ...

    def records(self, after: int, link: bytes) -> Iterator[list[Record]]: ...

    def link_at(self, seq: int) -> bytes | None: ...

    def snapshots(self) -> list[bytes]: ...

    def save_snapshot(self, seq: int, body: bytes) -> None: ...


class Follower(NamedTuple):
    """Is to be given, during recovery, what the records `after` this one gave."""

    after: int
    take: Callable[[Output], None]


class Replay:
    """The four stages that decide what follows from the log. No event depends on the `whole_feed`."""

    def __init__(self, whole_feed: bool = True) -> None:
        self.matching = Matching()
        self.off_book = OffBook()
        self.market_data = MarketData(whole_feed)
        self.supervision = Supervision()

    def apply(self, records: list[Record]) -> Output:
        events = self.off_book.apply(self.matching.apply([record.command for record in records]))
        return Output(records, events, self.market_data.apply(events), self.supervision.apply(events))

    def stages(self) -> dict[str, Stage[Any, Any]]:
        return {name: getattr(self, name) for name in ("matching", "off_book", "market_data", "supervision")}


class Pipeline:
    """With `events_only` it spares the work that no event depends on: the hash chain, and the public book."""

    def __init__(
        self,
        scheduler: DayScheduler,
        log: Log | None = None,
        follower: Follower | None = None,
        events_only: bool = False,
    ) -> None:
        self.scheduler = scheduler
        self.risk = Risk()
        self.sequencer = Sequencer(not events_only)
        self.replay = Replay(not events_only)
        self.log = log
        if log is not None:
            self._recover(log, follower)

    def submit(self, commands: list[Command]) -> Output:
        """Plays the commands. With a log, what this returns is on disk."""
        output = self.decide(commands)
        if self.log is not None:
            self.log.append(output.records, output.decided())
        return output

    def decide(self, commands: list[Command]) -> Output:
        """For a caller that writes the log itself."""
        return self._play(self.scheduler.complete(self.sequencer.screen(commands)), None)

    def _play(self, commands: list[Command], logged: list[Record] | None) -> Output:
        """Risk hears all that came before a command whose verdict may depend on it, whatever the batch's size."""
        parts: list[Output] = []
        start = 0
        while True:
            end = self.risk.apply_from(commands, start)
            is_all = end - start == len(commands)
            part = commands if is_all else commands[start:end]
            output = self.replay.apply(self.sequencer.apply(part) if logged is None else logged[start:end])
            self.risk.hear(output.stream, self.risk.seq)
            if end == len(commands):
                return output if is_all else _whole([*parts, output])
            parts.append(output)
            start = end

    def _stages(self) -> dict[str, Stage[Any, Any] | DayScheduler]:
        return {"almanac": self.scheduler, "risk": self.risk, "sequencer": self.sequencer, **self.replay.stages()}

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

    def _recover(self, log: Log, follower: Follower | None) -> None:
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
                self.scheduler.recall(record.command)
                self.sequencer.recall(record)
            known = len(records) if follower is None else max(follower.after + 1 - records[0].command.seq, 0)
            self._replay(records[:known])
            if follower is not None and records[known:]:
                follower.take(self._replay(records[known:]))

    def _replay(self, records: list[Record]) -> Output:
        return self._play([record.command for record in records], records)
