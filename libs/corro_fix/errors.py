"""What can be wrong with a FIX message."""

from enum import IntEnum


class Garbled(Exception):
    """Bytes that are no FIX message. The standard has them dropped without an answer."""


class TooLarge(Exception):
    """A frame announces a body past the limit."""


class Reason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE = 2
    TAG_SPECIFIED_WITHOUT_A_VALUE = 4
    VALUE_IS_INCORRECT = 5
    INCORRECT_DATA_FORMAT = 6
    COMPID_PROBLEM = 9
    SENDINGTIME_ACCURACY_PROBLEM = 10
    INVALID_MSGTYPE = 11
    TAG_APPEARS_MORE_THAN_ONCE = 13
    TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER = 14
    REPEATING_GROUP_FIELDS_OUT_OF_ORDER = 15
    INCORRECT_NUMINGROUP_COUNT = 16
    UNSUPPORTED_APPLICATION_VERSION = 18


class Fault(Exception):
    """What earns a message a session-level Reject."""

    def __init__(self, reason: Reason, tag: int | None, text: str) -> None:
        self.reason = reason
        self.tag = tag
        self.text = text
