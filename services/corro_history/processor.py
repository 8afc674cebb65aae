"""Linux may leave a thread that has just woken behind history until the next tick, even while another core is idle."""

import os
import time


class Processor:
    """History's share of it. While history `is_behind`, it gives none of that up."""

    def __init__(self) -> None:
        self.is_behind = False
        self.keeps_until = 0.0

    def give_way(self) -> None:
        """To whoever waits. It then goes on for as long as it stood aside, so that a busy machine cannot starve it."""
        if not self.is_behind and (before := time.monotonic()) >= self.keeps_until:
            os.sched_yield()
            self.keeps_until = 2 * time.monotonic() - before


PROCESSOR = Processor()
