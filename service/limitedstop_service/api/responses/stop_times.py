"""The run times of a recommended timetable."""

from limitedstop.v1.planner_pb2 import SolveResponse


def stop_minutes(response: SolveResponse) -> dict[str, dict[str, float]]:
    """By line and stop. Where the plan was simulated they are its means, which drivers can keep."""
    is_simulated = response.HasField("simulation") and response.plan.limited_trips > 0
    lines = response.simulation.planned.lines if is_simulated else response.plan.timetable.lines
    return {
        each.line: dict(zip(each.served_stops, each.stop_minutes, strict=True)) for each in lines
    }
