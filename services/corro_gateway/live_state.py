"""All that a gateway knows: who is who, members' business, the public market and supervision's findings."""

import asyncio
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct, field

from corro_gateway.answers import STATUS, Answer, refusal
from corro_gateway.findings import Findings, FindingsState
from corro_gateway.index import Index
from corro_gateway.ledger import Ledger, LedgerState, Told
from corro_gateway.public_market import MarketState, PublicMarket
from corro_gateway.roles import OFF_BOOK, ORDERS
from corro_gateway.stage import Gateway
from corro_messages import api, commands
from corro_messages.clock import Zone
from corro_messages.commands import Command, Origin
from corro_messages.events import AnyEvent, Case, Done, Event, Passed, Received, Rejected
from corro_messages.feed import Update
from corro_messages.fields import Role
from corro_messages.reading import CommandReader
from corro_messages.stored import decode, encode
from corro_messages.units import DAY
from corro_messages.writing import EventWriter
from corro_reference.register import Register
from corro_reference.state import RegisterState

ONCE = "~"
"""Starts the key of a request whose answer nobody will ask for again."""
ANSWERS_KEPT_NS = DAY


class Positions(Struct):
    """The last record of the log that each inflow has completed."""

    events: int = 0
    feed: int = 0
    supervision: int = 0


class Checkpoint(Struct):
    positions: Positions = field(default_factory=Positions)
    mark: bytes = b""
    stage: msgspec.Raw = msgspec.Raw(b"{}")
    at: int = 0
    version: commands.Version | None = None
    register: RegisterState = field(default_factory=RegisterState)
    ledger: LedgerState = field(default_factory=LedgerState)
    market: MarketState = field(default_factory=MarketState)
    findings: FindingsState = field(default_factory=FindingsState)
    # The supervision stage answers some commands, and either half may come first.
    referred: dict[int, commands.CaseCommand] = {}
    rulings: dict[int, list[AnyEvent]] = {}


class Decided(Struct, gc=False):
    """A live command, its outcome, and what its member was told of that. FIX gives its own `answer`."""

    command: Command
    origin: Origin
    events: list[Event]
    told: list[Told]
    answer: Answer | None


class Listener:
    """Hears of each batch once the front has taken all of it."""

    def take_events(self, events: list[Event], told: list[Told]) -> None:
        """Off-book's stream, and the members' reports that it gave."""

    def take_decided(self, decided: Decided) -> None:
        """After `take_events`, for each live command among them."""

    def take_feed(self, updates: list[Update]) -> None:
        """The public feed."""

    def take_findings(self, findings: list[Event]) -> None:
        """The supervision stage's events."""

    def review_keys(self) -> None:
        """A key has been revoked, or a role may have changed."""


