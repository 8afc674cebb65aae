"""The commands that ask a running venue, fetch its files, and give it yours."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from corro.cli.file_options import DecimalMark
from corro.cli.remote import LOCAL, Authority, Key, Url, connected, request
from corro.cli.scenarios import Json
from corro.cli.text import printable, write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_client import Client

app = typer.Typer()

SUBJECTS = {
    "members": "members",
    "instruments": "instruments",
    "orders": "orders",
    "trades": "supervision/trades",
    "positions": "positions",
    "corporate_actions": "corporate_actions",
    "holidays": "holidays",
    "fees": "fees",
    "cases": "supervision/cases",
    "fix_sessions": "supervision/fix",
    "short_codes": "short_codes",
}
PUBLIC = ("instruments", "corporate_actions", "holidays", "fees")


class Download(StrEnum):
    bulletin = "bulletin"
    clearing = "clearing"
    order_records = "order_records"
    invoices = "invoices"
    regulator_orders = "regulator_orders"
    regulator_instruments = "regulator_instruments"
    case = "case"


class Upload(StrEnum):
    instruments = "instruments"
    members = "members"
    short_codes = "short_codes"


def print_rows(rows: list[dict[str, Any]], json: bool) -> None:
    from msgspec.json import encode

    from corro_reports.sheets import Page, Table, as_text

    if json:
        return write(b"".join(encode(row) + b"\n" for row in rows))
    names = list(dict.fromkeys(name for row in rows for name, value in row.items() if value is not None))
    table = Table(
        "",
        [name.replace("_", " ").capitalize() for name in names],
        [[_cell(row.get(name)) for name in names] for row in rows],
    )
    return write(as_text(Page("", [], [table])).lstrip(b"\n") if rows else b"There are none.\n")


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{name}={each}" for name, each in value.items() if each is not None)
    return ", ".join(str(_cell(each)) for each in value) if isinstance(value, list) else value


@app.command()
def show(
    subject: Annotated[str, typer.Argument(metavar="WHAT", help=f"One of {', '.join(SUBJECTS)}.")],
    filters: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIELD=VALUE]...", help="Such as member=BANK symbol=ACME status=open."),
    ] = None,
    json: Json = False,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """List what a running venue has. Of orders and trades, the newest 100, or as many as limit=N."""
    if subject not in SUBJECTS:
        raise CorroError(f"{subject[:40]!r} is none of {', '.join(SUBJECTS)}")
    if wrong := [each for each in filters or () if "=" not in each]:
        raise CorroError(f"write {wrong[0]!r} as FIELD=VALUE")
    query: dict[str, object] = {name: value for name, _, value in (each.partition("=") for each in filters or ())}
    with connected(url, key, ca_cert, subject not in PUBLIC) as client:
        if subject in ("orders", "trades", "short_codes"):
            query = {"newest_first": "true", **query}
            page = request(client, "GET", SUBJECTS[subject], query)
            found = page["items"]
            while page["next"] is not None and len(found) < int(str(query.get("limit", 100))):
                page = request(client, "GET", SUBJECTS[subject], query | {"after": page["next"]})
                found += page["items"]
            found = found[: int(str(query.get("limit", 100)))]
        else:
            found = request(client, "GET", SUBJECTS[subject], query)
    if json or isinstance(found, list):
        print_rows(found if isinstance(found, list) else [found], json)
    elif subject == "fees":
        print_rows([{"term": name, "value": value} for name, value in found.items()], json)
    else:
        print_rows(found["positions"], json)
        if found["max_daily_value"] is not None:
            print(f"{found['daily_value_left']} is left of the daily limit of {found['max_daily_value']}.")


@app.command()
def download(
    file: Download,
    date: Annotated[
        str, typer.Argument(metavar="DATE", help="Such as 2024-03-04; for invoices, 2024-03; for a case, A1.")
    ],
    mic: Annotated[str | None, typer.Option(help="For the regulator's files: only this market.")] = None,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Print one of a running venue's files: CSV, the regulator's XML, or a case's report as HTML."""
    from corro_client.transport import part

    with connected(url, key, ca_cert, file != Download.bulletin) as client:
        if file == Download.bulletin:
            write(request(client, "GET", f"bulletins/{part(date)}/csv", gives=bytes))
        elif file == Download.invoices:
            write(request(client, "GET", "invoices/csv", {"month": date}, gives=bytes))
        elif file == Download.case:
            write(request(client, "GET", f"supervision/cases/{part(date)}/report", gives=bytes))
        else:
            write(
                request(
                    client,
                    "GET",
                    f"supervision/{file.replace('regulator_', 'regulator/')}",
                    {"date": date} | ({"mic": mic} if mic else {}),
                    gives=bytes,
                )
            )


@app.command()
def upload(
    kind: Upload,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or JSON Lines.")],
    preview: Annotated[bool, typer.Option("--preview", help="Only show how it is read.")] = False,
    decimal: DecimalMark = None,
    url: Url = LOCAL,
    key: Key = None,
    ca_cert: Authority = None,
) -> None:
    """Give a running venue a file of instruments, members or short codes. Exits 1 if any is refused."""
    from msgspec.json import decode

    from corro_client import Refused
    from corro_messages import api
    from corro_tables.source import Source

    if kind == Upload.short_codes:
        with connected(url, key, ca_cert) as client:
            return _upload_short_codes(client, file, preview)
    content = Source.read(file).data
    if len(content) > api.MAX_UPLOAD_BYTES:
        raise CorroError(f"{file}: an upload has at most {api.MAX_UPLOAD_BYTES >> 20} MiB; split the file")
    with connected(url, key, ca_cert) as client:
        body = {"kind": kind, "name": file.name[-100:], "content": content, "decimal": decimal}
        read, refused = decode(request(client, "POST", "supervision/preview", body=body, gives=bytes)), 0
        for note in read["notes"]:
            print(f"corro: {printable(note)}", file=sys.stderr)
        commands = [(fields.pop("do"), fields) for fields in read["commands"]]
        print_rows([fields for _, fields in commands], False)
        for do, fields in () if preview else commands:
            try:
                client.supervise(do, **fields)
            except Refused as refusal:
                refused += 1
                print(printable(f"corro: {fields.get('symbol') or fields['member']}: {refusal.text}"), file=sys.stderr)
    if not preview:
        done = "Listed" if kind == Upload.instruments else "Admitted"
        print(f"{done} {len(commands) - refused:,} of {len(commands):,}.")
    raise typer.Exit(1 if refused else 0)


def _upload_short_codes(client: "Client", file: Path, preview: bool) -> None:
    """A supervisor's file needs the column `member`."""
    from msgspec import to_builtins

    from corro.cli.file_options import reading
    from corro_files.short_codes import read_short_codes
    from corro_messages.api import MAX_SHORT_CODES

    found = read_short_codes(file, reading(None, None, None))
    if preview:
        return print_rows([{"member": member, **to_builtins(each)} for member, each in found], False)
    for member in dict.fromkeys(member for member, _ in found):
        own = [each for its, each in found if its == member]
        for start in range(0, len(own), MAX_SHORT_CODES):
            request(client, "POST", "short_codes", {"member": member}, {"codes": own[start : start + MAX_SHORT_CODES]})
    return print(f"Kept {len(found):,} short codes.")
