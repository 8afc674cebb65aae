"""The commands for FIX users."""

import typer

app = typer.Typer(help="For those who connect over FIX.", no_args_is_help=True)
