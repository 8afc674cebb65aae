"""FIX sessions in a Kafka topic, which every gateway writes to and reads into a file of its own.

The topic's order decides: an entry counts unless a later claim on its session came first. So an entry is stored only
when its gateway has read it back, and one that has lost a session learns of that before it uses another number.
"""

import asyncio
import logging
import secrets
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Final

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from corro_fix.transcript import MARK, split
from corro_gateway.fix.order_rows import read_order_state
from corro_gateway.fix.store import Claim, Entry, Progress, Restored, Store
from corro_log.broker import SET_ASIDE, Mark, Message, Stuck, holds
from corro_log.kafka import PATIENCE_SECONDS
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import FIX
from corro_messages import stored
from corro_messages.errors import CorroError

FILE: Final = "fix-copy.sqlite"
FORMAT: Final = 1
POLL_SECONDS: Final = 0.1
MOST_MESSAGES: Final = 500
MOST_JOURNAL_BYTES: Final = 128 * 1024

log = logging.getLogger("corro.fix")


class Stamp(Struct):
    format: int


class Record(Stamp):
    writer: str
    entry: Entry | Restored


class KafkaStore(Store):
    """The file is only a copy: if it is lost, damaged or another topic's, the topic is read from its start."""

    def __init__(self, folder: Path, broker: KafkaBroker) -> None:
        self.broker = broker
        self.poller = ThreadPoolExecutor(1, "fix-topic")
        self.writer = secrets.token_hex(6)
        self.read_record = stored.decoder(Record)
        self.verdicts: deque[bool] = deque()
        self.has_read = asyncio.Event()
        try:
            mark: Mark | None = self._open(folder)
        except CorroError:
            mark = None
        if mark is None or not holds(self.broker, FIX, mark):
            for name in {"reader", "db"} & vars(self).keys():
                getattr(self, name).close()
            for suffix in ("", "-wal", "-shm"):
                (folder / f"{FILE}{suffix}").unlink(missing_ok=True)
            mark = self._open(folder)
        self.offset = mark.offset
        self.broker.follow(FIX, mark.offset)

    def _open(self, folder: Path) -> Mark:
        super().__init__(folder, FILE, durable=False)
        with self.transaction():
            self.db.execute("CREATE TABLE IF NOT EXISTS mark (id INTEGER PRIMARY KEY, offset INT, checksum INT)")
            return Mark(*self.db.execute("SELECT offset, checksum FROM mark").fetchone() or ())

    def close(self) -> None:
        self.poller.shutdown()
        self.broker.close()
        super().close()

    async def write(self, entries: list[Entry]) -> list[bool]:
        counts = self.send(entries)
        while len(self.verdicts) < sum(counts):
            self.has_read.clear()
            await self.has_read.wait()
        return [all([self.verdicts.popleft() for _ in range(count)]) for count in counts]  # noqa: C419

    def send(self, entries: list[Entry]) -> list[int]:
        """Gives how many records each took."""
        parts = [self._parts(entry) for entry in entries]
        for part in chain.from_iterable(parts):
            self.broker.send(FIX, stored.encode(Record(FORMAT, self.writer, part)))
        return [*map(len, parts)]

    def _parts(self, entry: Entry) -> list[Entry]:
        """Messages can go ahead of the counts that account for them, so that no record is too large for Kafka."""
        if isinstance(entry, Claim):
            return [entry]
        entry = replace(entry, sent=[each for _, run in entry.sent for each in split(run)])  # the topic has no runs
        if entry.session not in self.ids or len(entry.journal) <= MOST_JOURNAL_BYTES:
            return [entry]
        ahead = partial(Progress, entry.session, entry.epoch, self.counts(entry.session, self.reader))
        journal = entry.journal.split(MARK)
        parts = [ahead(entry.sent[at : at + MOST_MESSAGES]) for at in range(0, len(entry.sent), MOST_MESSAGES)]
        for at in range(0, len(journal), MOST_MESSAGES):
            parts.append(ahead(journal=MARK.join(journal[at : at + MOST_MESSAGES])))
        return [*parts, replace(entry, sent=[], journal=b"")]

    def catch_up(self) -> None:
        """For a reader that runs no event loop."""
        end, heard_at = self.broker.end(FIX), time.monotonic()
        while self.offset < end and self.broker.bounds(FIX)[0] < end:
            if messages := self.broker.poll(POLL_SECONDS):
                self.verdicts += self.take(messages)
                heard_at = time.monotonic()
            elif time.monotonic() - heard_at > PATIENCE_SECONDS:
                raise CorroError(f"Kafka did not give {FIX}:{self.offset} within {PATIENCE_SECONDS} seconds")

    async def follow(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            messages = await loop.run_in_executor(self.poller, self.broker.poll, POLL_SECONDS)
            if messages:
                self.verdicts += await loop.run_in_executor(self.thread, self.take, messages)
                self.has_read.set()

    def take(self, messages: list[Message]) -> list[bool]:
        """Gives the verdicts on this gateway's own entries."""
        verdicts: list[bool] = []
        with self.transaction():
            for is_next, run in groupby(messages, self._follows):
                records = [self._read(message) for message in run if message.value != SET_ASIDE]
                if not is_next:
                    log.error("%s has lost records, so every FIX session must log on with 141=Y", FIX)
                    self.forget_all()
                found = zip(records, self.apply([record.entry for record in records]), strict=True)
                verdicts += [verdict for record, verdict in found if record.writer == self.writer]
            self.db.execute("REPLACE INTO mark VALUES (1, ?, ?)", Mark.after(messages[-1]))
        return verdicts

    def _follows(self, message: Message) -> bool:
        expected, self.offset = self.offset, message.offset + 1
        return message.offset == expected

    def _whole_record(self, value: bytes) -> Record:
        record: Record = self.read_record(value)
        for text in record.entry.tickets if isinstance(record.entry, Progress) else ():
            read_order_state(text)
        return record

    def _read(self, message: Message) -> Record:
        try:
            try:
                record: Stamp = self._whole_record(message.value)
            except msgspec.ValidationError:
                record = msgspec.json.decode(message.value, type=Stamp)
                if record.format <= FORMAT:
                    raise
        except msgspec.DecodeError as error:
            raise Stuck(f"stopped at {FIX}:{message.offset}, which cannot be read: {error}") from None
        if not isinstance(record, Record) or record.format > FORMAT:
            text = f"has format {record.format}, and this corro reads up to {FORMAT}; upgrade it"
            raise Stuck(f"{FIX}:{message.offset} {text}")
        return record
