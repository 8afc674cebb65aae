"""Plays the named scenarios in cases/ and compares their events with the expected ones.

NAME.expected.jsonl opens with what the case is about, its random end, and the kinds of event that it judges.
The answers are model-computed. The `xetra` and `euronext` cases use the books of those exchanges' published examples.
"""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from corro.sources import outputs_of
from corro_messages.writing import EventWriter
from corro_replay.settings import Settings
from tests.support import ROOT

CASES = Path(__file__).parent / "cases"
XETRA_LIKE = str(ROOT / "examples/rulebooks/xetra-like.toml")
NAMES = sorted({path.name.partition(".")[0] for path in CASES.glob("*.jsonl")})
IN_ANY_ORDER = ("cancelled", "otr", "presence")
TWO_DECIMALS = ("by_number", "by_volume", "percent")


def play(scenario, random_end, rulebooks):
    with outputs_of(str(scenario), Settings(rulebooks, random_end=random_end)) as (zone, outputs):
        writer = EventWriter(zone, typed=False)
        return [json.loads(line) for output in outputs for line in writer.lines(output.events).splitlines()]


def streams(events, kinds):
    """The events of each symbol and kind. No rule orders several members' figures or cancellations at one instant."""
    found = defaultdict(list)
    for event in events:
        if event["event"] in kinds:
            figures = {name: float(event[name]) for name in TWO_DECIMALS if name in event}
            found[event["symbol"], event["event"]].append(event | figures)
    for (_, kind), stream in found.items():
        if kind in IN_ANY_ORDER:
            stream.sort(key=lambda event: (event["at"], event["member"], event.get("id")))
    return found


def as_asked(event, expected):
    """The fields that the case gives. Where it lists several reasons, any of them will do."""
    fields = {name: event.get(name) for name in expected}
    if isinstance(expected.get("reason"), list) and event["reason"] in expected["reason"]:
        fields["reason"] = expected["reason"]
    return fields


@pytest.mark.parametrize(
    ("name", "rulebooks"),
    [
        *[pytest.param(name, (), id=name) for name in NAMES],
        *[pytest.param(name, [XETRA_LIKE], id=f"{name}-as-example") for name in NAMES if "xetra" in name],
    ],
)
def test_case(name, rulebooks):
    header, *answers = map(json.loads, (CASES / f"{name}.expected.jsonl").read_text(encoding="utf-8").splitlines())
    expected = streams(answers, header["judges"])
    played = streams(play(CASES / f"{name}.jsonl", header["random_end"], rulebooks), header["judges"])

    assert expected
    assert {key: len(stream) for key, stream in played.items()} == {
        key: len(stream) for key, stream in expected.items()
    }, header["about"]
    for key, stream in expected.items():
        assert list(map(as_asked, played[key], stream)) == stream, header["about"]
