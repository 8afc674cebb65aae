"""Runs agents in order of time, with their latencies."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any, Protocol

from corro_gateway.script import Script
from corro_matching.acts import public_book
from corro_matching.stage import Matching
from corro_messages import events, public
from corro_messages.api import Fill
from corro_messages.clock import Zone
from corro_messages.commands import Command
from corro_messages.errors import CorroError
from corro_messages.feed import BookSide, Depth
from corro_messages.fields import Side
from corro_messages.units import transaction_id
from corro_messages.writing import EventWriter
from corro_reference.fees import BOOK_KINDS
from corro_reference.register import NEVER
from corro_replay.pipeline import Output, Pipeline
from corro_simulation.agent import Agent, nanoseconds

Fields = dict[str, Any]
REPORTS = (events.Accepted, events.Rejected, events.Modified, events.Cancelled, events.Activated, events.Deactivated)


class Runner:
    """It knows no venue: `arrivals` gives what the agents have sent, and it is told what came of that."""

    def __init__(self, agents: Sequence[Agent], seed: int, zone: Zone, now: int) -> None:
        self.zone, self.now, self.agents = zone, now, agents
        self._queue: list[tuple[int, int, Callable[..., object] | None, tuple[Any, ...]]] = []
        self._order = count()
        self._feed, self._own = EventWriter(zone, True, public.FEED_EVENTS), EventWriter(zone, True)
        self._by_member: dict[str | None, Agent] = {agent.member: agent for agent in agents}
        self._latencies = {agent.member: _latency(agent) for agent in agents}
        self._readers = [agent for agent in agents if type(agent).on_feed is not Agent.on_feed]
        if len(self._by_member) < len(agents):
            raise CorroError("each agent needs a `member` of its own")
        for agent in agents:
            agent._link, agent.random = self, Random(f"{seed}|{agent.member}")
            self._plan(now, agent.on_start)

    def close(self) -> None:
        for agent in self.agents:
            agent._link = None

    def moment(self) -> dt.datetime:
        return self.zone.moment(self.now)

    def send(self, agent: Agent, do: str, fields: Fields) -> None:
        if "at" in fields or fields.setdefault("member", agent.member) != agent.member:
            raise CorroError("an agent sends as its own member, and now; leave out `member` and `at`")
        self._plan(self.now + self._latencies[agent.member], None, {**fields, "do": do})

    def wake(self, agent: Agent, after_ns: int) -> None:
        self._plan(self.now + after_ns, agent.on_wake)

    def _plan(self, at: int, call: Callable[..., object] | None, *arguments: object) -> None:
        heappush(self._queue, (at, next(self._order), call, arguments))

    def due(self) -> int:
        return self._queue[0][0] if self._queue else NEVER

    def arrivals(self, at: int) -> list[Fields]:
        """Moves on to this time, and gives the commands that have reached the venue by then."""
        self.now, arrived = at, []
        while self.due() <= at:
            _, _, call, arguments = heappop(self._queue)
            if call is None:
                arrived.append(arguments[0])
            else:
                call(*arguments)
        return arrived

    def publish(self, event: public.Event) -> None:
        for agent in self._readers:
            self._plan(self.now + self._latencies[agent.member], agent.on_feed, event)

    def show_market(self, matching: Matching) -> None:
        for symbol, instrument in matching.instruments.items():
            book = public_book(instrument)
            sides: dict[BookSide, list[tuple[int | None, int]]] = {"bids": book.bids, "asks": book.asks}
            changes = [(side, price, size) for side, levels in sides.items() for price, size in levels]
            phase = events.Phase(0, self.now, symbol, instrument.phase, instrument.session.until)
            for event in self._feed.many([phase, Depth(0, self.now, symbol, changes)]):
                self.publish(event)

    def tell(self, output: Output) -> None:
        for event in output.stream:
            if isinstance(event, events.Trade):
                self._fill(event, "buy", event.buyer, event.buy_id, event.seller)
                self._fill(event, "sell", event.seller, event.sell_id, event.buyer)
            elif isinstance(event, REPORTS):
                agent = self._by_member.get(event.order.member if isinstance(event, events.Accepted) else event.member)
                if agent is not None and type(agent).on_report is not Agent.on_report:
                    self._plan(self.now + self._latencies[agent.member], agent.on_report, self._own.one(event))
        for told in self._feed.many([update.event for update in output.updates]) if self._readers else ():
            self.publish(told)

    def _fill(self, trade: events.Trade, side: Side, member: str, id: str | None, other: str) -> None:
        if (agent := self._by_member.get(member)) is not None:
            deal = (trade.trade_id, trade.kind, id, side, self._own.number(trade.price), trade.quantity)
            counterparty, code = None if trade.kind in BOOK_KINDS else other, transaction_id(trade.trade_id)
            fill = Fill(self._own.time(trade.at), trade.symbol, *deal, counterparty, None, code)
            self._plan(self.now + self._latencies[member], agent.on_fill, fill)


def _latency(agent: Agent) -> int:
    if (latency := nanoseconds(agent.latency)) is None or latency < 0:
        raise CorroError(f"{agent.member}'s `latency` is a duration of 0 or more, not {agent.latency!r}")
    return latency


class ScriptedVenue(Protocol):
    pipeline: Pipeline
    script: Script

    def submit(self, commands: list[Command]) -> Output: ...


def run_until(runner: Runner, venue: ScriptedVenue, until: int) -> Iterator[Output]:
    """It stops wherever the venue has something due, so that agents hear of an auction's end at its own time."""
    matching = venue.pipeline.replay.matching
    while (at := min(runner.due(), matching.due)) <= until:
        arrived = runner.arrivals(at)
        if arrived or at >= matching.due:
            yield (output := submit(venue, at, arrived))
            runner.tell(output)
    yield submit(venue, until, [])


def submit(venue: ScriptedVenue, at: int, arrived: list[Fields]) -> Output:
    script, commands = venue.script, []
    script.now = at
    for fields in arrived or [{"do": "clock"}]:
        try:
            commands.append(script.read_fields(fields.pop("do"), fields))
        except (TypeError, ValueError) as error:
            raise CorroError(f"the agent {fields.get('member')}: {error}") from None
    return venue.submit(commands)
