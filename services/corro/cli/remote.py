"""What the commands that talk to a live venue have in common."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from corro.cli.text import printable
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_client import Client

PANEL = "The venue"
LOCAL = "http://127.0.0.1:8000"
PATIENCE_SECONDS = 3
Url = Annotated[
    str, typer.Option("--url", envvar="CORRO_URL", metavar="URL", help="Its address.", rich_help_panel=PANEL)
]
Key = Annotated[
    str | None, typer.Option("--key", envvar="CORRO_KEY", metavar="KEY", help="Your key.", rich_help_panel=PANEL)
]
Authority = Annotated[
    Path | None,
    typer.Option(envvar="CORRO_CA_CERT", metavar="FILE", help="The TLS authority to trust.", rich_help_panel=PANEL),
]


@contextmanager
def connected(url: str, key: str | None, authority: Path | None, needs_key: bool = True) -> Iterator["Client"]:
    """A refusal ends the command with status 1."""
    import ssl

    from corro_client import Client, Refused

    if needs_key and key is None:
        raise CorroError("give your key with --key, or in CORRO_KEY")
    try:
        verify = True if authority is None else ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise CorroError(f"{authority}: this is no PEM certificate ({error.strerror})") from None
    with Client(url, key, patience=PATIENCE_SECONDS, verify=verify) as client:
        try:
            yield client
        except Refused as refusal:
            for line in f"refused ({refusal.reason}): {refusal.text}".split("\n"):
                print(f"corro: {printable(line)}", file=sys.stderr)
            raise typer.Exit(1) from None


def request(
    client: "Client",
    method: str,
    path: str,
    query: Mapping[str, object] | None = None,
    body: object = None,
    gives: Any = Any,
) -> Any:
    """For a route that the client has no method for. A file comes as bytes."""
    return client._run(client._client._request(method, f"/v1/{path}", gives, query, body))
