"""The sequencer stage. Its runner proposes each command's time; the stage keeps time from going back."""

from typing import Final

import msgspec

from corro_messages.commands import Clock, Command, Origin, Record, Refusal
from corro_messages.native.base import NativeCommand
from corro_messages.resends import ONCE, RESENT, resend_notice
from corro_messages.stored import link_after, write
from corro_sequencer.idempotency import Block, IdempotencyCache, fingerprint
from corro_sequencer.state import SequencerState

TOO_LATE: Final = Refusal("deadline", None, "the request reached the log after its deadline and had no effect")


class Sequencer:
    """Unless it `chains` them, its records all have the first link: for a run whose log nobody will read."""

    def __init__(self, chains: bool = True) -> None:
        state = SequencerState()
        self.chains = chains
        self.seq: int = state.seq
        self.at: int = state.at
        self.link: bytes = state.link
        self.requests = IdempotencyCache()
        self.screened: dict[str, bytes] = {}  # new requests that are yet to be applied, with their fingerprints

    def snapshot(self) -> bytes:
        blocks = [msgspec.Raw(block) for block in self.requests.snapshot()]
        return msgspec.json.encode(SequencerState(self.seq, self.at, self.link, blocks=blocks))

    def snapshot_of_head(self) -> bytes:
        """Without the requests, which a runner can then store as they are."""
        return msgspec.json.encode(SequencerState(self.seq, self.at, self.link))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=SequencerState)
        self.seq, self.at, self.link, self.requests = state.seq, state.at, state.link, IdempotencyCache()
        self.screened.clear()
        for block in state.blocks:
            self.requests.restore(bytes(block))
        for request, at in state.requests.items():
            self.requests.add(fingerprint(request), 0, at)
        for each in self.requests.blocks.values() if state.requests else ():
            each.last = state.seq

    def screen(self, batch: list[Command]) -> list[Command]:
        """Takes out the repeats and marks the late as `apply` will, so that no earlier stage takes them for real."""
        if len(batch) == 1 and batch[0].origin is None and batch[0].at >= self.at:
            return batch
        kept: list[Command] = []
        fresh: dict[str, bytes] = {}
        self.screened = fresh
        at = self.at
        for command in batch:
            origin = command.origin
            if origin is not None and not command.seq:
                request, now = origin.request, max(at, command.at)
                if request in fresh:
                    continue
                known_by = _fingerprint_of(command)
                block = self.requests.find(known_by, now) if known_by else None
                if block is not None:
                    kept += _in_place_of_repeat(origin, block, now)
                    continue
                if 0 < origin.deadline_ns < now:
                    command.verdict = TOO_LATE
                elif request:
                    fresh[request] = known_by
            if command.at < at:
                command.at = at
            at = command.at
            kept.append(command)
        return kept

    def apply(self, batch: list[Command]) -> list[Record]:
        records: list[Record] = []
        for command in batch:
            if command.at < self.at:
                command.at = self.at
            origin = command.origin
            screened = None if origin is None else self.screened.pop(origin.request, None)
            request = b"" if origin is None else screened or _fingerprint_of(command)
            if origin is not None and not command.seq:
                block = self.requests.find(request, command.at) if request and not screened else None
                if block is not None:
                    records += self.apply(_in_place_of_repeat(origin, block, command.at))
                    continue
                if 0 < origin.deadline_ns < command.at:
                    command.verdict = TOO_LATE
            command.seq = self.seq + 1
            body = write(command)
            records.append(Record(command, body, link_after(self.link, body) if self.chains else self.link))
            self._take(records[-1], request)
        return records

    def recall(self, record: Record) -> None:
        """Catches up with a record that is already in the log."""
        self.screened.clear()
        self._take(record, _fingerprint_of(record.command))

    def _take(self, record: Record, request: bytes) -> None:
        origin = record.command.origin
        self.seq, self.at, self.link = self.seq + 1, record.command.at, record.link
        if origin is not None or not isinstance(record.command, NativeCommand):
            self.requests.forget_some(self.at)
        # A late request has had no effect, so it may be sent again.
        if origin is not None and request and not 0 < origin.deadline_ns < self.at:
            self.requests.add(request, self.seq, self.at)


def _fingerprint_of(command: Command) -> bytes:
    origin = command.origin
    request = "" if origin is None else origin.request
    return fingerprint(request) if request and not request.startswith((ONCE, RESENT)) else b""


def _in_place_of_repeat(origin: Origin, block: Block, at: int) -> list[Command]:
    """Only a gateway, whose requests have deadlines, waits for an answer."""
    if not origin.deadline_ns:
        return []
    return [Clock(at=at, origin=Origin(origin.by, request=resend_notice(origin.request, block.first, block.last)))]
