"""What an operator does with Kafka's credentials and no key: make keys, and bring a venue its first reference data."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from corro.cluster.settings import ClusterSettings
from corro.live.pending import commands_for_key
from corro_log.admin import Admin
from corro_log.broker import Broker
from corro_log.kafka import PATIENCE_SECONDS
from corro_log.kafka_broker import KafkaBroker
from corro_log.log_reader import LOG_RECORD
from corro_log.tails import newest
from corro_log.topics import LOG, REQUESTS
from corro_log.wire import Entry, pack_requests
from corro_messages.commands import Admit, Clock, Command, Origin
from corro_messages.errors import CorroError
from corro_messages.resends import ONCE
from corro_messages.stored import read_command
from corro_messages.units import SECOND
from corro_risk.node import RiskNode
from corro_runner.runner import restored
from corro_runner.snapshot_store import SnapshotStore

OPERATOR = "(operator)"
DEADLINE_SECONDS = 20
TOO_SLOW = "nothing reached the log in time; see that risk is running, and try again"


class Operator:
    """Knows the register as risk does, and from the same snapshots. Risk and the sequencer must be running."""

    def __init__(self, broker: Broker, snapshot_store: SnapshotStore, clock: Callable[[], int]) -> None:
        self.broker = broker
        self.clock = clock
        node, _ = restored(lambda: RiskNode("", clock), broker, snapshot_store)
        self.log, self.risk = node.log, node.risk
        self.register = self.risk.register
        self.at = 0
        broker.follow(LOG, self.log.mark.offset)
        # A command of its own shows that the sequencer is there, and what time it keeps.
        self.log_all([Clock()], "risk or the sequencer is not running; start the venue first")

    def _commands(self, complaint: str) -> Iterator[Command]:
        deadline, heartbeat = time.monotonic() + PATIENCE_SECONDS, 0.0
        while (now := time.monotonic()) < deadline:
            if now > heartbeat:
                self.broker.send(REQUESTS, next(pack_requests([], self.clock())))
                heartbeat = now + 0.5
            messages = self.broker.poll(0.2)
            if len(messages) > 10:  # still catching up
                deadline = time.monotonic() + PATIENCE_SECONDS
            yield from self.risk.apply([r.command for message in messages for r in self.log.take(message) or ()])
        raise CorroError(complaint)

    def log_all(self, commands: list[Command], complaint: str = TOO_SLOW) -> None:
        """Returns once they are in the log."""
        mine, deadline = f"{ONCE}{secrets.token_hex(6)}.", self.at and self.at + DEADLINE_SECONDS * SECOND
        for number, command in enumerate(commands):
            command.at, command.origin = self.at, Origin(OPERATOR, request=f"{mine}{number}", deadline_ns=deadline)
        for record in pack_requests(commands):
            self.broker.send(REQUESTS, record)
        left = len(commands)
        for command in self._commands(complaint):
            if command.origin is not None and command.origin.request.startswith(mine):
                if command.verdict is not None:
                    raise CorroError(command.verdict.text)
                left, self.at = left - 1, command.at
                if not left:
                    return


@contextmanager
def operating(settings: ClusterSettings) -> Iterator[Operator]:
    kafka = settings.connection()
    Admin(kafka).require([LOG, REQUESTS])
    with KafkaBroker(kafka) as broker:
        broker.connect([REQUESTS])
        yield Operator(broker, SnapshotStore("risk", broker, settings.cache()), settings.now)


def add_key(admission: Admit, settings: ClusterSettings | None = None) -> str:
    with operating(settings or ClusterSettings.read()) as operator:
        key, commands = commands_for_key(operator.register, admission)
        operator.log_all(commands)
    return key


def last_time(broker: Broker) -> int | None:
    """That of the last command that any sequencer wrote."""
    entries = (each for each in newest(broker, LOG, LOG_RECORD) if isinstance(each, Entry) and each.commands)
    return next((read_command(bytes(entry.commands[-1])).at for entry in entries), None)
