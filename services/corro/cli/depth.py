"""A public book in the terminal."""

from collections.abc import Iterator
from itertools import zip_longest

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from corro.cli.text import printable
from corro_messages.public import Book

LEVELS = 15


def show_books(books: Iterator[Book]) -> None:
    """On a terminal each replaces the last."""
    console = Console()
    if not console.is_terminal:
        for book in books:
            console.print(_picture(book))
        return
    with Live(console=console, refresh_per_second=8) as live:
        for book in books:
            live.update(_picture(book))


def _picture(book: Book) -> Group:
    heading = f"{printable(book.symbol or '')}  {book.phase.replace('_', ' ')}  {book.at:%H:%M:%S}"
    facts = f"static range {book.static_low} to {book.static_high}"
    if book.indicative is not None:
        facts += f"; indicative {book.indicative[1]:,} at {book.indicative[0]}"
    table = Table(box=box.SIMPLE_HEAD)
    for name, style in (("buying", "green"), ("bid", "green"), ("ask", "red"), ("selling", "red")):
        table.add_column(name, justify="right", style=style)
    bids, asks = ([(str(p or "market"), f"{q:,}") for p, q in side[:LEVELS]] for side in (book.bids, book.asks))
    for bid, ask in zip_longest(bids, asks, fillvalue=("", "")):
        table.add_row(bid[1], bid[0], *ask)
    return Group(Text(heading, "bold"), Text(facts), table if bids or asks else Text("The book is empty."))
