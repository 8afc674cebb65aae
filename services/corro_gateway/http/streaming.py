"""What the private WebSocket does for every message, in and out."""

from typing import final

from librt.strings import BytesWriter
from mypy_extensions import mypyc_attr

from corro_api.answers import Answer, Refused, invalid, not_ready
from corro_api.reports import ReportWriter, write_results
from corro_gateway.http.frames import FrameQueue
from corro_gateway.requests import Caller, parse
from corro_messages.commands import Command
from corro_messages.feed import MemberReport
from corro_messages.scanner import Labels
from corro_messages.stored import encode
from corro_messages.units import MAX_NAME


@final
@mypyc_attr(acyclic=True)
class Reply:
    def __init__(self, outbox: FrameQueue, labels: Labels) -> None:
        self.outbox = outbox
        self.labels = labels

    def __call__(self, answers: list[Answer]) -> None:
        out = BytesWriter()
        out.write(b'{"type":"answer","ref":')
        out.write(self.labels.ref or b"null")
        out.write(b',"results":')
        write_results(out, answers, True)
        out.append(0x7D)
        self.outbox.put(out.getvalue())


@final
class OrderStream:
    def __init__(self, caller: Caller, outbox: FrameQueue) -> None:
        self.caller = caller
        self.outbox = outbox

    def take(self, message: bytes) -> None:
        caller, labels = self.caller, Labels()
        reply = Reply(self.outbox, labels)
        try:
            command = caller.usual(message, "", labels)
            batch = self._read(message, labels) if command is None else [caller.sign(command, labels.idempotency_key)]
            if not caller.entry.link.is_ready():
                raise not_ready()
            caller.entry.send_request(batch, reply)
        except Refused as error:
            caller.entry.metrics.turned_away[error.reason] += 1
            reply([error.answer])

    def _read(self, message: bytes, labels: Labels) -> list[Command]:
        labels.ref = b""
        fields = parse(message)
        labels.ref, key = encode(fields.pop("ref", None)), fields.pop("idempotency_key", None)
        if key is not None and not (isinstance(key, str) and 1 <= len(key) <= MAX_NAME):
            raise invalid(f"`idempotency_key` is text of 1 to {MAX_NAME} characters")
        return self.caller.any(fields, key)


@final
class ReportStream:
    def __init__(self, writer: ReportWriter) -> None:
        self.writer = writer
        self.readers: dict[str, list[FrameQueue]] = {}  # by member

    def add(self, member: str, outbox: FrameQueue) -> None:
        self.readers.setdefault(member, []).append(outbox)

    def remove(self, member: str, outbox: FrameQueue) -> None:
        others = [reader for reader in self.readers.pop(member, []) if reader is not outbox]
        if others:
            self.readers[member] = others

    def send(self, reports: list[MemberReport]) -> None:
        if not self.readers:
            return
        for report in reports:
            readers = self.readers.get(report.member)
            if readers is not None:
                data = self.writer.report(report)
                for outbox in readers:
                    outbox.put(data)
