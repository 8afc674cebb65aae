"""The commands that print what a venue hands to its regulator."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli import file_options
from corro.cli.publication import Date
from corro.cli.reading import Source, date_of, reading
from corro.cli.text import printable, write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_audit.regulator.instruments import InstrumentReport
    from corro_audit.regulator.order_book import OrderBookReport, ShortCodes

app = typer.Typer(help="Print the regulator's files.", no_args_is_help=True)

MOST_SAID = 20
Mic = Annotated[str | None, typer.Option("--mic", metavar="MIC", help="Only the instruments of this market.")]
Tables = Annotated[
    list[str] | None,
    typer.Option("--short-codes", metavar="FILE", help="More short codes: a member, a code, a kind, an identifier."),
]


@app.command()
def orders(source: Source, date: Date = None, mic: Mic = None, short_codes: Tables = None) -> None:
    """Print a day's order-book report (ISO 20022 auth.113). Exits 1 if it has had to leave records out."""
    from corro_audit.checkpoints import PastVenue
    from corro_audit.regulator.days import last_session
    from corro_audit.regulator.order_book import OrderBookReport

    day, mic = date_of(date), _mic(mic)
    with reading(source) as log:
        _print(OrderBookReport(PastVenue(log), day or last_session(log), _codes(source, short_codes), mic))


@app.command()
def instruments(source: Source, date: Date = None, mic: Mic = None) -> None:
    """Print a day's reference data (ISO 20022 auth.017). Exits 1 if it has had to leave an instrument out."""
    from corro_audit.regulator.days import last_session
    from corro_audit.regulator.instruments import InstrumentReport

    day, mic = date_of(date), _mic(mic)
    with reading(source) as log:
        _print(InstrumentReport(log, day or last_session(log), mic))


@app.command()
def case(
    source: Source,
    id: Annotated[str, typer.Argument(metavar="ID", help="An alert, such as A1.")],
    html: Annotated[bool, typer.Option("--html", help="Print a web page, ready for the printer.")] = False,
    short_codes: Tables = None,
) -> None:
    """Print an alert as the draft of a suspicious transaction and order report."""
    from corro_audit.checkpoints import PastVenue
    from corro_audit.evidence import day_of, evidence_of
    from corro_audit.regulator.suspicion import draft, find_alert
    from corro_reports.sheets import as_html, as_text

    with reading(source) as log:
        codes, alert, venue = _codes(source, short_codes), find_alert(log, id), PastVenue(log)
        page = draft(alert, evidence_of(alert, venue, *day_of(alert, venue)), venue, codes)
    write(as_html(page) if html else as_text(page))


def _mic(text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[A-Z0-9]{4}", text):
        raise CorroError(f"--mic {text[:40]!r} is no MIC; it has four capitals or digits, such as GROW")
    return text


def _codes(source: str, files: list[str] | None) -> "ShortCodes":
    """Those that members have given the venue, and then those in the files."""
    from corro.history.place import Place
    from corro_files.short_codes import read_short_codes
    from corro_history.database import Damaged, Unavailable

    try:
        codes = Place(source, Path(os.environ.get("CORRO_DATA", ".") if source == "kafka" else source)).short_codes()
    except (Damaged, Unavailable) as error:
        raise CorroError(f"the short codes cannot be read: {error}") from None
    for file in files or ():
        for member, each in read_short_codes(file, file_options.reading(None, None, None)):
            if member is None:
                raise CorroError(f"{file}: it needs a column `member`, to say whose the codes are")
            codes[member, each.code] = each
    return codes


def _print(report: "OrderBookReport | InstrumentReport") -> None:
    for part in report.parts():
        write(part)
    lines = report.missing.lines()
    more = [f"and {len(lines) - MOST_SAID:,} more, which the file names at its end"] * (len(lines) > MOST_SAID)
    for line in [*lines[:MOST_SAID], *more]:
        print(f"corro: {printable(line)}", file=sys.stderr)
    raise typer.Exit(int(report.missing.is_incomplete))
