import json

import pytest

from tests.support import cases, simulation_cases

RECORD = json.loads((cases.ROOT / "tests/data/release-8a212ce/simulations.txt").read_text())


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("name", simulation_cases.CASES)
def test_the_simulation_agrees_with_the_stop_by_stop_kernel(name):
    before, now = dict(RECORD[name]), simulation_cases.simulated(**simulation_cases.CASES[name])
    (old_low, old_high), (low, high) = before.pop("gain"), now.pop("gain")
    assert max(low, old_low) <= min(high, old_high), "the two intervals do not meet"
    assert now == pytest.approx(before, rel=0.025)
