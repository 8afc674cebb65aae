"""The shapes of request bodies, for the OpenAPI document. They are derived from the commands' text forms."""

from typing import Annotated, Any, Union

import msgspec
from msgspec import Meta

from corro_gateway.options import MAX_BATCH
from corro_gateway.requests import SET_BY_VENUE
from corro_gateway.roles import OWN
from corro_messages.commands import Command, Order, name_of
from corro_messages.fields import Quantity
from corro_messages.forms import DecimalText, cached, text_fields


class QuoteSide(msgspec.Struct, forbid_unknown_fields=True):
    price: DecimalText
    quantity: Quantity


def _shape(name: str, fields: list[Any], do: str | None) -> type:
    tag = {"tag_field": "do", "tag": do} if do else {}
    return msgspec.defstruct(name, fields, kw_only=True, forbid_unknown_fields=True, **tag)  # type: ignore[arg-type]


def _fields(command: type[Command], *without: str) -> list[Any]:
    return [field for field in text_fields(command) if field[0] not in SET_BY_VENUE and field[0] not in without]


@cached
def body_of(command: type[Command], *without: str) -> type:
    return _shape(f"{command.__name__}Request", _fields(command, *without), None)


@cached
def quote_body(in_batch: bool) -> type:
    fields = _fields(Order, "member", "side", "price", "quantity", "quote", "type", *([] if in_batch else ["symbol"]))
    name, do = ("QuoteCommand", "quote") if in_batch else ("QuoteRequest", None)
    return _shape(name, [*fields, ("bid", QuoteSide), ("ask", QuoteSide)], do)


def batch_body() -> type:
    kinds = [_shape(f"{kind.__name__}Command", _fields(kind, "member"), name_of(kind)) for kind in OWN]
    item: Any = Union[(*kinds, quote_body(True))]
    return _shape("BatchRequest", [("commands", Annotated[list[item], Meta(min_length=1, max_length=MAX_BATCH)])], None)
