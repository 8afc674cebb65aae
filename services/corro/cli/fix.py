"""The commands for FIX users."""

from enum import StrEnum
from typing import Annotated

import typer

app = typer.Typer(help="For those who connect over FIX.", no_args_is_help=True)


class Version(StrEnum):
    FIX50SP2 = "FIX50SP2"
    FIXT11 = "FIXT11"
    FIX44 = "FIX44"


@app.command()
def dictionary(
    version: Annotated[
        Version,
        typer.Argument(case_sensitive=False, help="FIX 5.0 SP2's messages, their transport FIXT.1.1, or FIX 4.4."),
    ] = Version.FIX50SP2,
) -> None:
    """Print the venue's dictionary as QuickFIX XML."""
    from corro_gateway.fix.dictionary import xml

    print(xml(version), end="")
