"""Commands: everything that the log can hold. The text form (docs/scenarios.md) is derived from these classes."""

import datetime as dt
from typing import Annotated, Literal, get_args

from msgspec import UNSET, Meta, Struct, UnsetType, field

from corro_messages.fields import (
    AgreementRole,
    Amount,
    Capacity,
    Days,
    Execution,
    Ground,
    Hex,
    Kind,
    Mode,
    Name,
    Note,
    OrderType,
    Percent,
    Price,
    Quantity,
    ReportKind,
    Role,
    SelfTrade,
    Side,
    Time,
)
from corro_messages.fix_origin import FixOrigin
from corro_rulebook.schema import Rulebook

VERSION = 1
"""The behaviour and encoding that new logs get, and the newest that this code can replay."""

FIRST_LINK = bytes(32)

Band = Annotated[int, Meta(ge=1, le=20)]
ShortCode = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class Refusal(Struct, frozen=True, gc=False, forbid_unknown_fields=True):
    reason: Name
    rule: str | None
    text: str


class Origin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """Who sent a live command and with which key, and what makes sending it again safe.

    `connection` is `GATEWAY/N` for an order that is to be cancelled when that connection or that gateway is lost.
    """

    by: Name
    key: str = ""
    request: str = ""
    digest: str = ""
    deadline_ns: int = 0
    connection: str = ""
    fix: FixOrigin | None = None


