"""FIX sessions in a Kafka topic, which every gateway writes to and reads into a file of its own.

The topic's order decides: an entry counts unless a later claim on its session came first. So an entry is stored only
when its gateway has read it back, and one that has lost a session learns of that before it uses another number.
"""

import asyncio
import secrets
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Final

import msgspec
from msgspec import Struct

from corro_gateway.fix.store import Entry, Store
from corro_log.broker import SET_ASIDE, Mark, Message, Stuck, holds
from corro_log.kafka import Kafka, KafkaBroker
from corro_log.topics import FIX
from corro_messages import stored
from corro_messages.errors import CorroError

FILE: Final = "fix-copy.sqlite"
FORMAT: Final = 1
POLL_SECONDS: Final = 0.1


class Stamp(Struct):
    format: int


class Record(Stamp):
    writer: str
    entry: Entry


class KafkaStore(Store):
    """The file is only a copy: if it is lost, damaged or another topic's, the topic is read from its start."""

    def __init__(self, folder: Path, kafka: Kafka) -> None:
        self.broker = KafkaBroker(kafka)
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
        self.broker.connect([FIX])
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
        for entry in entries:
            self.broker.send(FIX, stored.encode(Record(FORMAT, self.writer, entry)))
        while len(self.verdicts) < len(entries):
            self.has_read.clear()
            await self.has_read.wait()
        return [self.verdicts.popleft() for _ in entries]

    async def follow(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            messages = await loop.run_in_executor(self.poller, self.broker.poll, POLL_SECONDS)
            if messages:
                self.verdicts += await loop.run_in_executor(self.thread, self._take, messages)
                self.has_read.set()

    def _take(self, messages: list[Message]) -> list[bool]:
        """Gives the verdicts on this gateway's own entries."""
        records = [self._read(message) for message in messages if message.value != SET_ASIDE]
        with self.transaction():
            verdicts = self.apply([record.entry for record in records])
            self.db.execute("REPLACE INTO mark VALUES (1, ?, ?)", Mark.after(messages[-1]))
        return [verdict for record, verdict in zip(records, verdicts, strict=True) if record.writer == self.writer]

    def _read(self, message: Message) -> Record:
        try:
            try:
                record: Stamp = self.read_record(message.value)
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
