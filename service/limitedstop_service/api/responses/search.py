"""A search's statuses, bounds and progress as messages."""

import math
from itertools import compress

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.responses.plan import plan_outline
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.solution import FrequencyResult, Objective, Progress


def finite(bound: float) -> float:
    return bound if math.isfinite(bound) else 0.0


def limit_value(limit: Limit | None) -> "result_pb2.Limit.ValueType":
    return result_pb2.Limit.Value(f"LIMIT_{limit.name}") if limit else result_pb2.LIMIT_UNSPECIFIED


def objective_value(objective: Objective) -> "result_pb2.Objective.ValueType":
    return result_pb2.Objective.Value(f"OBJECTIVE_{objective.name}")


def frequency_result(corridor: Corridor, result: FrequencyResult) -> result_pb2.FrequencyResult:
    message = result_pb2.FrequencyResult(
        limited_trips=result.limited_trips,
        status=result_pb2.Status.Value(f"STATUS_{result.status.name}"),
        bound_minutes=finite(result.bound),
        limit=limit_value(result.limit),
        arcs_total=result.arcs_total,
        arcs_removed=result.arcs_removed,
        arcs_ruled_out=result.arcs_ruled_out,
    )
    message.solve_time.FromNanoseconds(int(result.seconds * 1e9))
    if result.plan is not None:
        message.welfare_minutes = result.plan.welfare
        message.objective_minutes = result.plan.score
        message.served_stops.extend(compress(corridor.stop_ids, result.plan.served.tolist()))
    return message


def progress_event(corridor: Corridor, progress: Progress) -> planner_pb2.SolveStreamResponse:
    best = progress.best_plan
    return planner_pb2.SolveStreamResponse(
        progress=planner_pb2.Progress(
            done=progress.done,
            total=progress.total,
            frequency=frequency_result(corridor, progress.finished),
            best_plan=None if best is None else plan_outline(corridor, best),
            bound_minutes=finite(progress.bound),
            best_objective_minutes=0.0 if best is None else best.score,
        )
    )
