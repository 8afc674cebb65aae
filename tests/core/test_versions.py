"""The table of changes, and a log's move from one version to the next."""

import re

from corro import Venue
from corro_messages.versions import VERSION, Change
from tests.support import ROOT


def test_every_change_is_asked_for_by_a_rule_and_has_a_test_that_fails_without_it():
    def named(pattern, *folders):
        files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
        return {name for path in files for name in re.findall(pattern, path.read_text(encoding="utf-8"))}

    assert named(r"applies\(\s*Change\.(\w+)", "libs", "services", "tools") == set(Change.__members__)
    assert named(r"@mends\(Change\.(\w+)", "tests") == set(Change.__members__)
    assert len(Change) == len(Change.__members__)
    assert all(1 < change.since <= VERSION for change in Change)


def test_a_new_venue_starts_on_the_newest_version():
    assert Venue("2024-03-04T08:00")._pipeline.risk.register.state.version == VERSION
