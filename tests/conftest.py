import pytest
from hypothesis import HealthCheck, settings

from limitedstop.v1.planner_pb2_grpc import PlannerStub
from limitedstop_service.api.warm_up import warm_up

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that no core is left to finish it alone."""
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()


# pytest-grpc's own server is synchronous, so it gets the real one and supplies channel and stub.
@pytest.fixture(scope="module")
def grpc_server(limitedstop_server):
    return limitedstop_server


@pytest.fixture(scope="module")
def grpc_addr(limitedstop_server):
    return limitedstop_server.grpc_address


@pytest.fixture(scope="module")
def grpc_stub_cls():
    return PlannerStub


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its status, output and errors."""
    from limitedstop_service.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
