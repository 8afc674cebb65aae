import pytest

from tests.fix.client import FIX44, FIXT, Client
from tests.fix.venues import OneProcess


@pytest.fixture(scope="package")
def venue(tmp_path_factory):
    with OneProcess(tmp_path_factory.mktemp("fix")) as venue:
        yield venue


@pytest.fixture(params=[FIXT, FIX44])
def version(request):
    return request.param


@pytest.fixture
def join(venue):
    """Logs a session on, for a new member unless one is given."""
    clients = []

    def join(version=FIXT, party=None, sub_id=None):
        clients.append(Client(party or venue.admit(), venue.fix_port, version, sub_id))
        return clients[-1].log_on()

    yield join
    for client in clients:
        client.close()
