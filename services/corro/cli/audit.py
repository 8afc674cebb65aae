"""The commands that read a stored log."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from corro.cli.text import printable, write

app = typer.Typer(help="Check and read a stored log.", no_args_is_help=True)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A data folder.")]


@app.command()
def verify(folder: Folder) -> None:
    """Check the hash chain, replay the log and compare the events. Exits 1, and says where, if they differ."""
    from corro import audit
    from corro_log.codec import BrokenLog
    from corro_log.embedded import DamagedFile, EmbeddedLog

    try:
        with EmbeddedLog(folder, write=False) as log:
            found = audit.verify(log)
    except (BrokenLog, DamagedFile) as error:
        print(f"corro: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"Whole and reproduced: {found.records:,} records, {found.events:,} events. Head: {found.head.hex()}")


@app.command()
def export(folder: Folder) -> None:
    """Print the log as a scenario that plays back to the same events."""
    from corro import audit
    from corro_log.embedded import EmbeddedLog

    with EmbeddedLog(folder, write=False) as log:
        for lines in audit.export(log):
            write(lines)
