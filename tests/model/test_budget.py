import time
from types import SimpleNamespace

import pytest

from limitedstop_service.api.control import Control
from limitedstop_service.api.solve import solve
from limitedstop_service.model.budget import CallTimes
from tests.support import cases


@pytest.fixture
def stopped_clock(monkeypatch):
    """So that these tests are of the shares, and not of this machine's speed."""
    now = time.monotonic()
    monkeypatch.setattr(
        "limitedstop_service.model.budget.time", SimpleNamespace(monotonic=lambda: now)
    )
    return now


@pytest.mark.parametrize("seconds", [0.02, 0.05, 0.15, 1, 30, 3600])
def test_any_deadline_leaves_the_search_most_of_it(stopped_clock, seconds):
    times = CallTimes.of(stopped_clock + seconds)
    assert (
        0.66 * seconds < times.answer_by - stopped_clock < times.kill_at - stopped_clock < seconds
    )
    path = cases.OWN / "like_route_a_35.json"
    cases.assert_proven(solve(cases.load(path), Control(times.answer_by)), cases.expected(path))
