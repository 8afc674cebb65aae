"""The commands that run the venue as services on Kafka."""

import typer

app = typer.Typer()
