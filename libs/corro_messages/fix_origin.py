"""What a command that came over FIX carries into the log."""

from msgspec import Struct


class FixOrigin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`epoch` is the sequence number of the session's `logon`, and `number` the message's MsgSeqNum."""

    session: str
    epoch: int = 0
    number: int = 0
