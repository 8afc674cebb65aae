"""The sequencer on Kafka. Any number may run: the last to claim the log writes it, and the others stand by.

Readers ignore an entry unless its epoch is the offset of the last claim before it. So a sequencer that was frozen, and
wakes after a standby has taken over, can still write, but nothing that it writes counts.

Time moves only while a gateway is heard, so no auction ends while members cannot reach the log. The leader is silent
while there is nothing to log, and a standby claims the log when it sees work that is left undone.
"""

import logging
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec import Raw
from msgspec.structs import replace

from corro_log import wire
from corro_log.broker import Broker, Message, Stuck
from corro_log.codec import bodies_of, rare_commands
from corro_log.log_reader import LogReader
from corro_log.tails import furthest, log_is_behind
from corro_log.topics import CHECKED, EVENTS, LOG, REFUSED
from corro_log.wire import (
    FORMAT,
    RECORD_BYTES,
    RESTORING,
    ROUND,
    UNFINISHED,
    Checked,
    Claim,
    Entry,
    Reader,
    Release,
    Unreadable,
    read_checked,
    refused,
)
from corro_messages import stored
from corro_messages.commands import VERSION, Clock, Command, Record, Version
from corro_messages.stored import encode, read_commands
from corro_messages.units import SECOND
from corro_reference.register import REFERENCE_COMMANDS, Register
from corro_reference.state import RegisterState
from corro_runner.node import Outgoing, StartAgain, State
from corro_sequencer.clock_check import ClockCheck
from corro_sequencer.scheduler import DayScheduler
from corro_sequencer.stage import Sequencer

GAP_SECONDS = 0.2
LONGEST_TURN_SECONDS = 0.5
"""A longer one means that this process stood still, which says nothing about the leader."""

MAX_UNCONFIRMED = 64
MAX_QUEUED = 1000

log = logging.getLogger("corro")


class Timekeeper(NamedTuple):
    """A live venue's clock. `outage(register, last, now)` gives the halt to log first, if the log has been silent.

    While gateways are heard, the log gets a command at least every `tick_ns`.
    """

    tick_ns: int
    now: Callable[[], int]
    make_scheduler: Callable[[Version | None], DayScheduler]
    outage: Callable[[Register, int, int], Command | None]


class Waiting(NamedTuple):
    """A record of risk's, or why it cannot be read."""

    message: Message
    checked: Checked | Unreadable


