"""The commands that print what the venue publishes and reports."""

import typer

app = typer.Typer()