class LiveState:
    """Fed by a link with three inflows, which need not be in step. `mark` is what the link saved to resume from."""

    def __init__(self, folder: Path, zone: Zone) -> None:
        self.folder = folder
        self.zone = zone
        self.reader = CommandReader(zone)
        self.writer = EventWriter(zone, typed=False, targets=api.PRIVATE_EVENTS)
        self.listeners: list[Listener] = []
        self.fed: asyncio.Event | None = None
        self.index = Index(folder)
        try:
            self._load(decode(self.index.snapshot or b"{}", Checkpoint))
        except msgspec.DecodeError:
            self.forget()

    def _load(self, state: Checkpoint) -> None:
        self.state = state
        self.positions = state.positions
        self.mark = state.mark
        self.stage = Gateway()
        self.stage.restore(bytes(state.stage))
        self.register = Register(state.register)
        self.ledger = Ledger(state.ledger, self.index, self.writer)
        self.market = PublicMarket(state.market, self.index, self.zone)
        self.findings = Findings(state.findings, self.index, self.zone)

    def forget(self) -> None:
        """Starts again from the log's first record."""
        self.index.erase()
        self._load(Checkpoint())

    def save(self, mark: bytes) -> None:
        self.state.mark = self.mark = mark
        self.state.stage = msgspec.Raw(self.stage.snapshot())
        self.index.save(encode(self.state), self.state.at - ANSWERS_KEPT_NS)

    def close(self) -> None:
        self.index.close()

    def role_of(self, member: str) -> Role | None:
        known = self.register.members.get(member)
        return None if known is None else known.terms.role

    def take_events(self, events: list[Event], upto: int) -> None:
        told = [self.ledger.take(report) for report in self.stage.apply(events)]
        outcomes: list[tuple[Command, list[Event]]] = []
        keys_changed = False
        for event in events:
            if event.at >= self.register.midnight:
                self.register.advance(event.at)
            if type(event) is Passed:
                keys_changed |= self._take_reference(event.command)
            elif type(event) is Received:
                outcomes.append((event.command, []))
            elif outcomes and event.seq == outcomes[-1][0].seq:
                outcomes[-1][1].append(event)
        if events:
            self.state.at = events[-1].at
        self.positions.events = upto
        about: dict[int, list[Told]] = {}
        for each in told if outcomes else ():
            about.setdefault(id(each.report.event), []).append(each)
        decided = []
        for command, outcome in outcomes:
            if isinstance(command, commands.CaseCommand) and not any(type(event) is Rejected for event in outcome):
                self.state.referred[command.seq] = command
            else:
                decided.append(self._decide(command, outcome, about))
        for listener in tuple(self.listeners):
            listener.take_events(events, told)
        for one in decided:
            for listener in tuple(self.listeners):
                listener.take_decided(one)
        for listener in tuple(self.listeners) if keys_changed else ():
            listener.review_keys()
        self._join_rulings()
        self.index.bound_memory()

    def _take_reference(self, command: Command) -> bool:
        if type(command) is commands.Version:
            self.state.version = command
        if type(command) is not commands.Secret:  # what a gateway does not hold, it cannot give away
            self.register.apply(command)
        return isinstance(command, commands.RevokeKey | commands.Admit)

    def _decide(self, command: Command, events: list[Event], about: dict[int, list[Told]]) -> Decided:
        origin, member = command.origin, getattr(command, "member", None)
        assert origin is not None
        told = [each for event in events for each in about.get(id(event), ()) if each.report.member == member]
        if origin.fix is not None or not origin.request:
            return Decided(command, origin, events, told, None)
        answer = self._answer(command, origin, events, told)
        if answer.status != STATUS["deadline"] and not origin.request.startswith(ONCE):
            self.index.remember(origin.request, command.at, answer)
        return Decided(command, origin, events, told, answer)

    def _answer(self, command: Command, origin: Origin, events: list[Event], told: list[Told]) -> Answer:
        for event in events:
            if type(event) is Rejected:
                return refusal(STATUS.get(event.reason, 409), event.reason, event.text, event.rule, origin.digest)
        if not isinstance(command, ORDERS + OFF_BOOK) and self.role_of(origin.by) in ("supervisor", "fund_manager"):
            shown, order = self.writer.many(events), None
        else:
            shown, id = [each.event for each in told], getattr(command, "id", None)
            order = next((each.order for each in reversed(told) if each.order and each.order.id == id), None)
        return Answer(200, encode(api.Outcome(command.seq, self.writer.time(command.at), shown, order)), origin.digest)

    def take_feed(self, updates: list[Update], upto: int) -> None:
        for update in updates:
            self.market.take(update)
        self.positions.feed = upto
        if self.fed is not None:
            self.fed.set()
            self.fed = None
        for listener in tuple(self.listeners) if updates else ():
            listener.take_feed(updates)
        self.index.bound_memory()

    def take_supervision(self, events: list[Event], upto: int) -> None:
        for event in events:
            self.findings.take(event)
            if isinstance(event, Done | Rejected):
                about = [each for each in events if each.seq == event.seq and isinstance(each, Case)]
                self.state.rulings[event.seq] = [*about, event]
        self.positions.supervision = upto
        for listener in tuple(self.listeners) if events else ():
            listener.take_findings(events)
        self._join_rulings()
        self.index.bound_memory()

    def _join_rulings(self) -> None:
        for seq in [seq for seq in self.state.rulings if seq <= self.positions.events]:
            ruling, command = self.state.rulings.pop(seq), self.state.referred.pop(seq, None)
            if command is not None:
                decided = self._decide(command, list(ruling), {})
                for listener in tuple(self.listeners):
                    listener.take_decided(decided)

    async def feed_in_step(self) -> None:
        """Waits a moment for the feed, so that whoever has had an answer finds its effect in the public book."""
        wanted = self.positions.events
        if self.positions.feed < wanted:
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    while self.positions.feed < wanted:
                        self.fed = self.fed or asyncio.Event()
                        await self.fed.wait()
