"""The commands that read people's own files."""

import typer

app = typer.Typer()
