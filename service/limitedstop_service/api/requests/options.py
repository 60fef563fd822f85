"""The options of a search."""

from typing import Any

from google.protobuf.duration_pb2 import Duration

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.model.solution import Method, MipOptions, Objective, Options

_OBJECTIVES = {result_pb2.Objective.Value(f"OBJECTIVE_{each.name}"): each for each in Objective}


def read_options(message: planner_pb2.SolveOptions, found: Findings) -> Options:
    found.choice(message.method, result_pb2.Method, "options.method")
    found.choice(message.objective, result_pb2.Objective, "options.objective")
    objective = _OBJECTIVES.get(message.objective, Objective.WELFARE)
    if message.method == result_pb2.METHOD_MIP and objective is not Objective.WELFARE:
        text = "METHOD_MIP maximises only the paper's welfare; leave the method out"
        found.error("CONTRADICTORY_OPTIONS", "options.method", text)
    check_time_limit(message, "options", found)
    mip = message.mip
    return Options(
        Method.MIP if message.method == result_pb2.METHOD_MIP else Method.EXACT,
        seconds_of(message.time_limit),
        found.number(given(message, "relative_gap", 1e-4), "options.relative_gap", 0, 1),
        message.best_only,
        MipOptions(
            mip.size_reduction,
            mip.nesting_heuristic,
            not mip.disable_warm_start,
            _read_seconds(mip, "frequency_time_limit", "options.mip", found),
            whole_model=mip.disable_safe_reduction,
        ),
        objective,
    )


def seconds_of(time_limit: Duration) -> float:
    """Of a call's time limit, or the default. `check_time_limit` tells whether it is in range."""
    return time_limit.seconds + time_limit.nanos / 1e9 or limits.DEFAULT_TIME_LIMIT


def check_time_limit(message: Any, field: str, found: Findings) -> None:
    """`field` is the path of the message, which is empty for a request itself."""
    _read_seconds(message, "time_limit", field, found)


def _read_seconds(message: Any, name: str, field: str, found: Findings) -> float | None:
    if not message.HasField(name):
        return None
    duration = getattr(message, name)
    seconds = duration.seconds + duration.nanos / 1e9
    return found.positive(seconds, f"{field}.{name}".lstrip("."), limits.MAX_TIME_LIMIT)
