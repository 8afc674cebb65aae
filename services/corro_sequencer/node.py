"""The sequencer on Kafka. Any number may run: the last to claim the log writes it, and the others stand by.

Readers ignore an entry unless its epoch is the offset of the last claim before it. So a sequencer that was frozen, and
wakes after a standby has taken over, can still write, but nothing that it writes counts.
"""

import logging
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Raw

from corro_log.broker import Broker, Message, Stuck
from corro_log.readers import LogReader
from corro_log.topics import CHECKED, LOG, REFUSED
from corro_log.wire import FORMAT, RECORD_BYTES, Checked, Claim, Entry, Reader, Release, Unreadable, refused
from corro_messages import stored
from corro_messages.commands import VERSION, Clock, Command, Record, Version
from corro_messages.stored import encode, read_commands
from corro_reference.register import REFERENCE_COMMANDS, Register
from corro_reference.state import RegisterState
from corro_runner.node import Outgoing, StartAgain, State
from corro_sequencer.scheduler import DayScheduler
from corro_sequencer.stage import Sequencer

TICK_SECONDS = 1.0
LONGEST_TURN_SECONDS = 0.5
"""A longer one means that this process stood still, which says nothing about the leader."""

MAX_UNCONFIRMED = 64
MAX_QUEUED = 1000
READ_CHECKED: Reader[Checked] = Reader(Checked)

log = logging.getLogger("corro")


class Timekeeper(NamedTuple):
    """A live venue's clock. `outage(register, last, now)` gives the halt to log first, if the log has been silent."""

    now: Callable[[], int]
    make_scheduler: Callable[[Version | None], DayScheduler]
    outage: Callable[[Register, int, int], Command | None]


