"""The process beside each gateway that answers its questions. It also records, unless `corro serve history` does."""

import asyncio
import logging
import os
import socket
import sys
from collections.abc import Coroutine
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import uvloop

from corro.history import files
from corro.history.archive import keep_archiving
from corro.history.log_source import LogSource
from corro.history.place import Place
from corro.live.tasks import run_child, until_first
from corro.sources import open_log
from corro_audit.views import AuditViews
from corro_gateway.stage import Gateway
from corro_history import short_code_topics
from corro_history.answering import Answering
from corro_history.pages import Pages
from corro_history.recording import Recording, Source
from corro_messages.clock import Zone
from corro_messages.commands import Version
from corro_messages.errors import CorroError
from corro_runner.memory import collect_seldom
from corro_telemetry.logs import log_as_json

NICENESS = 10


async def run(place: Place) -> None:
    source: Source | None
    if place.source == "kafka":
        from corro.cluster.settings import ClusterSettings
        from corro_history.stream import EventsEnd, TopicSource
        from corro_log.kafka_log import await_version

        kafka = ClusterSettings.read().lasting_connection()
        version, all_answered = await_version(kafka), EventsEnd(kafka)
        source = None if place.is_shared else TopicSource(kafka)
    else:
        version, all_answered, source = _first_record(place.source), None, LogSource(place.folder)
    with closing(place.database()) as db:
        recording = None if source is None else Recording(db, version, source, Gateway)
        zone = Zone(version.time_zone)
        views = AuditViews(db, zone, lambda inquiry: run_child(place.command("inquiry", inquiry)))
        topics = views.topics | files.topics(Pages(db, zone)) | short_code_topics.topics(place.short_code_table)
        answering = Answering(db, version, recording, topics, all_answered)
        work: list[Coroutine[Any, Any, None]] = []
        work += [] if recording is None else [recording.run(), keep_archiving(place, recording)]
        work.append(answering.serve(*await asyncio.open_unix_connection(sock=socket.socket(fileno=os.dup(0)))))
        collect_seldom()
        for ended in await until_first(work):
            ended.result()


def _first_record(folder: str) -> Version:
    with open_log(folder) as log:
        version = next(log.records(size=1))[0].command
    assert isinstance(version, Version)
    return version


def _yield_to_the_gateway() -> None:
    os.nice(NICENESS)
    if sys.platform == "linux":  # so that it never takes a processor from a gateway that has just woken
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        if os.getsid(0) == os.getpid():  # Linux may share the processors out by session first
            with suppress(OSError):
                Path("/proc/self/autogroup").write_text(str(NICENESS))


if __name__ == "__main__":
    here = Place.of_this_process()
    _yield_to_the_gateway()
    log_as_json("history", *((sys.stdout, logging.INFO) if here.source == "kafka" else (sys.stderr, logging.WARNING)))
    try:
        uvloop.run(run(here))
    except CorroError as error:
        sys.exit(f"corro: history: {error}")
