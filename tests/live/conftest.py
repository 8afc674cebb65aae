import pytest

from tests.live.support import AT, Embedded, database


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def venue(request, tmp_path_factory):
    """Shared by a module's tests, each of which brings its own members and shares."""
    with database(request.param) as variables:
        venue = Embedded(tmp_path_factory.mktemp("venue"), **variables).start("--at", AT)
        yield venue
        venue.stop()


@pytest.fixture
def stopped(tmp_path):
    """A venue of the test's own, to start as it likes."""
    venue = Embedded(tmp_path / "venue")
    yield venue
    venue.stop()
