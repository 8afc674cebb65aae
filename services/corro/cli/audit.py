"""The commands that check a stored log and look into it."""

import re
import sys
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.interpreter import never_free
from corro.cli.reading import Csv, Json, Parquet, Source, date_of, form_of, reading
from corro.cli.text import printable, write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from msgspec import Struct

app = typer.Typer(help="Check and read a stored log.", no_args_is_help=True)


@app.command()
def verify(
    source: Source,
    head: Annotated[
        list[str] | None, typer.Option(metavar="HASH", help="A published head, which the log must hold.")
    ] = None,
    bulletin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A bulletin in JSON, whose head and secrets it must hold.")
    ] = None,
) -> None:
    """Check the hash chain, the events on a replay, and every random end. Exits 1, and says where, at a fault."""
    from corro_audit import verifying
    from corro_log.embedded import DamagedFile
    from corro_messages.errors import BrokenLog

    published = [verifying.Published(_hash(text)) for text in head or ()]
    published += [verifying.read_bulletin(path) for path in bulletin or ()]
    try:
        with reading(source) as log:
            found = verifying.verify(log, published)
    except (BrokenLog, DamagedFile, verifying.Contradicted) as error:
        print(f"corro: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None
    never_free(found)
    print(f"Whole and reproduced: {found.records:,} records, {found.events:,} events. Head: {found.head.hex()}")
    counts = {
        "follow from a published secret": found.ends.checked,
        "wait for their secret": len(found.ends.waiting),
        "were fixed, not drawn": found.ends.fixed,
    }
    if any(counts.values()):
        print(f"Random ends: {'; '.join(f'{count:,} {what}' for what, count in counts.items() if count)}.")
    for link, seq in found.heads.items():
        print(f"Record {seq:,} has the published head {link.hex()}")


def _hash(text: str) -> bytes:
    if not re.fullmatch("[0-9a-fA-F]{64}", text):
        raise CorroError(f"--head {text[:80]!r} is no hash; give the 64 hex digits from a bulletin")
    return bytes.fromhex(text)


@app.command()
def export(source: Source, parquet: Parquet = None) -> None:
    """Print the log as a scenario that plays back to the same events, or write it as tables."""
    from corro_replay.pipeline import Replay
    from corro_replay.stored_log import export, zone_of

    with reading(source) as log:
        if parquet is None:
            for lines in export(log):
                write(lines)
        else:
            from corro_reports.tables import through_parquet

            deque(through_parquet(zone_of(log), map(Replay().apply, log.records()), parquet), maxlen=0)


@app.command()
def orders(
    source: Source,
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Only this day's events.")] = None,
    symbol: Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="Only this instrument.")] = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Only this member.")] = None,
) -> None:
    """Print the regulator's order records as CSV: each event of each order, refused ones too."""
    from msgspec.structs import astuple

    from corro_audit.orders import OrderRecord, order_records
    from corro_reports.sheets import csv_of, csv_rows

    day = date_of(date)
    with reading(source) as log:
        write(csv_of(OrderRecord, []))
        for batch in order_records(log, day):
            write(csv_rows([astuple(r) for r in batch if symbol in (None, r.symbol) and member in (None, r.member)]))


@app.command()
def book(
    source: Source,
    symbol: Annotated[str, typer.Argument(metavar="SYMBOL")],
    at: Annotated[str, typer.Option(metavar="TIME", help="Such as 2024-03-04T10:30; local unless it has an offset.")],
    json: Json = False,
) -> None:
    """Show an instrument's whole book as it stood, order by order, with members and hidden volume."""
    import msgspec

    from corro_audit.book import book_at, page
    from corro_replay.stored_log import zone_of
    from corro_reports.sheets import as_text

    with reading(source) as log:
        zone = zone_of(log)
        try:
            moment = zone.read(at)
        except ValueError as error:
            raise CorroError(f"--at {error}") from None
        found = book_at(log, symbol, moment)
    write(msgspec.json.encode(found) + b"\n" if json else as_text(page(found)))


@app.command()
def notices(
    source: Source,
    queued: Annotated[bool, typer.Option("--queued", help="Only those not yet sent.")] = False,
    json: Json = False,
    csv: Csv = False,
) -> None:
    """List the notices for the regulator, with who ordered each act and why."""
    from corro_audit.oversight import Notice, notices

    form = form_of(json=json, csv=csv)
    with reading(source) as log:
        rows = [notice for notice in notices(log) if not queued or notice.state == "queued"]
    _show("Notices for the regulator", Notice, rows, form)


@app.command()
def review(source: Source, json: Json = False, csv: Csv = False) -> None:
    """Show each review of which shares trade by fixing, and the same measures up to the log's end."""
    from corro_audit.oversight import Review, reviews

    form = form_of(json=json, csv=csv)
    with reading(source) as log:
        rows = reviews(log)
    _show("Reviews of liquidity", Review, rows, form)


def _show(title: str, kind: "type[Struct]", rows: "Sequence[Struct]", form: str) -> None:
    import msgspec

    from corro_reports.sheets import Page, as_text, csv_of, table_of

    if form == "txt":
        write(as_text(Page(f"{title}: {len(rows) or 'none'}", [], [table_of("", kind, rows)])))
    else:
        write(csv_of(kind, rows) if form == "csv" else msgspec.json.Encoder().encode_lines(rows))
