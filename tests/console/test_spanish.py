"""Everything that the console says has its Spanish."""

import re
from typing import get_args

from corro_console import FOLDER
from corro_messages import fields
from tests.console.screen import SPANISH, SPANISH_TERMS
from tests.core.model.extras import extended
from tests.core.model.flows import WITH_OPTIONS
from tests.core.model.supervised import supervised
from tests.core.runs import Run

SHOWN_WORDS = "Side Mode OrderType SelfTrade TradeKind Ground AgreementRole Role PhaseName ProviderStatus NoticeKind"
MORE_WORDS = "Kind ActionKind CancelReason AlertKind FindingKind ReportedAct"
UNTRANSLATED = """async (texts) => {
    const { translated } = await import("./console/texts.js");
    return texts.filter((text) => translated(text) === null).join("\\n");
}"""


def test_every_text_and_no_other_is_translated_with_its_blanks():
    used = {text for path in FOLDER.rglob("*.js") for text in re.findall(r'\bt\("([^"]+)"', path.read_text())}
    assert used == SPANISH.keys()
    assert [text for text in used if re.findall(r"{\d}", text) != re.findall(r"{\d}", SPANISH[text])] == []


def test_every_word_of_the_api_that_it_shows_is_translated():
    words = {word for name in f"{SHOWN_WORDS} {MORE_WORDS}".split() for word in get_args(getattr(fields, name))}
    assert words - SPANISH_TERMS.keys() == set()


def test_all_that_seeded_days_refuse_announce_and_find_is_said_in_spanish(venue, visit):
    runs = [Run(seed, lines, 0) for seed in range(40) for lines in (extended(seed), supervised(seed))]
    runs += [Run(seed, extended(seed), 0) for seed in range(WITH_OPTIONS, WITH_OPTIONS + 20)]
    made = [each for run in runs for output in run.outputs for each in (*output.events, *output.findings)]
    texts = sorted({each.text for each in made if getattr(each, "text", None)})
    assert len(texts) > 500
    texts += [text.replace("(Options)", "(My own market)") for text in texts if text.endswith("(Options)")]
    assert visit(venue, locale="es-ES").evaluate(UNTRANSLATED, texts) == ""
