"""The commands that run the venue as services on Kafka."""

from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.file_options import DateOrder, DecimalMark, Encoding, Holidays, Instruments, Members, reading
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro.cluster.processes import Service

app = typer.Typer()


@app.command()
def topics(
    asyncapi: Annotated[bool, typer.Option("--asyncapi", help="Only print their schemas, as AsyncAPI.")] = False,
) -> None:
    """Make the venue's topics on CORRO_KAFKA, and check the settings of those that are there."""
    if asyncapi:
        import json

        from corro.cluster.asyncapi import document

        print(json.dumps(document(), indent=2))
        return
    from corro.cluster.settings import ClusterSettings
    from corro.cluster.startup import make_topics

    settings = ClusterSettings.read()
    made, doubts = make_topics(settings)
    print(f"Made {len(made)} topics. All {len(settings.layout.topics())} of {settings.prefix}.* are in order.")
    for doubt in doubts:
        print(f"But {doubt}.")


@app.command()
def upgrade(
    ask: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="Also ask /metrics at every address of this host. May be repeated."),
    ] = None,
    wait: Annotated[int, typer.Option(min=0, metavar="SECONDS", help="Keep trying for so long.")] = 0,
) -> None:
    """Move the venue on CORRO_KAFKA to the newest version of the log, if every service can read it."""
    from corro.cluster import upgrade
    from corro.cluster.settings import ClusterSettings

    print(upgrade.wait_and_upgrade(ClusterSettings.read(), ask or [], wait))


@app.command()
def serve(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="gateway, risk, sequencer, matching, off-book, market-data, supervision or history."
        ),
    ],
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Matching: the segment to trade.")] = None,
    shard: Annotated[int | None, typer.Option(metavar="N", help="Matching: which of its services, from 0.")] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="The gateway's port, or that of /readyz.")] = None,
    with_parent: Annotated[bool, typer.Option("--with-parent", hidden=True)] = False,
) -> None:
    """Run one service on Kafka and Redis, as the CORRO_* variables say. A second of a kind is its standby."""
    from corro.cluster import serve
    from corro.cluster.layout import SERVICES
    from corro.cluster.settings import ClusterSettings

    if name not in SERVICES:
        raise CorroError(f"there is no service {name}; the services are {', '.join(SERVICES)}")
    if with_parent:
        serve.stop_with_parent()
    serve.serve(name, ClusterSettings.read(segment=segment, shard=shard, port=port))


@app.command()
def cluster(
    port: Annotated[int | None, typer.Option(metavar="N", help="The gateway's: 8000, or 0 for a free one.")] = None,
    standbys: Annotated[bool, typer.Option("--standbys", help="Run two of every stage.")] = False,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="A test venue, from this time on.")] = None,
    instruments: Instruments = None,
    members: Members = None,
    holidays: Holidays = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
) -> None:
    """Run a live venue on CORRO_KAFKA, with each service as a process of this machine."""
    import corro_files as files
    from corro.cluster import whole
    from corro.cluster.settings import ClusterSettings
    from corro_replay.settings import Settings

    settings = ClusterSettings.read(port=port)
    how = reading(decimal, date_order, encoding, Settings(settings.rulebook_files()).rulebooks)
    tables = ((holidays, files.read_holidays), (members, files.read_members), (instruments, files.read_instruments))
    reference = [command for path, read in tables if path is not None for command in read(path, how)]

    def announce(gateway: "Service", has_keys: bool) -> None:
        print(f"corro is up at {gateway.url}, on the topics {settings.prefix}.* of {settings.kafka}")
        if gateway.fix_port is not None:
            print(f"FIX is on port {gateway.fix_port}")
        if not has_keys:
            variables = f"CORRO_KAFKA={settings.kafka} CORRO_PREFIX={settings.prefix}"
            print(f"There is no key yet: `{variables} corro keys add NAME --role supervisor`.")
        print("Ctrl-C stops it.", flush=True)

    whole.run(settings, at, standbys, reference, announce)
