"""What supervision remembers, and its snapshot."""

import datetime as dt
from typing import Literal

from msgspec import Struct, field

from corro_book.state import LiveRow
from corro_messages.commands import Agreement, Listing
from corro_messages.events import Case
from corro_messages.fields import PhaseName, ProviderStatus
from corro_reference.state import RegisterState


class Duty(Struct):
    """An agreement, with today's quoted and excused time up to the `mark` on the instrument's measured time."""

    agreement: Agreement
    status: ProviderStatus = "active"
    exempt_until: int | None = None
    in_trouble: bool = False
    asked: Literal["normal", "stressed", "lifted"] = "normal"
    quoting_since: int | None = None
    quoted_ns: int = 0
    excused_ns: int = 0
    mark_ns: int = 0
    month_quoted_ns: int = 0
    month_due_ns: int = 0
    failed_months: int = 0
    told: str = ""
    joined_mid_month: bool = False


class ProvidersState(Struct):
    duties: list[Duty] = []
    measured_ns: int = 0
    measuring_since: int | None = None
    conditions: Literal["normal", "stressed", "exceptional"] = "normal"
    stressed_until: int | None = None


class Evidence(Struct):
    """Order numbers and trade ids, and how often the conduct was seen."""

    times: int = 0
    orders: list[int] = []
    trades: list[str] = []


class Run(Struct):
    """One member's trades with itself, one after another, since the price was `base`."""

    member: str
    base: int
    evidence: Evidence = field(default_factory=Evidence)


class BaitState(Struct, gc=False):
    number: int
    at: int
    buy: bool
    quantity: int
    other_number: int = 0
    trade_id: str = ""


class Stake(Struct):
    quantity: int = 0
    evidence: Evidence = field(default_factory=Evidence)


class LateTrades(Struct):
    """The book trades that lead up to the close, since the price was `base`."""

    base: int
    volume: int = 0
    bought: dict[str, Stake] = {}
    sold: dict[str, Stake] = {}


class Trigger(Struct):
    """The order that started the running volatility auction."""

    member: str
    number: int
    withdrawn: bool


class ConductState(Struct):
    """`tiny` is each member's newest tiny order, as (number, time). The fields from `late_from` on are version 1's."""

    last: int = 0
    trigger: Trigger | None = None
    tiny: dict[str, tuple[int, int]] = {}
    abandoned: dict[str, Evidence] = {}
    late_from: int | None = None
    run: Run | None = None
    late: LateTrades | None = None
    baits: dict[str, BaitState] = {}
    pulled: dict[str, Evidence] = {}


class Norms(Struct):
    """What earlier sessions have usually had, and the price's usual `move` between two samples, in percent."""

    turnover: int = 0
    orders: int = 0
    order_value: int = 0
    move: int = 0
    samples: int = 0
    last_sample: int = 0
    pending: int = -1


class Display(Struct):
    """An actor has traded on one side while it showed far more, `quantity`, on the other, which is `buy`."""

    buy: bool
    quantity: int
    at: int
    gained: int = 0
    filled: int = 0
    pulled: int = 0
    slowest: int = 0
    gone_at: int = 0  # once most of it has been pulled
    evidence: Evidence = field(default_factory=Evidence)


class Withdrawal(Struct):
    """What an actor has pulled from one side late in an auction, whose price was then `indicative`."""

    indicative: tuple[int, int]
    quantity: int = 0
    at: int = 0
    evidence: Evidence = field(default_factory=Evidence)


class Suspicions(Struct, omit_defaults=True):
    """What few actors have. `matched` is the value sold, then bought, in orders made to meet another's."""

    own_value: int = 0
    own: Evidence = field(default_factory=Evidence)
    matched: tuple[int, int] = (0, 0)
    matches: Evidence = field(default_factory=Evidence)
    with_partner: Evidence = field(default_factory=Evidence)
    withdrawals: dict[int, Withdrawal] = {}
    spoof_points: int = 0
    spoofs: Evidence = field(default_factory=Evidence)


class Deal(Struct, array_like=True, gc=False):
    """A trade that may set the open or the close. Each party is (member, client, order, when it was last entered)."""

    trade_id: str
    price: int
    quantity: int
    aggressor: str | None
    seller: tuple[str, int, int, int]
    buyer: tuple[str, int, int, int]


class SurveillanceState(Struct):
    """The day from `start` on. `figures` are the market's, and `actors` theirs, in the order of their classes."""

    start: int = 1
    norms: Norms = field(default_factory=Norms)
    figures: list[int] = []
    actors: list[tuple[str, int, list[int], Display | None, Suspicions | None, Evidence, Evidence]] = []
    own_run: tuple[str, int, int, Evidence] | None = None
    marking: list[int] = []
    deals: list[Deal] = []


class Period(Struct):
    """The sessions since the last review. `totals` are an `Activity`'s, and `spreads` a sum of percentages."""

    since: dt.date
    sessions: int = 0
    traded_sessions: int = 0
    totals: list[int] = []
    spreads: int = 0
    samples: int = 0


class WatchState(Struct):
    """`months` has each month's midpoint volume and whole volume, and `nav_orders` the dates of the waiting ones."""

    terms: Listing
    rulebook: int
    phase: PhaseName = "closed"
    until: int | None = None
    reference: int = 0
    date: dt.date | None = None
    in_session: bool = False
    providers: ProvidersState = field(default_factory=ProvidersState)
    conduct: ConductState = field(default_factory=ConductState)
    tallies: dict[str, tuple[int, int, int, int, int]] = {}
    traded: list[int] = []
    activity: list[int] = []
    period: Period | None = None
    months: dict[int, tuple[int, int]] = {}
    nav_owed_from: dt.date | None = None
    nav_orders: dict[int, dt.date] = {}
    surveillance: SurveillanceState = field(default_factory=SurveillanceState)


class CasesState(Struct):
    """`standing` names the finding that a lasting matter has, and `today` the case that a repeat would only echo."""

    counts: dict[str, int] = {}
    open: dict[str, Case] = {}
    standing: dict[str, str] = {}
    today: dict[str, str] = {}


class SupervisionState(Struct):
    register: RegisterState = field(default_factory=RegisterState)
    watches: dict[str, WatchState] = {}
    orders: list[LiveRow] = []
    cases: CasesState = field(default_factory=CasesState)
    next_tick: int = 0
