"""Risk's snapshot."""

from msgspec import Struct, field

from corro_reference.state import RegisterState


class RiskState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    daily_values: dict[str, int] = {}
