"""Wires each stage to its topics."""

import secrets
from collections.abc import Callable
from functools import partial

from corro.cluster.layout import Layout
from corro.cluster.settings import ClusterSettings
from corro.live.outage import outage_halt
from corro_log.inflow import SEQ, UPDATE_SEQ
from corro_log.topics import EVENTS, FEED, SUPERVISION, book_of
from corro_market_data.stage import MarketData
from corro_matching.shard import Shard
from corro_matching.stage import Matching
from corro_messages.commands import Version
from corro_messages.errors import CorroError
from corro_messages.units import SECOND
from corro_off_book.stage import OffBook
from corro_replay.settings import Settings
from corro_risk.node import RiskNode
from corro_runner.follower import EventFollower, LogFollower
from corro_runner.node import Node
from corro_sequencer.node import SequencerNode, Timekeeper
from corro_sequencer.scheduler import DayScheduler
from corro_supervision.stage import Supervision

TICK_SECONDS = 20


def matching(layout: Layout, segment: str, shard: int) -> LogFollower:
    stage = Matching(Shard(layout.segments, segment, shard) if len(layout.shards) > 1 else None)
    name = layout.matcher(segment, shard)
    node = LogFollower(f"matching.{name}", stage, book_of(name), SEQ)
    node.due = lambda: min([stage.due, *stage.leases.values()])
    return node


def off_book(layout: Layout) -> EventFollower:
    node = EventFollower("off-book", stage := OffBook(), layout.books(), EVENTS, SEQ)
    node.due, node.passes_on = lambda: stage.due, True
    return node


def market_data() -> EventFollower:
    node = EventFollower("market-data", stage := MarketData(), [EVENTS], FEED, UPDATE_SEQ)
    node.due = lambda: stage.due
    return node


def supervision() -> EventFollower:
    return EventFollower("supervision", Supervision(), [EVENTS], SUPERVISION, SEQ)


def timekeeper(now: Callable[[], int], venue: Settings, test_clock: bool, outage_seconds: float) -> Timekeeper:
    def make_scheduler(version: Version | None) -> DayScheduler:
        if version is not None and version.test_clock != test_clock:
            needs = "a test clock, so it needs" if version.test_clock else "the real clock, so it takes no"
            raise CorroError(f"this venue runs on {needs} CORRO_CLOCK_SHIFT_SECONDS")
        scheduler = venue.scheduler(version.time_zone if version else None, "live")
        scheduler.test_clock, scheduler.awaits_upgrade = test_clock, True
        if version is not None:  # it has adopted its rulebooks; later ones come as commands
            scheduler.rulebooks = []
        return scheduler

    tick_ns = int(min(TICK_SECONDS, outage_seconds / 4) * SECOND)
    return Timekeeper(tick_ns, now, make_scheduler, partial(outage_halt, limit_ns=int(outage_seconds * SECOND)))


def _sequencer(settings: ClusterSettings) -> SequencerNode:
    clock = None
    if settings.clock == "live":
        if settings.random_end is not None and not settings.clock_shift_seconds:
            raise CorroError("CORRO_RANDOM_END makes every auction's end known, so it is only for a test clock")
        venue = Settings(settings.rulebook_files(), None, settings.random_end)
        clock = timekeeper(settings.now, venue, bool(settings.clock_shift_seconds), settings.outage_seconds)
    downstream = [
        each.name for each in settings.layout.topics() if each.name == EVENTS or each.name.startswith("book.")
    ]
    return SequencerNode(secrets.token_hex(8), clock, settings.takeover_seconds, downstream)


def maker(service: str, settings: ClusterSettings) -> Callable[[], Node]:
    """What makes a new node of any service but the gateway."""
    layout = settings.layout
    segment = settings.segment or layout.shards[0][0]
    if service == "matching" and settings.segment is None and len(layout.segments) > 1:
        raise CorroError(f"say which segment to match, with --segment: {', '.join(layout.segments)}")
    if service == "matching" and (segment, settings.shard) not in layout.shards:
        raise CorroError(f"CORRO_MATCHING is {settings.matching}, which has no shard {settings.shard} of {segment}")
    makers: dict[str, Callable[[], Node]] = {
        "risk": lambda: RiskNode(secrets.token_hex(8), settings.now if settings.clock == "live" else None),
        "sequencer": partial(_sequencer, settings),
        "matching": partial(matching, layout, segment, settings.shard),
        "off-book": partial(off_book, layout),
        "market-data": market_data,
        "supervision": supervision,
    }
    return makers[service]
