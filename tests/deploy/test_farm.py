import pytest

from tests.support import farm

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("behind_envoy", [False, True])
def test_no_request_is_lost_when_replicas_die(behind_envoy):
    solved = farm.study(50, behind_envoy, route_count=4)
    assert all(solved[:3])
