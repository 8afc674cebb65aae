"""Risk's snapshot."""

from msgspec import Struct, field

from corro_reference.state import RegisterState


class Stake(Struct, frozen=True, gc=False, array_like=True):
    """The highest quantity and price among some commands, and the value that they have counted for."""

    quantity: int
    price: int
    value: int

    def plus(self, other: "Stake") -> "Stake":
        return Stake(max(self.quantity, other.quantity), max(self.price, other.price), self.value + other.value)


NOTHING = Stake(0, 0, 0)


class RiskState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    daily_values: dict[str, int] = {}
    stakes: dict[str, dict[str, Stake]] = {}
    seq: int = 0
