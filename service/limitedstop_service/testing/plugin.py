"""pytest fixtures. pytest imports this in every run, so it loads nothing heavy."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from limitedstop_service.server.local import LocalServer, local_server

if TYPE_CHECKING:
    from limitedstop import Client
    from limitedstop_service.examples import KnownExample


@pytest.fixture(scope="session")
def limitedstop_server() -> Iterator[LocalServer]:
    """A real server on free loopback ports, shared by the whole run."""
    with local_server() as server:
        yield server


@pytest.fixture
def limitedstop_client(limitedstop_server: LocalServer) -> Iterator["Client"]:
    """A client of that server."""
    with limitedstop_server.client() as client:
        yield client


@pytest.fixture
def limitedstop_examples() -> dict[str, "KnownExample"]:
    """Synthetic requests with their proven answers, by name."""
    from limitedstop_service.examples import known_examples

    return known_examples()
