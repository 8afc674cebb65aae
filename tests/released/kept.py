"""What a release stored, packed into one archive: a scenario's folder, a live venue's folder, and a venue's topics."""

import json
import tarfile
from pathlib import Path

from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import messages_of

HERE = Path(__file__).parent
ARCHIVES = sorted(HERE.glob("*.tar.xz"))
BURST = 60
MATCHING = "growth,funds"


def unpack(archive, folder):
    with tarfile.open(archive) as packed:
        packed.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 brought it
        packed.extractall(folder)
    return json.loads((folder / "facts.json").read_text())


def pack(folder, facts, archive):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    (folder / "facts.json").write_text(json.dumps(facts, indent=1))
    with tarfile.open(archive, "x:xz") as packed:
        for path in sorted(folder.iterdir()):
            packed.add(path, path.name, filter=anonymous)


def dump(settings, folder):
    """A file for each topic, with a record on each line."""
    folder.mkdir()
    with KafkaBroker(settings.connection()) as broker:
        for name in (topic.name for topic in settings.layout.topics()):
            values = [message.value for message in messages_of(broker.kafka, name, broker.end(name))]
            (folder / name).write_bytes(b"".join(value + b"\n" for value in values))


def load(settings, folder):
    """Into empty topics, where each record gets the offset that it had."""
    with KafkaBroker(settings.connection()) as broker:
        for path in folder.iterdir():
            for value in path.read_bytes().splitlines():
                broker.send(path.name, value)
        assert broker.flush(60)
