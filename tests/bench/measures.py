"""Runs in this checkout and in release 1's, so it uses only what both have. Prints a rate and the trades' digest."""

import gc
import json
import sys
import time
from hashlib import sha256
from operator import attrgetter

import corro
from corro.events import Trade
from corro_messages import events
from tests.bench import scaling, workload
from tests.support import line


def send():
    """The flow as a user's program gives it: a call for each command, with its time."""
    commands = [json.loads(each) for each in workload.lines(workload.COMMANDS // 5)]
    calls, trades = [(command.pop("do"), command) for command in commands], []
    venue, start = corro.Venue("2024-03-04T08:00:00", random_end=0), time.process_time()
    for do, fields in calls:
        for event in venue.send(do, **fields):
            if type(event) is Trade:
                trades.append(event)
    return len(calls) / (time.process_time() - start), trades


def auction():
    lines = [*scaling.auction(10_000), line("09:01:00", "clock").encode()]
    scaling.play(lines[:2])  # what is loaded once is no cost of an order
    microseconds, last = scaling.play(lines)
    terms = attrgetter("trade_id", "price", "quantity", "buyer", "buy_id", "seller", "sell_id")
    return 10**6 / microseconds, [terms(event) for event in last if type(event) is events.Trade]


def kafka():
    from tests.bench import matching, services

    lines = workload.lines(workload.COMMANDS // 2)
    trades = matching.Corro().take([record.body for record in matching.sequenced(lines)]).made
    gc.freeze()  # as `corro run` does in both
    gc.set_threshold(200_000, 50, 100)
    return services.through_corro(lines, len(trades)), trades


if __name__ == "__main__":
    rate, made = globals()[sys.argv[1]]()
    assert made
    print(rate, sha256(repr(made).encode()).hexdigest())
