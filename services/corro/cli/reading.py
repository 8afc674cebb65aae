"""What the commands that read a log have in common."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.interpreter import tune_for_replay
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_replay.stored_log import StoredLog

Source = Annotated[str, typer.Argument(metavar="DIR", help="A data folder, or `kafka` for the venue on CORRO_KAFKA.")]
Parquet = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the trades, orders, quotes and auctions here, as Parquet.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]


@contextmanager
def reading(source: str) -> "Iterator[StoredLog]":
    from corro.sources import open_log

    with open_log(source) as log:
        tune_for_replay()
        yield log


def date_of(text: str | None) -> dt.date | None:
    from corro_messages.clock import FIRST_YEAR, LAST_YEAR

    if text is None:
        return None
    try:
        date = dt.date.fromisoformat(text)
    except ValueError:
        raise CorroError(f"--date {text[:40]!r} is no date; write it like 2024-03-04") from None
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise CorroError(f"--date is in {date.year}, outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return date


def form_of(**flags: bool) -> str:
    chosen = [name for name, given in flags.items() if given]
    if len(chosen) > 1:
        raise CorroError(f"choose one of --{' and --'.join(chosen)}")
    return chosen[0] if chosen else "txt"
