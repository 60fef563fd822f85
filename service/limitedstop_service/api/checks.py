"""The checks that several RPCs share. Each raises what it finds."""

from dataclasses import replace

from limitedstop.v1 import planner_pb2, problem_pb2, simulation_pb2
from limitedstop_service.api.requests.assumptions import completed_problem
from limitedstop_service.api.requests.conditions import check_horizon, read_conditions
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.options import read_options
from limitedstop_service.api.requests.plan import read_plan
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.requests.solvable import require_solvable
from limitedstop_service.api.requests.timetable import read_timetable
from limitedstop_service.api.responses.warnings import warn_about_problem
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Objective, Options
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.horizon import Horizon


def check_search(
    source: problem_pb2.Problem, settings: planner_pb2.SolveOptions, found: Findings
) -> tuple[Problem, Options]:
    completed, basis = completed_problem(source, settings.conditions, "options.conditions", found)
    problem = read_problem(completed, found)
    options = read_options(settings, found)
    found.raise_errors()
    assert problem is not None
    if options.objective is Objective.SIMULATED:
        conditions = read_conditions(
            settings.conditions, problem, basis, "options.conditions", found
        )
        check_horizon(Horizon.of_any_timetable(problem, conditions), problem, found)
        found.raise_errors()
        options = replace(options, conditions=conditions)
    elif settings.HasField("conditions") and not _only_sets_stop_times(settings.conditions):
        message = "the conditions are not used, because only OBJECTIVE_SIMULATED simulates"
        found.warn("CONDITIONS_NOT_USED", "options.conditions", message)
    warn_about_problem(source, problem, found)
    return problem, options


def check_plan(
    source: problem_pb2.Problem,
    request: planner_pb2.EvaluateRequest | planner_pb2.SimulateRequest,
    found: Findings,
) -> tuple[Problem, Flags, Timetable | None]:
    """The problem, the stops of the caller's plan, and its departures if it has any. `source` is
    the request's problem, completed by any conditions."""
    problem = read_problem(source, found)
    if not request.HasField("plan"):
        found.error("MISSING", "plan", "there is no plan")
    served = None if problem is None else read_plan(request.plan, problem, found)
    found.raise_errors()
    assert problem is not None
    assert served is not None
    timetable = read_timetable(request.plan, served, problem, found)
    found.raise_errors()
    require_solvable(problem)
    warn_about_problem(request.problem, problem, found)
    return problem, served, timetable


def _only_sets_stop_times(conditions: simulation_pb2.Conditions) -> bool:
    names = {field.name for field, _ in conditions.ListFields()}
    return bool(names) and names <= {"preset", "calibration"}
