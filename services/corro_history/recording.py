"""Keeps the tables up to date, whatever becomes of the database."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from typing import Protocol

from corro_history.database import Damaged, Database, Unavailable
from corro_history.recorder import Recorder, start_afresh
from corro_history.schedule import CommitSchedule
from corro_history.state import Position
from corro_messages.commands import Version
from corro_messages.errors import CorroError
from corro_messages.events import Event
from corro_messages.feed import MemberReport
from corro_messages.stage import Stage

RETRY_SECONDS = 1
CHECK_SECONDS = 1
CHECKPOINT_SECONDS = 60
CHECKPOINT_SHARE = 50
"""It works at least this many times as long as its last checkpoint took, before it takes another."""

log = logging.getLogger("corro")


class Source(Protocol):
    """Where the events come from."""

    def holds(self, name: str, position: Position) -> bool:
        """Whether an inflow's position was reached in this very log."""

    async def follow(self, recorder: Recorder, schedule: CommitSchedule) -> None:
        """Feeds the recorder from its `seen`, and commits by the schedule, until it fails or is cancelled."""

    def snapshot(self) -> bytes:
        """What it needs beside those positions, and finds again as the recorder's `source_state`."""


class Recording:
    """`trouble` says why it is not recording, if it is not. With `is_stuck`, it will not go on by itself."""

    def __init__(
        self, db: Database, version: Version, source: Source, make_stage: Callable[[], Stage[Event, MemberReport]]
    ) -> None:
        self.db = db
        self.version = version
        self.source = source
        self.make_stage = make_stage
        self.schedule = CommitSchedule()
        self.recorder: Recorder | None = None
        self.trouble: str | None = "starting"
        self.said = ("", 0.0)
        self.is_stuck = self.is_standby = self.may_stand_by = False
        self.damage: Damaged | None = None
        self.rebuilds = 0
        self.saved_at = self.turned_at = time.monotonic()

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            self.turned_at = time.monotonic()
            try:
                await self._record()
            except Damaged as error:
                self.damage = error
            except Unavailable as error:
                self._note(str(error))
            except CorroError as error:
                self._note(str(error))
                self.is_stuck = True
                self.turned_at = math.inf  # to start it again would only bring it back here
                await asyncio.Event().wait()
            await asyncio.sleep(0 if self.damage is not None and not self.rebuilds else RETRY_SECONDS)

    def _note(self, trouble: str) -> None:
        if trouble != self.trouble and (trouble != self.said[0] or time.monotonic() > self.said[1] + 60):
            log.warning("history is not being recorded: %s", trouble)
            self.said = (trouble, time.monotonic())
        self.trouble = trouble

    async def _record(self) -> None:
        self.is_standby = not self.db.claim(self.is_standby and self.may_stand_by)
        if self.is_standby and not self.may_stand_by:
            raise Unavailable("another venue is writing to this schema; give each a CORRO_PREFIX of its own")
        if self.is_standby:
            self.trouble = self.damage = None
            return
        if self.damage is not None:
            log.info("history is built from the first event: %s", _cause(self.damage))
            start_afresh(self.db, self.version)
            self.damage, self.rebuilds = None, self.rebuilds + 1
        recorder = Recorder(self.db, self.version, self.make_stage())
        if not all(self.source.holds(*each) for each in recorder.written.items()):
            raise Damaged("the tables hold what the log does not")
        following = asyncio.create_task(self.source.follow(recorder, self.schedule))
        self.recorder, self.trouble = recorder, None
        try:
            await self._watch(recorder, following)
        finally:
            self.recorder = None
            following.cancel()
            await asyncio.gather(following, return_exceptions=True)

    async def _watch(self, recorder: Recorder, following: "asyncio.Task[None]") -> None:
        due, at_start = time.monotonic() + CHECKPOINT_SECONDS, dict(recorder.written)
        while not (await asyncio.wait([following], timeout=CHECK_SECONDS))[0]:
            if self.damage is not None:
                raise self.damage
            recorder.check()
            if self.said[0] and recorder.written != at_start:
                log.warning("history is being recorded again")
                self.said = ("", 0.0)
            self.turned_at = time.monotonic()
            if (started := time.monotonic()) >= due:
                recorder.save_checkpoint(self.source.snapshot)
                self.saved_at = time.monotonic()
                due = self.saved_at + max(CHECKPOINT_SECONDS, (self.saved_at - started) * CHECKPOINT_SHARE)
        following.result()


def _cause(damage: Damaged) -> str:
    is_new = str(damage).partition("\n")[0].endswith(("no such table: positions", '"positions" does not exist'))
    return "it has no tables yet" if is_new else str(damage)
