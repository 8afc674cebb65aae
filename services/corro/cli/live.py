"""The command that runs a live venue in one process."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from corro.cli.file_options import DateOrder, DecimalMark, Encoding, Holidays, Instruments, Members, SkipFaulty, reading
from corro.cli.scenarios import RandomEnd, Rulebooks, Seed
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro.live.link import EmbeddedLink
    from corro_gateway.server import Serving
    from corro_messages.commands import Command

app = typer.Typer()

CLOCK, NETWORK = "A test venue's clock", "Network"


def _option(help: str, metavar: str | None = None, panel: str | None = None, **bounds: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, **bounds)


@app.command()
def up(
    data: Annotated[Path | None, _option("The venue's folder. A demo without one keeps nothing.", "DIR")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Add invented companies, their agents and demo keys.")] = False,
    rulebook: Rulebooks = None,
    outage_seconds: Annotated[
        float, _option("Come back halted after this long a silence in a session.", "N", min=1, max=10**9)
    ] = 60,
    host: Annotated[str, _option("The address to listen on.", "ADDRESS", NETWORK)] = "127.0.0.1",
    port: Annotated[int, _option("For HTTP and WebSocket; 0 takes a free one.", "N", NETWORK, min=0, max=65535)] = 8000,
    fix_port: Annotated[int | None, _option("Accept FIX here too.", "N", NETWORK, min=0, max=65535)] = None,
    metrics_port: Annotated[
        int | None, _option("Serve /metrics here, and not on the trading port.", "N", NETWORK, min=0, max=65535)
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        _option("Let pages from here use the routes that need a key. Can be repeated.", "URL", NETWORK),
    ] = None,
    tls_cert: Annotated[Path | None, _option("Serve TLS, with this PEM certificate.", "FILE", NETWORK)] = None,
    tls_key: Annotated[Path | None, _option("Its private key, if that is apart.", "FILE", NETWORK)] = None,
    rate_limit: Annotated[int, _option("Commands a second for each member.", "N", NETWORK, min=1, max=10**9)] = 500,
    max_connections: Annotated[int, _option("Open at once.", "N", NETWORK, min=1, max=10**6)] = 1000,
    at: Annotated[str | None, _option("Start at this time, such as 2024-03-04T10:00.", "TIME", CLOCK)] = None,
    speed: Annotated[float, _option("The venue's seconds to a real one.", "X", CLOCK, min=0.001, max=10_000)] = 1,
    seed: Seed = None,
    random_end: RandomEnd = None,
    instruments: Instruments = None,
    members: Members = None,
    holidays: Holidays = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    skip_faulty: SkipFaulty = False,
) -> None:
    """Run a live venue in one process: the API, the console and FIX, on the embedded log."""
    import math
    import tempfile

    import uvloop

    import corro_console
    import corro_files as files
    from corro.live.venue import Plan, run
    from corro_gateway.options import Options
    from corro_replay.settings import Settings

    if data is None and not demo:
        raise CorroError("give the venue a folder with --data DIR, or try --demo")
    if math.isnan(speed + outage_seconds):
        raise CorroError("--speed and --outage-seconds take numbers")
    settings = Settings(rulebook or (), seed, random_end)
    how = reading(decimal, date_order, encoding, settings.rulebooks, skip_faulty=skip_faulty)
    reference: list[Command] = []
    for path, read in (
        (holidays, files.read_holidays),
        (members, files.read_members),
        (instruments, files.read_instruments),
    ):
        reference += [] if path is None else read(path, how)
    options = Options(
        corro_console.FOLDER,
        host,
        port,
        fix_port,
        tls_cert,
        tls_key,
        rate_limit,
        max_connections,
        speed=speed,
        metrics_port=metrics_port,
        origins=allow_origin or (),
    )
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corro-demo-")))
        uvloop.run(run(Plan(folder, settings, options, reference, at, outage_seconds, demo), _announce))


def _announce(server: "Serving", link: "EmbeddedLink") -> None:
    from corro.cli.text import printable

    live, options = link.live, server.entry.options
    lines = [f"corro is up at {server.url} (open it for the console)"]
    lines += [] if server.fix_port is None else [f"FIX is on port {server.fix_port}"]
    lines += [] if server.metrics_port is None else [f"Metrics are on port {server.metrics_port}"]
    time, listed = live.zone.moment(link.now()), live.market.listed()
    lines.append(
        f"The venue's time is {time:%A %Y-%m-%d %H:%M}, {live.zone.name}. Instruments listed: {len(listed):,}."
    )
    if halted := sum(live.market.channel(symbol).phase == "halted" for symbol in listed):
        lines.append(
            f"Halted: {halted:,}. /v1/notices says why, and `corro supervise resume_market` ends a market's halt."
        )
    if not live.register.state.keys:
        lines.append(
            printable(f"There is no key yet: stop, then `corro keys add NAME --role ROLE --data {link.folder}`.")
        )
    if options.demo_keys:
        lines.append("Demo keys, which anyone who can reach this address may have:")
        lines += [f"  {live.role_of(member) or '':<13}{key}" for member, key in options.demo_keys.items()]
    print("\n".join([*lines, "Ctrl-C stops it."]), flush=True)
