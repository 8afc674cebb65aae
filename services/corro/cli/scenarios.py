"""The commands that play a flow of orders: run, demo, explain, view and compare."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.file_options import (
    Columns,
    DateOrder,
    Day,
    DecimalMark,
    Encoding,
    Holidays,
    Instruments,
    Members,
    Navs,
    SkipFaulty,
    companions,
)
from corro.cli.interpreter import never_free, tune_for_replay
from corro.cli.reading import Parquet
from corro.cli.text import write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_log.embedded import EmbeddedLog
    from corro_messages.clock import Zone
    from corro_replay.pipeline import Output
    from corro_replay.play import Scenario

app = typer.Typer()

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A scenario (JSON Lines), a table of orders, or LOBSTER's or Databento's data. - reads standard input.",
    ),
]
AnySource = Annotated[str, typer.Argument(metavar="SOURCE", help="A file that `run` plays, a data folder, or `kafka`.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
RandomEnd = Annotated[str | None, typer.Option(metavar="SECONDS", help="Fix every auction's random end.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Make the random ends repeatable.")]
Data = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the log in this folder, or add to the one there.")]
Rulebooks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE", help="A rulebook of your own, `plain`, or a circular (such as 7/2017) to use whatever the date."
    ),
]


@app.command()
def run(
    file: File,
    json: Json = False,
    random_end: RandomEnd = None,
    seed: Seed = None,
    data: Data = None,
    parquet: Parquet = None,
    rulebook: Rulebooks = None,
    instruments: Instruments = None,
    members: Members = None,
    navs: Navs = None,
    holidays: Holidays = None,
    day: Day = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    columns: Columns = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Play a scenario or a table of orders, and show each day at a glance or print every event."""
    from corro_replay.play import Player, open_scenario
    from corro_replay.settings import Settings

    files = companions(instruments, members, navs, holidays, day, decimal, date_order, encoding, columns, skip_faulty)
    settings = Settings(rulebook or (), seed, random_end)
    on_kafka = data is None and bool(os.environ.get("CORRO_KAFKA"))
    with ExitStack() as stack:
        scenario = stack.enter_context(open_scenario(file, files, on_kafka or data is not None))
        player = Player(scenario, settings, _open_log(stack, data), events_only=json and not (data or parquet))
        outputs = player.play()
        if on_kafka and scenario.vendor is None:  # an exchange's own flow depends on what each batch has done
            from corro.cluster.scripted import play_on_kafka

            # Closing removes its topics, even on a broken pipe.
            outputs = stack.enter_context(closing(play_on_kafka(player)))
        if parquet is not None:
            from corro_reports.tables import through_parquet

            outputs = through_parquet(player.zone, outputs, parquet)
        _show(player.zone, outputs, json, scenario)
    never_free(player)


@app.command()
def demo(
    json: Json = False, seed: Annotated[int, typer.Option(metavar="N", help="Another day.")] = 1, data: Data = None
) -> None:
    """Play a seeded day on invented companies, with simple trading agents."""
    from corro_replay.pipeline import Pipeline
    from corro_replay.settings import Settings
    from corro_simulation.day import play

    with ExitStack() as stack:
        log = _open_log(stack, data)
        if log is not None and log.head()[0]:
            raise CorroError(f"{data}: there is a log here already; give the demo an empty folder")
        pipeline = Pipeline(Settings(seed=seed).scheduler(), log)
        _show(pipeline.scheduler.zone, play(pipeline, seed), json, None)
    if data is not None:
        from corro.history.place import Place
        from corro_simulation.market import BROKERS, MAKER, short_codes

        with Place(str(data), data).short_code_table() as table:
            for member in (MAKER, *BROKERS):
                table.put(member, short_codes(member))


def _open_log(stack: ExitStack, folder: Path | None) -> "EmbeddedLog | None":
    if folder is None:
        return None
    from corro_log.embedded import EmbeddedLog

    return stack.enter_context(EmbeddedLog(folder, write=True))


def _show(zone: "Zone", outputs: "Iterator[Output]", json: bool, scenario: "Scenario | None") -> None:
    tune_for_replay()
    if json:
        from corro_messages.writing import EventWriter

        writer = EventWriter(zone, typed=False)
        for output in outputs:
            write(writer.lines(output.events))
    else:
        from corro.cli.tables import show_days

        show_days(zone, outputs, scenario)


