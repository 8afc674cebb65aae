"""A log that is whole in itself, held against what the venue published."""

import json

import pytest

from corro_audit.random_ends import RandomEnds
from corro_audit.verifying import Contradicted, Published, read_bulletin, verify
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import AuctionEnded
from corro_messages.feed import SecretNotice
from tests.reports.venue import Stored, on_acme
from tests.support import DAY, LISTING, corro, line, refusal

EVENING = line("20:00:00", "clock")


def stored(folder, *lines):
    return Stored(folder, random_end=None).play(*lines, refusals=None)


def check(venue, *published):
    with venue.open() as log:
        return verify(log, published)


@pytest.fixture
def bulletin(tmp_path):
    stored(tmp_path / "true", DAY, EVENING, line("2024-03-05T08:45", "clock")).publish(tmp_path / "out")
    return tmp_path / "out/bulletins/2024-03-04.json"


def test_a_log_that_has_grown_still_holds_its_published_head(bulletin, tmp_path):
    head = json.loads(bulletin.read_bytes())["head"]
    result = corro("audit", "verify", tmp_path / "true", "--bulletin", bulletin, "--head", head["hash"].upper())
    assert result.stdout.splitlines()[1:] == [
        "Random ends: 2 follow from a published secret.",
        f"Record {head['seq']} has the published head {head['hash']}",
    ]


@pytest.mark.parametrize(
    ("scenario", "fault"),
    [
        (DAY, "the log was cut short: it ends at record 16, and the bulletin of 2024-03-04 was made at record 17"),
        (
            DAY.replace("400", "401") + EVENING,
            "the log was rehashed: record 17 does not have the hash that the bulletin",
        ),
    ],
    ids=["cut short", "rehashed"],
)
def test_a_rebuilt_log_passes_alone_and_fails_against_the_bulletin(bulletin, tmp_path, scenario, fault):
    rebuilt = stored(tmp_path / "rebuilt", scenario)
    check(rebuilt)
    assert refusal(corro("audit", "verify", rebuilt.folder, "--bulletin", bulletin), 1).startswith(fault)
    with pytest.raises(Contradicted, match="cut short or rehashed"):
        check(rebuilt, Published(read_bulletin(bulletin).head))


def test_a_published_secret_that_is_not_the_logs(bulletin, tmp_path):
    with pytest.raises(Contradicted, match=r"gives the secret 0+, which is not one of that day's"):
        check(Stored(tmp_path / "true"), read_bulletin(bulletin)._replace(secrets=["0" * 64]))


@pytest.mark.parametrize("which", [0, 1])
def test_an_end_that_the_published_secret_does_not_give(tmp_path, which):
    """As from a matching service that chose its ends, which a replay with the same code would only repeat."""
    venue, ends = stored(tmp_path / "data", LISTING, EVENING), RandomEnds()
    venue.events(AuctionEnded)[which].at += 1_000_000
    with pytest.raises(BrokenLog, match=f"ends ACME's {['opening', 'closing'][which]} auction .* no published secret"):
        list(map(ends.check, venue.outputs))


def test_an_end_whose_secret_is_never_published(tmp_path):
    venue, ends = stored(tmp_path / "data", LISTING, line("2024-03-05T20:00", "clock")), RandomEnds()
    for output in venue.outputs:
        output.updates[:] = [u for u in output.updates if type(u.event) is not SecretNotice or u.event.date.day != 4]
    with pytest.raises(BrokenLog, match="ends ACME's opening auction"):
        list(map(ends.check, venue.outputs))


def test_ends_are_counted_by_what_can_be_said_of_them(tmp_path):
    held = on_acme("10:00:00", "hold") + on_acme("11:00:00", "uncross")
    drawn = check(stored(tmp_path / "drawn", LISTING, held, line("2024-03-05T10:00", "clock"))).ends
    fixed = check(Stored(tmp_path / "fixed", random_end=17).play(LISTING, EVENING)).ends
    assert [(ends.checked, len(ends.waiting), ends.fixed) for ends in (drawn, fixed)] == [(2, 1, 0), (0, 0, 2)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"Bulletin of 2024-03-04", "this is no bulletin"),
        (b"[]", "this is no bulletin"),
        (b'{"format":1,"date":"2024-03-04","head":{"seq":1,"hash":"zz"},"secrets":[]}', "this is no bulletin"),
        (b'{"format":2}', "the bulletin has format 2, and this corro reads up to 1"),
    ],
)
def test_a_file_that_is_no_bulletin(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(CorroError, match=cause):
        read_bulletin(tmp_path / "file")


def test_a_head_that_is_no_hash(tmp_path):
    assert refusal(corro("audit", "verify", tmp_path, "--head", "abc")).startswith("--head 'abc' is no hash")