class SequencerNode:
    """`identity` is this node's alone. With no `timekeeper` the clock is scripted: commands bring their own times."""

    def __init__(self, identity: str, timekeeper: Timekeeper | None, takeover_seconds: float) -> None:
        self.name = "sequencer"
        self.upstream = [CHECKED]
        self.outputs = [LOG, REFUSED]
        self.identity = identity
        self.timekeeper = timekeeper
        self.takeover_seconds = takeover_seconds
        self.sequencer = Sequencer()
        self.register = Register(RegisterState())
        self.version: Version | None = None
        self.scheduler: DayScheduler | None = None
        self.log = LogReader()
        self.log_end = 0
        self.read_commands: Reader[list[Command]] = Reader.of(read_commands)
        self.queue: deque[Message] = deque()
        self.role = "standby"
        self.claimed = self.pausing = False
        self.unconfirmed = self.source = self.cursor = self.offset = 0
        self.silence = self.tick_at = 0.0
        self.seconds: float | None = None

    def restore(self, state: State) -> None:
        self.sequencer.restore(bytes(state.parts["stage"]))
        for block in [part for name, part in state.parts.items() if name.startswith("requests.")]:
            self.sequencer.requests.restore(bytes(block))
        self.log = stored.decode(state.parts["log"], LogReader)
        self.register = Register(stored.decode(state.parts["register"], RegisterState))
        if "version" in state.parts:
            self._start(stored.decode(state.parts["version"], Version))
        if self.scheduler is not None:
            self.scheduler.restore(bytes(state.parts["almanac"]))

    def state(self) -> State | None:
        self.pausing = self.unconfirmed > 0
        if self.pausing:
            return None
        parts = {"stage": Raw(self.sequencer.snapshot_of_head()), "log": Raw(encode(self.log))}
        parts |= {f"requests.{place}": Raw(block) for place, block in enumerate(self.sequencer.requests.snapshot())}
        parts["register"] = Raw(encode(self.register.state))
        if self.version is not None:
            parts["version"] = Raw(encode(self.version))
        if self.scheduler is not None:
            parts["almanac"] = Raw(self.scheduler.snapshot())
        return State(self.log.seq, {LOG: self.log.mark}, parts)

    def _start(self, version: Version) -> None:
        if (version.clock == "live") != (self.timekeeper is not None):
            raise Stuck(f"the log is on a {version.clock} clock, and this sequencer is not")
        self.version = version
        if self.timekeeper is not None:
            self.scheduler = self.timekeeper.make_scheduler(version)

    def open(self, broker: Broker) -> None:
        self.log_end = broker.end(LOG)

    def wanted(self) -> dict[str, int]:
        if self.role == "leader" and len(self.queue) < MAX_QUEUED:
            return {LOG: self.log.mark.offset, CHECKED: self.offset}
        return {LOG: self.log.mark.offset}

    def take(self, message: Message) -> None:
        if message.topic == LOG:
            self._follow(message)
        elif self.role == "leader" and message.offset >= self.offset:
            self.queue.append(message)
            self.offset = message.offset + 1

    def _follow(self, message: Message) -> None:
        epoch, leads = self.log.epoch, self.role == "leader"
        try:
            records = self.log.take(message, decode=not leads)
        except Stuck:
            self.role, self.claimed = "stopped", True
            raise
        if self.log.epoch != epoch:
            self._take_claim()
        elif records is not None and leads:
            self.unconfirmed = max(self.unconfirmed - 1, 0)
        elif records is not None:
            self.silence = 0
            self._note(records)
            for record in records:
                if isinstance(record.command, Version) and self.version is None:
                    self._start(record.command)
                self.sequencer.recall(record)
                if self.scheduler is not None:
                    self.scheduler.recall(record.command)

    def _take_claim(self) -> None:
        if self.role == "leader":
            if self.log.seq != self.sequencer.seq:
                raise StartAgain(f"another sequencer took over at epoch {self.log.epoch}")
            log.warning("another sequencer took over at epoch %d", self.log.epoch)
        self.role, self.silence, self.unconfirmed = "standby", 0, 0
        self.queue.clear()
        if self.log.holder == self.identity:
            log.info("leads from command %d, in epoch %d", self.log.seq + 1, self.log.epoch)
            self.role, self.claimed, self.tick_at = "leader", False, 0
            self.source, self.cursor, self.offset = self.log.source, self.log.cursor, self.log.cursor

    def step(self, seconds: float) -> list[Outgoing]:
        self.silence += 0 if self.seconds is None else min(seconds - self.seconds, LONGEST_TURN_SECONDS)
        self.seconds = seconds
        if self.role != "leader":
            return self._claim()
        out: list[Outgoing] = []
        if self.pausing:
            return out
        # No tick follows one that Kafka has not stored, so that an outage of Kafka shows as silence in the log.
        if seconds >= self.tick_at and (not self.unconfirmed or (self.queue and self.unconfirmed < MAX_UNCONFIRMED)):
            self.tick_at = seconds + TICK_SECONDS
            out.append(self._write([] if self.timekeeper is None else [Clock()]))
        while self.queue and self.unconfirmed < MAX_UNCONFIRMED:
            source = self.source
            commands = self._gather(out)
            if self.source > source:
                out.append(self._write(commands))
        return out

    def _claim(self) -> list[Outgoing]:
        is_free = not self.log.holder or self.silence >= self.takeover_seconds
        if self.claimed or not is_free or self.log.mark.offset < self.log_end:
            return []
        self.claimed = True
        return [Outgoing(LOG, encode(Claim(FORMAT, self.identity)))]

    def _gather(self, out: list[Outgoing]) -> list[Command]:
        """What follows a gap is dropped: risk sees that the log does not take it, and sends it all again."""
        commands: list[Command] = []
        size = 0
        while self.queue and size < RECORD_BYTES:
            message = self.queue.popleft()
            self.cursor = message.offset + 1
            try:
                checked = READ_CHECKED.record(message.value)
                if checked.after <= self.source < checked.upto:
                    batch = self.read_commands(checked.commands)
                    if len(batch) != len(checked.places):
                        raise Unreadable("its places do not fit its commands")
                    commands += batch[bisect_right(checked.places, self.source) :]
                    self.source, size = checked.upto, size + len(message.value)
            except Unreadable as error:
                log.warning("set aside %s:%d: %s", message.topic, message.offset, error)
                out.append(Outgoing(REFUSED, refused(message.topic, message.offset, str(error), message.value)))
        return commands

    def _write(self, commands: list[Command]) -> Outgoing:
        sequencer, after = self.sequencer, self.sequencer.seq
        if self.timekeeper is not None:
            commands = self._timed(commands, self.timekeeper)
        records = sequencer.apply(commands)
        if self.version is None and records and isinstance(records[0].command, Version):
            self.version = records[0].command
        self._note(records)
        self.unconfirmed += 1
        bodies = [Raw(record.body) for record in records]
        link = sequencer.link.hex()
        entry = Entry(FORMAT, self.log.epoch, after, sequencer.seq, link, self.source, self.cursor, bodies, VERSION)
        return Outgoing(LOG, encode(entry))

    def _timed(self, commands: list[Command], timekeeper: Timekeeper) -> list[Command]:
        last = self.sequencer.at
        now = max(timekeeper.now(), last)
        for command in commands:
            command.at = now
        self.scheduler = self.scheduler or timekeeper.make_scheduler(None)
        commands = self.sequencer.screen(commands)
        if commands and (halt := timekeeper.outage(self.register, last, now)) is not None:
            commands.insert(0, halt)
        return self.scheduler.complete(commands)

    def _note(self, records: list[Record]) -> None:
        """Keeps the register, whose calendar and timetables tell an outage from a night."""
        register = self.register
        for command in [record.command for record in records if type(record.command) in REFERENCE_COMMANDS]:
            register.advance(command.at)
            register.follow(command)

    def position(self) -> int:
        return self.sequencer.seq

    def leave(self) -> list[Outgoing]:
        return [Outgoing(LOG, encode(Release(FORMAT, self.log.epoch)))] if self.role == "leader" else []

    def trouble(self) -> str | None:
        return "claiming the log" if self.claimed else None
