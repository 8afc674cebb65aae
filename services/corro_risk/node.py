"""Risk on Kafka. It learns from the log, so it knows just what matching knows, whatever became of a request.

It judges ahead of the log while no request still on its way could change the verdict. Otherwise it waits for the log.
It hears ranges and refusals from the events, and waits for those only on a scripted clock, for repeatable runs.
"""

import logging
import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import msgspec
from msgspec import Raw

from corro_log.broker import Broker, Mark, Message
from corro_log.inflow import Inflow, event_inflow
from corro_log.log_reader import LogReader
from corro_log.topics import CHECKED, EVENTS, LOG, REFUSED, REQUESTS
from corro_log.wire import FORMAT, PLACES, RECORD_BYTES, ROUND, Checked, Reader, Requests, Unreadable, refused
from corro_messages.commands import VERSION, Command, Logon, Modify, Order, Secret, Version
from corro_messages.events import Event
from corro_messages.native.base import NativeCommand
from corro_messages.stored import encode, read_command, write
from corro_reference.register import ACTION_COMMANDS, REFERENCE_COMMANDS
from corro_risk.backlog import Backlog
from corro_risk.stage import Risk
from corro_risk.state import NOTHING, Stake
from corro_runner.node import Outgoing, StartAgain, State

MAX_QUEUED = 50_000
PATIENCE_ENTRIES = 3
"""The sequencer writes empty entries while it sees a gap. After so many, what risk has sent is sent again."""

MOST_CLOCKS = 8
SILENT_SECONDS = 1.0

SWAYS_VERDICTS = (REFERENCE_COMMANDS | ACTION_COMMANDS) - {Logon}
HEARD = re.compile(rb'vent":"(?:ranges|recounted|rejected|delisted)"')  # a rare first letter makes the search fast
READ_REQUESTS: Reader[Requests] = Reader(Requests)

log = logging.getLogger("corro")


