"""The commands that run the venue as services on Kafka."""

from typing import Annotated

import typer

from corro_messages.errors import CorroError

app = typer.Typer()


@app.command()
def topics() -> None:
    """Make the venue's topics on CORRO_KAFKA, and check the settings of those that are there."""
    from corro.cluster.settings import ClusterSettings
    from corro_log.admin import Admin

    settings = ClusterSettings.read()
    admin, wanted = Admin(settings.connection(), settings.replicas), settings.layout.topics()
    made = admin.create(wanted)
    admin.verify(wanted)
    copies = f"{admin.replicas} replicas" if admin.replicas > 1 else "1 replica"
    print(f"Made {len(made)} topics. All {len(wanted)} of {settings.prefix}.* are in order, with {copies} or more.")


@app.command()
def serve(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="gateway, risk, sequencer, matching, off-book, market-data or supervision."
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
