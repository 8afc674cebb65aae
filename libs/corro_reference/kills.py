"""The kill switch, for a member or one of its keys (Regulation 2017/584)."""

from corro_messages.commands import Refusal
from corro_reference.state import Killed, RegisterState


def pull(state: RegisterState, member: str, key: str | None, own: bool) -> Refusal | None:
    if key is not None and (key not in state.keys or state.keys[key].member != member):
        return Refusal("unknown_key", None, f"{member} has no key {key}; give its id, not the key itself")
    if Killed(member, key, own) not in state.kills:
        state.kills.append(Killed(member, key, own))
    return None


def lift(state: RegisterState, member: str, key: str | None, own: bool) -> Refusal | None:
    """Supervision lifts any kill, and a member only its own."""
    pulled = [kill for kill in state.kills if kill.member == member and kill.key == key]
    if not pulled:
        return Refusal("wrong_phase", None, f"the kill switch of {_whose(member, key)} is not pulled")
    if own and not all(kill.own for kill in pulled):
        return Refusal(
            "killed", None, f"supervision pulled the kill switch of {_whose(member, key)}; ask it to lift it"
        )
    state.kills = [kill for kill in state.kills if kill not in pulled]
    return None


def check(state: RegisterState, member: str, key: str | None) -> Refusal | None:
    """With no `key`, whether the whole member is cut off; with one, whether that key is."""
    for kill in state.kills:
        if kill.member == member and kill.key == key:
            return Refusal(
                "killed", None, f"the kill switch of {_whose(member, key)} is pulled; it must be lifted first"
            )
    return None


def _whose(member: str, key: str | None) -> str:
    return member if key is None else f"{member}'s key {key}"
