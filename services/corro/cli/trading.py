"""The commands that talk to a live venue."""

import re
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from corro.cli.remote import LOCAL, Authority, Key, Url, connected
from corro.cli.scenarios import Json
from corro.cli.text import printable, write
from corro_messages.commands import name_of
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_messages.api import Outcome

app = typer.Typer()

Symbol = Annotated[str, typer.Argument(metavar="SYMBOL")]
Terms = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="FIELD=VALUE", help="Another field, such as execution=ioc. Can be repeated."),
]


class Side(StrEnum):
    buy = "buy"
    sell = "sell"


def _fields(do: str, pairs: list[str] | None) -> dict[str, Any]:
    """Each value takes its field's type, so that an id of digits stays text."""
    import msgspec

    from corro_messages.commands import BY_NAME
    from corro_messages.forms import form, text_fields

    kinds = {name: hint for name, hint, _ in text_fields(BY_NAME[do])} if do in BY_NAME else {}
    fields: dict[str, Any] = {}
    figures = {name for _, name, _ in form(BY_NAME[do]).units} if do in BY_NAME else set()
    for pair in pairs or ():
        name, equals, text = pair.partition("=")
        if not equals:
            raise CorroError(f"write {pair!r} as FIELD=VALUE")
        if name in figures and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            meant = f"{text.rstrip('0').rstrip('.')}; for thousands, write {text.replace('.', '')}"
            print(f"corro: {pair} was read as {meant}", file=sys.stderr)
        try:
            fields[name] = None if text == "null" else msgspec.convert(text, kinds.get(name, str), strict=False)
        except msgspec.ValidationError as error:
            fields[name] = text.split(",") if "Expected `array" in str(error) else text
    return fields


def _tell(outcome: "Outcome", json: bool) -> None:
    import msgspec

    if json:
        return write(msgspec.json.encode(outcome) + b"\n")
    for event in outcome.events:
        fields = msgspec.to_builtins(event)
        what = f"{fields.pop('event')} {fields.pop('symbol') or ''}".strip()
        told = [f"{name} {value}" for name, value in fields.items() if name != "at" and value is not None]
        print(printable(f"{event.at:%H:%M:%S}  {what}: {', '.join(told)}"))
    if outcome.order is not None:
        order = outcome.order
        return print(printable(f"{order.id} is {order.status}: {order.filled:,} filled, {order.open:,} open."))
    return print(f"Done, as record {outcome.seq}.")


@app.command()
def order(
    symbol: Symbol,
    side: Side,
    quantity: int,
    price: Annotated[str | None, typer.Argument(help="The limit. For none, give --with type=market.")] = None,
    id: Annotated[str | None, typer.Option("--id", metavar="ID", help="Your id for it; else one is made.")] = None,
    terms: Terms = None,
    json: Json = False,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Send an order to a live venue. Exits 1 if it is refused."""
    fields = _fields("order", terms)
    if clash := sorted(fields.keys() & {"symbol", "side", "quantity", "price", "id"}):
        raise CorroError(f"`{clash[0]}` has its own place in the command; leave it out of --with")
    with connected(url, key, ca_cert) as client:
        _tell(client.order(symbol, side.value, quantity, price, id=id, **fields), json)


@app.command()
def cancel(
    symbol: Symbol,
    id: Annotated[str | None, typer.Argument(metavar="ID")] = None,
    all: Annotated[bool, typer.Option("--all", help="All your orders in this instrument.")] = False,
    json: Json = False,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Cancel an order on a live venue."""
    if all == (id is not None):
        raise CorroError("give the order's id, or else --all")
    with connected(url, key, ca_cert) as client:
        _tell(client.cancel_all(symbol) if id is None else client.cancel(symbol, id), json)


@app.command()
def supervise(
    do: Annotated[str, typer.Argument(metavar="COMMAND", help="Such as halt, resume, set, kill or cancel_trade.")],
    fields: Annotated[list[str] | None, typer.Argument(metavar="FIELD=VALUE...", help="Such as symbol=ACME.")] = None,
    json: Json = False,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Send one of supervision's commands to a live venue. Say why with note=TEXT."""
    from typing import get_args

    from corro_messages.commands import SupervisionCommand

    if do not in (known := sorted(name_of(kind) for kind in get_args(SupervisionCommand))):
        raise CorroError(f"{do!r} is none of supervision's commands: {', '.join(known)}")
    with connected(url, key, ca_cert) as client:
        _tell(client.supervise(do, **_fields(do, fields)), json)


@app.command()
def watch(
    symbol: Symbol,
    once: Annotated[bool, typer.Option("--once", help="Show it as it is, and stop.")] = False,
    json: Json = False,
    url: Url = LOCAL,
    ca_cert: Authority = None,
) -> None:
    """Follow an instrument's public book on a live venue, until Ctrl-C."""
    import msgspec

    with connected(url, None, ca_cert, needs_key=False) as client:
        books = iter([client.book(symbol)]) if once else client.books(symbol)
        if json:
            for book in books:
                write(msgspec.json.encode(book) + b"\n")
        else:
            from corro.cli.depth import show_books

            show_books(books)
