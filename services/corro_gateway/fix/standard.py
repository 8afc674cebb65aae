"""Tells sound FIX that the venue does not offer from what is no FIX. Only the second earns a session-level Reject."""

import re
from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Message
from corro_fix.errors import Fault, Reason

TYPES: Final = {
    False: re.compile("[6-9B-HJ-NP-TV-Za-z]|A[A-Z]|B[A-H]|U.+"),
    True: re.compile("[6-9B-HJ-NP-TV-Za-z]|[A-E][A-Z]|U.+"),
}
STANDARD_TAGS: Final = (range(1, 5000), range(40_000, 50_000))
REPEATED: Final = {
    "D": (11, 54),
    "F": (11,),
    "G": (11,),
    "q": (11, 530),
    "AE": (571,),
    "S": (117,),
    "i": (117,),
    "Z": (298,),
}
"""What a refusal must repeat."""

CODES: Final = {54: "123456789ABCDEFG", 530: "123456789A"}


def is_standard(message: Message, fault: Fault, is_fixt: bool) -> bool:
    if fault.reason is Reason.INVALID_MSGTYPE:
        return TYPES[is_fixt].fullmatch(message.type) is not None
    not_offered = (Reason.INVALID_TAG_NUMBER, Reason.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, Reason.VALUE_IS_INCORRECT)
    return (
        fault.reason in not_offered
        and any(fault.tag in tags for tags in STANDARD_TAGS)
        and all(map(message.get, REPEATED.get(message.type, ())))
        and all(message[tag] in list(codes) for tag, codes in CODES.items() if message.get(tag))
    )


def refusal_for(fault: Fault) -> Refused:
    if fault.reason is Reason.INVALID_MSGTYPE:
        return Refused(400, "unsupported", "the venue takes no message of this type")
    if fault.reason is Reason.VALUE_IS_INCORRECT:
        return Refused(400, "not_available", fault.text)
    return Refused(400, "not_available", f"the venue cannot honour the field {fault.tag} in this message; leave it out")
