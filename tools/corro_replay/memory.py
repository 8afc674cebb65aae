"""A venue in memory that keeps its log, so that it can be forked, saved and replayed."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from corro_gateway.script import Script
from corro_messages import stored
from corro_messages.clock import Zone
from corro_messages.commands import FIRST_LINK, Command, Record
from corro_replay.pipeline import Output, Pipeline, Replay
from corro_sequencer.scheduler import DayScheduler

BATCH = 1000


class MemoryVenue:
    """`submit` gives no links, and the whole feed only after `keep_whole_feed`. `replay` gives all."""

    def __init__(self, scheduler: DayScheduler) -> None:
        self.zone = scheduler.zone
        self.pipeline = Pipeline(scheduler, events_only=True)
        self.script = Script("", self.zone, 0)
        self.bodies: list[bytes] = []

    def submit(self, commands: list[Command]) -> Output:
        output = self.pipeline.decide(commands)
        output.add_bodies_to(self.bodies)
        return output

    def keep_whole_feed(self) -> None:
        if not self.pipeline.replay.market_data.follows_orders:
            replay = Replay()
            deque(self._through(replay), maxlen=0)
            self.pipeline.replay.market_data = replay.market_data

    def replay(self) -> Iterator[Output]:
        return self._through(Replay())

    def _through(self, replay: Replay) -> Iterator[Output]:
        link = FIRST_LINK
        for start in range(0, len(self.bodies), BATCH):
            records = []
            for body in self.bodies[start : start + BATCH]:
                link = stored.link_after(link, body)
                records.append(Record(stored.read_command(body), body, link))
            yield replay.apply(records)

    def __getstate__(self) -> tuple[Any, ...]:
        scheduler = self.pipeline.scheduler
        choices = (scheduler.seed, scheduler.random_end)
        whole_feed = self.pipeline.replay.market_data.follows_orders
        return self.zone.name, choices, self.pipeline.snapshot(), self.script.now, self.bodies.copy(), whole_feed

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        zone, (seed, random_end), snapshot, now, bodies, whole_feed = state
        MemoryVenue.__init__(self, DayScheduler(Zone(zone), (), "scripted", seed, random_end))
        self.pipeline.replay = Replay(whole_feed)
        self.pipeline.restore(snapshot)
        self.script.now, self.bodies = now, bodies
