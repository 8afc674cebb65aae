"""Takes commands to the log, within each member's limits, and gives each request its answer."""

import asyncio
import math
import secrets
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import mypyc_attr

from corro_api.answers import Answer, Refused, refusal
from corro_api.tracker import Outcome
from corro_gateway.first_answers import FirstAnswers
from corro_gateway.history_client import HistoryClient
from corro_gateway.link import Link
from corro_gateway.live_state import LiveState
from corro_gateway.metrics import GatewayMetrics
from corro_gateway.options import LEASE_SECONDS, Options
from corro_gateway.rate_limiter import Allowance, RateLimiter
from corro_messages import commands
from corro_messages.commands import VERSION, Command, Origin, version_needed
from corro_messages.resends import ONCE, RESENT
from corro_messages.units import SECOND

TIMED_OUT: Final = refusal(
    504,
    "timeout",
    "no answer came in time, so the outcome is unknown; send the same request again, with the same id or "
    "`Idempotency-Key`: it gets the first outcome and has no second effect",
)
MOST_DOUBTS: Final = 100_000
OTHER_CONTENT: Final = refusal(
    409, "duplicate_id", "this id or `Idempotency-Key` was used for another request; use a new one"
)


@final
@mypyc_attr(acyclic=True)
class PendingRequest:
    """Commands that were sent together. `then` is called once: when all are answered, or when time is up."""

    def __init__(self, origins: list[Origin], then: Callable[[list[Answer]], None], allowance: Allowance) -> None:
        self.origins = origins
        self.then = then
        self.allowance = allowance
        self.answers = [TIMED_OUT] * len(origins)
        self.missing = len(origins)
        self.since = time.monotonic()

    def take(self, place: int, answer: Answer, is_replay: bool) -> None:
        if answer.digest != self.origins[place].digest:
            answer = OTHER_CONTENT
        elif is_replay:
            answer = Answer(answer.status, answer.body, answer.digest, True)
        self.answers[place] = answer
        self.missing -= 1


@final
@mypyc_attr(acyclic=True)
class Copy:
    """A command at its place in a request. Several may wait under one key."""

    def __init__(self, pending: PendingRequest, place: int) -> None:
        self.pending = pending
        self.place = place


