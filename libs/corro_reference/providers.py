"""Providers' agreements, and supervision's acts on them (5/2020 §9, §10)."""

from corro_messages.commands import Agreement, MarketConditions, Refusal, SetProvider
from corro_messages.units import HUNDRED_PERCENT
from corro_reference.security import Security


def agree(security: Security, command: Agreement, cites_role: bool) -> Refusal | None:
    """New terms replace the old, but lift no suspension. A retail provider needs none."""
    spread, value, presence = command.max_spread, command.min_value, command.min_presence
    topic = command.role if cites_role and command.role != "market_maker" else "agreements"
    stressed = [figure for figure in (command.stressed_max_spread, command.stressed_min_value) if figure is not None]
    if command.role != "retail_provider" or stressed or (spread, value, presence) != (None, None, None):
        if spread is None or value is None or presence is None:
            text = (
                f"a {command.role} agreement's terms are `max_spread`, `min_value` and `min_presence`; give all three"
            )
            return security.refusal("invalid", topic, text)
        if min([spread, value, *stressed]) < 0 or not 0 <= presence <= HUNDRED_PERCENT:
            text = "spreads and values cannot be negative, and `min_presence` goes from 0 to 100"
            return security.refusal("invalid", topic, text)
    security.state.agreements = [*_others(security, command.member, command.role), command]
    return None


def set_status(security: Security, command: SetProvider) -> Refusal | None:
    state, provider = security.state, (command.member, str(command.role))
    others = _others(security, command.member, command.role)
    if len(others) == len(state.agreements):
        text = f"{command.member} has no {command.role} agreement in {security.symbol}"
        return security.refusal("no_agreement", command.role, text)
    if command.until is not None and (command.status != "exempt" or command.until <= command.at):
        return security.refusal("invalid", command.role, "`until` is only for an exemption, and must lie ahead")
    if command.status == "exempt" and provider in state.suspended_providers:
        return security.refusal("invalid", command.role, f"{command.member} is suspended; make it `active` first")
    state.suspended_providers = [each for each in state.suspended_providers if each != provider]
    if command.status == "suspended":
        state.suspended_providers.append(provider)
    elif command.status in ("excluded", "ended"):
        state.agreements = others
    return None


def check_conditions(command: MarketConditions) -> Refusal | None:
    if (command.state == "exceptional") != (command.ground is not None):
        return Refusal("invalid", None, "exceptional circumstances, and only they, name their `ground`")
    return None


def _others(security: Security, member: str, role: str) -> list[Agreement]:
    return [each for each in security.state.agreements if each.member != member or each.role != role]
