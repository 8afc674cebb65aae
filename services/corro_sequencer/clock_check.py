"""Whether a sequencer's clock can be trusted with the log's time. No time that is logged can be taken back."""

from corro_log.wire import Checked
from corro_messages.units import SECOND

TOLERANCE_NS = 5 * SECOND
NEAR_NS = 60 * SECOND


class ClockCheck:
    """A clock is trusted once another service's has agreed with it, and until it jumps.

    Risk may share its machine, and so its fault. So a clock far ahead of the log needs a gateway's word.
    """

    def __init__(self) -> None:
        self.agreed: int | None = None  # how far it was then from the monotonic clock
        self.difference = 0

    def hear(self, checked: Checked, now: int, seconds: float, logged: int) -> None:
        clocks = checked.senders_clocks + [checked.clock] * (now - logged < NEAR_NS)
        if clocks:
            self.difference = min([now - clock for clock in clocks], key=abs)
            if abs(self.difference) <= TOLERANCE_NS:
                self.agree(now, seconds)

    def agree(self, now: int, seconds: float) -> None:
        self.agreed = now - int(seconds * SECOND)

    def trusts(self, now: int, seconds: float) -> bool:
        return self.agreed is not None and abs(now - int(seconds * SECOND) - self.agreed) <= TOLERANCE_NS

    def trouble(self) -> str | None:
        if abs(self.difference) <= TOLERANCE_NS:
            return None
        way = "ahead of" if self.difference > 0 else "behind"
        return f"its clock is {abs(self.difference) // SECOND} s {way} the other services', so it will not lead"
