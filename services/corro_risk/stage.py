"""The risk stage (5/2020 §12). Its refusals travel on as verdicts, so that the log holds them too."""

import msgspec

from corro_messages import kinds
from corro_messages.commands import Command, Modify, Order, Refusal
from corro_messages.units import money
from corro_reference import thresholds
from corro_reference.register import REFERENCE_COMMANDS, Register
from corro_reference.security import Security
from corro_risk.state import NOTHING, RiskState, Stake


class Risk:
    def __init__(self) -> None:
        self.register = Register(RiskState().register)
        self.daily_values: dict[str, int] = {}
        self.stakes: dict[str, dict[str, Stake]] = {}  # today's orders of the members that have a daily limit
        self.seq = 0

    def snapshot(self) -> bytes:
        return msgspec.json.encode(RiskState(self.register.state, self.daily_values, self.stakes, self.seq))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=RiskState)
        self.register, self.daily_values = Register(state.register), state.daily_values
        self.stakes, self.seq = state.stakes, state.seq

    def apply(self, batch: list[Command]) -> list[Command]:
        """Takes the log's next commands: from the log itself, or on their way there after `Sequencer.screen`."""
        register = self.register
        for command in batch:
            self.seq += 1
            if command.at >= register.midnight:
                register.advance(command.at)
                self.daily_values.clear()
                self.stakes.clear()
            if type(command) is kinds.Order:
                command.verdict = self.judge(command, NOTHING)
                if register.members and command.member in register.members:
                    self._count(command)
            elif type(command) is kinds.Modify:
                if self.limit_of(command.member) is not None:
                    command.verdict = self.judge(command, NOTHING)
                    self._count(command)
            elif type(command) in REFERENCE_COMMANDS and self._stands(command):
                register.apply(msgspec.structs.replace(command, seq=self.seq))
        return batch

    def _stands(self, command: Command) -> bool:
        return command.origin is None or self.register.check_origin(command.origin) is None

    def limit_of(self, name: str) -> int | None:
        member = self.register.members.get(name)
        return None if member is None else member.terms.max_daily_value

    def judge(self, command: Order | Modify, unlogged: Stake) -> Refusal | None:
        """Changes nothing. `unlogged` bounds the member's earlier commands that it has yet to `apply`."""
        security = self.register.securities.get(command.symbol)
        if security is None or not (security.has_thresholds or self.register.members):
            return command.verdict
        # A command that already has its number comes from a log, where it was judged.
        if command.seq or command.verdict is not None or security.is_waived(command.member, command.id):
            return command.verdict
        if isinstance(command, Modify):
            return self._check_daily_value(security, command, unlogged)
        if command.type == "nav":
            return None
        quantity = command.quantity + (command.block_quantity or 0)
        return (
            thresholds.check_quantity(security, quantity)
            or thresholds.check_value(security, max(quantity, 0) * max(command.price or 0, 0))
            or (None if command.price is None else thresholds.check_bounds(security, command.price))
            or self._check_daily_value(security, command, unlogged)
        )

    def stake_of(self, command: Order | Modify, unlogged: Stake) -> Stake:
        """What it adds to its member's daily value. An order with no price is valued at the listed reference price.

        Risk never learns whether a modification was accepted, so an order counts at the most that it has asked for.
        """
        security = self.register.securities.get(command.symbol)
        if security is None or command.verdict is not None or (isinstance(command, Order) and command.type == "nav"):
            return NOTHING
        if isinstance(command, Order):
            quantity = max(command.quantity + (command.block_quantity or 0), 0)
            price = security.terms.reference_price if command.price is None else max(command.price, 0)
            return Stake(quantity, price, quantity * price)
        old = self.stakes.get(command.member, {}).get(_key(command)) or Stake(0, security.terms.reference_price, 0)
        quantity = max(old.quantity, unlogged.quantity, command.quantity or 0)
        price = max(old.price, unlogged.price, command.price or 0)
        return Stake(quantity, price, max(quantity * price - old.value, 0))

    def _count(self, command: Order | Modify) -> None:
        stake, member = self.stake_of(command, NOTHING), command.member
        if stake is not NOTHING and self._stands(command):
            self.daily_values[member] = self.daily_values.get(member, 0) + stake.value
            if self.limit_of(member) is not None:
                stakes = self.stakes.setdefault(member, {})
                stakes[_key(command)] = stakes.get(_key(command), NOTHING).plus(stake)

    def _check_daily_value(self, security: Security, command: Order | Modify, unlogged: Stake) -> Refusal | None:
        name, most = command.member, self.limit_of(command.member)
        if most is None:
            return None
        value, used = self.stake_of(command, unlogged).value, self.daily_values.get(name, 0) + unlogged.value
        if not value or used + value <= most:
            return None
        what = "the order is worth" if isinstance(command, Order) else "the modification adds"
        text = f"{what} {money(value)}, and {name} has {money(max(most - used, 0))} left of its daily limit"
        return security.refusal("max_daily_value", "thresholds", text)


def _key(command: Order | Modify) -> str:
    return f"{len(command.symbol)} {command.symbol}{command.id}"
