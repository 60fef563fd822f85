"""The paper's method, with both its devices and no warm start, in a process that can be killed."""

import time

from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.model.solution import Method, MipOptions, Options
from tests.benchmarks.measure import SPAWN


def run_baseline(request, solver_name, limit):
    """Seconds, whether the limit ended it, and the progress after each number of trips."""
    ours, theirs = SPAWN.Pipe(duplex=False)
    arguments = (request.SerializeToString(), solver_name, limit, theirs)
    child = SPAWN.Process(target=_solve, args=arguments)
    child.start()
    theirs.close()
    ours.recv()  # it is warm
    started, steps = time.monotonic(), []
    while ours.poll(max(0, started + limit - time.monotonic())) and (step := ours.recv()):
        steps.append(step)
    seconds = time.monotonic() - started
    child.kill()
    child.join()
    return seconds, seconds >= limit, steps


def _solve(serialised, solver_name, limit, pipe):
    from limitedstop.v1.planner_pb2 import SolveRequest
    from limitedstop_service.solver import pipeline

    problem = read_problem(SolveRequest.FromString(serialised).problem, Findings())
    warm_up()
    # Limits that it never reaches, so that each number of trips is solved to the end.
    devices = MipOptions(True, True, False, 2 * limit, solver_name)
    pipe.send(True)
    pipeline.solve(problem, Options(Method.MIP, 2 * limit, mip=devices), on_progress=pipe.send)
    pipe.send(None)
