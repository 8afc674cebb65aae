"""Takes commands to the log and waits for their answers, within each member's limits."""

import asyncio
import math
import secrets
import time
from collections import Counter
from collections.abc import Callable
from itertools import count

from corro_gateway.answers import Answer, Refused, refusal
from corro_gateway.link import Link
from corro_gateway.live_state import ONCE, Decided, Listener, LiveState
from corro_gateway.metrics import GatewayMetrics
from corro_gateway.options import LEASE_SECONDS, MAX_UNANSWERED, Options
from corro_messages import commands
from corro_messages.commands import Command, Origin
from corro_messages.units import SECOND

CANCELLATIONS = (commands.Cancel, commands.CancelAll, commands.Withdraw, commands.KillOwn, commands.RevokeKey)
BURST_SECONDS = 2
TIMED_OUT = refusal(
    504,
    "timeout",
    "no answer came in time, so the outcome is unknown; send the same request again, with the same id or "
    "`Idempotency-Key`: it gets the first outcome and has no second effect",
)
OTHER_CONTENT = refusal(409, "duplicate_id", "this id or `Idempotency-Key` was used for another request; use a new one")


class PendingRequest:
    """Commands that were handed in together."""

    def __init__(self, origins: list[Origin], then: Callable[[list[Answer]], None]) -> None:
        self.origins = origins
        self.then = then
        self.answers = [TIMED_OUT] * len(origins)
        self.waiting: set[int] = set()
        self.since = time.monotonic()
        self.timer: asyncio.TimerHandle | None = None

    def take(self, place: int, answer: Answer) -> None:
        self.answers[place] = answer if answer.digest == self.origins[place].digest else OTHER_CONTENT
        self.waiting.discard(place)


class OrderEntry(Listener):
    def __init__(self, live: LiveState, link: Link, options: Options) -> None:
        self.live = live
        self.link = link
        self.options = options
        self.name = secrets.token_hex(6)  # new at each start, so that an earlier life's lease runs out
        self.numbers = count(1)
        self.waiting_for: dict[str, list[tuple[PendingRequest, int]]] = {}
        self.unanswered: Counter[str] = Counter()
        self.allowances: dict[str, tuple[float, float]] = {}
        self.guarded: dict[str, str] = {}  # the members of the connections that cancel on disconnect
        self.leased_at = -math.inf
        self.metrics = GatewayMetrics(live, link)
        live.listeners.append(self)

    def once(self) -> str:
        """A request key for a command that is not to be recognised when it is sent again."""
        return f"{ONCE}{self.name}.{next(self.numbers)}"

    def deadline(self, seconds: float | None = None) -> int:
        return self.link.now() + int((seconds or self.options.timeout_seconds) * self.options.speed * SECOND)

    def admit(self, member: str, batch: list[Command]) -> None:
        """Raises Refused if the member must wait. Cancellations pass (Regulation 2017/584)."""
        cost = sum(not isinstance(command, CANCELLATIONS) for command in batch)
        if self.unanswered[member] >= (MAX_UNANSWERED if cost else 2 * MAX_UNANSWERED):
            raise Refused(429, "rate_limit", f"{member} has too many requests unanswered; wait for them", 1)
        if not cost:
            return
        if self.link.is_behind() and self.live.role_of(member) != "supervisor":
            raise Refused(503, "busy", "the venue is behind, and takes only cancellations; nothing was entered", 1)
        rate, now = self.options.rate_limit, time.monotonic()
        left, since = self.allowances.get(member, (math.inf, now))
        left = min(left + (now - since) * rate, rate * BURST_SECONDS)
        if (short := min(cost, rate * BURST_SECONDS) - left) > 0:
            text = f"{member} may send {rate} commands a second, and cancellations besides; nothing was entered"
            raise Refused(429, "rate_limit", text, math.ceil(short / rate))
        self.allowances[member] = (left - cost, now)

    def send_request(self, batch: list[Command], then: Callable[[list[Answer]], None]) -> None:
        """Each command has its `origin`. `then` is called once: when all are answered, or when time is up."""
        origins = [command.origin for command in batch if command.origin is not None]
        pending, new, deadline = PendingRequest(origins, then), [], self.deadline()
        for place, (command, origin) in enumerate(zip(batch, origins, strict=True)):
            known = None if origin.request.startswith(ONCE) else self.live.index.answer(origin.request)
            if known is not None:
                pending.take(place, known)
            else:
                origin.deadline_ns = deadline
                new.append((place, command))
        if not new:
            return then(pending.answers)
        self.admit(origins[0].by, [command for _, command in new])
        for place, _ in new:
            pending.waiting.add(place)
            self.waiting_for.setdefault(origins[place].request, []).append((pending, place))
        self.unanswered[origins[0].by] += 1
        pending.timer = asyncio.get_running_loop().call_later(self.options.timeout_seconds, self._give_up, pending)
        return self.send([command for _, command in new])

    def send(self, batch: list[Command]) -> None:
        self.link.send(batch)
        self.metrics.trace(batch)

    async def submit(self, batch: list[Command]) -> list[Answer]:
        future: asyncio.Future[list[Answer]] = asyncio.get_running_loop().create_future()
        self.send_request(batch, lambda answers: None if future.done() else future.set_result(answers))
        return await future

    def take_decided(self, decided: Decided) -> None:
        origin, answer = decided.origin, decided.answer
        if answer is None:
            return
        for pending, place in self.waiting_for.pop(origin.request, ()):
            # An earlier copy that came too late says nothing about this one.
            if answer.status == 503 and pending.origins[place].deadline_ns != origin.deadline_ns:
                self.waiting_for.setdefault(origin.request, []).append((pending, place))
                continue
            pending.take(place, answer)
            if not pending.waiting:
                self.metrics.timings["api"].add(time.monotonic() - pending.since)
                self._finish(pending)

    def _give_up(self, pending: PendingRequest) -> None:
        self.metrics.turned_away["timeout"] += 1
        for place in pending.waiting:
            request = pending.origins[place].request
            self.waiting_for[request].remove((pending, place))
            if not self.waiting_for[request]:
                del self.waiting_for[request]
        self._finish(pending)

    def _finish(self, pending: PendingRequest) -> None:
        if pending.timer is not None:
            pending.timer.cancel()
        self.unanswered[pending.origins[0].by] -= 1
        pending.then(pending.answers)

    def guard(self, member: str) -> str:
        """Names a connection, for `Origin.connection`, whose orders go on `release` or when this gateway dies."""
        connection = f"{self.name}/{next(self.numbers)}"
        self.guarded[connection] = member
        self.renew_lease()
        return connection

    def release(self, connection: str) -> None:
        self.link.send([commands.CancelAll(self.guarded.pop(connection), connection=connection)])

    def renew_lease(self) -> None:
        """To be called every second or so."""
        if self.guarded and time.monotonic() - self.leased_at > LEASE_SECONDS / 5:
            self.leased_at = time.monotonic()
            self.link.send([commands.Lease(self.name, self.deadline(LEASE_SECONDS))])
