"""The commands that run a live venue in one process."""

import typer

app = typer.Typer()
