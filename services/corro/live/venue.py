"""Starts a live venue from its folder, and runs it until it is told to stop."""

import asyncio
import dataclasses
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from corro.history.place import Place
from corro.history.routes import routes
from corro.live import pending
from corro.live.clock import VenueClock
from corro.live.link import EmbeddedLink
from corro.live.tasks import until_first
from corro_gateway.history_client import HistoryClient
from corro_gateway.options import Options
from corro_gateway.order_entry import OrderEntry
from corro_gateway.server import Serving, check_options, serving
from corro_log.embedded import EmbeddedLog
from corro_messages import commands
from corro_messages.clock import Zone
from corro_messages.commands import Clock, Command, Version
from corro_messages.errors import CorroError
from corro_replay.play import first_record
from corro_replay.settings import Settings
from corro_runner.memory import keep_pauses_short
from corro_telemetry.logs import log_as_json

if TYPE_CHECKING:
    from corro.live.demo import LiveDemo
    from corro_gateway.fix.store import Store


class Plan(NamedTuple):
    """`reference` holds listings, admissions and calendars: what the log has already is left out.

    The venue stops when its `task` ends.
    """

    folder: Path
    settings: Settings
    options: Options
    reference: Sequence[Command] = ()
    at: str | None = None
    outage_seconds: float = 60
    demo: bool = False
    task: Callable[[Serving], Coroutine[Any, Any, None]] | None = None


async def run(plan: Plan, announce: Callable[[Serving, EmbeddedLink], None]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    place = Place(str(plan.folder.resolve()), plan.folder)
    if place.is_shared:
        place.database()  # refuses a wrong address at once
    with EmbeddedLog(plan.folder, write=True) as log:
        check_options(plan.options)
        version = first_record(log)
        if version is not None and version.clock != "live":
            raise CorroError(f"{plan.folder}: this is a scenario's log; give a live venue a folder of its own")
        scheduler = plan.settings.scheduler(version.time_zone if version else None, "live")
        link = EmbeddedLink(log, scheduler, plan.outage_seconds)
        log_as_json("venue", sys.stderr, logging.WARNING).position = lambda: link.sequencer.seq
        demo = _demo(plan, link)
        link.clock = _clock(plan, link, version, demo)
        scheduler.test_clock = link.clock.start is not None
        _open(plan, link, [] if demo is None else demo.commands())
        options = plan.options if demo is None else dataclasses.replace(plan.options, demo_keys=demo.shown_keys)
        keep_pauses_short()
        entry = OrderEntry(link.live, link, HistoryClient(link.live, place.command("process")), options)
        async with serving(entry, routes, partial(_fix_store, plan.folder)) as server:
            announce(server, link)
            work = [link.keep_time(), stop.wait()]
            work += [] if demo is None else [demo.trade(server.url)]
            work += [] if plan.task is None else [plan.task(server)]
            ended = await until_first(work, link.failure, server.failure)
        link.flush()
        for each in (*ended, *([link.failure] if link.failure.done() else [])):
            each.result()
        link.snapshots.save()


def _fix_store(folder: Path) -> "Store":
    from corro_gateway.fix.store import Store

    return Store(folder)


def _demo(plan: Plan, link: EmbeddedLink) -> "LiveDemo | None":
    if not plan.demo:
        return None
    from corro.live.demo import LiveDemo

    return LiveDemo(link, warm_up=plan.at is None and not link.sequencer.seq)


def _clock(plan: Plan, link: EmbeddedLink, version: Version | None, demo: "LiveDemo | None") -> VenueClock:
    speed, start = plan.options.speed, _read_time(link.live.zone, plan.at)
    if version is not None and version.test_clock:
        return VenueClock(max(start or 0, link.sequencer.at), speed)
    if start is None and speed == 1 and demo is None:
        return VenueClock()
    if version is not None:
        raise CorroError(f"{plan.folder}: this venue runs on the real clock; a test venue needs a folder of its own")
    return VenueClock(start or (VenueClock().now() if demo is None else demo.first_time()), speed)


def _read_time(zone: Zone, text: str | None) -> int | None:
    try:
        return None if text is None else zone.read(text)
    except ValueError as error:
        raise CorroError(f"--at {error}") from None


def _open(plan: Plan, link: EmbeddedLink, extra: list[Command]) -> None:
    """Logs what this start brings. A new test venue does so at midnight, so that its day has run as usual."""
    scheduler, register, start = link.pipeline.scheduler, link.live.register, link.clock.start
    if scheduler.rulebooks == register.state.rulebooks[-len(scheduler.rulebooks) :]:
        scheduler.rulebooks = []
    batch = pending.read(plan.folder, register)
    batch += register.news_among([*plan.reference, *extra])
    if link.sequencer.seq:
        leases = [commands.Lease(gateway, 0) for gateway in link.pipeline.replay.matching.leases]
        link.queue = [*leases, *batch, Clock()]
        link.flush()
        if link.failure.done():
            link.failure.result()
    elif start is None:
        link.log_at(link.now(), [*batch, Clock()])
    else:
        link.log_at(scheduler.zone.start_of(scheduler.zone.moment(start).date()), [*batch, Clock()])
        link.log_at(start, [Clock()])
    if start is not None:
        link.clock.set(link.sequencer.at)
    pending.clear(plan.folder)
