"""What a live command carries into the log about its sender."""

from msgspec import Struct

from corro_messages.fields import Name


class FixOrigin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`epoch` is the sequence number of the session's `logon`, and `number` the message's MsgSeqNum.

    Then comes what an answer repeats: ClOrdID or TradeReportID, OrigClOrdID, Account, SecondaryClOrdID, a short
    sale's Side, and the OnBehalfOf fields, one a line. `parties` are those that are no short codes, as `role=id`.
    """

    session: str
    epoch: int = 0
    number: int = 0
    id: str = ""
    previous_id: str = ""
    account: str = ""
    secondary_id: str = ""
    side: str = ""
    on_behalf_of: str = ""
    parties: str = ""


class Origin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """Who sent a live command and with which key, and what makes sending it again safe.

    `connection` is `GATEWAY/N` for an order that is to be cancelled when that connection or that gateway is lost.
    """

    by: Name
    key: str = ""
    request: str = ""
    digest: str = ""
    deadline_ns: int = 0
    connection: str = ""
    fix: FixOrigin | None = None
