import pytest

from tests.live.support import AT, Embedded


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    """Shared by a module's tests, each of which brings its own members and shares."""
    venue = Embedded(tmp_path_factory.mktemp("venue")).start("--at", AT)
    yield venue
    venue.stop()


@pytest.fixture
def stopped(tmp_path):
    """A venue of the test's own, to start as it likes."""
    venue = Embedded(tmp_path / "venue")
    yield venue
    venue.stop()
