"""Providers' duties, and the cases that supervision keeps."""

from typing import Literal

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    AgreementRole,
    Amount,
    Name,
    Note,
    Percent,
    Time,
)


class Agreement(CommandStruct, tag="agreement"):
    symbol: Name
    member: Name
    role: AgreementRole
    max_spread: Percent | None = None
    min_value: Amount | None = None
    min_presence: Percent | None = None
    stressed_max_spread: Percent | None = None
    stressed_min_value: Amount | None = None
    note: Note | None = None


class SetProvider(CommandStruct, tag="set_provider"):
    """Exempts, suspends, excludes or restores a provider, or ends its agreement (5/2020 §9.5, §10.5)."""

    symbol: Name
    member: Name
    role: AgreementRole
    status: Literal["active", "exempt", "suspended", "excluded", "ended"]
    until: Time | None = None
    note: Note | None = None


class MarketConditions(CommandStruct, tag="market_conditions"):
    """Stress eases providers' duties, and exceptional circumstances lift them (5/2020 §9.3, §9.4)."""

    state: Literal["normal", "stressed", "exceptional"]
    ground: Literal["volatility", "emergency", "disorderly_trading"] | None = None
    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None


class DeclareTrouble(CommandStruct, tag="declare_trouble"):
    """A provider cannot quote, for a cause of its own. That lifts its duties until it is `over`, or until midnight."""

    member: Name
    over: bool = False
    note: Note | None = None


class Review(CommandStruct, tag="review"):
    """A special review of which shares trade by fixing, over the half-year so far (5/2020 §8.4)."""

    note: Note | None = None


class AcknowledgeCase(CommandStruct, tag="acknowledge_case"):
    """Takes up an alert or a finding."""

    id: Name
    note: Note | None = None


class CloseCase(CommandStruct, tag="close_case"):
    """Closes an alert or a finding."""

    id: Name
    note: Note | None = None


class NoticeSent(CommandStruct, tag="notice_sent"):
    """Takes a notice off the regulator's queue."""

    id: Name
    note: Note | None = None
