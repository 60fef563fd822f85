"""A corridor's attributes as a message."""

from limitedstop.v1 import problem_pb2, result_pb2
from limitedstop_service.model import figures as model_figures
from limitedstop_service.model.problem import Problem


def corridor_summary(source: problem_pb2.Corridor, problem: Problem) -> result_pb2.CorridorSummary:
    return result_pb2.CorridorSummary(
        id=source.id,
        name=source.name,
        stops=problem.corridor.size,
        trips=problem.corridor.trips,
        period_minutes=problem.corridor.period,
        riders=problem.riders.sum(),
        mean_trip_stops=model_figures.mean_trip_stops(problem.riders),
        demand_variability=model_figures.demand_variability(problem.riders),
    )
