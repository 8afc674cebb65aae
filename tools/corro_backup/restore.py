"""Makes a venue from a backup, in a folder or on Kafka. All else follows from its log."""

import os
import shutil
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from msgspec import Raw

from corro_backup import archive as frames
from corro_backup.archive import Archive
from corro_gateway.fix import kafka_store
from corro_gateway.fix.store import Entry, Restored, Store
from corro_log import wire
from corro_log.broker import Undelivered
from corro_log.codec import out_of_place, records_after
from corro_log.embedded import DRAFT, FILE, EmbeddedLog
from corro_log.folder import lock
from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import messages_of
from corro_log.log_reader import LogReader
from corro_log.topics import FIX, LOG, REQUESTS
from corro_log.wire import RESTORING
from corro_messages import stored
from corro_messages.commands import FIRST_LINK, VERSION, Record, Version
from corro_messages.errors import CorroError
from corro_replay.pipeline import Replay

STORE_SECONDS = 120


def records_in(archive: Archive) -> Iterator[list[Record]]:
    seq, link = 0, FIRST_LINK
    for body in archive.frames(frames.LOG):
        try:
            records = records_after(link, body.split(b"\n"))
        except ValueError as error:
            raise CorroError(f"{archive.path}: a record after {seq} cannot be read ({error}); upgrade corro") from None
        for place, command in out_of_place([record.command for record in records], seq):
            if isinstance(command, Version) and command.version > VERSION:
                raise CorroError(f"{archive.path}: record {place} starts version {command.version}; upgrade corro")
        seq, link = records[-1].command.seq, records[-1].link
        yield records
    if not seq or (seq, link) != (archive.head.seq, archive.head.link):
        raise CorroError(f"{archive.path}: it holds no whole log")


def _entries_in(archive: Archive) -> Iterator[Entry | Restored]:
    kind: Any = Entry
    entries = (stored.decode(body, kind) for body in archive.frames(frames.SESSIONS))
    whole = archive.head.whole_sessions()
    yield from (entry for entry in entries if entry.session in whole)
    yield Restored()


def to_folder(archive: Archive, folder: Path, extra: dict[str, bytes]) -> None:
    """The log appears last, once all else is there. `extra` are further files for it."""
    draft = folder / DRAFT
    is_unfinished = draft.is_dir() and not (folder / FILE).exists()
    if folder.exists() and not is_unfinished and (not folder.is_dir() or set(os.listdir(folder)) - {"lock"}):
        raise CorroError(f"{folder} is not an empty folder, and a restore overwrites nothing")
    with lock(folder):
        folder.chmod(0o700)
        shutil.rmtree(draft, ignore_errors=True)
        try:
            _fill(archive, draft, extra)
            for path in sorted(set(draft.iterdir()) - {draft / "lock"}, key=lambda path: path.name.startswith("log.")):
                path.replace(folder / path.name)
            os.sync()
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _fill(archive: Archive, folder: Path, extra: dict[str, bytes]) -> None:
    replay = Replay()
    with EmbeddedLog(folder, write=True) as log:
        for records in records_in(archive):
            log.append(records, replay.apply(records).decided())
    with closing(Store(folder)) as store, store.transaction():
        for entry in _entries_in(archive):
            store.apply([entry])
    for name, data in extra.items():
        (folder / name).write_bytes(data)


def to_kafka(archive: Archive, broker: KafkaBroker, topics: list[str]) -> None:
    """No sequencer takes the log until all of it is there, and a restore that was interrupted can be run again."""
    version = next(records_in(archive))[0].command
    if not isinstance(version, Version) or version.clock != "live":
        raise CorroError(f"{archive.path} holds a scenario's log, and only a live venue runs on Kafka")
    log = _unfinished(broker, topics)
    _write(broker, LOG, stored.encode(wire.Claim(wire.FORMAT, RESTORING)), True)
    epoch = broker.stored(LOG)[1] - 1
    for records in records_in(archive):
        if any(record.command.seq == log.seq and record.link != log.link for record in records):
            raise CorroError("these topics hold a part of another backup; give this one a CORRO_PREFIX of its own")
        for part in _parts([record for record in records if record.command.seq > log.seq]):
            span = part[0].command.seq - 1, part[-1].command.seq, part[-1].link.hex()
            entry = wire.Entry(wire.FORMAT, epoch, *span, 0, 0, [Raw(record.body) for record in part], VERSION)
            _write(broker, LOG, stored.encode(entry))
    if log.seq > archive.head.seq:
        raise CorroError("these topics hold a part of a longer backup; give this one a CORRO_PREFIX of its own")
    for each in _entries_in(archive):
        _write(broker, FIX, stored.encode(kafka_store.Record(kafka_store.FORMAT, RESTORING, each)))
    _write(broker, REQUESTS, stored.encode(wire.Requests(wire.FORMAT, archive.head.pending, VERSION)), True)
    _write(broker, LOG, stored.encode(wire.Release(wire.FORMAT, epoch)), True)


def _unfinished(broker: KafkaBroker, topics: list[str]) -> LogReader:
    """How far an earlier attempt came. Raises CorroError if the topics hold anything else."""
    used, log = [topic for topic in topics if broker.end(topic)], LogReader()
    for message in messages_of(broker.kafka, LOG, broker.end(LOG)):
        log.skim(message)
        if log.holder != RESTORING:
            break
    if used and log.holder != RESTORING:
        text = f"{broker.kafka.topic(used[0])} is not empty, and a restore overwrites nothing"
        raise CorroError(f"{text}; give it a CORRO_PREFIX of its own")
    return log


def _parts(records: list[Record]) -> Iterator[list[Record]]:
    start = size = 0
    for place, record in enumerate(records, 1):
        size += len(record.body)
        if size >= wire.RECORD_BYTES or place == len(records):
            yield records[start:place]
            start, size = place, 0


def _write(broker: KafkaBroker, topic: str, value: bytes, waits: bool = False) -> None:
    broker.send(topic, value)
    if (waits or broker.unstored_bytes() > 16 * wire.RECORD_BYTES) and not broker.flush(STORE_SECONDS):
        raise Undelivered(f"Kafka stored nothing for {STORE_SECONDS} seconds; run this again")
