"""The embedded transport: all that the gateway has queued goes through the stages and into one commit."""

import asyncio
import time

from corro.cluster.layout import STAGES
from corro.live.clock import VenueClock
from corro.live.committer import Committer
from corro.live.outage import outage_halt
from corro.live.snapshots import Snapshots, resume
from corro_gateway.ticks import next_tick
from corro_log.codec import joined_rows
from corro_log.embedded import EmbeddedLog
from corro_matching.session import is_in_session
from corro_messages.commands import Clock, Command, Secret
from corro_messages.units import SECOND
from corro_replay.pipeline import Follower, Output, Pipeline
from corro_sequencer.scheduler import DayScheduler
from corro_telemetry.metrics import StageStatus

MOST_QUEUED = 20_000
THREAD_FROM = 4
"""A smaller batch is committed on the spot: the venue is idle, and a thread would only add to its wait."""

TICK_SECONDS = 1
QUIET_TICK_SECONDS = 10
REVIEW_SECONDS = 0.2


class EmbeddedLink:
    def __init__(self, log: EmbeddedLog, scheduler: DayScheduler, outage_seconds: float) -> None:
        self.outage_seconds = outage_seconds
        self.clock = VenueClock()
        self.queue: list[Command] = []
        self.loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[object] = self.loop.create_future()
        self.log = log
        self.folder = log.folder
        self.committer = Committer(log, self._turn)
        self.unanswered: Output | None = None  # while it is being committed
        self.live = resume(log, scheduler.zone)
        saved = self.live.seq
        self.pipeline = Pipeline(scheduler, log, Follower(saved, self._feed))
        self.sequencer = self.pipeline.sequencer
        self.snapshots = Snapshots(log, self.live, self.pipeline, saved)

    def now(self) -> int:
        return max(self.clock.now(), self.sequencer.at)

    def is_behind(self) -> bool:
        return len(self.queue) > MOST_QUEUED

    def is_ready(self) -> bool:
        return not self.failure.done()

    def is_readable(self) -> bool:
        return self.is_ready()

    def trouble(self) -> str | None:
        return "the log cannot be written, so the venue is stopping" if self.failure.done() else None

    def carry(self, header: tuple[str, bytes]) -> None:
        """The stages run within the gateway's own span."""

    def statuses(self) -> list[StageStatus]:
        """Every stage is at the log's end, since they take each batch together."""
        status = StageStatus("", self.is_ready(), self.sequencer.seq, 0, time.monotonic() - self.snapshots.kept_at)
        return [status._replace(stage=name, leads=name == "sequencer" or None) for name in STAGES]

    def send(self, commands: list[Command]) -> None:
        if not self.queue and self.unanswered is None:
            self.loop.call_soon(self._turn)
        self.queue += commands

    def _turn(self) -> None:
        """Decides what is queued, and answers the batch before it while that is committed."""
        if (self.unanswered is not None and self.committer.is_busy) or self.failure.done():
            return
        try:
            last = self._committed()
            if len(self.queue) >= THREAD_FROM and not self.snapshots.has_work():
                output = self.unanswered = self._decide_queue()
                if output is not None:
                    self.committer.start(joined_rows(output.records, output.decided()))
                self._answer(last)
            else:
                self._answer(last)
                self._commit(self._decide_queue())
        except Exception as error:  # the stages may be ahead of the log now, so nothing more may be decided
            self.failure.set_exception(error)

    def flush(self) -> None:
        """All that it has been sent is answered when this returns, unless it has failed."""
        if self.failure.done():
            return
        try:
            self._answer(self._committed())
            self._commit(self._decide_queue())
        except Exception as error:
            self.failure.set_exception(error)

    def _committed(self) -> Output | None:
        """The batch that the thread was given, if any, once it is on disk."""
        if self.unanswered is not None:
            self.committer.wait()
        last, self.unanswered = self.unanswered, None
        return last

    def log_at(self, at: int, batch: list[Command]) -> None:
        self._commit(self._decide(at, batch, None))

    def _decide_queue(self) -> Output | None:
        batch, self.queue, now = self.queue, [], self.now()
        return self._decide(now, batch, self._halt_after_outage(now)) if batch else None

    def _decide(self, at: int, batch: list[Command], before: Command | None) -> Output | None:
        for command in batch:
            command.at = at
        output = self.pipeline.decide(batch if before is None else [before, *batch])
        if not output.records:
            return None
        if len(output.records) > len(batch) and any(type(each.command) is Secret for each in output.records):
            self.snapshots.ask()  # a new day's is small, and spares a restart the day before
        return output

    def _commit(self, output: Output | None) -> None:
        if output is not None:
            self.log.append_joined(joined_rows(output.records, output.decided()))
        self._answer(output)

    def _answer(self, output: Output | None) -> None:
        if output is not None:
            self._feed(output)
            if self.unanswered is None and self.snapshots.has_work():
                self.snapshots.step()

    def skip_to(self, at: int) -> None:
        """Moves a test venue's clock on, which is no outage."""
        self.flush()
        if not self.failure.done():
            self.clock.set(max(at, self.now()))
            self.log_at(self.now(), [Clock()])

    def _feed(self, output: Output) -> None:
        upto = output.records[-1].command.seq
        self.live.take_events(output.stream, upto)  # first, so that no answer waits for the rest
        self.live.take_supervision(output.findings, upto)
        self.live.take_feed(output.updates, upto)

    def _in_session(self) -> bool:
        return any(map(is_in_session, self.pipeline.replay.matching.instruments.values()))

    def _halt_after_outage(self, now: int) -> Command | None:
        last, limit = self.sequencer.at, int(self.outage_seconds * self.clock.speed * SECOND)
        return outage_halt(self.live.register, last, now, limit, self._in_session()) if now - last > limit else None

    async def keep_time(self) -> None:
        """Time moves only through the log: when something falls due, and often enough to tell an outage."""
        while True:
            in_use = self.clock.speed > 1 or self._in_session()
            period = min(TICK_SECONDS if in_use else QUIET_TICK_SECONDS, self.outage_seconds / 4)
            tick = self.sequencer.at + int(period * self.clock.speed * SECOND)
            wait = (min(tick, self.pipeline.replay.matching.due) - self.now()) / self.clock.speed / SECOND
            if wait <= 0:
                self.send([Clock()])
            await (next_tick(REVIEW_SECONDS) if wait > REVIEW_SECONDS else asyncio.sleep(max(wait, 0.002)))
