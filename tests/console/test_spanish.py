"""Everything that the console says has its Spanish."""

import re
from typing import get_args

from corro_console import FOLDER
from corro_messages import fields

SHOWN_WORDS = "Side Mode OrderType SelfTrade TradeKind Ground AgreementRole Role PhaseName ProviderStatus NoticeKind"
CASES = "AlertKind FindingKind ReportedAct"


def test_every_text_and_no_other_is_translated_with_its_blanks():
    used = {text for path in FOLDER.rglob("*.js") for text in re.findall(r'\bt\("([^"]+)"', path.read_text())}
    spanish = dict(re.findall(r'^  "(.+)": "(.+)",$', (FOLDER / "spanish.js").read_text(), re.MULTILINE))
    assert used == spanish.keys()
    assert [text for text in used if re.findall(r"{\d}", text) != re.findall(r"{\d}", spanish[text])] == []


def test_every_word_of_the_api_that_it_shows_is_translated():
    words = {word for name in f"{SHOWN_WORDS} {CASES}".split() for word in get_args(getattr(fields, name))}
    assert words - set(re.findall(r"^  (\w+):", (FOLDER / "spanish-terms.js").read_text(), re.MULTILINE)) == set()
