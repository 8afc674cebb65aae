"""The live venue as its members meet it, with history keeping up."""

import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench import ceiling, echo, readers, release
from tests.bench.figures import alternate, percentile, tell
from tests.bench.members import FixMember, WebSocketMember, on_schedule, trade
from tests.bench.services import relays, start
from tests.bench.venues import on_kafka, one_process
from tests.deploy.stand_in import Collector
from tests.live.support import Party, until
from tests.support import CORRO

WARM_UP_SECONDS = 1
SECONDS = 5
RATE = 500
SCHEDULED_SECONDS = 10
READERS = 200
BUSY_DAY = 1_000_000
KINDS = {"WebSocket": WebSocketMember, "FIX": FixMember}


@contextmanager
def connected(kind, port, parties, symbol):
    with ExitStack() as stack:
        members = [kind(party, port, symbol) for party in parties]
        for member in members:
            stack.enter_context(member.connection)
        yield members


def members_of(venue, kind, count, symbol=None):
    port = venue.fix_port if kind is FixMember else venue.port
    return connected(kind, port, [venue.admit() for _ in range(count)], symbol or venue.share())


def await_history(members):
    last = max(members, key=lambda member: member.last_id)
    until(lambda: last.party.get("/v1/orders", params={"id": f"{last.last_id:09d}"}).json().get("items"))


def rates(venue, kind, count, on_their_way):
    """Orders a second, and a CPU second of all the venue's processes."""
    with members_of(venue, kind, count) as members:
        trade(members, on_their_way, WARM_UP_SECONDS)
        await_history(members)
        began, cpu = time.perf_counter(), venue.cpu_seconds()
        orders = len(trade(members, on_their_way, SECONDS))
        await_history(members)
        return orders / (time.perf_counter() - began), orders / (venue.cpu_seconds() - cpu)


def tell_rates(what, run, load, at_least):
    def measure(program):
        with run(program) as venue:
            return rates(venue, *load)

    found = alternate(ours=partial(measure, CORRO), theirs=partial(measure, release.corro()))
    ours, theirs = (list(zip(*each, strict=True)) for each in found.values())
    tell(f"{what} / release 1", ours[0], theirs[0], "orders a second", at_least=at_least)
    tell("  by the CPU", ours[1], theirs[1], "a CPU second")


def report():
    for name, count, on_their_way, aim in [("WebSocket", 8, 25, 5), ("FIX", 8, 25, 4), *((n, 50, 1, 4) for n in KINDS)]:
        tell_rates(f"corro up, {name}, {count} × {on_their_way}", one_process, (KINDS[name], count, on_their_way), aim)


def warm_broker():
    """Until its JVM has compiled what a request goes through, that takes it a quarter of the machine."""
    with on_kafka(CORRO) as venue, members_of(venue, WebSocketMember, 8) as members:
        for _ in range(12):
            trade(members, 2, SECONDS)


def report_kafka():
    for each in (25, 250):
        tell_rates(f"on Kafka, WebSocket, 8 × {each}", on_kafka, (WebSocketMember, 8, each), 4)


def report_ceiling():
    def measure(program, rate):
        with on_kafka(program) as venue:
            return rate(venue)

    found = alternate(
        ours=partial(measure, CORRO, lambda venue: ceiling.rate(venue, 8, 25)),
        theirs=partial(measure, release.corro(), lambda venue: rates(venue, WebSocketMember, 8, 25)[0]),
    )
    tell("on Kafka, 8 × 25, with no gateway / release 1", found["ours"], found["theirs"], "orders a second")


def tell_percentiles(what, ours, theirs, at_most):
    for name, share in (("p50", 0.5), ("p99", 0.99)):
        figures = ([percentile(took, share) for took in each] for each in (ours, theirs))
        tell(f"{what}, {name}", *figures, "ms", at_most=at_most)


