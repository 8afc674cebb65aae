"""The commands for keys."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.remote import LOCAL, PANEL, Authority, Key, Url, connected, request
from corro.cli.scenarios import Json
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_client import Client

app = typer.Typer(help="Make, list, rotate and revoke keys.", no_args_is_help=True)
Id = Annotated[str, typer.Argument(metavar="ID", help="The key's id, as `corro keys list` shows it.")]


class Role(StrEnum):
    member = "member"
    participant = "participant"
    fund_manager = "fund_manager"
    supervisor = "supervisor"
    auditor = "auditor"


@app.command()
def add(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A firm or an official; admitted now if need be.")],
    role: Annotated[Role | None, typer.Option(help="What the key may do. For a new name, member.")] = None,
    data: Annotated[Path | None, typer.Option(help="The folder of a new or stopped venue.", metavar="DIR")] = None,
    lei: Annotated[str | None, typer.Option("--lei", metavar="LEI", help="The firm's legal entity identifier.")] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Its address, if it is running.", rich_help_panel=PANEL)
    ] = None,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Print a new key. Only its hash is kept."""
    from msgspec import UNSET

    from corro_messages.codes import check_reference
    from corro_messages.commands import Admit
    from corro_messages.units import MAX_NAME

    if not 1 <= len(name) <= MAX_NAME or not name.isprintable():
        raise CorroError(f"a name has 1 to {MAX_NAME} printable characters")
    try:
        admission = Admit(name, (role or Role.member).value, UNSET if lei is None else lei)
        check_reference(admission)
    except ValueError as error:
        raise CorroError(str(error)) from None
    if data is not None and url is not None:
        raise CorroError("give --data for a venue that is stopped, or --url for one that is running")
    if data is not None:
        from corro.live import pending

        _show(pending.add_key(data, admission))
    elif url is None and os.environ.get("CORRO_KAFKA"):
        from corro.cluster import operator

        _show(operator.add_key(admission))
    elif url is None and key is None:
        raise CorroError(
            "name the venue's folder with --data DIR, its address with --url, or its brokers in CORRO_KAFKA"
        )
    else:
        with connected(url or os.environ.get("CORRO_URL") or LOCAL, key, ca_cert) as client:
            terms = {field: value for field, value in (("role", role), ("lei", lei)) if value is not None}
            is_supervisor = request(client, "GET", "me")["role"] == "supervisor"
            is_new = is_supervisor and all(each["member"] != name for each in request(client, "GET", "members"))
            if terms or is_new:
                client.supervise("admit", idempotency_key=None, member=name, **terms)
            if is_new:
                print(f"corro: {name} was not known, and is now admitted as {admission.role}", file=sys.stderr)
            _show(_new_key(client, name))


def _new_key(client: "Client", member: str) -> str:
    return str(request(client, "POST", "keys", body={"member": member})["key"])


def _show(key: str) -> None:
    print(key, flush=True)
    if sys.stderr.isatty():
        print("Keep it safe: it cannot be shown again.", file=sys.stderr)


@app.command("list")
def list_keys(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Only this member's.")] = None,
    json: Json = False,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """List the ids of your keys on a running venue; for a supervisor, everybody's."""
    from corro.cli.operating import print_rows

    with connected(url, key, ca_cert) as client:
        print_rows(request(client, "GET", "keys", {"member": name}), json)


@app.command()
def rotate(id: Id, url: Url = LOCAL, key: Key = None, ca_cert: Authority = None) -> None:
    """Print a new key for the holder of this one, and then revoke this one."""
    with connected(url, key, ca_cert) as client:
        holders = [
            each["member"] for each in request(client, "GET", "keys") if each["id"] == id and not each["revoked"]
        ]
        if not holders:
            raise CorroError("no key that holds has this id; `corro keys list` shows them")
        _show(_new_key(client, holders[0]))
        request(client, "DELETE", f"keys/{id}")


@app.command()
def revoke(id: Id, url: Url = LOCAL, key: Key = None, ca_cert: Authority = None) -> None:
    """Revoke a key, which also ends its connections."""
    from corro_client.transport import part

    if id.startswith("corro_"):
        raise CorroError("give the key's id, which is the 12 characters after corro_, and not the key itself")
    with connected(url, key, ca_cert) as client:
        request(client, "DELETE", f"keys/{part(id)}")
    print("Revoked.")
