"""Logs of version 1 hold the wrong results that later versions mend. They verify, export and go on trading.

Release 1 wrote the archive's folders, from the commands of the tests that mark a change, and from supervised flows.
"""

import datetime as dt
import json

import pytest

from corro_audit.verifying import verify
from corro_messages import events as e
from corro_messages.commands import VERSION
from corro_messages.errors import BrokenLog
from corro_messages.versions import Change
from corro_replay.stored_log import export
from tests.released import kept
from tests.reports.venue import Stored, cross, files_in
from tests.support import line

ARCHIVE = kept.HERE / "results" / "version-1.tar.xz"
UNSEEN = {Change.DAILY_LIMIT, Change.CORRECTION_RECORDS}
"""Risk's verdicts are in the log, and are not decided again. Order records are not among the published files."""


@pytest.fixture
def folders(tmp_path):
    return [tmp_path / name for name in kept.unpack(ARCHIVE, tmp_path)["folders"]]


def check(folder):
    venue = Stored(folder, None, None)
    with venue.open() as log:
        verify(log, [])
    out = folder.with_name(f"{folder.name}-again")
    venue.publish(out)
    (out / "checkpoint").unlink()
    assert files_in(out) == files_in(folder / "published")


def exported(venue):
    with venue.open() as log:
        return b"".join(export(log)).decode()


def test_they_verify_export_and_go_on_trading(folders):
    for folder in folders:
        check(folder)
        venue = Stored(folder, None, 0)
        text = exported(venue)
        last = dt.date.fromisoformat(json.loads(text.splitlines()[-1])["at"][:10])
        day = last + dt.timedelta(22 - last.weekday())
        venue.play(
            line(f"{day}T08:00", "resume_market"),
            line(f"{day}T08:00", "resume_market", segment="growth"),
            line(f"{day}T08:00", "list", symbol="LATER", segment="growth", reference_price="10"),
            cross(f"{day}T10:00:00", 100, "10", "LATER", "Y", "Z"),
            refusals=None,
        )
        assert venue.events(e.Trade)[-1].symbol == "LATER"
        whole = exported(venue)
        versions = [each for each in map(json.loads, whole.splitlines()) if each["do"] == "version"]
        assert whole.startswith(text)
        assert [(each["version"], each["at"][:19]) for each in versions[1:]] == [(VERSION, f"{last}T23:59:59")]
        copy = Stored(folder.with_name(f"{folder.name}-copy"), None, None).play(whole, refusals=None)
        with venue.open() as log, copy.open() as other:
            assert verify(log, []).head == verify(other, []).head


@pytest.mark.parametrize("change", [each for each in Change if each not in UNSEEN], ids=lambda each: each.name)
def test_they_would_not_verify_under_any_one_change(folders, change, monkeypatch):
    monkeypatch.setattr(change, "since", 1)
    with pytest.raises((BrokenLog, AssertionError)):  # noqa: PT012
        for folder in sorted(folders, key=lambda folder: not folder.name.startswith(change.name)):
            check(folder)
