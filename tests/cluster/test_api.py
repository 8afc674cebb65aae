"""The API's own tests, on Kafka, with two gateways and two matching services."""

import pytest

from tests.cluster.support import Cluster
from tests.live.test_api import *  # noqa: F403
from tests.live.test_streams import *  # noqa: F403


@pytest.fixture(scope="module")
def venue():
    with Cluster(gateways=2, matching="growth=2") as cluster:
        yield cluster
