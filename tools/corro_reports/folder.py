"""Writes each finished session's files into a folder, going on from where it last stopped."""

import datetime as dt
import fcntl
import os
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import msgspec

from corro_messages.errors import CorroError
from corro_replay.pipeline import SNAPSHOT_FORMAT, Replay
from corro_replay.stored_log import StoredLog
from corro_reports.bulletin import FORMS
from corro_reports.sessions import Session, Sessions

BULLETINS, CLEARING, CHECKPOINT = "bulletins", "clearing", "checkpoint"
FORMAT = 1
PUBLIC, PRIVATE = 0o644, 0o600


class Checkpoint(msgspec.Struct):
    """Only a short cut: without it, everything is rebuilt from the log."""

    formats: tuple[int, int]
    sessions: msgspec.Raw
    stages: dict[str, msgspec.Raw]


class Progress(NamedTuple):
    """The sessions just written, and the time from which a record in the log can end the next day."""

    dates: list[dt.date]
    due: int


def publish(log: StoredLog, folder: Path) -> Progress:
    """Reads only the records since the last call. It can be repeated, or killed, at any time."""
    try:
        for name, mode in ((BULLETINS, 0o755), (CLEARING, 0o700)):
            (folder / name).mkdir(mode, parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return _catch_up(log, folder)
    except OSError as error:
        raise CorroError(f"{error.filename or folder}: {error.strerror}") from None


def _catch_up(log: StoredLog, folder: Path) -> Progress:
    replay, sessions = _resume(log, folder / CHECKPOINT) or (Replay(), Sessions())
    dates, start = [], sessions.state.seq
    for records in log.records(start, sessions.state.link):
        for session in sessions.take(replay.apply(records)):
            _write_session(session, folder)
            dates.append(session.bulletin.date)
    if sessions.state.seq > start:
        stages = {name: msgspec.Raw(stage.snapshot()) for name, stage in replay.stages().items()}
        body = msgspec.json.encode(Checkpoint((FORMAT, SNAPSHOT_FORMAT), msgspec.Raw(sessions.snapshot()), stages))
        _write(folder / CHECKPOINT, sha256(body).hexdigest().encode() + b"\n" + body, PRIVATE)
    return Progress(dates, sessions.due)


def _resume(log: StoredLog, path: Path) -> tuple[Replay, Sessions] | None:
    """None unless the checkpoint is whole, is in a format that this code reads, and is of this log."""
    checksum, _, body = (path.read_bytes() if path.exists() else b"").partition(b"\n")
    if checksum != sha256(body).hexdigest().encode():
        return None
    replay, sessions = Replay(), Sessions()
    try:
        checkpoint = msgspec.json.decode(body, type=Checkpoint)
        if checkpoint.formats[0] != FORMAT or checkpoint.formats[1] > SNAPSHOT_FORMAT:
            return None
        sessions.restore(bytes(checkpoint.sessions))
        for name, stage in replay.stages().items():
            stage.restore(bytes(checkpoint.stages[name]))
    except (msgspec.DecodeError, KeyError):
        return None
    return (replay, sessions) if log.link_at(sessions.state.seq) == sessions.state.link else None


def _write_session(session: Session, folder: Path) -> None:
    """What was published from another log is evidence, and stays. The JSON comes last: it marks a complete set."""
    bulletin = session.bulletin
    marker = folder / BULLETINS / f"{bulletin.date}.json"
    if marker.exists() and bulletin.head.hash.encode() not in marker.read_bytes():
        raise CorroError(f"{marker} has another head than this log's; verify the log, or publish into a new folder")
    _write(folder / CLEARING / f"{bulletin.date}.csv", session.clearing_file(), PRIVATE)
    for suffix, render in FORMS.items():
        _write(marker.with_suffix(f".{suffix}"), render(bulletin), PUBLIC)


def _write(path: Path, data: bytes, mode: int) -> None:
    """Whole or not at all, and on disk before the checkpoint says so."""
    draft = path.with_name(f".{path.name}.part")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    parent = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(parent)
    finally:
        os.close(parent)
