"""Gives history the events of an embedded log, by replaying it as it grows."""

import asyncio
from pathlib import Path

import msgspec

from corro_history.database import Damaged
from corro_history.processor import PROCESSOR
from corro_history.recorder import Recorder
from corro_history.schedule import COMMIT_RECORDS, CommitSchedule
from corro_history.state import Position
from corro_log.embedded import EmbeddedLog
from corro_messages.commands import FIRST_LINK
from corro_replay.pipeline import Replay

BATCH_RECORDS = 200  # few enough to stay in the processor's cache
POLL_SECONDS = 0.25  # each turn may take a processor from the gateway for a moment
REST_SECONDS = 0.05  # or readers would cause a commit for each order, and the log would wait for the disk


class LogSource:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.replay = Replay()

    def holds(self, name: str, position: Position) -> bool:
        with EmbeddedLog(self.folder, write=False) as log:
            return not position.seq or (log.link_at(position.seq) or b"").hex() == position.mark

    def snapshot(self) -> bytes:
        return msgspec.json.encode({name: msgspec.Raw(each.snapshot()) for name, each in self.replay.stages().items()})

    async def follow(self, recorder: Recorder, schedule: CommitSchedule) -> None:
        self._restore(recorder.source_state)
        with EmbeddedLog(self.folder, write=False) as log:
            while True:
                has_more = all(self._take(log, recorder) for _ in range(COMMIT_RECORDS // BATCH_RECORDS))
                PROCESSOR.is_behind = has_more
                has_committed = schedule.commit_if_due(recorder)
                if has_more or has_committed:
                    await asyncio.sleep(0 if has_more else REST_SECONDS)
                else:
                    await schedule.wait(POLL_SECONDS)

    def _restore(self, snapshot: bytes) -> None:
        self.replay = Replay()
        try:
            for name, part in msgspec.json.decode(snapshot, type=dict[str, msgspec.Raw]).items():
                self.replay.stages()[name].restore(bytes(part))
        except (ValueError, KeyError) as error:
            raise Damaged(f"the checkpoint cannot be read: {error}") from None

    def _take(self, log: EmbeddedLog, recorder: Recorder) -> bool:
        """Says whether there may be more."""
        seen = recorder.seen["events"]
        records = log.newer(seen.seq, bytes.fromhex(seen.mark) or FIRST_LINK, BATCH_RECORDS)
        if records:
            output, position = self.replay.apply(records), Position(records[-1].command.seq, records[-1].link.hex())
            PROCESSOR.give_way()
            recorder.take_feed(output.updates, position)
            recorder.take_supervision(output.findings, position)
            recorder.take_events(output.stream, position)
            PROCESSOR.give_way()
        return len(records) == BATCH_RECORDS
