"""The simulator's gateways: the real link, order entry and FIX store, with no sockets."""

from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from corro_api.answers import Answer, Refused
from corro_console import FOLDER
from corro_gateway.fix.kafka_store import KafkaStore
from corro_gateway.fix.store import Claim, Progress
from corro_gateway.history_client import DOWN
from corro_gateway.options import Options
from corro_gateway.order_entry import OrderEntry
from corro_gateway.topic_link import TopicLink
from corro_log.broker import Cut
from corro_messages.clock import Zone
from corro_messages.resends import read_resend_notice
from tests.faults.memory import Killed, MemoryBroker

ZONE = Zone("Europe/Madrid")
OPTIONS = Options(FOLDER, timeout_seconds=5, rate_limit=2)
SESSION = "A//FIXT.1.1"
MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None


class Link(TopicLink):
    def is_ready(self):
        return self.trouble() is None


class Asked:
    def __init__(self, answer):
        self.answer = answer

    def add_done_callback(self, callback):
        callback(self)

    def result(self):
        return self.answer


class FixSession:
    """Claims the one session, and numbers messages on it. The member gets those that the store has taken."""

    def __init__(self, world):
        self.world, self.folder = world, TemporaryDirectory(dir=MEMORY)
        self.store = KafkaStore(Path(self.folder.name), MemoryBroker(world.kafka))
        self.epoch, self.written = 0, None

    def close(self):
        self.store.broker.die()
        self.store.close()
        self.folder.cleanup()

    def turn(self):
        world, store = self.world, self.store
        if self.written is None and world.random() < 0.1:
            self.epoch = world.count()
            store.send([written := Claim(SESSION, self.epoch, 0, False)])
            self.written = written
        elif self.written is None and self.epoch:
            counts = store.counts(SESSION, store.db)
            sent, counts.next_out = (
                [(counts.next_out, b"35=8\x0134=%d\x0117=%d\x01" % (counts.next_out, world.count()))],
                counts.next_out + 1,
            )
            store.send([written := Progress(SESSION, self.epoch, counts, sent)])
            self.written = written
        messages = store.broker.poll(0)
        for is_stored in store.take(messages) if messages else ():
            world.fix_messages += getattr(self.written, "sent", []) * is_stored
            world.seen["FIX session moved"] += not is_stored
            self.epoch, self.written = self.epoch * is_stored, None


class Gateway:
    name = "gateway"

    def __init__(self, world):
        self.world = world
        self.link = self.fix = None
        self.checkpoints = []
        self.wakes_at = self.skew = 0

    @property
    def is_up(self):
        return self.link is not None

    @property
    def is_open(self):
        return self.is_up and self.world.seconds >= self.wakes_at and self.link.is_ready()

    def start(self):
        world, name = self.world, f"life {self.world.count()}"
        self.broker, self.sent = MemoryBroker(world.kafka), set()
        clocks = (lambda: world.now() - self.skew, lambda: world.seconds)
        self.link = Link(name, ZONE, self.broker, self.checkpoints, *clocks, 4)
        self.entry = OrderEntry(self.link.live, self.link, self, OPTIONS)
        self.entry.name = name
        self.link.live.listeners.outcomes.append(self._record)
        self.fix = FixSession(world) if world.has_fix else None

    def die(self):
        self.broker.die()
        self.close()
        self.link, self.wakes_at = None, self.world.seconds + self.world.uniform(0, 2)

    def close(self):
        if self.fix is not None:
            self.fix.close()
        self.fix = None

    def notice_loss(self, topic):
        if self.is_up and topic in self.link.inflows:
            self.broker.follow(topic, 0)

    def turn(self):
        if self.world.seconds < self.wakes_at:
            return
        if not self.is_up:
            self.start()
        try:
            self.link.take(self.broker.poll(0))
            self.entry.keep_time()
            self.link.flush()
            if self.link.is_ready():
                self.link.keep_time()
        except Cut as cut:
            self.broker.follow(cut.topic, 0)
        except Killed:
            self.die()
            return
        fault = self.link.fault or self.link.short_log
        assert not fault, f"a gateway {fault}"
        assert not self.link.stopped, self.link.stopped
        if self.world.random() < 0.05:
            self.checkpoints = [self.link.checkpoint(), *self.checkpoints[:1]]
        if self.fix is not None:
            self.fix.turn()

    def submit(self, command):
        request = command.origin.request
        try:
            self.entry.send_request([command], lambda answers: self.world.answers.append((request, *answers)))
            self.sent.add(request)
        except Refused as refused:
            assert request not in self.sent, f"{request} was turned away while it was in doubt"
            self.world.seen[refused.reason] += 1

    # History

    def _record(self, outcomes):
        for outcome in outcomes:
            if not outcome.is_late:
                self.world.outcomes.setdefault(outcome.request, outcome)

    def ask(self, name, parameters, known):
        if not self.world.is_healing and self.world.random() < 0.3:
            return Asked(DOWN)
        answers = {}
        for request, _, _ in map(read_resend_notice, known["notices"].split("\n")):
            if (outcome := self.world.outcomes.get(request)) is not None:
                answer = self.link.live.writer.answer(outcome)
                answers[request] = Answer(answer.status, answer.body, answer.digest, True)
                self.world.seen["answer from history"] += 1
        return Asked(Answer(200, msgspec.msgpack.encode(answers)))
