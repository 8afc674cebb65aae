"""`corro`, with a clock of its own that SIGUSR1 steps back."""

import signal
import time

from corro.cli import main

STEP_SECONDS = 2

if __name__ == "__main__":
    steps, machine_ns = [], time.time_ns
    signal.signal(signal.SIGUSR1, lambda *_: steps.append(STEP_SECONDS * 10**9))
    time.time_ns = lambda: machine_ns() - sum(steps)
    main()
