"""The routes for members and keys."""

import hmac

import msgspec
from msgspec import Struct

from corro_api.answers import Answer, Refused, forbidden, invalid
from corro_gateway.http.route import Call, ForMember, Routes
from corro_gateway.keys import new_key
from corro_gateway.roles import EVERYONE, OVERSEERS
from corro_messages import api, commands
from corro_messages.fields import Name
from corro_messages.stored import encode

routes = Routes()
WRITERS = tuple(role for role in EVERYONE if role != "auditor")


class KeyRequest(Struct, forbid_unknown_fields=True):
    """Only a supervisor can name another `member`."""

    member: Name | None = None


def _member(call: Call, name: str) -> api.Member:
    known = call.live.register.members[name]
    terms = known.terms
    most = None if terms.max_daily_value is None else call.live.writer.number(terms.max_daily_value)
    kills = [api.Kill(each.key, each.own) for each in call.live.register.state.kills if each.member == name]
    return api.Member(name, terms.role, terms.lei, most, known.suspended, kills, call.entry.connections[name])


@routes.add("GET", "/v1/me", api.Member, roles=EVERYONE)
async def me(call: Call) -> api.Member:
    """Whose key this is."""
    return _member(call, call.identity.member)


@routes.add("GET", "/v1/members", list[api.Member], roles=OVERSEERS)
async def members(call: Call) -> list[api.Member]:
    """Everybody who has been admitted."""
    return [_member(call, name) for name in call.live.register.members]


@routes.add("GET", "/v1/keys", list[api.Key], roles=EVERYONE, query=ForMember)
async def keys(call: Call) -> list[api.Key]:
    """The ids of your keys."""
    member, known = call.subject(), call.live.register.state.keys
    return [api.Key(id, key.member, key.revoked) for id, key in known.items() if member in (None, key.member)]


@routes.add("POST", "/v1/keys", api.NewKey, roles=WRITERS, body=KeyRequest)
async def add_key(call: Call) -> Answer:
    """Make a key. It is shown only in this answer."""
    try:
        member = msgspec.convert(call.fields, KeyRequest).member or call.identity.member
    except msgspec.ValidationError as error:
        raise invalid(f"a key's request has only `member`: {str(error)[:200]}") from None
    if member != call.identity.member and call.identity.role != "supervisor":
        raise forbidden("only a supervisor can make a key for somebody else")
    # Only hashes are stored, so a retry can give the same key only by deriving it again.
    retry = call.idempotency_key
    key, command = new_key(member, None if retry is None else hmac.digest(call.key.encode(), retry.encode(), "sha256"))
    answer = await call.submit(call.caller.sign(command, retry))
    role = call.live.role_of(member)
    if answer.status != 200 or role is None:
        return answer
    return Answer(200, encode(api.NewKey(command.id, member, role, key)), is_replay=answer.is_replay)


@routes.add("DELETE", "/v1/keys/{id}", api.Outcome, roles=WRITERS)
async def revoke_key(call: Call) -> Answer:
    """Revoke a key, which also ends its open connections."""
    id = call.path["id"]
    key = call.live.register.state.keys.get(id)
    if key is None or (key.member != call.identity.member and call.identity.role != "supervisor"):
        raise Refused(404, "unknown_key", "you have no key with this id; give the id, not the key itself")
    return await call.submit(call.caller.sign(commands.RevokeKey(id), call.idempotency_key))