class SequencerNode:
    """`identity` is this node's alone. With no `timekeeper` the clock is scripted: commands bring their own times.

    It never writes to a log that is shorter than one of the topics `downstream`.
    """

    def __init__(
        self,
        identity: str,
        timekeeper: Timekeeper | None,
        takeover_seconds: float,
        downstream: Sequence[str] = (EVENTS,),
    ) -> None:
        self.downstream = downstream
        self.furthest = ("", 0)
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
        self.log_end = self.checked_end = 0
        self.offset: int | None = None  # in `checked`, once it has caught up with the log
        self.clock_check = ClockCheck()
        self.heard: list[Checked] = []
        self.is_trusted = False
        self.read_commands: Reader[list[Command]] = Reader.of(read_commands)
        self.queue: deque[Waiting] = deque()
        self.role = "standby"
        self.claimed = self.pausing = False
        self.unconfirmed = self.source = self.cursor = 0
        self.judge, self.judged = "", 0  # who sent the last commands, and up to which place
        self.silence = self.gap_told_at = 0.0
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
        self.furthest = furthest(broker, self.downstream)
        self.log_end, self.checked_end = broker.end(LOG), broker.end(CHECKED)

    def wanted(self) -> dict[str, int]:
        if self.offset is not None and (len(self.queue) < MAX_QUEUED or not self.is_trusted):
            return {LOG: self.log.mark.offset, CHECKED: self.offset}
        return {LOG: self.log.mark.offset}

    def take(self, message: Message) -> None:
        if message.topic == LOG:
            self._follow(message)
        elif self.offset is not None and message.offset >= self.offset:
            self.offset = message.offset + 1
            try:
                self._queue(message, read_checked(message.value))
            except Unreadable as error:
                self.queue.append(Waiting(message, error))

    def _queue(self, message: Message, checked: Checked) -> None:
        """Heartbeats that follow each other become one."""
        self.heard.append(checked)
        last = self.queue[-1].checked if self.queue else None
        if (
            isinstance(last, Checked)
            and not (last.places or checked.places)
            and last.after <= checked.after <= last.upto
        ):
            checked = replace(checked, after=last.after, upto=max(last.upto, checked.upto))
            self.queue.pop()
        self.queue.append(Waiting(message, checked))

    def _follow(self, message: Message) -> None:
        epoch, records = self.log.epoch, None
        try:
            if self.role != "leader":
                records = self.log.take(message)
            elif self.log.confirm(message):
                self.unconfirmed = max(self.unconfirmed - 1, 0)
        except Stuck:
            self.role, self.claimed = "stopped", True
            raise
        if self.log.epoch != epoch:
            self._take_claim()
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
            self._stand_by()
        self.silence = 0
        if self.log.holder == self.identity:
            log.info("leads from command %d, in epoch %d", self.log.seq + 1, self.log.epoch)
            self.role, self.claimed = "leader", False
            self.source, self.cursor = self.log.source, self.log.cursor
            self.judge, self.judged = self.log.judge, self.log.source

    def _stand_by(self) -> None:
        """It reads again the heartbeats that it has taken and not logged."""
        self.role, self.unconfirmed, self.checked_end, self.offset = "standby", 0, self.offset or 0, None
        self.queue.clear()

    def step(self, seconds: float) -> list[Outgoing]:
        passed = 0 if self.seconds is None else min(seconds - self.seconds, LONGEST_TURN_SECONDS)
        self.seconds = seconds
        if self.offset is None and self.log.mark.offset >= self.log_end:
            if self.log.seq < self.furthest[1]:
                raise Stuck(log_is_behind(self.log.seq, *self.furthest))
            # In a topic that was made anew, risk may already have said where it goes on from.
            self.offset = self.log.cursor if self.log.cursor <= self.checked_end else 0
        self._check_clock(seconds)
        if self.role != "leader":
            self.silence = self.silence + passed if self._sees_work() else 0
            return self._claim()
        if not self.is_trusted and not self.unconfirmed:
            log.error("its clock has jumped, so it gives up the log")
            self._stand_by()
            return [Outgoing(LOG, encode(Release(FORMAT, self.log.epoch)))]
        return self._lead(seconds) if self.is_trusted and not self.pausing else []

    @property
    def _hears_gateways(self) -> bool:
        """Those of release 1 send no heartbeat, and need a tick each second. None is left on a later log."""
        return self.scheduler is not None and self.scheduler.state.version > 1 and self.log.seq > 0

    def _check_clock(self, seconds: float) -> None:
        heard, self.heard, now = self.heard, [], 0 if self.timekeeper is None else self.timekeeper.now()
        if not self._hears_gateways and self.role == "leader":
            self.clock_check.agree(now, seconds)
        for checked in heard:
            self.clock_check.hear(checked, now, seconds, self.sequencer.at)
        self.is_trusted = not self._hears_gateways or self.clock_check.trusts(now, seconds)

    def _is_tick_due(self) -> bool:
        if self.timekeeper is None:
            return False
        silent = self.timekeeper.now() - self.sequencer.at
        return (bool(self.queue) and silent >= self.timekeeper.tick_ns) if self._hears_gateways else silent >= SECOND

    def _sees_work(self) -> bool:
        queue, source = self.queue, self.log.source
        while queue and (
            queue[0].checked.upto <= source
            if isinstance(queue[0].checked, Checked)
            else queue[0].message.offset < self.log.cursor
        ):
            queue.popleft()
        has_commands = (isinstance(each, Checked) and each.places and each.upto > source for _, each in queue)
        return self._is_tick_due() or any(has_commands)

    def _claim(self) -> list[Outgoing]:
        is_free = not self.log.holder or (self.silence >= self.takeover_seconds and self.log.holder != RESTORING)
        if self.claimed or not is_free or self.offset is None or not self.is_trusted:
            return []
        self.claimed = True
        return [Outgoing(LOG, encode(Claim(FORMAT, self.identity)))]

    def _lead(self, seconds: float) -> list[Outgoing]:
        out: list[Outgoing] = []
        # No tick follows one that Kafka has not stored, so that an outage of Kafka shows as silence in the log.
        ticks = [Clock()] if not self.unconfirmed and self._is_tick_due() else []
        while (self.queue or ticks) and self.unconfirmed < MAX_UNCONFIRMED:
            commands, needs_entry = self._gather(out, seconds)
            if commands or ticks or needs_entry:
                out.append(self._write([*ticks, *commands]))
            ticks = []
        return out

    def _gather(self, out: list[Outgoing], seconds: float) -> tuple[list[Command], bool]:
        """What follows a gap is dropped. Risk then needs entries, to see that the log does not take what it sends."""
        commands: list[Command] = []
        size, needs_entry = 0, False
        while self.queue and size < RECORD_BYTES:
            message, checked = self.queue.popleft()
            self.cursor = message.offset + 1
            try:
                if isinstance(checked, Unreadable):
                    raise checked
                if checked.after <= self.source < checked.upto and self._follows_on(checked):
                    batch = self.read_commands(checked.commands)
                    if len(batch) != len(checked.places):
                        raise Unreadable("its places do not fit its commands")
                    commands += batch[bisect_right(checked.places, self.source) :]
                    needs_entry |= self.timekeeper is None or checked.upto // ROUND > self.source // ROUND
                    self.source, size = checked.upto, size + len(message.value)
                    if batch:
                        self.judge, self.judged = checked.by, checked.upto
                elif self.source < checked.upto and abs(seconds - self.gap_told_at) >= GAP_SECONDS:
                    needs_entry, self.gap_told_at = True, seconds
            except Unreadable as error:
                log.warning("set aside %s:%d: %s", message.topic, message.offset, error)
                out.append(Outgoing(REFUSED, refused(message.topic, message.offset, str(error), message.value)))
        return commands, needs_entry

    def _follows_on(self, checked: Checked) -> bool:
        """Verdicts count only if risk knew every command before them: it had sent them, or seen them in the log.

        Two runs of risk may have read different requests at one place, if Kafka lost the end of their topic.
        """
        return not checked.places or checked.by in (self.judge, "") or checked.seen >= self.judged

    def _write(self, commands: list[Command]) -> Outgoing:
        sequencer, after = self.sequencer, self.sequencer.seq
        if self.timekeeper is not None:
            commands = self._timed(commands, self.timekeeper)
        bodies: list[Raw] = []
        for start in range(0, len(commands), wire.SLICE):
            if records := sequencer.apply(commands[start : start + wire.SLICE]):
                if self.version is None and isinstance(records[0].command, Version):
                    self.version = records[0].command
                self._note(records)
                bodies.append(Raw(bodies_of(records)))
        self.unconfirmed += 1
        link = sequencer.link.hex()
        places = self.source, self.cursor
        entry = Entry(FORMAT, self.log.epoch, after, sequencer.seq, link, *places, bodies, VERSION, self.judge)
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
        for command in rare_commands(records):
            if type(command) in REFERENCE_COMMANDS:
                register.advance(command.at)
                register.follow(command)

    def position(self) -> int:
        return self.sequencer.seq

    def leave(self) -> list[Outgoing]:
        return [Outgoing(LOG, encode(Release(FORMAT, self.log.epoch)))] if self.role == "leader" else []

    def trouble(self) -> str | None:
        if self.log.holder == RESTORING:
            return UNFINISHED
        return "claiming the log" if self.claimed else None if self.is_trusted else self.clock_check.trouble()
