"""What a gateway remembers, as its checkpoint holds it."""

from msgspec import Raw, Struct, field

from corro_book.state import LiveRow
from corro_messages import commands, events
from corro_messages.fields import PhaseName

UNPRICED = 0


class GatewayState(Struct):
    """`terms` go with `orders`, whose `marks` are their total quantities. `waiting` has the off-book reports."""

    numbers: dict[str, int] = {}
    orders: list[LiveRow] = []
    terms: list[commands.Order] = []
    waiting: dict[int, events.Reported] = {}


class Figures(Struct):
    open: int | None = None
    high: int | None = None
    low: int | None = None
    last: int | None = None
    volume: int = 0
    turnover: int = 0
    trades: int = 0


class Channel(Struct):
    """An instrument as of its update `number`. `terms` are None once it is delisted."""

    number: int = 0
    at: int = 0
    terms: commands.Listing | None = None
    phase: PhaseName = "closed"
    until: int | None = None
    ranges: events.Ranges | None = None
    indicative: tuple[int, int] | None = None
    sides: dict[str, dict[int, int]] = {}
    figures: Figures | None = None
    close: int | None = None
    actions: list[events.ActionChanged] = []

    def levels(self, side: str) -> list[tuple[int | None, int]]:
        levels = self.sides.get(side, {})
        prices = sorted(levels.keys() - {UNPRICED}, reverse=side.endswith("bids"))
        return [(price or None, levels[price]) for price in (UNPRICED, *prices) if price in levels]


class FindingsState(Struct):
    cases: dict[str, events.Case] = {}
    figures: dict[str, events.Figure] = {}
    providers: dict[str, events.Provider] = {}


class AccountsState(Struct):
    """Of the day from `start` to `midnight`, by member. A position is the shares and value bought, and then sold.

    `daily_values` are risk's counts. For a member that has had no order under a limit, its priced orders that were
    `entered` stand in. `consents` has the last for each trade.
    """

    start: int = 0
    midnight: int = 0
    positions: dict[str, dict[str, list[int]]] = {}
    daily_values: dict[str, int] = {}
    entered: dict[str, int] = {}
    consents: dict[str, events.Consented] = {}


class Checkpoint(Struct):
    """`feed` is the last record whose updates it holds. `names` are the ClOrdIDs that replacements have given.

    `undone` has, by order, the shares and value that corrections have taken from its fills.
    """

    tracker: Raw = Raw(b"{}")
    feed: int = 0
    channels: dict[str, Channel] = {}
    findings: FindingsState = field(default_factory=FindingsState)
    names: dict[int, str] = {}
    accounts: AccountsState = field(default_factory=AccountsState)
    undone: dict[int, tuple[int, int]] = {}
