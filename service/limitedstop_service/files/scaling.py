"""`--scale`, for a request and for what is imported alike. A factor of None changes nothing."""

from limitedstop.v1.problem_pb2 import Demand
from limitedstop.v1.route_pb2 import Route
from limitedstop_service.api.requests.sweep_parameters import scale_demand
from limitedstop_service.files.errors import FileError


def scale_riders(demand: Demand, factor: float | None) -> None:
    if factor is not None:
        if not 0 <= factor <= 1e6:
            raise FileError(f"--scale must be from 0 to 1,000,000, but is {factor}")
        scale_demand(demand, factor)


def scale_route(route: Route, factor: float | None) -> None:
    if factor is None:
        return
    for direction in route.directions:
        scale_riders(direction.demand, factor)
        for matrix in (direction.side_flows, *(p.od_matrix for p in direction.demand_periods)):
            for flow in matrix.flows:
                flow.passengers *= factor
