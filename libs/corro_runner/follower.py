"""The nodes after the log. Their stages are deterministic, so any number of each may run and write at once."""

import secrets
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Raw
from msgspec.structs import replace

from corro_log import wire
from corro_log.broker import Broker, Message, Stuck
from corro_log.inflow import event_inflow
from corro_log.log_reader import LogReader
from corro_log.merge import merge
from corro_log.tails import Run, log_is_behind, run_in
from corro_log.topics import LOG
from corro_log.wire import BATCH_BYTES, Batch, Links, batch_of, cut, pack
from corro_messages.commands import Command
from corro_messages.events import Event
from corro_messages.stage import Stage
from corro_messages.stored import encode
from corro_reference.register import NEVER
from corro_runner.node import Outgoing, State, Unfit

In = TypeVar("In")
MAX_WAITING = 100_000
"""Events held from one matching service while another is behind."""

LINK_BYTES = 8


class Follower(Generic[In]):
    """`due` says when the stage next needs a command, to move time on."""

    upstream: list[str]

    def __init__(self, name: str, stage: Stage[In, Any], output: str, seq_of: Callable[[Any], int]) -> None:
        self.name = name
        self.identity = secrets.token_hex(4)
        self.stage = stage
        self.due: Callable[[], int] = lambda: NEVER
        self.outputs = [output]
        self.seq_of = seq_of
        self.seq = 0
        self.written = Run(0)
        self.record_bytes = BATCH_BYTES
        self.unsent: list[Batch] = []
        self.has_failed = False

    def open(self, broker: Broker) -> None:
        """What the topic already holds is not written again."""
        self.written = run_in(broker, self.outputs[0], self.seq)
        if self.seq > self.written.upto:
            raise Unfit

    def _apply(
        self, batch: list[In], upto: int, source: int, links: Links, due: int = NEVER, text: bytes | None = None
    ) -> None:
        """`text` is the batch as it was written, which saves writing it again if the stage adds nothing."""
        if self.has_failed:
            return
        try:
            messages = self._decide(batch, upto, links)
        except Stuck:
            self.has_failed = True  # what it has already made is still sent, and nothing may follow that
            raise
        start, written, _ = self.written
        if written > self.seq:
            messages = [message for message in messages if self.seq_of(message) > written]
        after, self.seq = max(self.seq, written), upto
        if upto <= after:
            return
        whole, due = batch_of(after, upto, source), min(due, self.due())
        whole.links = {seq: each for seq, each in links.items() if after <= seq <= upto}
        whole.due, whole.start, whole.by = 0 if due == NEVER else due, start, self.identity
        if text is not None and len(text) <= self.record_bytes and messages == batch:
            self.unsent.append(replace(whole, messages=Raw(text)))
        else:
            self.unsent += cut(whole, messages, self.seq_of, self.record_bytes)

    def _decide(self, batch: list[In], upto: int, links: Links) -> list[Any]:
        _, written, link = self.written
        if link and links and self.seq < written <= upto and links.get(written) != link:
            raise Stuck(
                f"{self.outputs[0]} was made from another log than this one, which differs by command {written}"
            )
        try:
            return self.stage.apply(batch)
        except Exception as error:
            raise Stuck(f"stopped in commands {self.seq + 1} to {upto}, which it cannot apply: {error!r}") from error

    def _records(self) -> list[Outgoing]:
        batches, self.unsent = self.unsent, []
        return [Outgoing(self.outputs[0], value) for value in pack(batches, self.record_bytes)]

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
        self.log_end = 0
        self.commands: list[Command] = []
        self.links: Links = {}

    def open(self, broker: Broker) -> None:
        super().open(broker)
        self.log_end = broker.end(LOG)

    def restore(self, state: State) -> None:
        self.stage.restore(bytes(state.parts["stage"]))
        self.log, self.seq = msgspec.json.decode(state.parts["log"], type=LogReader), state.seq

    def state(self) -> State:
        parts = {"stage": Raw(self.stage.snapshot()), "log": Raw(encode(self.log))}
        return State(self.seq, {LOG: self.log.mark}, parts)

    def wanted(self) -> dict[str, int]:
        return {LOG: self.log.mark.offset}

    def take(self, message: Message) -> None:
        for commands in self.log.slices(message):
            self.commands += commands
            self.links[self.log.seq] = self.log.link[:LINK_BYTES].hex()
            commands.clear()
            if len(self.commands) >= wire.SLICE:
                self._work()

    def step(self, seconds: float) -> list[Outgoing]:
        if self.log.mark.offset >= self.log_end and self.log.seq < self.written.upto:
            raise Stuck(log_is_behind(self.log.seq, self.outputs[0], self.written.upto))
        if self.commands:
            self._work()
        return self._records()

    def _work(self) -> None:
        commands, links = self.commands, self.links
        self.commands, self.links = [], {self.log.seq: links[self.log.seq]}
        self._apply(commands, self.seq + len(commands), self.log.source, links)


class EventFollower(Follower[Event]):
    """Reads one topic of events, or merges those of several matching services.

    Where the stage `passes_on` most batches unchanged, their text is kept, to be sent as it came.
    """

    def __init__(
        self, name: str, stage: Stage[Event, Any], upstream: list[str], output: str, seq_of: Callable[[Any], int]
    ) -> None:
        super().__init__(name, stage, output, seq_of)
        self.upstream = upstream
        self.inflows = {topic: event_inflow() for topic in upstream}
        self.max_waiting = MAX_WAITING
        self.passes_on = False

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
        inflow = self.inflows[message.topic]
        for _ in inflow.take_slices(message):
            self._work()
        if inflow.waiting >= wire.SLICE:
            self._work()

    def step(self, seconds: float) -> list[Outgoing]:
        self._work()
        return self._records()

    def _work(self) -> None:
        first, *others = inflows = self.inflows.values()
        upto = min([inflow.done for inflow in inflows])
        if upto == self.seq:
            return
        links, text = first.links, first.text() if self.passes_on and not others else None
        if any(links.get(seq, link) != link for other in others for seq, link in other.links.items()):
            raise Stuck(f"{' and '.join(self.inflows)} were made from different logs")
        events = merge([inflow.pop(upto) for inflow in inflows]) if others else first.pop(upto)
        source, due = min([inflow.source for inflow in inflows]), min([inflow.due or NEVER for inflow in inflows])
        self._apply(events, upto, source, links, due, text)

    def trouble(self) -> str | None:
        last = min(self.inflows, key=lambda topic: self.inflows[topic].done)
        if (gap := self.inflows[last].gap) is not None:
            return f"waiting for {last} to be made again: {gap}"
        if self.seq < self.written.upto:
            return f"waiting for {last}: it is at command {self.seq}, and {self.outputs[0]} at {self.written.upto}"
        return None if len(self.wanted()) == len(self.inflows) else f"waiting for {last}"
