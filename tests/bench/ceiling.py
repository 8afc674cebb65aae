"""What the six services and Kafka leave for a gateway and history: the live load, with both of those frozen."""

import os
import signal
import time
from contextlib import contextmanager
from pathlib import Path

from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import EVENTS, REQUESTS
from corro_log.wire import pack_requests
from corro_messages.commands import Order, Origin
from corro_messages.units import ONE
from tests.bench.venues import children


@contextmanager
def gateway_frozen(venue):
    """History, its child, is frozen too."""
    (gateway,) = [pid for pid in children(venue.process.pid) if "gateway" in Path(f"/proc/{pid}/cmdline").read_text()]
    pids = [gateway, *children(gateway)]
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def records(members, symbol, each, count):
    """Made beforehand, with the orders that a gateway would send for those members."""
    for first in range(0, count * each * len(members), each * len(members)):
        orders = []
        for id in range(first, first + each * len(members)):
            member = members[(id - first) // each]
            origin = Origin(member, "", os.urandom(16).hex(), os.urandom(8).hex(), 3 * 10**18)
            orders.append(
                Order(symbol, member, f"{id:09d}", ("buy", "sell")[id % 2], 10, price=10 * ONE, origin=origin)
            )
        yield from pack_requests(orders)


def rate(venue, count, each, rounds=600):
    """Orders a second, when each record follows the events of the one before. The first fifth warms it up."""
    members, symbol = [venue.admit().name for _ in range(count)], venue.share()
    ready, times = list(records(members, symbol, each, rounds)), []
    with gateway_frozen(venue), KafkaBroker(venue.kafka) as broker:
        broker.connect([REQUESTS])
        broker.follow(EVENTS, broker.end(EVENTS))
        for record in ready:
            broker.send(REQUESTS, record)
            accepted = 0
            while accepted < count * each:
                messages = broker.poll(60)
                assert messages, "no events came"
                accepted += sum(message.value.count(b'"event":"accepted"') for message in messages)
            times.append(time.perf_counter())
    return count * each * (rounds - 1 - rounds // 5) / (times[-1] - times[rounds // 5])
