"""The sequencer stage. Its runner proposes each command's time; the stage keeps time from going back."""

from typing import Final

import msgspec

from corro_messages.commands import Command, Origin, Record, Refusal
from corro_messages.stored import link_after, write
from corro_messages.units import MINUTE
from corro_sequencer.state import SequencerState

REQUEST_MEMORY_NS: Final = 60 * MINUTE
TOO_LATE: Final = Refusal("deadline", None, "the request reached the log after its deadline and had no effect")


class Sequencer:
    def __init__(self) -> None:
        state = SequencerState()
        self.seq: int = state.seq
        self.at: int = state.at
        self.link: bytes = state.link
        self.requests: dict[str, int] = state.requests

    def snapshot(self) -> bytes:
        return msgspec.json.encode(SequencerState(self.seq, self.at, self.link, self.requests))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=SequencerState)
        self.seq, self.at, self.link, self.requests = state.seq, state.at, state.link, state.requests

    def screen(self, batch: list[Command]) -> list[Command]:
        """Drops the repeats and marks the late as `apply` will, so that no earlier stage takes them for real."""
        kept: list[Command] = []
        fresh: set[str] = set()
        at = self.at
        for command in batch:
            origin = command.origin
            if origin is not None and not command.seq:
                if origin.request in fresh or self._is_repeat(origin, max(at, command.at)):
                    continue
                if 0 < origin.deadline_ns < max(at, command.at):
                    command.verdict = TOO_LATE
                elif origin.request:
                    fresh.add(origin.request)
            its_at = command.at
            if its_at < at:
                command.at = at
            else:
                at = its_at
            kept.append(command)
        return kept

    def apply(self, batch: list[Command]) -> list[Record]:
        records = []
        for command in batch:
            at = command.at
            if at < self.at:
                command.at = at = self.at
            origin = command.origin
            if origin is not None and not command.seq:
                if self._is_repeat(origin, at):
                    continue
                if 0 < origin.deadline_ns < at:
                    command.verdict = TOO_LATE
            command.seq = self.seq + 1
            body = write(command)
            link = link_after(self.link, body)
            self._take(link, at, origin)
            records.append(Record(command, body, link))
        return records

    def recall(self, record: Record) -> None:
        """Catches up with a record that is already in the log."""
        self._take(record.link, record.command.at, record.command.origin)

    def _take(self, link: bytes, at: int, origin: Origin | None) -> None:
        if self.requests and at // MINUTE != self.at // MINUTE:
            self._forget(at)
        self.seq, self.at, self.link = self.seq + 1, at, link
        # A late request has had no effect, so it may be sent again.
        if origin is not None and origin.request and not 0 < origin.deadline_ns < at:
            self.requests.pop(origin.request, None)
            self.requests[origin.request] = at

    def _forget(self, at: int) -> None:
        """The oldest come first, so this costs no more than there is to forget."""
        old = []
        for key, seen in self.requests.items():
            if at - seen < REQUEST_MEMORY_NS:
                break
            old.append(key)
        for key in old:
            del self.requests[key]

    def _is_repeat(self, origin: Origin, at: int) -> bool:
        seen = self.requests.get(origin.request)
        return seen is not None and at - seen < REQUEST_MEMORY_NS
