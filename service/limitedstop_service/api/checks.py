"""The checks that `Solve`, `Sweep` and `Validate` share."""

from dataclasses import replace

from limitedstop.v1 import planner_pb2, problem_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.options import read_options
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.responses.warnings import warn_about_problem
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Method, Options


def check_search(
    source: problem_pb2.Problem, settings: planner_pb2.SolveOptions, found: Findings
) -> tuple[Problem, Options]:
    problem = read_problem(source, found)
    options = read_options(settings, found)
    found.raise_errors()
    assert problem is not None
    warn_about_problem(source, problem, found)
    if problem.corridor.express_savings and options.method is not Method.MIP:
        message = "only METHOD_MIP takes express savings, so it runs; it is far slower"
        found.warn("METHOD_CHANGED", "problem.corridor.express_savings", message)
        options = replace(options, method=Method.MIP)
    return problem, options
