"""Drives the real runners, stages and gateways through faults, in one process. A seed fixes the whole run.

Between any two steps a service may die (also between two of its sends), freeze or be stopped; records are delayed and
written twice; any topic but the log is cut, trimmed or made anew; Redis is wiped or damaged; one clock steps back or a
day ahead; and members send requests again, to any gateway.
`python -m tests.faults.simulator SEED` tells one run's story.
"""

import itertools
import logging
import sys
from collections import Counter
from contextlib import ExitStack, closing
from functools import partial
from hashlib import sha256
from random import Random
from unittest.mock import patch

import msgspec

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_gateway.live_state import LiveState
from corro_log import wire
from corro_log.inflow import event_inflow, update_inflow
from corro_log.log_reader import LogReader
from corro_log.topics import CHECKED, EVENTS, FEED, LOG, REFUSED, REQUESTS, SUPERVISION
from corro_log.wire import pack_requests
from corro_messages import commands
from corro_messages.clock import Zone
from corro_messages.commands import Origin
from corro_messages.events import Rejected
from corro_messages.resends import ONCE, RESENT, read_resend_notice
from corro_messages.stored import replace
from corro_messages.units import DAY, ONE, SECOND
from corro_replay.pipeline import Replay
from corro_replay.settings import Settings
from corro_risk.node import RiskNode
from corro_risk.stage import Risk
from corro_risk.state import NOTHING
from corro_rulebook.files import circular
from corro_runner.runner import Runner, SnapshotSchedule
from corro_runner.snapshot_store import SnapshotStore
from corro_sequencer import scheduler
from corro_sequencer.node import SequencerNode
from tests.faults.gateways import SESSION, ZONE, FixSession, Gateway
from tests.faults.memory import Killed, MemoryBroker, MemoryCache, MemoryKafka

START = Zone("Europe/Madrid").read("2024-03-04T08:59:52")
LAYOUTS = [Layout("growth"), Layout("growth=2")]
SYMBOLS = ["ACME", "BOLT"]  # which two services share out one each
STEPS = 50
OUTAGE_SECONDS = 6
FAULTS = [
    "kill",
    "kill in a send",
    "freeze",
    "stop",
    "duplicate",
    "redis",
    "clock",
    "garbage",
    "clock ahead",
    "topic",
    "outage",
]
VENUE = Settings(seed=1, random_end=0)
# Reading five whole rulebooks at every recovery would take most of a run's time.
RULEBOOK = msgspec.structs.replace(circular("5/2020"), ticks=circular("5/2020").ticks[:1])


class Process:
    def __init__(self, world, make_node):
        self.world, self.make_node = world, make_node
        self.runner = None
        self.wakes_at = 0
        self.skew = 0
        self.must_recover = False

    @property
    def is_up(self):
        return self.runner is not None

    @property
    def name(self):
        return self.runner.node.name

    def notice_loss(self, topic):
        node = self.runner and self.runner.node
        self.must_recover |= bool(node) and topic in {*node.wanted(), *node.upstream, *node.outputs} - {
            REQUESTS,
            CHECKED,
        }

    def now(self):
        return self.world.now() - self.skew

    def start(self):
        world = self.world
        self.broker = MemoryBroker(world.kafka)
        name = self.make_node(self).name
        snapshot_store = SnapshotStore(name, self.broker, world.cache, chunk_bytes=3000)
        schedule = SnapshotSchedule(lambda: world.seconds, lambda: int(world.seconds / 9), world.uniform(1, 8))
        self.runner = Runner(partial(self.make_node, self), self.broker, snapshot_store, schedule)
        world.seen["recovery from " + self.runner.recovered_from.split(" at ")[0].split()[-1]] += 1

    def turn(self):
        if self.world.seconds < self.wakes_at:
            return None
        if self.runner is None:
            self.start()
        node = self.runner.node
        try:
            if self.must_recover:
                self.must_recover = False
                self.runner.recover()
            self.runner.turn()
        except Killed:
            return self.die()
        assert self.runner.fault is None, f"{node.name} {self.runner.fault}"
        self.world.seen["deposed with unlogged work"] += node.name == "sequencer" and self.runner.node is not node
        return None

    def die(self):
        self.broker.die()
        self.runner, self.wakes_at = None, self.world.seconds + self.world.uniform(0, 2)


