"""Suits CPython to a command that plays very many orders, and then ends."""

import gc
import sys


def tune_for_replay() -> None:
    """The stages make few cycles and very many short-lived objects, and the thread that reads ahead must not starve."""
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)
    sys.setswitchinterval(0.0005)


def never_free(state: object) -> None:
    """To free a day's orders and trades one by one would only delay the exit. Nothing collects a frozen cycle."""
    cycle = [state]
    cycle.append(cycle)
    gc.freeze()