@app.command()
def explain(
    source: AnySource,
    order: Annotated[str | None, typer.Option(metavar="ID", help="Tell this order's life, not the auctions.")] = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Only this member's order.")] = None,
    symbol: Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="Only this instrument.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only times that start so, such as 2024-03-04T09.")
    ] = None,
    json: Json = False,
    random_end: RandomEnd = None,
    seed: Seed = None,
    rulebook: Rulebooks = None,
    instruments: Instruments = None,
    members: Members = None,
    navs: Navs = None,
    holidays: Holidays = None,
    day: Day = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    columns: Columns = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Show how each auction found its price, or what happened to one order and under which rule."""
    import msgspec

    from corro.cli.tables import show_auction, show_order_step
    from corro.sources import outputs_of
    from corro_audit.explain import AuctionStory, Explainer, OrderStep
    from corro_messages.events import AuctionEnded
    from corro_replay.settings import Settings

    if member is not None and order is None:
        raise CorroError("--member goes with --order")
    files = companions(instruments, members, navs, holidays, day, decimal, date_order, encoding, columns, skip_faulty)
    found = False
    with outputs_of(source, Settings(rulebook or (), seed, random_end), files) as (zone, outputs):
        explainer = Explainer(zone)
        for event in (event for output in outputs for event in output.events):
            explainer.follow(event)
            stories: list[AuctionStory | OrderStep] = []
            if order is not None:
                stories += [step for step in explainer.order_steps(event, order) if member in (None, step.member)]
            elif isinstance(event, AuctionEnded):
                stories.append(explainer.auction(event))
            for story in stories:
                if symbol in (None, story.symbol) and story.at.startswith((at or "").replace(" ", "T")):
                    found = True
                    if json:
                        write(msgspec.json.encode(story) + b"\n")
                    elif isinstance(story, AuctionStory):
                        show_auction(story)
                    else:
                        show_order_step(story)
    if not found:
        raise CorroError(f"{source}: no {'auction that ended' if order is None else f'order with the id {order}'} fits")


@app.command()
def view(
    source: AnySource,
    port: Annotated[int, typer.Option(metavar="N", help="On loopback; 0 takes a free one.", min=0, max=65535)] = 8000,
    random_end: RandomEnd = None,
    seed: Seed = None,
    rulebook: Rulebooks = None,
    instruments: Instruments = None,
    members: Members = None,
    navs: Navs = None,
    holidays: Holidays = None,
    day: Day = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    columns: Columns = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Open a scenario or a stored log in the browser, read-only, with a slider through each day."""
    from corro.sources import log_of
    from corro.viewer import serve
    from corro_replay.settings import Settings

    files = companions(instruments, members, navs, holidays, day, decimal, date_order, encoding, columns, skip_faulty)
    with log_of(source, Settings(rulebook or (), seed, random_end), files) as log:
        serve(source, log, port)


SIDE_HELP = (
    "A circular (7/2017), `plain`, a rulebook file, or a term for every listing (dynamic_range=4). Can be repeated."
)


@app.command()
def compare(
    file: File,
    left: Annotated[list[str] | None, typer.Option(metavar="CHOICE", help=SIDE_HELP)] = None,
    right: Annotated[list[str] | None, typer.Option(metavar="CHOICE", help="The same, for the other side.")] = None,
    json: Json = False,
    random_end: RandomEnd = None,
    seed: Seed = None,
    instruments: Instruments = None,
    members: Members = None,
    navs: Navs = None,
    holidays: Holidays = None,
    day: Day = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    columns: Columns = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Play one scenario under two rulebooks or two sets of terms. A side with no choice plays it as written."""
    import msgspec

    from corro.cli.tables import show_comparison
    from corro_audit.compare import compare
    from corro_replay.play import open_scenario

    if not left and not right:
        raise CorroError("say what to compare, such as --right 7/2017 or --right dynamic_range=4")
    files = companions(instruments, members, navs, holidays, day, decimal, date_order, encoding, columns, skip_faulty)
    with open_scenario(file, files) as scenario:
        results = compare(scenario, left or [], right or [], seed or 0, random_end)
    if json:
        write(msgspec.json.Encoder(enc_hook=dict).encode_lines(results))
    else:
        show_comparison(*results)
