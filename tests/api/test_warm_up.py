import subprocess
import sys

import pytest

from limitedstop_service import planner
from limitedstop_service.api.warm_up import shared_out
from limitedstop_service.compiling import parts as compilation
from limitedstop_service.compiling.parts import PARTS
from limitedstop_service.examples import synthetic_request
from limitedstop_service.server.settings import Settings

# Prints the kernels that a call loads beyond the parts that the planner asks for.
PROGRAM = """
import sys
from limitedstop_service import planner
from limitedstop_service.examples import synthetic_request

def loaded():
    modules = [module for name, module in sys.modules.items() if ".kernels." in name]
    values = [value for module in modules for value in vars(module).values()]
    kernels = [each for each in values if getattr(getattr(each, "stats", None), "cache_path", None)]
    return {(kernel.__name__, len(kernel.signatures)) for kernel in kernels if kernel.signatures}

request = synthetic_request(int(sys.argv[1]), seed=1, variability=0, fullness=0.9, trips=12)
request.problem.parameters.wait_weight = 0.25
request.options.objective, request.options.time_limit.seconds = sys.argv[2], 3
planner.warm_up(*planner._parts_for(request))
before = loaded()
planner.Planner().solve(request)
print(sorted(loaded() - before), "soft_total" in dict(before), "operate" in dict(before))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stops", "objective", "expected"),
    [
        (39, "WELFARE", "[] False False"),
        (70, "WELFARE", "[] True False"),
        (45, "TIMETABLE", "[] False False"),
        (20, "SIMULATED", "[] False True"),
    ],
)
def test_a_solve_compiles_ahead_all_that_it_needs_and_no_other_part(stops, objective, expected):
    command = [sys.executable, "-c", PROGRAM, str(stops), f"OBJECTIVE_{objective}"]
    assert subprocess.check_output(command, text=True).strip() == expected


@pytest.mark.parametrize("cores", [1, 2, 3, 16])
def test_each_part_goes_to_one_core_and_no_core_idles_needlessly(cores):
    shares = shared_out(list(PARTS), cores)
    assert sorted(part for share in shares for part in share) == sorted(PARTS)
    assert sum(map(bool, shares)) == min(cores, len(PARTS))


def test_a_server_for_solves_compiles_ahead_what_any_objective_needs():
    request, ahead = synthetic_request(45, seed=1), Settings(compile_ahead="solve").kernel_parts
    for objective in ("WELFARE", "TIMETABLE", "SIMULATED"):
        request.options.objective = f"OBJECTIVE_{objective}"
        assert set(planner._parts_for(request)) <= set(ahead)


@pytest.mark.slow
def test_a_second_demo_does_not_announce_the_design_kernels_that_it_never_needs(cli, monkeypatch):
    marker = compilation._marker
    monkeypatch.setattr(
        compilation,
        "_marker",
        lambda part: marker(part) / "absent" if part == "design" else marker(part),
    )
    status, _, errors = cli("demo")
    assert status == 0
    assert "compiling" not in errors