def in_turn(connect):
    """Milliseconds for each order of a member that sends its next as soon as it has an answer."""
    with connect() as members:
        trade(members, 1, WARM_UP_SECONDS)
        return trade(members, 1, SECONDS)


def report_latency():
    with TemporaryDirectory() as name, one_process(CORRO) as venue, ExitStack() as stack:
        ports = map(int, start(stack, echo, Path(name, "echo.sqlite")).split())
        for (protocol, kind), port in zip(KINDS.items(), ports, strict=True):
            took = alternate(
                corro=partial(in_turn, partial(members_of, venue, kind, 1)),
                echo=partial(in_turn, partial(connected, kind, port, [Party(venue.url, "A")], "S")),
            )
            tell_percentiles(f"corro up / echo, {protocol}", took["corro"], took["echo"], 1.5)


def scheduled(connection):
    with connection as (member,):
        return on_schedule(member, RATE, SCHEDULED_SECONDS)[RATE * SCHEDULED_SECONDS // 5 :]


def report_kafka_latency():
    def corro():
        with on_kafka(CORRO) as venue:
            return scheduled(members_of(venue, WebSocketMember, 1))

    def relay():
        with relays() as (_, add):
            return scheduled(connected(WebSocketMember, int(add()), [Party("http://127.0.0.1")], "S"))

    took = alternate(corro=corro, relay=relay)
    tell_percentiles(f"on Kafka at {RATE} a second / the relay", took["corro"], took["relay"], 1.5)


def report_readers():
    with one_process(CORRO) as venue:
        symbol = venue.share()

        def alone():
            return scheduled(members_of(venue, WebSocketMember, 1, symbol))

        def among_readers():
            with ExitStack() as stack:
                start(stack, readers, venue.port, symbol, venue.key, READERS)
                return alone()

        took = alternate(alone=alone, read=among_readers)
    tell_percentiles(f"with {READERS} readers / with none", took["read"], took["alone"], 1.5)


def report_busy_day():
    """A snapshot holds all the day's trades and ids, so it takes ever longer. No answer may wait for it."""
    for what, run in (("corro up", one_process), ("on Kafka", on_kafka)):
        with run(CORRO) as venue, members_of(venue, WebSocketMember, 8) as members:
            took = []
            while len(took) < BUSY_DAY:
                took += trade(members, 25, SECONDS)
        what = f"{what}, slowest of {BUSY_DAY:,} answers / p99"
        tell(what, [max(took)], [percentile(took, 0.99)], "ms")


def report_cancels():
    with one_process(CORRO) as venue, members_of(venue, FixMember, 1) as (member,):
        timed = member.enter_and_cancel
        found = alternate(7, mixed=partial(timed, True), grouped=partial(timed, False))
    tell("FIX orders and their cancels, mixed / grouped", found["mixed"], found["grouped"], "ms", at_most=1.5)


def report_disk():
    def measure(program, kind):
        with one_process(program) as venue, members_of(venue, kind, 8) as members:
            orders = len(trade(members, 25, 2 * SECONDS))
            await_history(members)
            venue.stop()
            return [sum(path.stat().st_size for path in venue.folder.rglob("*")) / orders]

    ours, theirs = (measure(program, WebSocketMember) for program in (CORRO, release.corro()))
    tell("disk for an order / release 1", ours, theirs, "bytes", at_most=round(1500 / theirs[0], 2))


def report_telemetry():
    """Counts are always kept. This adds traces at the usual ratio, and a scrape in each round."""
    collector = Collector()
    with one_process(CORRO, OTEL_EXPORTER_OTLP_ENDPOINT=collector.url) as traced, one_process(CORRO) as plain:
        found = alternate(
            5,
            traced=lambda: traced.party().get("/metrics") and rates(traced, WebSocketMember, 20, 1)[0],
            plain=lambda: rates(plain, WebSocketMember, 20, 1)[0],
        )
    assert collector.spans
    tell("corro up, traced and scraped / not", found["traced"], found["plain"], "orders a second", at_least=0.95)
