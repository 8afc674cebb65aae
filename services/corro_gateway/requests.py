"""Turns what a caller sent into commands: who may send what, for whom, and what makes a retry safe."""

import re
from decimal import Decimal
from hashlib import blake2b
from typing import Any, Final

import msgspec

from corro_api.answers import Refused, forbidden, invalid
from corro_gateway.keys import Identity
from corro_gateway.options import MAX_BATCH, MAX_NESTING
from corro_gateway.order_entry import OrderEntry
from corro_gateway.roles import DEALERS, FUNDS, OWN, SUPERVISION
from corro_messages import commands, envelope, stored
from corro_messages.codes import check_reference
from corro_messages.commands import BY_NAME, Command, Origin, name_of
from corro_messages.events import FUND
from corro_messages.fields import Role
from corro_messages.native import readers
from corro_messages.scanner import Labels, Scanner
from corro_messages.stored import encode

Fields = dict[str, Any]
SET_BY_VENUE = frozenset({*envelope.SET_BY_VENUE, "by", "connection"})
NAMED_BY_ID = (commands.Report, commands.Confirm)  # as an order is
QUOTE_SIDES = {"bid": "buy", "ask": "sell"}
STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*(?:"|\\?\Z)', re.DOTALL)
LONG_HASH: Final = blake2b(digest_size=16)
SHORT_HASH: Final = blake2b(b"[", digest_size=8)

_decode = msgspec.json.Decoder(float_hook=Decimal).decode
_encode = msgspec.json.Encoder(decimal_format="number").encode


def parse(body: bytes) -> Fields:
    """A JSON object, with its decimals exact."""
    if body.count(b"[") + body.count(b"{") > MAX_NESTING and _depth(body) > MAX_NESTING:
        raise invalid(f"the JSON is nested deeper than {MAX_NESTING}")
    try:
        fields = _decode(body)
    except (ValueError, ArithmeticError) as error:
        cause = str(error).removeprefix("JSON is malformed: ") if isinstance(error, ValueError) else "a huge number"
        raise invalid(f"the body is not JSON in UTF-8 ({cause[:100]})") from None
    if not isinstance(fields, dict):
        raise invalid("the body must be a JSON object")
    return fields


def _depth(body: bytes) -> int:
    depth = deepest = 0
    for bracket in re.findall(rb"[][{}]", STRING.sub(b"", body)):
        depth += 1 if bracket in b"[{" else -1
        deepest = max(deepest, depth)
    return deepest


def _digest(*parts: object) -> str:
    return _hash(LONG_HASH, encode(parts))


def _hash(start: Any, data: bytes) -> str:
    """To copy a hash that has begun costs less than to make one."""
    state = start.copy()
    state.update(data)
    text: str = state.hexdigest()
    return text


class Caller:
    """One key's holder. A supervisor can act for a `member` who is cut off (5/2020 §11)."""

    def __init__(self, entry: OrderEntry, identity: Identity, member: str | None = None, connection: str = "") -> None:
        self.entry = entry
        self.reader = entry.live.reader
        self.identity = identity
        self.member = member
        self.connection = connection
        self.name: str = identity.member
        self.key_id: str = identity.key_id
        self.deals_for_itself = identity.role in DEALERS and member is None
        self.midnight = 0
        self.today = b""  # the start of what a request without a key is known by

    def principal(self, roles: tuple[Role, ...] = DEALERS) -> str:
        """The firm whose business this is."""
        name = self.identity.member
        role: Role | None = self.identity.role
        if role == "supervisor" and self.member is not None:
            name, role = self.member, self.entry.live.role_of(self.member)
        elif role == "supervisor":
            raise forbidden("a supervisor does not deal; to act for a member who is cut off, name it with `?member=`")
        elif self.member not in (None, name):
            raise forbidden("only a supervisor can act for another member")
        if role not in roles:
            raise forbidden(f"this is for a {' or a '.join(roles)}, and {name} is not admitted as one")
        return name

    def usual(self, body: bytes, do: str, labels: Labels) -> Command | None:
        """An order, a modification or a cancellation, read in one pass. None for anything else, right or wrong."""
        if not (self.deals_for_itself and stored.IS_COMPILED):
            return None
        try:
            command = readers.request(Scanner(body), do, self.name, labels)
        except (ValueError, RecursionError):
            return None
        self.entry.check_version(command)
        return command

    def command(self, do: str, fields: Fields, key: str | None = None, supervising: bool = False) -> Command:
        """`key` is the caller's idempotency key. Without one, a new order or report is known by its id."""
        kind = BY_NAME.get(do)
        if kind is None or kind not in ((*SUPERVISION, *FUNDS) if supervising else OWN):
            raise invalid(f"`do` must be quote or one of {', '.join(name_of(k) for k in OWN)}")
        if not SET_BY_VENUE.isdisjoint(fields) or "do" in fields or (not supervising and "member" in fields):
            name = next(name for name in (*sorted(SET_BY_VENUE), "do", "member") if name in fields)
            why = "your key says who you are" if name == "member" else "the venue sets it"
            raise invalid(f"leave out `{name}`: {why}")
        own = {} if supervising else {"member": self._for_fund(kind, fields) or self.principal(OWN[kind])}
        try:
            command = self.reader.read(_encode({"do": do, "at": "2000-01-01T00:00:00", **fields, **own}))
            if supervising:
                check_reference(command, self.entry.live.register.members)
        except ValueError as error:
            raise invalid(str(error)) from None
        self.entry.check_version(command)
        if isinstance(command, FUNDS):
            self.check_manager(command.symbol)
        return self.sign(command, key)

    def _for_fund(self, kind: type[Command], fields: Fields) -> str | None:
        """A supervisor can consent for a fund whose manager has no key, or that names none."""
        fund = self.entry.live.register.securities.get(str(fields.get("symbol")))
        if kind is not commands.Consent or self.identity.role != "supervisor" or fund is None:
            return None
        return self.member if self.member == (fund.terms.manager or FUND) else None

    def check_manager(self, symbol: str) -> None:
        fund, (name, role, _) = self.entry.live.register.securities.get(symbol), self.identity
        if role == "fund_manager" and fund is not None and fund.terms.manager != name:
            raise forbidden(f"{name} is not the manager of {symbol}")

    def sign(self, command: Command, key: str | None) -> Command:
        command.at = 0
        body, register = stored.write(command), self.entry.live.register
        if key is not None:
            request = _digest(self.name, key)
        elif isinstance(command, commands.Order) or type(command) in NAMED_BY_ID:
            if self.midnight != register.midnight:
                self.midnight, self.today = register.midnight, encode([self.name, register.today])[:-1] + b","
            request = _hash(LONG_HASH, self.today + body + b"]")
        else:
            request = self.entry.once()
        command.origin = Origin(self.name, self.key_id, request, _hash(SHORT_HASH, body + b"]"), 0, self.connection)
        return command

    def quote(self, fields: Fields, key: str | None) -> list[Command]:
        """Cancels the last quote, and enters `ID.bid` and `ID.ask` with the fields that they share."""
        shared = {name: value for name, value in fields.items() if name not in QUOTE_SIDES}
        if not isinstance(id := fields.get("id"), str) or not id:
            raise invalid("a quote needs an `id`, as text")
        key = key or _digest("quote", self.principal(), self.entry.live.register.today, fields.get("symbol"), id)
        orders = []
        for name, side in QUOTE_SIDES.items():
            terms = fields.get(name)
            if not isinstance(terms, dict) or terms.keys() != {"price", "quantity"} or None in terms.values():
                raise invalid(f'a quote needs `{name}`, such as {{"price": "10.05", "quantity": 100}}')
            if clash := sorted(shared.keys() & {"side", "price", "quantity", "quote", "type"}):
                raise invalid(f"a quote has no field {clash[0]!r}")
            order = {**shared, **terms, "id": f"{id}.{name}", "side": side, "quote": True}
            orders.append(self.command("order", order, f"{key}\0{name}"))
        return [self.command("cancel_all", {"symbol": fields["symbol"], "quotes": True}, f"{key}\0last"), *orders]

    def any(self, fields: object, key: str | None) -> list[Command]:
        """A member's request that says what it is in `do`."""
        if not isinstance(fields, dict) or not isinstance(do := fields.pop("do", None), str):
            raise invalid('a command is an object with `do`, such as {"do": "cancel", "symbol": "ACME", "id": "1"}')
        return self.quote(fields, key) if do == "quote" else [self.command(do, fields, key)]

    def batch(self, items: object, key: str | None) -> list[Command]:
        if not isinstance(items, list) or not 1 <= len(items) <= MAX_BATCH:
            raise invalid(f"`commands` is a list of 1 to {MAX_BATCH} commands")
        batch = []
        for place, item in enumerate(items):
            try:
                batch += self.any(item, None if key is None else f"{key}\0{place}")
            except Refused as error:
                raise Refused(error.answer.status, error.reason, f"command {place + 1}: {error}") from None
        return batch
