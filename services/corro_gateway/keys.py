"""API keys: `corro_ID_SECRET`. The log holds the id and the SHA-256 of the whole."""

import hmac
import secrets
from hashlib import sha256
from typing import NamedTuple

from corro_messages.commands import AddKey
from corro_messages.fields import Role
from corro_reference.register import Register


class Identity(NamedTuple):
    member: str
    role: Role
    key_id: str


def new_key(member: str, entropy: bytes | None = None) -> tuple[str, AddKey]:
    """The key, and the command that makes it valid."""
    digits = (entropy or secrets.token_bytes(32)).hex()
    key = f"corro_{digits[:12]}_{digits[12:]}"
    return key, AddKey(member, digits[:12], _hash(key))


def identify(register: Register, key: str) -> Identity | None:
    id = key[6:18]
    known = register.state.keys.get(id)
    if known is None or known.revoked or not hmac.compare_digest(known.hash, _hash(key)):
        return None
    return Identity(known.member, register.members[known.member].terms.role, id)


def still_holds(register: Register, identity: Identity) -> bool:
    """False once the key is revoked, or its holder has another role."""
    key = register.state.keys[identity.key_id]
    return not key.revoked and register.members[identity.member].terms.role == identity.role


def _hash(key: str) -> str:
    return sha256(key.encode(errors="replace")).hexdigest()
