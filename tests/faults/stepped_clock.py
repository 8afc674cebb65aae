"""`corro`, with a clock of its own. SIGUSR1 steps it back, and SIGUSR2 a day ahead."""

import signal
import time

from corro.cli import main

if __name__ == "__main__":
    steps, machine_ns = [], time.time_ns
    signal.signal(signal.SIGUSR1, lambda *_: steps.append(-2 * 10**9))
    signal.signal(signal.SIGUSR2, lambda *_: steps.append(86_400 * 10**9))
    time.time_ns = lambda: machine_ns() + sum(steps)
    main()
