"""Gives history the events of an embedded log, by replaying it as it grows."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from corro_history.database import Damaged
from corro_history.recorder import Recorder
from corro_history.recording import COMMIT_RECORDS, COMMIT_SECONDS
from corro_history.state import Position
from corro_log.embedded import EmbeddedLog
from corro_messages.commands import FIRST_LINK
from corro_replay.pipeline import Replay

BATCH_RECORDS = 200  # few enough to stay in the processor's cache
POLL_SECONDS = 0.1
REST_SECONDS = 0.05  # or readers would cause a commit for each order, and the log would wait for the disk


class LogSource:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.replay = Replay()
        self.is_awaited = asyncio.Event()

    def holds(self, name: str, position: Position) -> bool:
        with EmbeddedLog(self.folder, write=False) as log:
            return not position.seq or (log.link_at(position.seq) or b"").hex() == position.mark

    def snapshot(self) -> bytes:
        return msgspec.json.encode({name: msgspec.Raw(each.snapshot()) for name, each in self.replay.stages().items()})

    def hurry(self) -> None:
        self.is_awaited.set()

    async def follow(self, recorder: Recorder) -> None:
        self._restore(recorder.source_state)
        with EmbeddedLog(self.folder, write=False) as log:
            committed, due = recorder.seen["events"].seq, 0.0
            while True:
                is_wanted = self.is_awaited.is_set() or time.monotonic() >= due
                self.is_awaited.clear()
                while recorder.seen["events"].seq < committed + COMMIT_RECORDS and self._take(log, recorder):
                    pass
                taken = recorder.seen["events"].seq - committed
                if taken and (is_wanted or taken >= COMMIT_RECORDS):
                    recorder.commit()
                    committed, due = committed + taken, time.monotonic() + COMMIT_SECONDS
                    await asyncio.sleep(REST_SECONDS if taken < COMMIT_RECORDS else 0)
                else:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self.is_awaited.wait(), POLL_SECONDS if taken else COMMIT_SECONDS / 4)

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
            recorder.take_feed(output.updates, position)
            recorder.take_supervision(output.findings, position)
            recorder.take_events(output.stream, position)
        return len(records) == BATCH_RECORDS