class Command(Struct, tag_field="do", kw_only=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`seq` and `at` are final once the sequencer has set them; `verdict` is a refusal from before the log."""

    seq: Annotated[int, Meta(ge=0, le=2**60)] = 0
    at: Time = 0
    origin: Origin | None = None
    verdict: Refusal | None = None


# The venue's own records


class Version(Command, tag="version"):
    version: int
    clock: Literal["scripted", "live"]
    time_zone: Name
    test_clock: bool = False


class Adopt(Command, tag="rulebook"):
    rulebook: Rulebook


class Calendar(Command, tag="calendar"):
    """A year's holidays, and its UTC offsets as (from this Unix second, seconds east)."""

    year: Annotated[int, Meta(ge=1989, le=2101)]
    holidays: list[dt.date]
    offsets: list[tuple[int, Annotated[int, Meta(ge=-86_400, le=86_400)]]] = []


class Secret(Command, tag="secret"):
    """What a day's random ends are derived from, unless `random_end` (seconds) fixes them."""

    date: dt.date
    secret: Hex
    random_end: Amount | None = None


class Clock(Command, tag="clock"):
    pass


class Lease(Command, tag="lease"):
    """A gateway is alive. If it has not said so again by `until`, its cancel-on-disconnect orders go."""

    gateway: Name
    until: Time


# Reference data


class Listing(Command, tag="list"):
    symbol: Name
    segment: Name
    reference_price: Price
    mode: Mode | None = None
    kind: Kind | None = None
    parent: Name | None = None
    isin: Name | None = None
    name: Name | None = None
    liquidity_band: Band = 1
    tick: Price | None = None
    lot: Quantity = 1
    adt: Amount = 0
    static_range: Percent | None = None
    dynamic_range: Percent | None = None
    second_fixing: bool = False
    midpoint_minimum: Amount = 0
    midpoint_suspended: bool = False
    max_quantity: Quantity | None = None
    max_value: Amount | None = None
    max_deviation: Percent | None = None
    min_price: Price | None = None
    max_price: Price | None = None
    confirm_from: Amount | None = None
    manager: Name | None = None
    subscription_fee: Percent = 0
    redemption_discount: Percent = 0
    subscription_notice_days: Days = 0
    redemption_notice_days: Days = 0
    redemption_limit: Amount | None = None


class Set(Command, tag="set"):
    """Changes the named terms of a listing, now or from a date. Null removes an optional one."""

    symbol: Name
    start: dt.date | None = field(default=None, name="from")
    reference_price: Price | UnsetType = UNSET
    mode: Mode | UnsetType = UNSET
    liquidity_band: Band | UnsetType = UNSET
    tick: Price | UnsetType | None = UNSET
    lot: Quantity | UnsetType = UNSET
    adt: Amount | UnsetType = UNSET
    static_range: Percent | UnsetType = UNSET
    dynamic_range: Percent | UnsetType = UNSET
    second_fixing: bool | UnsetType = UNSET
    midpoint_minimum: Amount | UnsetType = UNSET
    midpoint_suspended: bool | UnsetType = UNSET
    max_quantity: Quantity | UnsetType | None = UNSET
    max_value: Amount | UnsetType | None = UNSET
    max_deviation: Percent | UnsetType | None = UNSET
    min_price: Price | UnsetType | None = UNSET
    max_price: Price | UnsetType | None = UNSET
    confirm_from: Amount | UnsetType | None = UNSET
    manager: Name | UnsetType | None = UNSET
    subscription_fee: Percent | UnsetType = UNSET
    redemption_discount: Percent | UnsetType = UNSET
    subscription_notice_days: Days | UnsetType = UNSET
    redemption_notice_days: Days | UnsetType = UNSET
    redemption_limit: Amount | UnsetType | None = UNSET
    note: Note | None = None


class Delist(Command, tag="delist"):
    symbol: Name
    note: Note | None = None


class Waive(Command, tag="waive"):
    symbol: Name
    member: Name
    ids: Annotated[list[Name], Meta(max_length=1000)]
    note: Note | None = None


class Agreement(Command, tag="agreement"):
    symbol: Name
    member: Name
    role: AgreementRole
    max_spread: Percent | None = None
    min_value: Amount | None = None
    min_presence: Percent | None = None


class Admit(Command, tag="admit"):
    """Admits a firm or an official, or replaces its terms."""

    member: Name
    role: Role = "member"
    lei: Name | None = None
    max_daily_value: Amount | None = None


class SuspendMember(Command, tag="suspend_member"):
    member: Name
    note: Note | None = None


class ReinstateMember(Command, tag="reinstate_member"):
    member: Name
    note: Note | None = None


class AddKey(Command, tag="add_key"):
    member: Name
    id: Name
    hash: Hex


class RevokeKey(Command, tag="revoke_key"):
    id: Name


class Logon(Command, tag="logon"):
    """A gateway takes a FIX session. Commands from the session's earlier logons are refused from here on."""

    member: Name
    session: Annotated[str, Meta(min_length=1, max_length=400)]
    gateway: Name


# Orders


class Order(Command, tag="order"):
    symbol: Name
    member: Name
    id: Name
    side: Side
    quantity: Quantity
    type: OrderType = "limit"
    price: Price | None = None
    valid_until: dt.date | None = None
    execution: Execution | None = None
    min_quantity: Quantity | None = None
    peak: Quantity | None = None
    hidden: bool = False
    block_quantity: Quantity | None = None
    cross_hidden: bool = False
    retail: bool = False
    retail_liquidity: bool = False
    self_trade: SelfTrade | None = None
    confirmed: bool = False
    first_subscription: bool | None = None
    quote: bool = False
    capacity: Capacity | None = None
    client: ShortCode | None = None
    investment_decision: ShortCode | None = None
    execution_decision: ShortCode | None = None
    algorithmic: bool = False


class Modify(Command, tag="modify"):
    symbol: Name
    member: Name
    id: Name
    quantity: Quantity | None = None
    price: Price | None = None
    confirmed: bool = False


class Cancel(Command, tag="cancel"):
    symbol: Name
    member: Name
    id: Name


class CancelAll(Command, tag="cancel_all"):
    """Cancels a member's book and midpoint orders: all, or those that fit every filter given."""

    member: Name
    symbol: Name | None = None
    side: Side | None = None
    quotes: bool = False
    connection: Name | None = None


class Show(Command, tag="show"):
    symbol: Name


# Funds


class Nav(Command, tag="nav"):
    symbol: Name
    date: dt.date
    price: Price


class Refuse(Command, tag="refuse"):
    """A hedge fund's manager turns down a waiting `nav` order (5/2016 §8.3)."""

    symbol: Name
    member: Name
    id: Name
    note: Note | None = None


# Off-book trades


class Report(Command, tag="report"):
    symbol: Name
    kind: ReportKind
    member: Name
    id: Name
    side: Side
    counterparty: Name
    quantity: Quantity
    price: Price | None = None
    start: Time | None = field(default=None, name="from")
    end: Time | None = field(default=None, name="to")
    strike: Price | None = None
    contract_quantity: Quantity | None = None
    contract: Name | None = None
    contract_parties: tuple[Name, Name] | None = None
    ground: Ground | None = None
    single_client: bool | None = None
    liquidity_contract: bool = False


class Confirm(Command, tag="confirm"):
    symbol: Name
    member: Name
    id: Name
    reporter: Name
    report: Name
    single_client: bool | None = None
    liquidity_contract: bool = False


class Decline(Command, tag="decline"):
    symbol: Name
    member: Name
    reporter: Name
    report: Name


class Withdraw(Command, tag="withdraw"):
    symbol: Name
    member: Name
    id: Name


class Authorise(Command, tag="authorise"):
    symbol: Name
    member: Name
    id: Name
    note: Note | None = None


# Supervision's acts on trading


class Halt(Command, tag="halt"):
    symbol: Name
    note: Note | None = None


class Suspend(Command, tag="suspend"):
    symbol: Name
    note: Note | None = None


class Resume(Command, tag="resume"):
    symbol: Name
    note: Note | None = None


class Hold(Command, tag="hold"):
    symbol: Name
    note: Note | None = None


class Uncross(Command, tag="uncross"):
    symbol: Name
    note: Note | None = None


class HaltMarket(Command, tag="halt_market"):
    note: Note | None = None


class ResumeMarket(Command, tag="resume_market"):
    note: Note | None = None


ReferenceCommand = (
    Version
    | Adopt
    | Calendar
    | Secret
    | Listing
    | Set
    | Delist
    | Waive
    | Agreement
    | Admit
    | SuspendMember
    | ReinstateMember
    | AddKey
    | RevokeKey
    | Logon
)
OffBookCommand = Report | Confirm | Decline | Withdraw | Authorise
Act = Halt | Suspend | Resume | Hold | Uncross
AnyCommand = (
    ReferenceCommand
    | OffBookCommand
    | Act
    | Order
    | Modify
    | Cancel
    | CancelAll
    | Show
    | Nav
    | Refuse
    | HaltMarket
    | ResumeMarket
    | Clock
    | Lease
)

BY_NAME: dict[str, type[Command]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyCommand)}


def name_of(command: Command) -> str:
    return str(command.__struct_config__.tag)


class Record(Struct, gc=False):
    """A command in the log: `body` is its JSON, and `link` the SHA-256 of the previous link and that body."""

    command: Command
    body: bytes
    link: bytes
