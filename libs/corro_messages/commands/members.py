"""Members, their keys and their kill switches."""

from typing import Annotated

from msgspec import UNSET, Meta, UnsetType

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Amount,
    Hex,
    Name,
    Note,
    Role,
)


class Admit(CommandStruct, tag="admit"):
    """Admits a firm or an official, or changes the terms that it names. Null removes an optional one."""

    member: Name
    role: Role | UnsetType = UNSET
    lei: Name | UnsetType | None = UNSET
    max_daily_value: Amount | UnsetType | None = UNSET
    note: Note | None = None


class SuspendMember(CommandStruct, tag="suspend_member"):
    member: Name
    note: Note | None = None


class ReinstateMember(CommandStruct, tag="reinstate_member"):
    member: Name
    note: Note | None = None


class Waive(CommandStruct, tag="waive"):
    symbol: Name
    member: Name
    ids: Annotated[list[Name], Meta(max_length=1000)]
    note: Note | None = None


class AddKey(CommandStruct, tag="add_key"):
    member: Name
    id: Name
    hash: Hex


class RevokeKey(CommandStruct, tag="revoke_key"):
    id: Name


class Logon(CommandStruct, tag="logon"):
    """A gateway takes a FIX session. Commands from the session's earlier logons are refused from here on."""

    member: Name
    session: Annotated[str, Meta(min_length=1, max_length=400)]
    gateway: Name


class Kill(CommandStruct, tag="kill"):
    """Cancels a member's orders, or those sent with one `key`, and refuses new ones until supervision lifts it."""

    member: Name
    key: Name | None = None
    note: Note | None = None


class LiftKill(CommandStruct, tag="lift_kill"):
    """Lifts a kill, whoever ordered it."""

    member: Name
    key: Name | None = None
    note: Note | None = None


class KillOwn(CommandStruct, tag="kill_own"):
    """A member pulls its own kill switch."""

    member: Name
    key: Name | None = None
    note: Note | None = None


class LiftOwnKill(CommandStruct, tag="lift_own_kill"):
    """A member lifts its own kill. One that supervision ordered stays."""

    member: Name
    key: Name | None = None
    note: Note | None = None
