"""Members and their keys: their terms, and who may still send what."""

from typing import Final

from msgspec import UNSET, structs

from corro_messages import commands
from corro_messages.commands import Command, Origin, Refusal
from corro_messages.events import FUND
from corro_reference import kills
from corro_reference.state import Key, Member, MemberTerms, RegisterState

NOT_A_MEMBER: Final = Refusal("invalid", None, f"{FUND} stands for the fund in `nav` trades; choose another name")
LAST_SUPERVISOR: Final = Refusal(
    "invalid", None, "this would leave no supervisor who can act; admit another, and make its key, first"
)
WITHDRAWALS: Final = frozenset(
    [
        commands.Cancel,
        commands.CancelAll,
        commands.Withdraw,
        commands.Decline,
        commands.KillOwn,
        commands.DeclareTrouble,
        commands.Logon,
    ]
)


def unknown_member(name: str) -> Refusal:
    return Refusal("unknown_member", None, f"{name} has not been admitted; check the name, or admit it first")


def admit(state: RegisterState, command: commands.Admit, keeps_terms: bool) -> Refusal | None:
    if command.member == FUND:
        return NOT_A_MEMBER
    if isinstance(command.max_daily_value, int) and command.max_daily_value <= 0:
        return Refusal("invalid", None, "`max_daily_value` must be above 0")
    old = state.members.get(command.member)
    given = {name: value for name in MemberTerms.__struct_fields__ if (value := getattr(command, name)) is not UNSET}
    terms = structs.replace(old.terms if old is not None and keeps_terms else MemberTerms(), **given)
    state.members[command.member] = Member(terms, old is not None and old.suspended)
    return None


def suspend(state: RegisterState, name: str, suspended: bool) -> Refusal | None:
    member = state.members.get(name)
    if member is None:
        return unknown_member(name)
    member.suspended = suspended
    return None


def add_key(state: RegisterState, command: commands.AddKey) -> Refusal | None:
    if command.member not in state.members:
        return unknown_member(command.member)
    if command.id in state.keys:
        return Refusal("duplicate_id", None, f"there is a key {command.id} already")
    state.keys[command.id] = Key(command.member, command.hash)
    return None


def revoke_key(state: RegisterState, id: str) -> Refusal | None:
    if id not in state.keys:
        return Refusal("unknown_key", None, f"there is no key {id}; give its id, not the key itself")
    state.keys[id].revoked = True
    return None


def stopped(state: RegisterState) -> set[str]:
    """The ids of the revoked keys, and the members that are suspended or have a kill switch pulled."""
    found = {id for id, key in state.keys.items() if key.revoked} | {kill.member for kill in state.kills}
    return found | {name for name, member in state.members.items() if member.suspended}


def check_origin(state: RegisterState, origin: Origin) -> Refusal | None:
    """A request may have been on its way when its key was revoked, or its FIX session moved."""
    key, fix = state.keys.get(origin.key), origin.fix
    if key is not None and key.revoked:
        return Refusal("key_revoked", None, f"the key {origin.key} has been revoked")
    if fix is not None and 0 < fix.epoch < state.epochs.get(fix.session, 0):
        return Refusal("session_moved", None, "the FIX session has logged on again since this was sent")
    return None


def check_sender(state: RegisterState, command: Command, origin: Origin) -> Refusal | None:
    """A killed key can only withdraw, and so can an official who is stopped. A dealer's stop is the rules' matter."""
    sender = state.members.get(origin.by)
    if sender is None or not (state.kills or sender.suspended) or type(command) in WITHDRAWALS:
        return None
    if isinstance(command, commands.RevokeKey) and command.id == origin.key:
        return None
    if isinstance(command, commands.LiftOwnKill) and all(kill.own for kill in state.kills if kill.key == origin.key):
        return None
    fault = kills.check(state, origin.by, origin.key)
    if fault is None and sender.terms.role not in ("member", "participant"):
        if sender.suspended:
            return Refusal("member_suspended", None, f"{origin.by} is suspended; ask supervision")
        return kills.check(state, origin.by, None)
    return fault


def check_supervision_remains(state: RegisterState, command: Command) -> Refusal | None:
    """Refuses to take away the last supervisor, or the last key with which one can act."""
    name, key = None, None
    if isinstance(command, commands.RevokeKey):
        key = command.id
    elif isinstance(command, (commands.Kill, commands.KillOwn)):
        name, key = (command.member, None) if command.key is None else (None, command.key)
    elif isinstance(command, commands.SuspendMember) or (
        isinstance(command, commands.Admit) and command.role not in (UNSET, "supervisor")
    ):
        name = command.member
    else:
        return None
    able = [
        each
        for each, member in state.members.items()
        if member.terms.role == "supervisor" and not member.suspended and kills.check(state, each, None) is None
    ]
    keys = {
        id: each.member
        for id, each in state.keys.items()
        if each.member in able and not each.revoked and kills.check(state, each.member, id) is None
    }
    left = [id for id, holder in keys.items() if id != key and holder != name]
    return LAST_SUPERVISOR if able == [name] or (keys and not left) else None


def check_unique(state: RegisterState, command: Command) -> Refusal | None:
    """What a file cannot hold twice: an ISIN, or a symbol or a member's name but for its letter case."""
    if isinstance(command, commands.Admit) and command.member not in state.members:
        return _check_case(command.member, list(state.members), "admitted")
    is_new = isinstance(command, commands.Listing) and command.symbol not in state.listings
    if not isinstance(command, (commands.Listing, commands.Set)) or not (is_new or isinstance(command, commands.Set)):
        return None
    for symbol, listing in state.listings.items():
        if command.isin is not None and listing.terms.isin == command.isin and symbol != command.symbol:
            return Refusal("duplicate_id", None, f"{listing.terms.isin} is already the ISIN of {symbol}")
    return _check_case(command.symbol, list(state.listings), "listed") if is_new else None


def _check_case(name: str, others: list[str], how: str) -> Refusal | None:
    for other in others:
        if other.casefold() == name.casefold():
            return Refusal("duplicate_id", None, f"{other} is already {how}, and {name} differs only in letter case")
    return None
