"""What people read in a terminal."""

import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import zip_longest

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from corro.cli.text import leave_quietly, printable
from corro_audit.compare import Result, Totals
from corro_audit.explain import AuctionStory, OrderStep
from corro_audit.summary import DaySummary, InstrumentDay, Summariser
from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.units import money
from corro_replay.pipeline import Output
from corro_replay.play import Scenario

LONG_FILE_BYTES = 2_000_000
NO_TRADE = {
    "no_price": "no price",
    "static_limit": "at a static limit",
    "dynamic_range": "past the dynamic range",
    "uncovered": "uncovered",
}


class Screen(Console):
    def on_broken_pipe(self) -> None:
        leave_quietly()


console = Screen(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 160)


def show_table(headings: list[str], rows: Iterable[Iterable[object]], left: Iterable[int] = (0,)) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1), collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(printable(heading), justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        table.add_row(
            *["" if cell is None else f"{cell:,}" if isinstance(cell, int) else printable(str(cell)) for cell in row]
        )
    console.print(table)
    console.print()


def _price(value: int | None) -> str | None:
    return None if value is None else money(value)


def _words(name: str) -> str:
    return name.replace("_", " ")


def show_days(zone: Zone, outputs: Iterator[Output], scenario: Scenario | None) -> None:
    summariser = Summariser(zone)
    is_long = scenario is not None and (scenario.size or 0) > LONG_FILE_BYTES
    errors = Console(stderr=True)
    with Progress(
        console=errors,
        transient=True,
        disable=not (is_long and errors.is_terminal),
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("Playing", total=scenario.size if scenario else None)
        for output in outputs:
            for day in summariser.take(output.events):
                _show_day(zone, day)
            bar.update(task, completed=scenario.position if scenario else 0)
    if summariser.day is None:
        console.print("Nothing happened: no session started, and no command was refused.")
    else:
        _show_day(zone, summariser.day)


def _show_day(zone: Zone, day: DaySummary) -> None:
    console.print(f"{day.date:%A %Y-%m-%d}\n", style="bold")
    instruments = sorted(day.instruments.items())
    for symbol, figures in instruments:
        if figures.phases:
            show_table([symbol, "Phase", "Result"], _timeline(zone, figures), left=(0, 1, 2))
    for book in day.books:
        console.print(
            printable(f"{book.symbol} at {zone.moment(book.at):%H:%M:%S}, {_words(book.phase)}"), style="bold"
        )
        levels = zip_longest(book.bids[:10], book.asks[:10], fillvalue=(0, None))
        rows = ((bid[1], _limit(bid[0]), _limit(ask[0]), ask[1]) for bid, ask in levels)
        show_table(["Buy", "Bid", "Ask", "Sell"], rows, left=())
    if instruments:
        headings = ["Symbol", "Open", "High", "Low", "Close", "Change", "Volume", "Trades"]
        show_table(headings, (_figures(symbol, figures) for symbol, figures in instruments))
    if others := [(symbol, *each) for symbol, figures in instruments for each in figures.other_volumes.items()]:
        show_table(["Symbol", "Outside the book", "Volume"], others, left=(0, 1))
    if day.refusals:
        refusals = ((reason, count, day.first_refusals[reason].text) for reason, count in day.refusals.most_common())
        show_table(["Refused", "Times", "The first"], refusals, left=(0, 2))


def _limit(price: int | None) -> str:
    return "market" if price is None else money(price) if price else ""


def _timeline(zone: Zone, figures: InstrumentDay) -> Iterator[tuple[str, str, str]]:
    """Each phase, with the result of the auction that ended as the next began."""
    ended = {(auction.at, auction.phase): auction for auction in figures.auctions}
    for phase, after in zip_longest(figures.phases, figures.phases[1:]):
        cause = f" ({phase.breach} range)" if phase.breach else ""
        auction = None if after is None else ended.get((after.at, phase.phase))
        result = "" if auction is None else _result(auction)
        if phase.phase == "batch_auction":
            held = [each for each in figures.auctions if phase.at < each.at <= (after or each).at and each.quantity]
            result = f"{sum(each.quantity for each in held):,} in {len(held):,} batch{'es' * (len(held) != 1)}"
        yield f"{zone.moment(phase.at):%H:%M:%S}", _words(phase.phase) + cause, result


def _result(auction: events.AuctionEnded) -> str:
    return NO_TRADE.get(auction.outcome) or f"{auction.quantity:,} at {_price(auction.price)}"


def _figures(symbol: str, day: InstrumentDay) -> tuple[object, ...]:
    latest = day.close or day.last
    change = f"{Decimal(latest - day.reference) * 100 / day.reference:+.2f}%" if latest and day.reference else None
    close = _price(day.close) if day.close or not day.last else f"last {_price(day.last)}"
    return symbol, _price(day.open), _price(day.high), _price(day.low), close, change, day.volume, day.trades


def show_auction(story: AuctionStory) -> None:
    console.print(printable(f"{story.symbol}: {_words(story.phase)}, ended {story.at}"), style="bold")
    console.print(printable(story.text) + "\n")
    if story.candidates:
        rows = (
            (row.price, row.demand, row.supply, row.volume, _surplus(row.surplus), _fate(story, row.price, row.steps))
            for row in story.candidates
        )
        show_table(["Price", "Demand", "Supply", "Volume", "Surplus", ""], rows, left=(5,))


def _surplus(surplus: int) -> str:
    return f"{abs(surplus):,} {'buy' if surplus > 0 else 'sell'}" if surplus else "0"


def _fate(story: AuctionStory, price: str, steps: int) -> str:
    return "◀ chosen" if price == story.price else f"out at step {steps + 1}" if steps else ""


def show_order_step(step: OrderStep) -> None:
    rule = f" ({step.rule})" if step.rule else ""
    console.print(printable(f"{step.at}  {step.symbol} {step.member} {step.id}  {step.text}{rule}"), soft_wrap=True)


def show_comparison(left: Result, right: Result) -> None:
    rows: list[tuple[object, ...]] = []
    for symbol in sorted(left.instruments.keys() | right.instruments.keys()):
        one, other = left.instruments.get(symbol, Totals()), right.instruments.get(symbol, Totals())
        names = ("trades", "volume", "auctions", "volatility_auctions")
        rows += [(symbol, _words(name), getattr(one, name), getattr(other, name)) for name in names]
        days = sorted(one.closes.keys() | other.closes.keys())
        rows += [(symbol, f"close {day}", one.closes.get(day), other.closes.get(day)) for day in days]
    reasons = sorted(left.refusals.keys() | right.refusals.keys())
    rows += [("refused", reason, left.refusals[reason], right.refusals[reason]) for reason in reasons]
    show_table(
        ["", "", left.name, right.name, ""], ((*row, "" if row[2] == row[3] else "≠") for row in rows), left=(0, 1)
    )
