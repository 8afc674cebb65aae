"""Holds the generated readers and writers to msgspec, on any bytes. `python -m tests.core.fuzz` feeds it too."""

import json
from decimal import Decimal
from functools import cache

import msgspec
from librt.strings import BytesWriter

from corro_gateway.script import Script
from corro_messages import public, stored
from corro_messages.clock import Zone
from corro_messages.commands import AnyCommand
from corro_messages.envelope import SET_BY_VENUE
from corro_messages.events import AnyEvent
from corro_messages.feed import Update
from corro_messages.native import readers, writers
from corro_messages.native.base import NativeEvent
from corro_messages.native.feed import as_native
from corro_messages.reading import CommandReader
from corro_messages.scanner import Labels, Scanner
from corro_messages.writing import EventWriter
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.support import LISTING, line

ZONE = Zone("Europe/Madrid")
READER, TYPED = CommandReader(ZONE), EventWriter(ZONE, typed=True)
EVERY = EventWriter(ZONE, typed=False, targets=(*public.VENUE_EVENTS, *public.FEED_EVENTS))
FAMILIES = {"command": AnyCommand, "event": AnyEvent, "update": Update.definition}
FIX = {
    "session": "A//FIX.4.4",
    "epoch": 3,
    "number": 2,
    "id": "c",
    "previous_id": "4",
    "account": "x",
    "secondary_id": "y",
}
ORIGIN = {
    "by": "A",
    "key": "",
    "request": "r",
    "digest": "d",
    "deadline_ns": 2**61 - 1,
    "connection": "g/1",
    "fix": FIX,
}
UNUSUAL = (ValueError, RecursionError)


def check_line(data):
    """Says whether the generated reader took it. What it leaves goes to msgspec, so cannot be misread."""
    try:
        command = readers.line(Scanner(data), READER.minute)
    except UNUSUAL:
        return False
    assert repr(command) == repr(CommandReader(Zone(ZONE.name)).read_any(data))
    check_writing(command)
    return True


def check_request(data):
    """A member's request, which has no time and no member, and may have a `ref` and a key."""
    labels = Labels()
    try:
        command = readers.request(Scanner(data), "", "A", labels)
    except UNUSUAL:
        return False
    fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode(data)
    assert labels.ref == bytes(fields.pop("ref", b""))
    assert labels.idempotency_key == msgspec.json.decode(fields.pop("idempotency_key", b"null"))
    assert fields.keys().isdisjoint([*SET_BY_VENUE, "member"])
    whole = READER.read_any(msgspec.json.encode(fields | {"at": "2024-03-04T10:00:00", "member": "A"}))
    whole.at = 0
    assert repr(command) == repr(whole)
    return True


def check_call(data):
    """A line's fields as a call's arguments. Says whether the generated reader took them."""
    try:
        fields, now = json.loads(data, parse_float=Decimal), ZONE.read("2024-03-04T08:00:00")
        do = fields.pop("do") if isinstance(fields, dict) and isinstance(fields.get("do"), str) else None
        command = None if do is None else readers.call(do, dict(fields), now, READER.minute)
    except (*UNUSUAL, ArithmeticError):
        return False
    if command is not None:
        assert repr(command) == repr(Script("", ZONE, 0 if "at" in fields else now).read_as_line(do, fields))
    return command is not None


def check_stored(data, family):
    try:
        slices = list(stored.scan_slices(data, family, len(data) % 3))
    except UNUSUAL:
        return False
    messages = [message for each in slices for message in each.messages]
    assert b"[%b]" % b",".join(each.text for each in slices) == data.rstrip()
    assert repr(messages) == repr([as_native(each) for each in stored.decode(data, list[FAMILIES[family]])])
    for message in messages:
        check_writing(message)
    return True


def check_writing(message):
    out = BytesWriter()
    writers.stored(out, message)
    assert out.getvalue() == stored.encode(message)
    times = [at for name in ("at", "traded_at") if (at := getattr(message, name, None)) is not None]
    is_shown = isinstance(message, NativeEvent) and all(10**18 < at < 4 * 10**18 for at in times)
    if is_shown and (shown := EVERY.one(message)) is not None:
        out = BytesWriter()
        if writers.public(out, message, EVERY.times):
            assert out.getvalue() == msgspec.json.encode(shown)
        assert repr(TYPED.many([message])) == repr([TYPED.one(message)])


def check(data):
    return [check_line(data), check_request(data), check_call(data), *[check_stored(data, each) for each in FAMILIES]]


@cache
def samples():
    """Sound inputs that between them give every field of every frequent message."""
    order = {"symbol": "ACME", "member": "A", "side": "buy", "quantity": 2000, "price": "10.05"}
    marks = {"capacity": "DEAL", "client": 7, "investment_decision": 0, "execution_decision": 2**40, "retail": True}
    flags = dict.fromkeys(["algorithmic", "defer", "quote", "confirmed", "cross_hidden"], True)
    lines = [
        LISTING,
        line("08:45:00", "order", id="1", **order),
        line("08:45:00.25", "order", id="2", **order | {"side": "sell", "price": 10}, **marks),
        line("10:00:01.000000007", "order", id="é", **order, valid_until="2024-03-08", peak=1000, **flags),
        line("2024-03-04T09:00:02Z", "modify", symbol="ACME", member="A", id="é", price="10.1", quantity=1999),
        line("2024-03-04T10:00:03+01:00", "order", id="3", **order | {"side": "sell"}, execution="ioc", min_quantity=1),
        line("10:01", "order", id="4", **order | {"price": None}, type="market", self_trade="cancel_both"),
        line("10:02:00", "cancel", symbol="ACME", member="A", id="4", origin=ORIGIN),
        line("10:03:00", "order", id="5", **order, hidden=True, block_quantity=1, first_subscription=False),
        line("10:04:00", "order", id="6", **order, type="stop_limit", stop_price="10.2", good_till_cancelled=True),
        line("10:05:00", "order", id="7", **order, post_only=True, expire_time="2024-03-04T12:00:00.5+01:00"),
        line("10:06:00", "order", id="8", **order, execution="at_close", self_trade_by="client"),
    ]
    lines = [json.dumps(json.loads(each), ensure_ascii=False).encode() for each in lines]
    lines[7] = msgspec.json.encode(json.loads(lines[7]))  # only the venue writes an origin, and with no spaces
    output = Pipeline(Settings(random_end=0).scheduler()).submit(Script("", ZONE, 0).read(lines))
    commands = [record.command for record in output.records[-len(lines) :]]
    lists = [[each] for each in (*commands, *output.stream[-30:], *output.updates)]
    asked = [{k: v for k, v in json.loads(each).items() if k not in ("at", "member", "origin")} for each in lines[1:]]
    asked = [{k: v for k, v in each.items() if k != "expire_time"} for each in asked]  # msgspec reads a request's times
    labels = [{}, {"ref": 7}, {"ref": "é", "idempotency_key": "k"}]
    lines += [json.dumps(each | labels[place % 3]).encode() for place, each in enumerate(asked)]
    return [*lines, *map(stored.encode, [*lists, commands, output.updates[-5:]])]
