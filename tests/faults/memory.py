"""Kafka and Redis in memory, for the simulator. tests/cluster/test_brokers.py holds this broker to the real one."""

from collections import defaultdict, deque

from corro_log.broker import Cut, Message
from corro_runner.snapshot_store import KEPT


class Killed(BaseException):
    """The process dies here."""


class MemoryKafka:
    """With no `random` nothing is delayed. With one, what is sent lands only when `carry` says so."""

    def __init__(self, random=None):
        self.random = random
        self.topics = defaultdict(list)
        self.firsts = defaultdict(int)  # below it, a topic's records are gone
        self.wires = []

    def append(self, topic, value, headers=None):
        self.topics[topic].append(Message(topic, len(self.topics[topic]), value, headers))

    def carry(self, share=1):
        """Lands some of what is on its way, even from senders that have died since."""
        for wire in self.wires:
            while wire.records and (share == 1 or self.random.random() < share):
                wire.land()
        self.wires = [wire for wire in self.wires if wire.records]


class Wire:
    """One sender's records for one topic, in order."""

    def __init__(self, kafka, topic):
        self.kafka, self.topic = kafka, topic
        self.records = deque()
        self.stored = (0, 0)

    def land(self):
        self.kafka.append(self.topic, *self.records.popleft())
        self.stored = self.stored[0] + 1, len(self.kafka.topics[self.topic])


class MemoryBroker:
    def __init__(self, kafka):
        self.kafka = kafka
        self.offsets = {}
        self.wires = {}
        self.sends_left = None

    def follow(self, topic, offset):
        self.offsets.pop(topic, None)
        if offset is not None:
            self.offsets[topic] = offset

    def poll(self, seconds):
        random, messages = self.kafka.random, []
        for topic, offset in self.offsets.items():
            if offset > self.end(topic):
                raise Cut(topic, self.end(topic), offset)
        for topic, offset in self.offsets.items():
            offset = self.offsets[topic] = max(offset, self.kafka.firsts[topic])
            at_hand = self.kafka.topics[topic][offset:]
            if at_hand and random is not None and random.random() < 0.4:
                at_hand = at_hand[: random.randrange(len(at_hand))]
            self.offsets[topic] += len(at_hand)
            messages = at_hand + messages if random is not None and random.random() < 0.5 else messages + at_hand
        return messages

    def send(self, topic, value, headers=None):
        if self.sends_left is not None:
            if not self.sends_left:
                raise Killed
            self.sends_left -= 1
        wire = self.wires.get(topic) or self.wires.setdefault(topic, Wire(self.kafka, topic))
        wire.records.append((value, headers))
        if wire not in self.kafka.wires:
            self.kafka.wires.append(wire)
        if self.kafka.random is None:
            self.kafka.carry()

    def die(self):
        """Of what it had sent, the first part may still arrive."""
        for wire in self.wires.values():
            for _ in range(self.kafka.random.randint(0, len(wire.records)) if wire.records else 0):
                wire.records.pop()

    def flush(self, seconds):
        for wire in self.wires.values():
            while wire.records:
                wire.land()
        return True

    def unstored_bytes(self):
        return sum(len(value) for wire in self.wires.values() for value, _ in wire.records)

    def stored(self, topic):
        return self.wires[topic].stored if topic in self.wires else (0, 0)

    def end(self, topic):
        return len(self.kafka.topics[topic])

    def bounds(self, topic):
        return self.kafka.firsts[topic], self.end(topic)

    def fetch(self, topic, offset):
        return self.kafka.topics[topic][offset].value if offset in range(*self.bounds(topic)) else None

    def connect(self, topics):
        pass

    def close(self):
        pass


class MemoryCache:
    def __init__(self):
        self.lists = {}

    def newest(self, name):
        return self.lists.get(name, [])

    def add(self, name, sealed):
        self.lists[name] = [sealed, *self.newest(name)][:KEPT]
