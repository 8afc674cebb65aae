"""The commands that copy a venue, and make one from a copy."""

import signal
import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from corro.cli.reading import Source

app = typer.Typer()
File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]


@app.command()
def backup(source: Source, file: File) -> None:
    """Copy a venue, while it trades, with its keys and FIX sessions. If FILE is there, only what is new is added."""
    from corro.live import pending
    from corro.sources import open_log
    from corro_backup.archive import open_archive
    from corro_backup.backup import back_up, sessions_in

    log = partial(open_log, source, log_only=True)
    _tidy_up_when_ended()
    with ExitStack() as stack:
        with log():  # so that a wrong source is named first
            archive = stack.enter_context(open_archive(file, "add"))
        before = archive.head.seq
        if source == "kafka":
            from tempfile import TemporaryDirectory

            from corro.cluster.settings import ClusterSettings
            from corro_gateway.fix.kafka_store import KafkaStore
            from corro_log.kafka_broker import KafkaBroker

            folder, broker = (
                Path(stack.enter_context(TemporaryDirectory())),
                KafkaBroker(ClusterSettings.read().connection()),
            )
            copy = stack.enter_context(closing(KafkaStore(folder, broker)))
            copy.catch_up()
            back_up(archive, copy, [], log)
        else:
            sessions = stack.enter_context(sessions_in(Path(source)))
            back_up(archive, sessions, pending.waiting_in(Path(source)), log)
    head = archive.head
    print(f"Added {head.seq - before:,} records. {_holds(head.seq, len(head.whole_sessions()), head.link)}")


@app.command()
def restore(
    file: File,
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A new folder, or `kafka` for CORRO_KAFKA.")],
) -> None:
    """Make a live venue from a backup, in a folder or on Kafka. It overwrites nothing."""
    from corro.live import pending
    from corro_backup.archive import open_archive
    from corro_backup.restore import to_folder, to_kafka

    _tidy_up_when_ended()
    with open_archive(file, "read") as archive:
        head = archive.head
        if target == "kafka":
            from corro.cluster.settings import ClusterSettings
            from corro.cluster.startup import make_topics
            from corro_log.kafka_broker import KafkaBroker

            make_topics(settings := ClusterSettings.read())
            with KafkaBroker(settings.connection()) as broker:
                to_kafka(archive, broker, [topic.name for topic in settings.layout.topics()])
        else:
            to_folder(archive, Path(target), {pending.FILE: pending.text_of(head.pending)} if head.pending else {})
    print(f"Restored. {_holds(head.seq, len(head.whole_sessions()), head.link)}")


def _tidy_up_when_ended() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def _holds(records: int, sessions: int, link: bytes) -> str:
    return f"It holds {records:,} records and {sessions:,} FIX sessions. Head: {link.hex()}"
