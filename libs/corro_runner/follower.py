"""The nodes after the log. Their stages are deterministic, so any number of each may run and write at once."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Raw

from corro_log.broker import Broker, Message, Stuck
from corro_log.merge import merge
from corro_log.readers import BATCH, LogReader, event_inflow
from corro_log.topics import LOG
from corro_log.wire import RECORD_BYTES, Unreadable, pack
from corro_messages.commands import Command
from corro_messages.events import Event
from corro_messages.stage import Stage
from corro_messages.stored import encode
from corro_runner.node import Outgoing, State

In = TypeVar("In")
MAX_WAITING = 100_000
"""Events held from one matching service while another is behind."""


class Follower(Generic[In]):
    upstream: list[str]

    def __init__(self, name: str, stage: Stage[In, Any], output: str, seq_of: Callable[[Any], int]) -> None:
        self.name = name
        self.stage = stage
        self.outputs = [output]
        self.seq_of = seq_of
        self.seq = 0
        self.written = 0
        self.record_bytes = RECORD_BYTES

    def open(self, broker: Broker) -> None:
        """What the topic already holds is not written again."""
        last = broker.fetch(self.outputs[0], broker.end(self.outputs[0]) - 1)
        with suppress(Unreadable):
            self.written = BATCH.record(last or b"").upto

    def _apply(self, batch: list[In], upto: int, source: int) -> list[Outgoing]:
        try:
            messages = self.stage.apply(batch)
        except Exception as error:
            raise Stuck(f"stopped in commands {self.seq + 1} to {upto}, which it cannot apply: {error!r}") from error
        if self.written > self.seq:
            messages = [message for message in messages if self.seq_of(message) > self.written]
        after, self.seq = max(self.seq, self.written), upto
        if upto <= after:
            return []
        values = pack(after, upto, source, messages, self.seq_of, self.record_bytes)
        return [Outgoing(self.outputs[0], value) for value in values]

    def position(self) -> int:
        return self.seq

    def leave(self) -> list[Outgoing]:
        return []

    def trouble(self) -> str | None:
        return None


class LogFollower(Follower[Command]):
    def __init__(self, name: str, stage: Stage[Command, Any], output: str, seq_of: Callable[[Any], int]) -> None:
        super().__init__(name, stage, output, seq_of)
        self.upstream = [LOG]
        self.log = LogReader()
        self.commands: list[Command] = []

    def restore(self, state: State) -> None:
        self.stage.restore(bytes(state.parts["stage"]))
        self.log, self.seq = msgspec.json.decode(state.parts["log"], type=LogReader), state.seq

    def state(self) -> State:
        parts = {"stage": Raw(self.stage.snapshot()), "log": Raw(encode(self.log))}
        return State(self.seq, {LOG: self.log.mark}, parts)

    def wanted(self) -> dict[str, int]:
        return {LOG: self.log.mark.offset}

    def take(self, message: Message) -> None:
        self.commands += [record.command for record in self.log.take(message) or ()]

    def step(self, seconds: float) -> list[Outgoing]:
        commands, self.commands = self.commands, []
        return self._apply(commands, self.log.seq, self.log.source) if commands else []


class EventFollower(Follower[Event]):
    """Reads one topic of events, or merges those of several matching services."""

    def __init__(
        self, name: str, stage: Stage[Event, Any], upstream: list[str], output: str, seq_of: Callable[[Any], int]
    ) -> None:
        super().__init__(name, stage, output, seq_of)
        self.upstream = upstream
        self.inflows = {topic: event_inflow() for topic in upstream}
        self.max_waiting = MAX_WAITING

    def restore(self, state: State) -> None:
        """A topic that is new to it, after the matching services were shared out anew, is read from its start."""
        self.stage.restore(bytes(state.parts["stage"]))
        self.inflows = {topic: event_inflow(state.seq, state.marks.get(topic)) for topic in self.upstream}
        self.seq = state.seq

    def state(self) -> State:
        marks = {topic: inflow.mark for topic, inflow in self.inflows.items()}
        return State(self.seq, marks, {"stage": Raw(self.stage.snapshot())})

    def wanted(self) -> dict[str, int]:
        return {topic: inflow.offset for topic, inflow in self.inflows.items() if inflow.waiting < self.max_waiting}

    def take(self, message: Message) -> None:
        self.inflows[message.topic].take(message)

    def step(self, seconds: float) -> list[Outgoing]:
        inflows = self.inflows.values()
        upto = min(inflow.done for inflow in inflows)
        if upto == self.seq:
            return []
        streams = [inflow.pop(upto) for inflow in inflows]
        events = streams[0] if len(streams) == 1 else merge(streams)
        return self._apply(events, upto, min(inflow.source for inflow in inflows))

    def trouble(self) -> str | None:
        if len(self.wanted()) == len(self.inflows):
            return None
        return f"waiting for {min(self.inflows, key=lambda topic: self.inflows[topic].done)}"
