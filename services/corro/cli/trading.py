"""The commands that talk to a live venue."""

import typer

app = typer.Typer()