@final
class OrderEntry:
    def __init__(self, live: LiveState, link: Link, history: HistoryClient, options: Options) -> None:
        self.live = live
        self.link = link
        self.history = history
        self.options = options
        self.timeout_seconds: float = float(options.timeout_seconds)
        self.speed: float = float(options.speed)
        self.name = secrets.token_hex(6)  # new at each start, so that an earlier life's lease runs out
        self.count = 0
        self.fix: object = None  # the acceptor, which is loaded only for a FIX port
        self.pending: deque[PendingRequest] = deque()  # the oldest first
        self.waiting: dict[str, list[Copy]] = {}  # by request
        self.first_answers = FirstAnswers(history, self.waiting, self._replay)
        self.doubts: dict[str, None] = {}  # the requests that it has given up on, the oldest first
        self.limiter = RateLimiter(live, options.rate_limit, self.timeout_seconds)
        self.guarded: dict[str, str] = {}  # the members of the connections that cancel on disconnect
        self.connections: Counter[str] = Counter()  # by member
        self.leased_at = -math.inf
        self.answered_at = -math.inf
        self.metrics = GatewayMetrics(live, link)
        live.listeners.outcomes.append(self.take_outcomes)

    def check_version(self, command: Command) -> None:
        version = self.live.register.version
        if version < VERSION and version < (needed := version_needed(command)):
            text = f"this needs version {needed} of the log, and the venue is still on version {version}"
            raise Refused(409, "not_available", text)

    def once(self) -> str:
        """A request's key, for a command that is not to be recognised if it is sent again."""
        self.count += 1
        return f"{ONCE}{self.name}.{self.count}"

    def deadline(self, seconds: float) -> int:
        return self.link.now() + int(seconds * self.speed * SECOND)

    def admit(self, member: str, batch: list[Command]) -> None:
        """Raises Refused if the member must wait."""
        self.limiter.admit(member, batch, self.link.is_behind())

    def send_request(self, batch: list[Command], then: Callable[[list[Answer]], None]) -> None:
        """Each command has its `origin`."""
        origins = [command.origin for command in batch if command.origin is not None]
        member, deadline = origins[0].by, self.deadline(self.timeout_seconds)
        pending = PendingRequest(origins, then, self.limiter.of(member))
        new: list[int] = []
        for place, origin in enumerate(origins):
            known = self.live.recent.outcomes.get(origin.request)
            if known is None:
                origin.deadline_ns = deadline
                new.append(place)
            else:
                pending.take(place, self.live.writer.answer(known), True)
        if not new:
            then(pending.answers)
            return
        batch = batch if len(new) == len(batch) else [batch[place] for place in new]
        try:
            self.admit(member, batch)
        except Refused:
            if not any(self._was_sent(origin.request) for origin in origins):
                raise
            then(pending.answers)  # an earlier copy may yet have an effect, so this one cannot be refused
            return
        for place in new:
            self._add_copy(origins[place].request, Copy(pending, place))
        pending.allowance.unanswered += 1
        self.pending.append(pending)
        self.send(batch)

    def _add_copy(self, request: str, copy: Copy) -> None:
        self.waiting.setdefault(request, []).append(copy)

    def _was_sent(self, request: str) -> bool:
        return request in self.doubts or request in self.waiting or request in self.live.recent.outcomes

    def send(self, batch: list[Command]) -> None:
        self.link.send(batch)
        if self.metrics.tracer is not None:
            self.metrics.trace(batch)

    def submit(self, batch: list[Command]) -> "asyncio.Future[list[Answer]]":
        future: asyncio.Future[list[Answer]] = asyncio.get_running_loop().create_future()
        self.send_request(batch, lambda answers: None if future.done() else future.set_result(answers))
        return future

    def take_outcomes(self, outcomes: list[Outcome]) -> None:
        if not self.waiting:
            return
        self.answered_at, has_resends = time.monotonic(), False
        for outcome in outcomes:
            if outcome.request in self.waiting and not outcome.is_late:
                self.limiter.settle(outcome)
                self._answer(outcome.request, self.live.writer.answer(outcome), outcome.origin.deadline_ns)
            elif outcome.request in self.waiting:
                self._give_up_on_late(outcome.origin)
            elif outcome.request.startswith(RESENT):
                self.first_answers.add(outcome.request)
                has_resends = True
        if has_resends:
            self.first_answers.ask()
        while self.pending and not self.pending[0].missing:
            self.pending.popleft()

    def _give_up_on_late(self, origin: Origin) -> None:
        """Where the log's time has jumped ahead, its sender can try again long before its own time is up."""
        for copy in self.waiting[origin.request]:
            if copy.pending.missing and copy.pending.origins[copy.place].deadline_ns == origin.deadline_ns:
                self._give_up(copy.pending)

    def _replay(self, request: str, answer: Answer) -> None:
        self.answered_at = time.monotonic()
        self._answer(request, answer, 0)

    def _answer(self, request: str, answer: Answer, deadline: int) -> None:
        """`deadline` is that of the copy which got the answer."""
        is_taken = False
        for copy in self.waiting.pop(request):
            pending, place = copy.pending, copy.place
            is_own = not is_taken and pending.origins[place].deadline_ns == deadline
            pending.take(place, answer, not is_own)
            is_taken = is_taken or is_own
            if not pending.missing:
                self.metrics.timings["api"].add(self.answered_at - pending.since)
                self._finish(pending)

    def _finish(self, pending: PendingRequest) -> None:
        pending.missing = 0
        pending.allowance.unanswered -= 1
        pending.then(pending.answers)

    def keep_time(self) -> None:
        """To be called several times a second."""
        now = time.monotonic()
        while self.pending and (not self.pending[0].missing or now - self.pending[0].since >= self.timeout_seconds):
            pending = self.pending.popleft()
            if pending.missing:
                self._give_up(pending)
        self.limiter.forget_lost_orders()
        self._renew_lease()

    def _give_up(self, pending: PendingRequest) -> None:
        self.metrics.turned_away["timeout"] += 1
        for origin in pending.origins:
            for copy in self.waiting.pop(origin.request, []):
                if copy.pending is not pending:
                    self._add_copy(origin.request, copy)
            self.doubts[origin.request] = None
        while len(self.doubts) > MOST_DOUBTS:
            self.doubts = dict.fromkeys(list(self.doubts)[MOST_DOUBTS // 2 :])
        self._finish(pending)

    def guard(self, member: str) -> str:
        """Names a connection, for `Origin.connection`, whose orders go on `release` or when this gateway dies."""
        self.count += 1
        connection = f"{self.name}/{self.count}"
        self.guarded[connection] = member
        self._renew_lease()
        return connection

    def release(self, connection: str) -> None:
        self.link.send([commands.CancelAll(self.guarded.pop(connection), connection=connection)])

    def _renew_lease(self) -> None:
        if self.guarded and time.monotonic() - self.leased_at > LEASE_SECONDS / 5:
            self.leased_at = time.monotonic()
            self.link.send([commands.Lease(self.name, self.deadline(LEASE_SECONDS))])
