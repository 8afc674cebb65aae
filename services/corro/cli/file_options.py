"""The options of every command that reads people's own files."""

import sys
from collections.abc import Sequence
from enum import StrEnum
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from corro.cli.text import printable

if TYPE_CHECKING:
    from corro_files import Options
    from corro_replay.play import Companions
    from corro_rulebook.schema import Rulebook


PANEL = "Files: CSV, workbooks or JSON Lines"


class Mark(StrEnum):
    point = "point"
    comma = "comma"


class Order(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=PANEL)


Instruments = Annotated[str | None, _option("List these: a symbol or ISIN, a reference price, any other term.", "FILE")]
Members = Annotated[str | None, _option("Admit these: a member; its role, LEI and daily limit.", "FILE")]
Navs = Annotated[str | None, _option("Report these NAVs: a symbol, a date, a price.", "FILE")]
Holidays = Annotated[str | None, _option("Close on these dates, in place of their years' holidays.", "FILE")]
DecimalMark = Annotated[Mark | None, _option("The decimal mark, where a number such as 1.234 leaves it open.")]
DateOrder = Annotated[Order | None, _option("Day or month first, where a date such as 04/03/2024 leaves it open.")]
Encoding = Annotated[str | None, _option("The code page of a CSV that is not Unicode or Windows-1252.", "NAME")]
Columns = Annotated[
    str | None,
    _option("A table's columns in order (at,side,-,quantity,price), or by heading (px=price,Note=-).", "NAMES"),
]
SkipFaulty = Annotated[
    bool, typer.Option("--skip-faulty", help="Load a list's sound rows, and name the rest.", rich_help_panel=PANEL)
]
Day = Annotated[str | None, _option("The date of a table's orders, if it has only times of day.", "DATE")]


@cache
def _note(text: str) -> None:
    """Once, though `compare` reads each file twice."""
    print(f"corro: {printable(text)}", file=sys.stderr)


def reading(
    decimal: Mark | None,
    date_order: Order | None,
    encoding: str | None,
    rulebooks: Sequence["Rulebook"] = (),
    columns: str | None = None,
    skip_faulty: bool = False,
) -> "Options":
    """What was skipped or assumed goes to standard error."""
    from corro_files import Options

    return Options(
        cast(Any, decimal), cast(Any, date_order), encoding, columns, rulebooks, _note, skip_faulty=skip_faulty
    )


def companions(
    instruments: str | None,
    members: str | None,
    navs: str | None,
    holidays: str | None,
    day: str | None,
    decimal: Mark | None,
    date_order: Order | None,
    encoding: str | None,
    columns: str | None,
    skip_faulty: bool,
) -> "Companions":
    from corro_replay.play import Companions

    paths = {"instruments": instruments, "members": members, "navs": navs, "holidays": holidays}
    return Companions(
        paths, partial(reading, decimal, date_order, encoding, columns=columns, skip_faulty=skip_faulty), day
    )
