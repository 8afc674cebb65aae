"""The risk stage (5/2020 §12). Its refusals travel on as verdicts, so that the log holds them too."""

import msgspec

from corro_messages.commands import Command, Order, Refusal
from corro_messages.units import money
from corro_reference import thresholds
from corro_reference.register import REFERENCE_COMMANDS, Register
from corro_reference.security import Security
from corro_risk.state import RiskState


class Risk:
    def __init__(self) -> None:
        self.register = Register(RiskState().register)
        self.daily_values: dict[str, int] = {}

    def snapshot(self) -> bytes:
        return msgspec.json.encode(RiskState(self.register.state, self.daily_values))

    def restore(self, snapshot: bytes) -> None:
        state = msgspec.json.decode(snapshot, type=RiskState)
        self.register, self.daily_values = Register(state.register), state.daily_values

    def apply(self, batch: list[Command]) -> list[Command]:
        register = self.register
        for command in batch:
            if command.at >= register.midnight:
                register.advance(command.at)
                self.daily_values.clear()
            if type(command) is Order:
                security = register.securities.get(command.symbol)
                if security is not None and (security.has_thresholds or register.members):
                    self._judge(security, command)
            elif type(command) in REFERENCE_COMMANDS:
                register.apply(command)
        return batch

    def _judge(self, security: Security, order: Order) -> None:
        if order.type == "nav" or order.verdict is not None:
            return
        quantity = order.quantity + (order.block_quantity or 0)
        value = max(quantity, 0) * max(order.price or 0, 0)
        # A command that already has its number comes from a log, where it was judged.
        if not order.seq and not security.is_waived(order.member, order.id):
            order.verdict = (
                thresholds.check_quantity(security, quantity)
                or thresholds.check_value(security, value)
                or (None if order.price is None else thresholds.check_bounds(security, order.price))
                or self._check_daily_value(security, order.member, value)
            )
        if order.verdict is None and order.member in self.register.members:
            self.daily_values[order.member] = self.daily_values.get(order.member, 0) + value

    def _check_daily_value(self, security: Security, name: str, value: int) -> Refusal | None:
        member = self.register.members.get(name)
        most = None if member is None else member.terms.max_daily_value
        used = self.daily_values.get(name, 0)
        if most is not None and used + value > most:
            left = money(max(most - used, 0))
            text = f"the order is worth {money(value)}, and {name} has {left} left of its daily limit"
            return security.refusal("max_daily_value", "thresholds", text)
        return None
