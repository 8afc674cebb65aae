"""The checks on names and codes that every way in makes alike: a file's reader, the API and the command line."""

import re
import unicodedata
from collections.abc import Container

from corro_messages.clock import FIRST_YEAR, LAST_YEAR
from corro_messages.commands import Admit, Command, CorporateAction, Listing, Set

CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffd]")
NAMES = ("symbol", "segment", "parent", "name", "manager", "member")


def check_isin(text: str) -> str:
    """Without spaces and in capitals. Raises ValueError if it is none (ISO 6166)."""
    from stdnum import isin

    if not isin.is_valid(text):
        raise ValueError("is no ISIN: it has 12 characters, and the last checks the others")
    return str(isin.compact(text))


def check_lei(text: str) -> str:
    """Without spaces and in capitals. Raises ValueError if it is none (ISO 17442)."""
    from stdnum import lei

    compact: str = lei.compact(text)
    if len(compact) != 20 or not compact.isascii() or not lei.is_valid(compact):
        raise ValueError("is no LEI: it has 20 characters, and the last two check the others")
    return compact


def check_cfi(text: str) -> str:
    """In capitals. Raises ValueError if it is none (ISO 10962)."""
    if not re.fullmatch("[A-Za-z]{6}", code := text.strip()):
        raise ValueError("is no CFI code: it has 6 letters, such as ESVUFR")
    return code.upper()


def check_identifier(kind: str, text: str | None) -> str | None:
    """What a short code of this kind stands for (Regulation 2017/590, Annex I). Raises ValueError if it cannot."""
    if kind not in ("lei", "person", "algorithm"):
        if text:
            raise ValueError(f"must be empty for the kind {kind}")
        return None
    if not text:
        raise ValueError(f"is needed for the kind {kind}")
    if kind == "lei":
        return check_lei(text)
    if kind == "person" and not re.fullmatch("[A-Z]{2}[A-Z0-9#+-]{1,33}", text.upper()):
        raise ValueError("is no national identifier: it has a country's 2 letters, and up to 33 letters and digits")
    if kind == "algorithm" and not re.fullmatch("[ -~]{1,50}", text):
        raise ValueError("is no algorithm's name: it has up to 50 characters of ASCII")
    return text.upper() if kind == "person" else text


def check_name(text: str) -> str:
    """As a file's reader leaves it: names that look the same are the same."""
    name = unicodedata.normalize("NFC", text).strip()
    if not name or CONTROL.search(name):
        raise ValueError("is blank, or has a control character or a lost letter in it")
    return name


def check_reference(command: Command, admitted: Container[str] = ()) -> None:
    """Tidies a listing, a change of terms or an admission. Raises ValueError, in words, for what no file could hold."""
    checks = dict.fromkeys(NAMES, check_name) | {"isin": check_isin, "cfi": check_cfi}
    checks |= {"lei": check_lei, "issuer_lei": check_lei}
    if isinstance(command, Set):
        del checks["symbol"]  # its symbol must stay as it was listed
    elif isinstance(command, Admit) and command.member in admitted:
        del checks["member"]
    for field, check in checks.items() if isinstance(command, Listing | Set | Admit) else ():
        value = getattr(command, field, None)
        if isinstance(value, str):
            try:
                setattr(command, field, check(value))
            except ValueError as error:
                raise ValueError(f"`{field}` {value[:40]!r} {error}") from None
    day = command.start if isinstance(command, Set) else command.date if isinstance(command, CorporateAction) else None
    if day is not None and not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
