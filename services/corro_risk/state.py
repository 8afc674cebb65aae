"""Risk's snapshot."""

import datetime as dt

from msgspec import Struct, field

from corro_reference.state import RegisterState


class Stake(Struct, frozen=True, gc=False, array_like=True):
    """The highest quantity and price among some commands, and the value that they have counted for.

    With `at_market` the order has no limit that bounds its value, so its price follows the top of the static range.
    """

    quantity: int
    price: int
    value: int
    at_market: bool = False

    def plus(self, other: "Stake") -> "Stake":
        figures = (max(self.quantity, other.quantity), max(self.price, other.price), self.value + other.value)
        return Stake(*figures, self.at_market or other.at_market)


NOTHING = Stake(0, 0, 0)


class Counted(Struct, array_like=True):
    """A command whose outcome risk has yet to hear, and its order's stake before it."""

    member: str
    key: str
    before: Stake | None


class RiskState(Struct):
    """`ranges` has each static price and the top of its range, as last heard.

    `lasting` has the last day of each stake whose order outlasts the session. `unpriced` has, by member and symbol,
    today's quantity with no price of its own from while the member had no limit. `provisional` has the member, symbol,
    value and such quantity of those commands whose outcome risk has yet to hear.
    """

    register: RegisterState = field(default_factory=RegisterState)
    daily_values: dict[str, int] = {}
    stakes: dict[str, dict[str, Stake]] = {}
    seq: int = 0
    ranges: dict[str, tuple[int, int]] = {}
    unheard: dict[int, Counted] = {}
    lasting: dict[str, dict[str, dt.date]] = {}
    unpriced: dict[str, dict[str, int]] = {}
    provisional: dict[int, tuple[str, str, int, int]] = {}
