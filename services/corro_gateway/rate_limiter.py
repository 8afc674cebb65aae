"""Each member's limits on a gateway. A cancellation is free unless it finds nothing (Regulation 2017/584)."""

import math
import time
from typing import Final, final

from corro_api.answers import Refused
from corro_api.tracker import Outcome
from corro_gateway.live_state import LiveState
from corro_gateway.options import MAX_UNANSWERED
from corro_messages import commands
from corro_messages.commands import Command
from corro_messages.native.base import NativeCommand

BURST_SECONDS: Final = 2
NOT_SENT: Final = "this copy was not sent on, and the outcome of any earlier one is unknown"
CANCELLATIONS: Final = frozenset([commands.CancelAll, commands.Withdraw, commands.KillOwn, commands.RevokeKey])


def is_cancellation(command: Command) -> bool:
    return (
        isinstance(command, commands.Cancel) if isinstance(command, NativeCommand) else type(command) in CANCELLATIONS
    )


@final
class Allowance:
    """A token bucket, and the member's requests and orders that are on their way."""

    def __init__(self, tokens: float) -> None:
        self.tokens = tokens
        self.since = 0.0
        self.unanswered = 0
        self.entering: dict[str, float] = {}  # the orders' ids, each with when it was sent
        self.doubted_at = 0.0


@final
class RateLimiter:
    def __init__(self, live: LiveState, rate: int, timeout_seconds: float) -> None:
        self.live = live
        self.rate = rate
        self.timeout_seconds = timeout_seconds
        self.allowances: dict[str, Allowance] = {}

    def of(self, member: str) -> Allowance:
        allowance = self.allowances.get(member)
        if allowance is None:
            allowance = self.allowances[member] = Allowance(float(self.rate * BURST_SECONDS))
        return allowance

    def admit(self, member: str, batch: list[Command], is_behind: bool) -> None:
        """Raises Refused if the member must wait."""
        allowance, now, burst = self.of(member), time.monotonic(), float(self.rate * BURST_SECONDS)
        allowance.tokens, allowance.since = min(allowance.tokens + (now - allowance.since) * self.rate, burst), now
        cost = 0
        for command in batch:
            cost += int(not is_cancellation(command))
        if allowance.unanswered >= (MAX_UNANSWERED if cost else 2 * MAX_UNANSWERED):
            raise Refused(429, "rate_limit", f"{member} has too many requests unanswered; wait for them", 1)
        if cost and is_behind and self.live.role_of(member) != "supervisor":
            raise Refused(503, "busy", f"the venue is behind, and takes only cancellations; {NOT_SENT}", 1)
        short = min(float(max(cost, 1)), burst) - allowance.tokens
        if short > 0 and (cost or not any(self._may_find(allowance, command, now) for command in batch)):
            text = f"{member} may send {self.rate} commands a second, and cancellations besides; {NOT_SENT}"
            vain = "" if cost else ". A cancellation counts if it finds nothing to cancel"
            raise Refused(429, "rate_limit", text + vain, math.ceil(short / self.rate))
        allowance.tokens -= cost
        for command in batch:
            if isinstance(command, commands.Order):
                allowance.entering[command.id] = now

    def settle(self, outcome: Outcome) -> None:
        """Takes the outcome of a command that it admitted."""
        allowance, command = self.of(outcome.origin.by), outcome.command
        if isinstance(command, commands.Order):
            allowance.entering.pop(command.id, None)
        elif is_cancellation(command) and (
            outcome.refusal is not None or (isinstance(command, commands.CancelAll) and not outcome.reports)
        ):
            allowance.tokens -= 1

    def forget_lost_orders(self) -> None:
        before = time.monotonic() - 2 * self.timeout_seconds
        for allowance in self.allowances.values():
            for id in [id for id, since in allowance.entering.items() if since < before]:
                del allowance.entering[id]

    def _may_find(self, allowance: Allowance, command: Command, now: float) -> bool:
        """Whatever this gateway cannot see, such as an order just entered at another, gets one try a second."""
        if isinstance(command, commands.Cancel):
            found = [
                each for each in self.live.open_with_id(command.member, command.id) if each.symbol == command.symbol
            ]
            if found or command.id in allowance.entering:
                return True
        elif isinstance(command, commands.CancelAll):
            for order in self.live.open_of(command.member):
                is_named = command.symbol in (None, order.symbol) and command.side in (None, order.side)
                if is_named and order.type != "nav" and (order.quote or not command.quotes):
                    return True
            if allowance.entering:
                return True
        if now - allowance.doubted_at < 1:
            return False
        allowance.doubted_at = now
        return True
