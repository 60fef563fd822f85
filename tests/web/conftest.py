import pytest

from limitedstop_service.server.local import local_server
from tests.support import web


@pytest.fixture(scope="module")
def farm():
    with local_server(workers=2) as server:
        yield server


@pytest.fixture(scope="module")
def site(farm, tmp_path_factory):
    with web.web(tmp_path_factory.mktemp("work"), "--server", farm.grpc_address) as running:
        yield running
