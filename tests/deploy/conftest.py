from contextlib import ExitStack

import pytest

from tests.deploy.stand_in import StandIn


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    with ExitStack() as stack:
        yield StandIn(stack, tmp_path_factory.mktemp("cluster"))
