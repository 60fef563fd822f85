"""Builds a request from plain Python or NumPy data."""

from collections.abc import Iterable
from typing import Any, SupportsFloat

from limitedstop.v1.planner_pb2 import SolveRequest


def build_request(
    *,
    trips: int,
    stops: Iterable[object] | None = None,
    matrix: Iterable[Iterable[SupportsFloat]] | None = None,
    flows: Iterable[tuple[object, object, SupportsFloat]] | None = None,
    period_minutes: float | None = None,
    bus_capacity: float | None = None,
    dwell_minutes: SupportsFloat | Iterable[SupportsFloat] | None = None,
    run_minutes: SupportsFloat | Iterable[SupportsFloat] | None = None,
    wait_weight: float | None = None,
    travel_time_elasticity: float | None = None,
    corridor_id: str = "",
) -> SolveRequest:
    """A request from a square `matrix` (rows are origins) or (origin, destination, riders) `flows`.

    `stops` are the ids in the order of travel; for a matrix they default to "1", "2" and so on.
    Dwell and run times are one number for all stops, or one each. What is left out takes the
    server's default. Set rules and options on the message that is returned.
    """
    if (matrix is None) == (flows is None):
        raise ValueError("give either matrix or flows")
    rows = [] if matrix is None else [[float(cell) for cell in row] for row in matrix]
    if stops is None and matrix is None:
        raise ValueError("flows do not show the order of the stops: give stops too")
    ids = [str(stop) for stop in (range(1, len(rows) + 1) if stops is None else stops)]
    if flows is None:
        if len(rows) != len(ids) or any(len(row) != len(ids) for row in rows):
            raise ValueError(f"the matrix must be {len(ids)} by {len(ids)}, a row for each stop")
        flows = [
            (origin, destination, riders)
            for origin, row in zip(ids, rows, strict=True)
            for destination, riders in zip(ids, row, strict=True)
            if riders != 0
        ]

    request = SolveRequest()
    corridor, parameters = request.problem.corridor, request.problem.parameters
    corridor.id, corridor.trips = corridor_id, trips
    _set(corridor, period_minutes=period_minutes, bus_capacity=bus_capacity)
    _set(parameters, wait_weight=wait_weight, travel_time_elasticity=travel_time_elasticity)
    dwell = _for_each(dwell_minutes, "dwell_minutes", len(ids), len(ids))
    run = _for_each(run_minutes, "run_minutes", len(ids), len(ids) - 1)
    for index, stop in enumerate(ids):
        corridor.stops.add(id=stop, dwell_minutes=dwell[index], run_minutes=run[index])
    demand = request.problem.demand.od_matrix
    demand.SetInParent()
    for start, end, riders in flows:
        demand.flows.add(origin=str(start), destination=str(end), passengers=float(riders))
    return request


def _set(message: object, **values: float | None) -> None:
    for name, value in values.items():
        if value is not None:
            setattr(message, name, float(value))


def _for_each(value: Any, name: str, stops: int, needed: int) -> list[float | None]:
    if not isinstance(value, Iterable):
        return [None if value is None else float(value)] * stops
    values: list[float | None] = [float(each) for each in value]
    if len(values) not in (stops, needed):
        raise ValueError(f"{name} needs one number or {needed}, but has {len(values)}")
    return [*values, None]
