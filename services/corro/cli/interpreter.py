"""Suits CPython to a command that plays very many orders, and then ends."""

import gc
import sys

from corro_runner.memory import collect_seldom


def tune_for_replay() -> None:
    collect_seldom()
    sys.setswitchinterval(0.0005)  # or the thread that reads ahead would starve


def never_free(state: object) -> None:
    """To free a day's orders and trades one by one would only delay the exit. Nothing collects a frozen cycle."""
    cycle = [state]
    cycle.append(cycle)
    gc.freeze()
