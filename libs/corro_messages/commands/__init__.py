"""Commands: everything that the log can hold. The text form (docs/scenarios.md) is derived from these classes."""

from typing import get_args

from msgspec import structs

from corro_messages.commands.listings import (
    CorporateAction,
    Delist,
    Listing,
    ListingMeasures,
    Set,
    WithdrawCorporateAction,
)
from corro_messages.commands.members import (
    AddKey,
    Admit,
    Kill,
    KillOwn,
    LiftKill,
    LiftOwnKill,
    Logon,
    ReinstateMember,
    RevokeKey,
    SuspendMember,
    Waive,
)
from corro_messages.commands.orders import CancelAll, CorrectNav, Nav, Refuse, Show
from corro_messages.commands.oversight import (
    AcknowledgeCase,
    Agreement,
    CloseCase,
    DeclareTrouble,
    MarketConditions,
    NoticeSent,
    Review,
    SetProvider,
)
from corro_messages.commands.sessions import (
    AuctionLengths,
    ConfirmClose,
    Halt,
    HaltMarket,
    Hold,
    HoldFixing,
    Prolong,
    ProvisionalClose,
    Reopen,
    Resume,
    ResumeMarket,
    StartEarly,
    StopSystem,
    Suspend,
    SuspendMarket,
    Uncross,
)
from corro_messages.commands.trades import (
    AmendTrade,
    Authorise,
    CancelTrade,
    Confirm,
    Consent,
    Decline,
    Report,
    Withdraw,
)
from corro_messages.commands.venue import Adopt, Calendar, Clock, FeeSchedule, Holiday, Lease, Secret, Upgrade, Version
from corro_messages.envelope import FIRST_LINK, Refusal
from corro_messages.frequent import commands as frequent
from corro_messages.native.base import Command, definition_of, name_of
from corro_messages.native.commands import Cancel, Modify, Order, Record
from corro_messages.native.origins import FixOrigin, Origin
from corro_messages.order_terms import has_options, is_for_auctions, is_stop
from corro_messages.versions import VERSION

__all__ = [
    "BY_NAME",
    "FIRST_LINK",
    "SINCE",
    "VERSION",
    "AcknowledgeCase",
    "Act",
    "ActionCommand",
    "AddKey",
    "Admit",
    "Adopt",
    "Agreement",
    "AmendTrade",
    "AnyCommand",
    "AuctionLengths",
    "Authorise",
    "Calendar",
    "Cancel",
    "CancelAll",
    "CancelTrade",
    "CaseCommand",
    "Clock",
    "CloseCase",
    "Command",
    "Confirm",
    "ConfirmClose",
    "Consent",
    "CorporateAction",
    "CorrectNav",
    "Correction",
    "DeclareTrouble",
    "Decline",
    "Delist",
    "FeeSchedule",
    "FixOrigin",
    "Halt",
    "HaltMarket",
    "Hold",
    "HoldFixing",
    "Holiday",
    "Kill",
    "KillOwn",
    "Lease",
    "LiftKill",
    "LiftOwnKill",
    "Listing",
    "ListingMeasures",
    "Logon",
    "MarketAct",
    "MarketConditions",
    "MemberRequest",
    "Modify",
    "Nav",
    "NoticeSent",
    "OffBookCommand",
    "Order",
    "Origin",
    "Prolong",
    "ProvisionalClose",
    "Record",
    "ReferenceCommand",
    "Refusal",
    "Refuse",
    "ReinstateMember",
    "Reopen",
    "Report",
    "Resume",
    "ResumeMarket",
    "Review",
    "RevokeKey",
    "Secret",
    "SessionAct",
    "Set",
    "SetProvider",
    "Show",
    "StartEarly",
    "StopSystem",
    "SupervisionCommand",
    "Suspend",
    "SuspendMarket",
    "SuspendMember",
    "Uncross",
    "Upgrade",
    "Version",
    "Waive",
    "Withdraw",
    "WithdrawCorporateAction",
    "name_of",
    "version_needed",
]

ReferenceCommand = (
    Version
    | Adopt
    | Calendar
    | Holiday
    | FeeSchedule
    | Secret
    | Listing
    | Set
    | Delist
    | Waive
    | Agreement
    | SetProvider
    | MarketConditions
    | StartEarly
    | AuctionLengths
    | Admit
    | SuspendMember
    | ReinstateMember
    | AddKey
    | RevokeKey
    | Logon
    | Kill
    | LiftKill
    | KillOwn
    | LiftOwnKill
)
"""What the register of reference data takes."""

OffBookCommand = Report | Confirm | Decline | Withdraw | Authorise
ActionCommand = CorporateAction | WithdrawCorporateAction
Correction = Consent | CancelTrade | AmendTrade
Act = Halt | Suspend | Resume | Hold | HoldFixing | Uncross
MarketAct = HaltMarket | SuspendMarket | StopSystem | ResumeMarket
SessionAct = Prolong | ProvisionalClose | Reopen | ConfirmClose

CaseCommand = AcknowledgeCase | CloseCase | NoticeSent
"""The supervision stage decides these, so their answer is among its events."""

SupervisionCommand = (
    Act
    | MarketAct
    | SessionAct
    | CaseCommand
    | StartEarly
    | AuctionLengths
    | Listing
    | Set
    | Delist
    | ListingMeasures
    | ActionCommand
    | CorrectNav
    | Admit
    | SuspendMember
    | ReinstateMember
    | Waive
    | Kill
    | LiftKill
    | Authorise
    | CancelTrade
    | AmendTrade
    | Agreement
    | SetProvider
    | MarketConditions
    | Review
    | Holiday
    | FeeSchedule
)
"""What a supervisor may send."""

MemberRequest = Consent | KillOwn | LiftOwnKill | DeclareTrouble
"""What a member sends for itself, beside its orders and reports."""

AnyCommand = (
    ReferenceCommand
    | OffBookCommand
    | SupervisionCommand
    | MemberRequest
    | frequent.Order
    | frequent.Modify
    | frequent.Cancel
    | CancelAll
    | Show
    | Nav
    | Refuse
    | Clock
    | Lease
    | Upgrade
)
"""Every definition, for msgspec. `Command` is what a stage holds."""

BY_NAME: dict[str, type[Command]] = {name_of(kind): kind for kind in (*get_args(AnyCommand), Order, Modify, Cancel)}

SINCE: dict[type[Command], int] = dict.fromkeys((WithdrawCorporateAction, CorrectNav, Upgrade, Holiday, FeeSchedule), 2)
"""The version that brought each command that the first lacks."""


NEW_FIELDS: dict[type[Command], tuple[str, ...]] = {
    Listing: ("max_nav_change", "cfi", "issuer_lei", "issuer_request"),
    Set: ("max_nav_change", "isin", "name", "cfi", "issuer_lei", "issuer_request"),
    Consent: ("decline",),
    Nav: ("confirmed",),
    Report: ("client", "counterparty_client"),
    Confirm: ("client",),
}
"""The fields that version 2 gave to version 1's commands."""


def version_needed(command: Command) -> int:
    """The first version whose services can read this command."""
    if isinstance(command, Order):
        return 2 if command.direct_access or has_options(command) or is_stop(command) or is_for_auctions(command) else 1
    names = NEW_FIELDS.get(type(command), ())
    defaults = {field.name: field.default for field in structs.fields(definition_of(type(command)))} if names else {}
    is_new = any(getattr(command, name) is not defaults[name] for name in names)
    return 2 if is_new else SINCE.get(type(command), 1)
