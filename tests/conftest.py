from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from limitedstop.v1.planner_pb2_grpc import PlannerStub
from limitedstop_service.api.warm_up import warm_up

LONGEST_FILES = (
    "tests/test_packaging.py",
    "tests/design/test_pipeline.py",
    "tests/server/fronts/test_rest_front.py",
    "tests/solver/test_check.py",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if series := item.get_closest_marker("series"):
            cases[item.function] += 1
            if cases[item.function] > series.kwargs["quick"]:
                item.add_marker(pytest.mark.slow)
    # The longest files go first, so that no core is left to finish one alone.
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST_FILES))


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
