"""The `corro` command."""

import io
import os
import signal
import sys
from typing import Annotated

import typer

from corro.cli import (
    audit,
    backup,
    cluster,
    files,
    fix,
    keys,
    live,
    operating,
    publication,
    regulator,
    scenarios,
    trading,
)
from corro.cli.text import leave_quietly, printable
from corro_messages.errors import CorroError

app = typer.Typer(
    help="An open stock exchange that runs the trading rules of BME MTF Equity.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for group in (scenarios, files, live, trading, operating, cluster, backup, publication):
    app.add_typer(group.app)
app.add_typer(keys.app, name="keys")
app.add_typer(fix.app, name="fix")
app.add_typer(audit.app, name="audit")
app.add_typer(regulator.app, name="regulator")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from corro_book import book

        core = (
            "plain Python core: slower; install with a C compiler" if book.__file__.endswith(".py") else "compiled core"
        )
        print(f"corro {version('corro')} ({core})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the version, and whether the core is compiled."),
    ] = False,
) -> None:
    pass


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII locale has no section sign
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except CorroError as error:
        for line in error.args:
            print(f"corro: {printable(str(line))}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        leave_quietly()
    except OSError as error:
        print(f"corro: {error.filename or 'output'}: {error.strerror}", file=sys.stderr)
        os._exit(2)
