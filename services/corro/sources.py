"""What a SOURCE on the command line stands for: a scenario, a data folder, or the venue on Kafka."""

from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_replay.pipeline import Output, Replay
from corro_replay.play import Companions, Player, open_scenario
from corro_replay.settings import Settings
from corro_replay.stored_log import StoredLog, zone_of


def open_log(source: str, log_only: bool = False) -> AbstractContextManager[StoredLog]:
    """A data folder, or the word `kafka` for the venue that the environment names."""
    if source != "kafka":
        from corro_log.embedded import EmbeddedLog

        return EmbeddedLog(Path(source), write=False)
    from corro.cluster.settings import ClusterSettings
    from corro_log import topics
    from corro_log.admin import Admin
    from corro_log.kafka_log import KafkaLog

    kafka = ClusterSettings.read().connection()
    Admin(kafka).require([topics.LOG, *([] if log_only else [topics.EVENTS, topics.FEED, topics.SUPERVISION])])
    return KafkaLog(kafka, log_only)


@contextmanager
def outputs_of(
    source: str, settings: Settings, companions: Companions | None = None
) -> Iterator[tuple[Zone, Iterator[Output]]]:
    """What a scenario or a stored log gives."""
    if not is_stored(source):
        with open_scenario(source, companions) as scenario:
            player = Player(scenario, settings)
            yield player.zone, player.play()
        return
    with log_of(source, settings, companions) as log:
        yield zone_of(log), map(Replay().apply, log.records())


@contextmanager
def log_of(source: str, settings: Settings, companions: Companions | None = None) -> Iterator[StoredLog]:
    """A stored log, or one in a temporary folder that a scenario has been played into."""
    if is_stored(source):
        if settings.rulebooks or settings.seed is not None or settings.random_end is not None:
            raise CorroError("a stored log has its own rulebooks and random ends; leave those options out")
        if companions is not None and (companions.day or any(companions.paths.values())):
            raise CorroError("a stored log has its own instruments, members, NAVs and dates; leave those options out")
        with open_log(source) as log:
            yield log
        return
    from tempfile import TemporaryDirectory

    from corro_log.embedded import EmbeddedLog

    with TemporaryDirectory(prefix="corro-") as folder, EmbeddedLog(Path(folder), write=True) as played:
        with open_scenario(source, companions, True) as scenario:
            deque(Player(scenario, settings, played).play(), maxlen=0)
        yield played


def is_stored(source: str) -> bool:
    return source == "kafka" or Path(source).is_dir()