class RiskNode:
    """`identity` is this node's alone. With no `clock`, the venue's is scripted."""

    def __init__(self, identity: str, clock: Callable[[], int] | None) -> None:
        self.name = "risk"
        self.identity = identity
        self.upstream = [REQUESTS]
        self.outputs = [CHECKED, REFUSED]
        self.clock = clock
        self.live = clock is not None
        self.senders_clocks: deque[int] = deque(maxlen=MOST_CLOCKS)
        self.risk = Risk()
        self.log = LogReader()
        self.events = _events_after(0, None)
        self.heard = 0
        self.log_end = 0
        self.requests_end: int | None = None  # until it has caught up with the log
        self.max_queued = MAX_QUEUED
        self.set_aside: list[Outgoing] = []
        self.spoke_at = 0.0
        self._rewind()

    def _rewind(self) -> None:
        self.queue = Backlog()
        self.judged = self.last_command = self.log.source
        self.round, self.offset = self.judged // ROUND, self.judged % ROUND // PLACES
        self.wait_for = 0
        self.unlogged: dict[str, tuple[int, Stake]] = {}  # a member's last place, and a bound on its stakes up to it
        self.idle_entries = 0
        self.scanned: int | None = None  # how far it has read on, only for clocks, while it has no room

    def restore(self, state: State) -> None:
        self.risk.restore(bytes(state.parts["stage"]))
        self.log = msgspec.json.decode(state.parts["log"], type=LogReader)
        self.heard = msgspec.json.decode(state.parts["heard"], type=int) if "heard" in state.parts else state.seq
        self.events = _events_after(self.heard, state.marks.get(EVENTS))
        self._rewind()

    def state(self) -> State:
        parts = {"stage": Raw(self.risk.snapshot()), "log": Raw(encode(self.log))}
        parts["heard"] = Raw(encode(self.heard))
        return State(self.log.seq, {LOG: self.log.mark, EVENTS: self.events.mark}, parts)

    def open(self, broker: Broker) -> None:
        self.log_end = broker.end(LOG)
        self.requests_end = broker.end(REQUESTS)

    def wanted(self) -> dict[str, int]:
        wanted = {LOG: self.log.mark.offset}
        may_have_limits = self.risk.listens() and bool(self.risk.register.members)
        if may_have_limits and self.events.done <= self.log.seq + MAX_QUEUED:
            wanted[EVENTS] = self.events.offset
        if self.requests_end is None and self.queue.count < self.max_queued:
            wanted[REQUESTS] = self.offset
        elif self.scanned is not None:
            wanted[REQUESTS] = self.scanned
        return wanted

    def take(self, message: Message) -> None:
        if message.topic == LOG:
            self._learn(message)
        elif message.topic == EVENTS:
            self.events.take(message)
        elif self.scanned is not None:
            self.scanned = message.offset + 1
            with suppress(Unreadable):
                self.senders_clocks.append(READ_REQUESTS.record(message.value).clock)
        elif message.offset >= self.offset:
            self._queue(message)

    def _hear(self) -> None:
        upto = min(self.events.done, self.log.seq)
        heard = self.events.pop(upto)
        if upto > self.heard:
            self.risk.hear(heard, upto)
            self.heard = upto

    def _learn(self, message: Message) -> None:
        if message.offset == self.log_end and self.requests_end is not None:
            self._start_reading(self.requests_end)
        before, is_entry = self.log.source, False
        for commands in self.log.slices(message):
            self.risk.apply(commands).clear()
            is_entry = True
        if is_entry:
            self.idle_entries = self.idle_entries + 1 if before == self.log.source < self.judged else 0

    def _queue(self, message: Message) -> None:
        self.offset = message.offset + 1
        end = self.round * ROUND + self.offset * PLACES
        try:
            requests = READ_REQUESTS.record(message.value)
            lines = requests.commands
            self.senders_clocks += [requests.clock] * bool(requests.clock)
            if len(lines) > PLACES:
                raise Unreadable(f"it holds more than {PLACES} commands")
        except Unreadable as error:
            lines = []
            self._refuse(end, error, message.value)
        self.queue.add(end, lines)

    def _read(self, place: int, text: bytes, most: int) -> Command | None:
        try:
            if len(text) > most:
                raise Unreadable(f"a command is longer than {most // 1024} KiB")
            command = read_command(text)
            if self.live and (command.seq or type(command) is Version or type(command) is Secret):
                raise Unreadable("only the sequencer gives a live venue its numbers, its version and its secrets")
        except (ValueError, RecursionError) as error:
            self._refuse(place, error, text)
            return None
        return command

    def _refuse(self, place: int, error: Exception, value: bytes) -> None:
        if place > self.log.source:
            offset = (place - 1) % ROUND // PLACES
            log.warning("set aside %s:%d: %s", REQUESTS, offset, error)
            self.set_aside.append(Outgoing(REFUSED, refused(REQUESTS, offset, str(error), value)))

    def step(self, seconds: float) -> list[Outgoing]:
        if self.log.mark.offset >= self.log_end and self.requests_end is not None:
            self._start_reading(self.requests_end)
        out: list[Outgoing] = []
        self._hear()
        if self.log.source // PLACES * PLACES > self._read_up_to():
            self._rewind()
        elif self.idle_entries >= PATIENCE_ENTRIES:
            raise StartAgain("the sequencer does not take what was sent, so it is sent again")
        self.judged = max(self.judged, self.log.source)
        while self.queue.count and self.queue.place() <= self.judged:
            self.queue.pop()
        while self.queue.count and (record := self._judge_some()) is not None:
            out.append(Outgoing(CHECKED, record))
        if self.queue.count < self.max_queued:
            self.scanned = None
        # While it waits for the log, a sequencer may need the clocks before it leads, or a record to see a gap by.
        is_silent = not out and self.last_command > self.log.source and seconds - self.spoke_at >= SILENT_SECONDS
        if is_silent and self.scanned is None and self.queue.count >= self.max_queued:
            self.scanned = self.offset
        if is_silent or self.senders_clocks:
            out.append(Outgoing(CHECKED, self._record(self.judged, [], [])))
        self.spoke_at = seconds if out else self.spoke_at
        set_aside, self.set_aside = self.set_aside, []
        return set_aside + out

    def _read_up_to(self) -> int:
        return self.round * ROUND + self.offset * PLACES

    def _start_reading(self, end: int) -> None:
        """If `requests` ends before the log's place in it, it goes on from that end. What is there may be logged."""
        self.requests_end = None
        self._rewind()
        if self.offset > end:
            log.warning("requests ends at offset %d, and the log has taken up to %d: it starts anew", end, self.offset)
            self.round, self.offset = self.round + 1, end
            self.queue.add(self._read_up_to(), [])

    def _judge_some(self) -> bytes | None:
        after, queue, size, source = self.judged, self.queue, 0, int(self.log.source)
        most: int = RECORD_BYTES
        places: list[int] = []
        commands: list[bytes] = []
        while queue.count and size < most:
            place, text = queue.place(), queue.text()
            command = self._read(place, text, most) if text else None
            had_risks_fields = _has_risks_fields(command)
            if isinstance(command, (Order, Modify)) and not self._judge(place, command, source):
                break
            if command is not None:
                places.append(place)
                is_same = command.verdict is None and not had_risks_fields and not _has_risks_fields(command)
                commands.append(text if is_same else write(command))
                size, self.last_command = size + len(text), place
                if not isinstance(command, NativeCommand) and type(command) in SWAYS_VERDICTS:
                    self.wait_for = place
            self.judged = place
            queue.pop()
        return None if self.judged == after else self._record(after, places, commands)

    def _record(self, after: int, places: list[int], commands: list[bytes]) -> bytes:
        clocks = 0 if self.clock is None else self.clock(), list(self.senders_clocks)
        self.senders_clocks.clear()
        body, basis = Raw(b"[" + b",".join(commands) + b"]"), (self.identity, self.log.source)
        return encode(Checked(FORMAT, after, self.judged, places, body, VERSION, *clocks, *basis))

    def _judge(self, place: int, command: Order | Modify, source: int) -> bool:
        """False if it must wait. Nothing is refused on account of a request that may yet prove a repeat, or late."""
        risk = self.risk
        if self.wait_for > source or (command.at >= risk.register.midnight and self.last_command > source):
            return False
        has_heard_all = self.last_command <= source and self.heard >= self.log.seq
        if not (self.live or has_heard_all) and risk.heeds_events(command) and risk.listens():
            return False
        earlier = self.unlogged.get(command.member) if self.unlogged else None
        unlogged = NOTHING if earlier is None or earlier[0] <= source else earlier[1]
        given = command.verdict
        risk.judge(command, unlogged)
        verdict = command.verdict
        if verdict is not None and unlogged is not NOTHING and verdict.reason == "max_daily_value":
            command.verdict = given
            return False
        if verdict is None and risk.limit_of(command.member) is not None:
            self.unlogged[command.member] = place, unlogged.plus(risk.stake_of(command, unlogged))
        return True

    def position(self) -> int:
        return self.log.seq

    def leave(self) -> list[Outgoing]:
        return []

    def trouble(self) -> str | None:
        return "waiting for the sequencer" if self.queue.count >= self.max_queued else None


def _has_risks_fields(command: Command | None) -> bool:
    return isinstance(command, (Order, Modify)) and not (
        command.allowance is None and command.valued_at is None and command.daily_value is None
    )


def _events_after(seq: int, mark: Mark | None) -> Inflow[Event]:
    inflow = event_inflow(seq, mark)
    inflow.only = HEARD
    return inflow
