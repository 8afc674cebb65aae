"""Finds a file's encoding. Only Unicode and Western text in Windows-1252 are taken without being told."""

import codecs
import re
from collections.abc import Callable

MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UTF8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x82\xac")
# What another code page looks like when it is read as Windows-1252.
NOT_WESTERN = re.compile(
    r"""[^\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-ü€£ºª·«»¿¡°§–—‘’“”…´®©™\xa0]  # a sign that names and figures do not have
    | [À-ü]{3} | \b[À-ü]{2}\b                                     # a word in another script
    | [a-z][À-Ü] | [A-Z]{2}[à-ü]                                  # an accent in the wrong case
    | [a-zA-Z][€£«»¿¡°§‘“”…®©™]+[a-zA-Z]                          # a sign within a word
    | [a-z][–—\xa0]+[a-z] | [a-z]{2}’(?!s\b)[a-z]""",
    re.VERBOSE,
)


def encoding_of(data: bytes, told: str | None, note: Callable[[str], None], is_cut: bool) -> str:
    """Raises ValueError, in words. A byte-order mark outranks `told`, which may be meant for another file."""
    marked = _marked(data)
    if is_cut:  # perhaps within a letter
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
    if marked:
        return marked if is_cut else _checked(data, marked)
    if told is not None and not (UTF8_ACCENT.search(data) and _is_utf8(data)):
        return _checked(data, told)
    if UTF8_ACCENT.search(data) or _is_utf8(data):
        return _checked(data, "utf-8")
    text = data.decode("cp1252", "replace")
    if odd := NOT_WESTERN.search(text):
        line = len(text[: odd.end()].splitlines())
        raise ValueError(
            f"line {line} is neither UTF-8 nor Western text in Windows-1252; save the file as UTF-8, "
            f"or name its code page, such as --encoding {_likeliest(data)}"
        )
    note("read as Windows-1252 (--encoding names another code page)")
    return "cp1252"


def _marked(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by the zero beside each Latin letter.
    if re.match(rb"(?:[^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", data) else None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _checked(data: bytes, encoding: str) -> str:
    try:
        data.decode(encoding)
    except LookupError:
        raise ValueError(f"{encoding!r} is no encoding; give one such as cp1252, cp850 or mac-roman") from None
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding if "utf" in encoding else encoding, "replace")
        name = encoding.removesuffix("-sig").upper()
        raise ValueError(
            f"line {len((before + '.').splitlines())} has a byte that is not {name}; "
            "type that line's accents again, and save the file as UTF-8"
        ) from None
    return encoding


def _likeliest(data: bytes) -> str:
    """Only ever a hint: a few short names are too little to tell code pages apart."""
    from charset_normalizer import from_bytes

    best = from_bytes(data[:65_536], cp_exclusion=["cp1252", "utf_16_be", "utf_16_le"]).best()
    return "cp850" if best is None else best.encoding