class World(Random):
    def __init__(self, seed, tell=lambda text: None):
        super().__init__(seed)
        self.tell = tell
        self.slice = {0: 1, 3: 2, 4: 5}.get(seed % 7, wire.SLICE)
        self.seconds = 0.0
        self.kafka, self.cache = MemoryKafka(self), MemoryCache()
        self.seen = Counter()
        self.layout = self.choice(LAYOUTS)
        self.count = itertools.count(1).__next__
        makers = [self._sequencer, self._risk, self._follower(nodes.market_data), self._follower(nodes.supervision)]
        makers += [self._follower(nodes.matching, self.layout, *shard) for shard in self.layout.shards]
        makers += [self._follower(nodes.off_book, self.layout)]
        standbys = [self._sequencer, *self.sample(makers, 2)]
        self.processes = [Process(self, maker) for maker in makers + standbys]
        self.gateways, self.has_fix = [Gateway(self), Gateway(self)], self.random() < 0.1
        self.requests, self.answers, self.outcomes, self.fix_messages = [], [], {}, []
        self.is_healing = False

    def now(self):
        return START + int(self.seconds * SECOND)

    def _sequencer(self, process):
        return SequencerNode(f"life {self.count()}", nodes.timekeeper(process.now, VENUE, True, OUTAGE_SECONDS), 1)

    def _risk(self, process):
        node = RiskNode(f"risk {self.count()}", process.now)
        node.max_queued = self.choice([2, 1000])
        return node

    def _follower(self, make, *arguments):
        def make_node(process):
            node = make(*arguments)
            node.identity = str(self.count())
            node.record_bytes = self.choice([300, 100_000])
            if hasattr(node, "max_waiting") and len(node.upstream) > 1:
                node.max_waiting = self.choice([10, 1000])
            return node

        return make_node

    @patch.multiple(scheduler, CIRCULARS=("5/2020",), circular=lambda name: RULEBOOK)
    def run(self):
        listings = [commands.Listing(symbol, "growth", 10 * ONE) for symbol in SYMBOLS]
        admissions = [commands.Admit("A", max_daily_value=1500 * ONE), commands.Admit("B")]
        first = [replace(each, at=START) for each in (*listings, *admissions, commands.AddKey("B", "key", "0" * 64))]
        self.kafka.append(REQUESTS, *pack_requests(first))
        with patch("time.monotonic", lambda: self.seconds), ExitStack() as stack:
            stack.enter_context(patch("corro_log.wire.SLICE", self.slice))
            for gateway in self.gateways:
                stack.callback(gateway.close)
            for _ in range(STEPS):
                self._step()
            self._heal()
        return self

    def _step(self):
        self.seconds += self.uniform(0, 0.7)
        open_gateways = [each for each in self.gateways if each.is_open]
        for _ in range(self.randint(1, 3) if open_gateways and self.random() < 0.5 else 0):
            self.choice(open_gateways).submit(self._request())
        everyone = self.processes + self.gateways
        for process in self.sample(everyone, len(everyone)):
            if self.random() < 0.8:
                process.turn()
            if self.random() < 0.025:
                self._fault()
            self.kafka.carry(0.5)

    def _request(self):
        if self.requests and self.random() < 0.3:
            return copy_of(self.choice(self.requests[-self.randint(1, 20) :]))
        symbol, member, number = self.choice(SYMBOLS), self.choice("AAB"), len(self.requests)
        earlier, quantity = str(self.randint(0, number)), self.choice([10, 20, 40])
        price = self.choice([99, 100, 101]) * ONE // 10
        command = self.choices(
            [
                commands.Order(symbol, member, str(number), self.choice(["buy", "sell"]), quantity, price=price),
                commands.Modify(symbol, member, earlier, quantity),
                commands.Cancel(symbol, member, earlier),
                commands.CancelAll(member),
                commands.Set(symbol, max_quantity=self.choice([15, 30, None])),
                commands.Admit("A", max_daily_value=self.choice([1000, 3000]) * ONE),
                commands.RevokeKey("key"),
                commands.ResumeMarket(),
            ],
            [20, 3, 2, 1, 3, 1, 0.5, 1],
        )[0]
        key = self.choice(["", "key"])
        command.origin = Origin(member, key, f"request {number}")
        self.requests.append(command)
        return copy_of(command)

    def _fault(self):
        process, fault = self.choice([*self.processes, *self.gateways, *self._leaders() * 3]), self.choice(FAULTS)
        if not process.is_up:
            return
        self.tell(f"{self.seconds:6.2f} {fault} ({process.name})")
        self.seen[fault] += 1
        if fault == "kill":
            process.die()
        elif fault == "kill in a send":
            process.broker.sends_left = self.randint(0, 3)
        elif fault == "freeze":
            process.wakes_at = self.seconds + self.uniform(1, 8)
        elif fault == "stop":
            process.broker.sends_left = None
            if isinstance(process, Process):
                process.runner.drain(-1)
            process.die()
        elif fault == "duplicate":
            topic = self.choice([REQUESTS, CHECKED, LOG, EVENTS, FEED, *self.layout.books()])
            # A request with no key, as the first record's are, cannot be told from a new one.
            for message in self.choices(self.kafka.topics[topic] or [None]):
                if message is not None and (topic != REQUESTS or b'"do":"list"' not in message.value):
                    self.kafka.append(topic, message.value)
        elif fault == "redis":
            for name, kept in self.cache.lists.items():
                self.cache.lists[name] = self.choice([[], [sealed[:-1] + b"?" for sealed in kept], kept[1:]])
        elif fault == "clock":
            process.skew += self.randint(1, 3) * SECOND
        elif fault == "clock ahead":
            # The log's first time can only be taken on trust.
            if self.outcomes and not any(each.skew < 0 for each in self.processes + self.gateways):
                process.skew -= DAY
        elif fault == "topic":
            self._harm(self.choice([REQUESTS, CHECKED, EVENTS, FEED, SUPERVISION, *self.layout.books()]))
        elif fault == "outage":
            for gateway in self.gateways if self.random() < 0.3 else ():
                gateway.wakes_at = self.seconds + OUTAGE_SECONDS + 2
        else:
            self.kafka.append(self.choice([REQUESTS, CHECKED]), b'{"format": 1, "commands": [{"do": "?"}], "a')

    def _leaders(self):
        return [each for each in self.processes if getattr(each.runner and each.runner.node, "role", "") == "leader"]

    def _harm(self, topic):
        records, firsts = self.kafka.topics[topic], self.kafka.firsts
        if self.outcomes and firsts[topic] < len(records):
            self.kafka.carry()
            place, harm = self.randrange(firsts[topic], len(records)), self.choice(["cut", "trimmed", "made anew"])
            self.tell(f"       {topic} is {harm}")
            self.seen[harm] += 1
            if harm == "trimmed":
                firsts[topic] = self.choice([place + 1, len(records)])
            else:
                del records[place if harm == "cut" else 0 :]
                firsts[topic] = min(firsts[topic], len(records))
            for process in self.processes + self.gateways:
                process.notice_loss(topic)

    def _heal(self):
        """With the faults over, a new request must be answered, and so must the newest few if they are sent again."""
        self.kafka.carry()
        self.kafka.random, self.is_healing = None, True
        for process in self.processes + self.gateways:
            process.wakes_at = process.skew = 0
            if process.is_up:
                process.broker.sends_left = None
        self.requests.append(commands.CancelAll("C", origin=Origin("C", request="the last")))
        for _ in range(200):
            self.seconds += 0.25
            for process in self.processes + self.gateways:
                process.turn()
            answered = {request for request, answer in self.answers if answer.status < 500}
            left = [each for each in self.requests[-3:] if each.origin.request not in answered]
            if not left:
                break
            if (gateway := self.choice(self.gateways)).is_open and not gateway.entry.pending:
                gateway.submit(copy_of(left[0]))
        else:
            raise AssertionError("the venue did not recover")
        for process in self.processes * 8:
            if process.name != "sequencer":
                process.turn()

    def digest(self):
        return sha256(repr(sorted(self.kafka.topics.items())).encode()).hexdigest()

    def read(self, topic, inflow):
        for message in self.kafka.topics[topic][self.kafka.firsts[topic] :]:
            inflow.take(message)
        return inflow.pop(inflow.done)

    def check(self):
        reader = LogReader()
        records = [record for message in self.kafka.topics[LOG] for record in reader.take(message) or ()]
        logged = [record.command for record in records]
        self._check_requests(logged)
        self._check_times(logged)
        replayed = Replay().apply(records)
        self._check_verdicts(logged, replayed.stream)
        self._check_answers(replayed.stream)
        self._check_fix()
        assert self.read(EVENTS, event_inflow()) == replayed.stream, "the events differ from a replay"
        assert self.read(FEED, update_inflow()) == replayed.updates, "the feed differs from a replay"
        assert self.read(SUPERVISION, event_inflow()) == replayed.findings, "supervision differs from a replay"
        self.seen.update(type(event).__name__ for event in replayed.stream)
        self.seen.update(type(command).__name__ for command in logged)
        self.seen.update(command.verdict.reason for command in logged if command.verdict)
        self.seen.update(event.reason for event in replayed.stream if type(event) is Rejected)
        self.seen["set aside"] += len(self.kafka.topics[REFUSED])
        return self

    def _check_times(self, logged):
        assert logged[-1].at <= self.now(), "the log is ahead of the true time"
        listed = next((command.seq for command in logged if type(command) is commands.Listing), len(logged))
        for earlier, later in itertools.pairwise(logged):
            assert earlier.at <= later.at, "time went back"
            if earlier.seq >= listed and later.at - earlier.at > OUTAGE_SECONDS * SECOND:
                assert type(earlier) is commands.HaltMarket, "time moved on after an outage, with no halt"

    def _check_answers(self, events):
        """Whatever is not unknown is the outcome of the one copy that came in time."""
        live, true = LiveState(ZONE), {}
        live.listeners.outcomes.append(
            lambda outcomes: true.update(
                {each.request: each for each in outcomes if each.command.at <= each.origin.deadline_ns}
            )
        )
        live.take_events(events, events[-1].seq)
        for request, answer in self.answers:
            self.seen["replay" if answer.is_replay else answer.status] += 1
            if answer.status != 504:
                assert request in true, f"a false answer to {request}, which never came in time: {answer}"
                assert answer.body == live.writer.answer(true[request]).body, f"a false answer to {request}: {answer}"

    def _check_fix(self):
        if self.fix_messages:
            with closing(FixSession(self)) as last:
                last.store.catch_up()
                kept = last.store.sent(SESSION, 1, 10**6, 10**6)
            assert set(self.fix_messages) <= set(kept), "a FIX message was lost, or its number used twice"

    def _check_requests(self, logged):
        keyed = [
            each for each in logged if each.origin is not None and not each.origin.request.startswith((ONCE, RESENT))
        ]
        for each in [each for each in logged if each.origin is not None and each.origin.request.startswith(RESENT)]:
            request, first, last = read_resend_notice(each.origin.request)
            assert any(one.origin.request == request and first <= one.seq <= last for one in keyed), "a false notice"
        timely = Counter(command.origin.request for command in keyed if command.at <= command.origin.deadline_ns)
        assert max(timely.values(), default=1) == 1, f"doubled: {timely.most_common(1)}"
        late = [command for command in keyed if command.at > command.origin.deadline_ns]
        assert all(command.verdict.reason == "deadline" for command in late), "a late request took effect"

    def _check_verdicts(self, logged, events):
        """Risk, running ahead of the log, must have judged as it does when it sees each command in its place.

        What it had heard by then is a matter of timing, so a daily limit's verdict lies between those of two others:
        one that hears each refusal at once and takes the lowest prices, and one that hears none and takes the highest.
        """
        lenient, strict = Risk(), Risk()
        strict.state.ranges = dict.fromkeys(SYMBOLS, (11 * ONE, 13 * ONE))
        refusals = {event.seq: [event] for event in events if type(event) is Rejected}
        of_no_order = {seq for seq, (event,) in refusals.items() if event.reason == "unknown_order"}
        for command in logged:
            is_void = reason_of(command) == "deadline" or command.seq in of_no_order
            if isinstance(command, commands.Order | commands.Modify) and not is_void:
                judged = [replace(command, seq=0, verdict=None) for _ in range(2)]
                for risk, copy in zip((lenient, strict), judged, strict=True):
                    risk.judge(copy, NOTHING)
                assert reason_of(command) in map(reason_of, judged), "risk has drifted"
            for risk in (lenient, strict):
                risk.apply([command])
            lenient.hear(refusals.get(command.seq, []), command.seq)


def copy_of(command):
    return replace(command, origin=replace(command.origin))


def reason_of(command):
    return command.verdict and command.verdict.reason


def simulate(seed):
    try:
        return World(seed).run().check()
    except Exception as error:
        error.add_note(f"python -m tests.faults.simulator {seed}")
        raise


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="       %(message)s", stream=sys.stdout)
    print(World(int(sys.argv[1]), print).run().check().digest())
