"""What off-book knows of each instrument, and its snapshot."""

from msgspec import Struct, field

from corro_messages.commands import Report
from corro_messages.events import Trade
from corro_messages.fields import PhaseName
from corro_reference.state import RegisterState


class Waiting(Struct):
    """A report that lacks its confirmation or, once `confirmation` names one, its authorisation."""

    report: Report
    price: int
    lapses_at: int
    confirmation: str | None = None
    confirmation_number: int = 0
    defer: bool = False
    confirmation_key: str = ""
    confirmation_client: int | None = None


class Market(Struct):
    """`book_trades` are today's (time, price, quantity, buyer, seller, id), and `todays` its reported trades.

    `reports` has each of those trades' report, and the market's price when it was made.
    """

    phase: PhaseName = "closed"
    reference: int = 0
    last: int = 0
    close: int = 0
    closed_at: int | None = None
    book_trades: list[tuple[int, int, int, str, str, str]] = []
    vwap_volumes: dict[str, int] = {}
    waiting: list[Waiting] = []
    spent_ids: dict[str, dict[str, bool]] = {}
    trades: int = 0
    todays: dict[str, Trade] = {}
    consents: dict[str, dict[str, tuple[int, int]]] = {}
    reports: dict[str, tuple[Report, int]] = {}


class OffBookState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    markets: dict[str, Market] = {}
