"""The commands that read people's own files: instruments and auction."""

from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.file_options import Columns, DateOrder, DecimalMark, Encoding, SkipFaulty, reading
from corro.cli.scenarios import Json, Rulebooks
from corro.cli.text import printable, write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_audit.book_file import Fill
    from corro_audit.explain import AuctionStory

app = typer.Typer()


@app.command()
def instruments(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A list of instruments: CSV, xlsx or JSON Lines.")],
    json: Annotated[bool, typer.Option("--json", help="Print `list` commands, one a line.")] = False,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Give the commands this time, so that they can start a scenario.")
    ] = None,
    rulebook: Rulebooks = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    columns: Columns = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Check a list of instruments, and show how it was read."""
    import msgspec

    from corro_files import read_instruments
    from corro_files.columns import fields_of
    from corro_messages.commands import Listing
    from corro_messages.writing import command_text
    from corro_replay.settings import Settings

    settings = Settings(rulebook or ())
    zone = settings.scheduler().zone
    try:
        time = {} if at is None else {"at": zone.write(zone.read(at))}
    except ValueError as error:
        raise CorroError(f"--at {error}") from None
    listings = read_instruments(file, reading(decimal, None, encoding, settings.rulebooks, columns, skip_faulty))
    texts = [{name: value for name, value in command_text(each, zone).items() if name != "at"} for each in listings]
    if json:
        write(msgspec.json.Encoder().encode_lines([time | text for text in texts]))
        return
    from corro.cli.tables import console, show_table

    names = [name for name in fields_of(Listing) if any(name in text for text in texts)]
    rows = ([_shown(text.get(name)) for name in names] for text in texts)
    words = ("symbol", "segment", "mode", "kind", "parent", "isin", "name", "manager")
    show_table(names, rows, left=[index for index, name in enumerate(names) if name in words])
    console.print(f"{len(listings):,} instrument{'s' * (len(listings) > 1)}")


def _shown(value: object) -> object:
    return "yes" if value is True else value


@app.command()
def auction(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Orders, oldest first: a side, a quantity, a price.")],
    reference: Annotated[str, typer.Option(metavar="PRICE", help="The last price, which settles a tie.")],
    tick: Annotated[str | None, typer.Option(metavar="PRICE", help="The price step. Without it, any price.")] = None,
    static_range: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="How far the price may move. Without it, no limit.")
    ] = None,
    json: Json = False,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    columns: Columns = None,
) -> None:
    """Price one book of orders as an auction would, and show why, and who trades."""
    import msgspec

    from corro_audit.book_file import price_book
    from corro_messages.units import decimal_text

    def figure(option: str, text: str | None) -> int | None:
        return None if text is None else _figure(option, text, decimal)

    terms = _figure("reference", reference, decimal), figure("tick", tick), figure("static-range", static_range)
    story, fills = price_book(file, reading(decimal, date_order, encoding, columns=columns), *terms)
    if json:
        told = {name: getattr(story, name) for name in ("price", "quantity", "step", "text", "candidates")}
        orders = [msgspec.structs.asdict(fill) | {"limit": fill.limit and decimal_text(fill.limit)} for fill in fills]
        write(msgspec.json.encode(told | {"orders": orders}) + b"\n")
    else:
        _show_book(story, fills)


def _figure(option: str, text: str, mark: DecimalMark) -> int:
    """On the command line a point is a decimal point, as in a scenario, and a comma is taken where it is plain."""
    from corro_messages.units import MAX_PRICE, millionths
    from corro_tables.numbers import Numbers

    numbers = Numbers([], "point" if "," not in text else "comma" if mark == "comma" else None)
    try:
        value = millionths(numbers.read(text, frozenset("%" if "range" in option else "€"), False), MAX_PRICE)
    except ValueError as error:
        raise CorroError(f"--{option} {text[:40]!r} {error}") from None
    if value <= 0:
        raise CorroError(f"--{option} must be above 0")
    return value


def _show_book(story: "AuctionStory", fills: "list[Fill]") -> None:
    from corro.cli.tables import console, show_table
    from corro_messages.units import money

    console.print(printable(story.text) + "\n")
    if story.candidates:
        rows = (
            (
                row.price,
                row.demand,
                row.supply,
                row.volume,
                f"{abs(row.surplus):,} {'buy' if row.surplus > 0 else 'sell'}" if row.surplus else "0",
                "◀ chosen" if row.price == story.price else f"out at step {row.steps + 1}" if row.steps else "",
            )
            for row in story.candidates
        )
        show_table(["Price", "Demand", "Supply", "Volume", "Surplus", ""], rows, left=(5,))
    orders = (
        (str(f.row), f.member, f.id, f.side, f.quantity, "market" if f.limit is None else money(f.limit), f.filled)
        for f in fills
    )
    show_table(["Row", "Member", "Id", "Side", "Quantity", "Limit", "Filled"], orders, left=(1, 2, 3))
