"""FIX's text fields are ASCII. Whatever else they would say goes into their encoded twins."""

import unicodedata
from typing import Final

from corro_fix.codec import SOH, Field, encode

TWINS: Final = {58: (354, 355), 107: (350, 351)}
SPELLED: Final = str.maketrans({"§": "s.", "€": "EUR", "×": "x", "≥": ">=", "≤": "<=", "–": "-", "’": "'"})


def with_encoded(fields: list[Field]) -> list[Field]:
    """MessageEncoding, which is the header's, then comes first."""
    if not any(tag in TWINS and isinstance(value, str) and not value.isascii() for tag, value in fields):
        return fields
    whole: list[Field] = [(347, "UTF-8")]
    for tag, value in fields:
        if tag in TWINS and isinstance(value, str) and not value.isascii():
            text, (length, twin) = encode(value.replace(SOH, "?")).decode(errors="replace"), TWINS[tag]
            whole += [(tag, _in_ascii(text)), (length, len(text.encode())), (twin, text)]
        else:
            whole.append((tag, value))
    return whole


def _in_ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(SPELLED))
    return (
        "".join([each for each in letters if not unicodedata.combining(each)]).encode("ascii", "replace").decode()
        or "?"
    )
