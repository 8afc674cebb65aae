"""The Python API for studies: a file as tables, and simulations over many seeds."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from copy import deepcopy
from decimal import Decimal
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal, NamedTuple

from corro.sources import outputs_of
from corro.venue import Venue
from corro_files import Options
from corro_gateway.python_values import plain_value
from corro_messages.errors import CorroError
from corro_replay.play import Companions
from corro_replay.settings import Rulebooks, Settings, plain_seed
from corro_reports.tables import tables_of
from corro_rulebook.schema import Rulebook
from corro_simulation.agent import Agent, nanoseconds
from corro_simulation.runner import Runner, run_until


def tables(
    source: str | Path,
    *,
    rulebooks: Rulebooks = (),
    instruments: str | Path | None = None,
    columns: str | None = None,
    day: dt.date | str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    seed: int | None = None,
    random_end: int | Decimal | str | None = None,
) -> dict[str, Any]:
    """Plays a file or replays a data folder, and gives its `trades`, `orders`, `quotes` and `auctions` as Arrow tables.

    The options are those of `corro run`. What was skipped or assumed is told as a warning.
    """
    if not isinstance(source, str | Path):
        raise CorroError(f"the source is a file's or a folder's path, not a {type(source).__name__}; save it as CSV")
    if not isinstance(columns, str | None):
        raise CorroError("`columns` is text, such as 'at,side,quantity,price' or 'px=price'")
    if decimal not in (None, "point", "comma") or date_order not in (None, "dmy", "mdy"):
        raise CorroError("`decimal` is 'point' or 'comma', and `date_order` is 'dmy' or 'mdy'")
    notes: list[str] = []

    def options(own: Sequence[Rulebook]) -> Options:
        return Options(decimal, date_order, encoding, columns, own, notes.append)

    paths = {"instruments": None if instruments is None else str(instruments)}
    companions = Companions(paths, options, None if day is None else str(day).removesuffix(" 00:00:00"))
    with outputs_of(str(source), Settings(rulebooks, seed, random_end), companions) as (zone, outputs):
        found = tables_of(zone, outputs)
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    return found


class Run(NamedTuple):
    """The venue and the agents, as one seed left them."""

    seed: int
    venue: Venue
    agents: list[Agent]


class Simulation:
    """Agents on a venue, from its present `until` a time or for a duration. Each run works on copies of both."""

    def __init__(self, venue: Venue, agents: Iterable[Agent], until: dt.datetime | str | dt.timedelta) -> None:
        self._venue, self._agents = venue.fork(), deepcopy(list(agents))
        self._venue._venue.keep_whole_feed()
        zone, now = venue._zone, venue._venue.script.now
        duration = nanoseconds(until)
        try:
            self._until = zone.read(str(plain_value("until", until))) if duration is None else now + duration
        except ValueError as error:
            raise CorroError(f"`until` {error}") from None
        if self._until < now:
            raise CorroError(f"`until` is before the venue's time, {zone.write(now)}")

    def run(self, seed: int) -> Run:
        """The seed settles the agents' draws, and the random ends of every session that has yet to start."""
        venue, agents = self._venue.fork(), deepcopy(self._agents)
        inner = venue._venue
        scheduler = inner.pipeline.scheduler
        scheduler.seed = seed = plain_seed(seed)
        if scheduler.random_end is None:
            venue.send("secret", date=venue.now.date(), secret=sha256(str(seed).encode()).hexdigest())
        runner = Runner(agents, seed, inner.zone, inner.script.now)
        runner.show_market(inner.pipeline.replay.matching)
        for _ in run_until(runner, inner, self._until):
            pass
        runner.close()
        return Run(seed, venue, agents)

    def run_many(
        self, seeds: Iterable[int], measure: Callable[[Run], Any] | None = None, executor: Executor | None = None
    ) -> list[Any]:
        """Each seed's run, or what `measure` makes of it there. With no executor, it takes a process for each core."""
        task = partial(_measured, self, measure)
        if executor is not None:
            return [future.result() for future in [executor.submit(task, seed) for seed in seeds]]
        with ProcessPoolExecutor() as pool:
            return list(pool.map(task, seeds))


def _measured(simulation: Simulation, measure: Callable[[Run], Any] | None, seed: int) -> Any:
    run = simulation.run(seed)
    return run if measure is None else measure(run)
