"""What a command that came over FIX carries into the log."""

from msgspec import Struct


class FixOrigin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`epoch` is the sequence number of the session's `logon`, and `number` the message's MsgSeqNum.

    The rest is what an answer repeats: ClOrdID or TradeReportID, OrigClOrdID, Account and SecondaryClOrdID.
    """

    session: str
    epoch: int = 0
    number: int = 0
    id: str = ""
    previous_id: str = ""
    account: str = ""
    secondary_id: str = ""
