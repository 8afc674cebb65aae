"""The commands that print what the venue publishes and files after each session."""

import re
from pathlib import Path
from typing import Annotated

import typer

from corro.cli.reading import Csv, Json, Source, date_of, form_of, reading
from corro.cli.text import write
from corro_messages.errors import CorroError

app = typer.Typer()

Date = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The session's date. Default: the latest.")]


@app.command()
def bulletin(
    source: Source,
    date: Date = None,
    json: Json = False,
    csv: Csv = False,
    html: Annotated[bool, typer.Option("--html", help="Print a web page, ready for the printer.")] = False,
) -> None:
    """Print a session's public bulletin: prices, volumes, NAVs, indices, providers, and the hash at the log's head."""
    from corro_reports.bulletin import FORMS
    from corro_reports.sessions import session_of

    day, render = date_of(date), FORMS[form_of(json=json, csv=csv, html=html)]
    with reading(source) as log:
        write(render(session_of(log, day).bulletin))


@app.command()
def clearing(source: Source, date: Date = None) -> None:
    """Print a session's trades for clearing and settlement, with their parties, as CSV."""
    from corro_reports.sessions import session_of

    day = date_of(date)
    with reading(source) as log:
        session = session_of(log, day)
    if not session.bulletin.final:
        typer.echo(f"corro: provisional: the log has not reached the end of {session.bulletin.date}", err=True)
    write(session.clearing_file())


@app.command()
def invoices(
    source: Source,
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month to charge for.")],
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Only this member, with each charge.")] = None,
    json: Json = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print each charge, as CSV.")] = False,
) -> None:
    """Print each member's statement of a month's trading fees."""
    from msgspec.json import encode

    from corro_audit.checkpoints import PastVenue

    if not re.fullmatch(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", month):
        raise CorroError(f"--month {month[:40]!r} is no month; write it like 2024-03")
    form = form_of(json=json, csv=csv)
    with reading(source) as log:
        found = PastVenue(log).invoices(month, member)
    if member is not None and not found.lines and found.register.members and member not in found.register.members:
        raise CorroError(f"{member[:128]} was not a member in {month}; letter case counts")
    write(encode(found.statements()) + b"\n" if form == "json" else found.as_csv() if csv else found.as_text())


@app.command()
def publish(
    source: Source, folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files go.")]
) -> None:
    """Write the bulletin and the clearing file of each session that has ended since the last time."""
    from corro_reports.folder import publish

    with reading(source) as log:
        dates = publish(log, folder).dates
    print("\n".join([f"Published {date}" for date in dates]) or "No new session has ended.")
