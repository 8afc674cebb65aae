"""The API's own tests, on Kafka, with two gateways and two matching services."""

import pytest

from deploy.local import infra
from tests.cluster.support import Cluster
from tests.live.test_api import *  # noqa: F403
from tests.live.test_streams import *  # noqa: F403


@pytest.fixture(scope="module", params=[{}, {"database": infra.DATABASE}], ids=["sqlite", "postgresql"])
def venue(request):
    with Cluster(gateways=2, matching="growth=2", **request.param) as cluster:
        yield cluster
