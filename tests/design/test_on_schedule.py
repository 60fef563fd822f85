"""Designs among today's own trips."""

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.schedule_pb2 import ScheduledTrip
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.evaluate_design import evaluate_design
from tests.support import routes


def every(minutes, **trip):
    return [ScheduledTrip(departure_minutes=time, **trip) for time in range(-120, 180, minutes)]


def route_with(flows, outbound, inbound=None):
    """An hour on five stops that are 5 minutes apart, with six buses."""
    route = pb.DesignRequest().route
    route.directions.append(routes.direction("abcde", flows, dwell=1))
    route.directions.append(routes.direction("edcba", [("e", "a", 100)], dwell=1))
    route.fleet.add(buses=6)
    route.schedule.trips.extend(outbound + (inbound or every(10, inbound=True)))
    return route


def test_the_riders_of_a_single_trip_are_not_multiplied_by_serving_their_stop():
    trips = [*every(10, stops="abde"), ScheduledTrip(departure_minutes=25, fixed=True)]
    minutes = []
    for riders in (0, 30):
        route = route_with([("a", "e", 100), ("a", "c", riders)], trips)
        minutes.append(design(pb.DesignRequest(route=route)).all_stop.rider_minutes)
    # Each rides for 11 minutes, and waits for at most 5.
    assert 30 * 11 <= minutes[1] - minutes[0] <= 30 * (11 + 5)


def test_today_is_not_kept_because_the_model_leaves_its_riders_out():
    outbound = every(10, stops="abc") + every(10, stops="cde")
    inbound = every(10, stops="edc", inbound=True) + every(10, stops="cba", inbound=True)
    route = route_with([("a", "e", 100), ("a", "c", 30)], outbound, inbound)
    route.turn_points.add(outbound_stop="c", inbound_stop="c")
    answer = design(pb.DesignRequest(route=route, rules={"all_stop_line": False}))
    assert answer.today.unserved_riders == 200
    assert (answer.design.keeps_today, answer.design.unserved_riders) == (False, 0)


@pytest.mark.parametrize("model", [routes.TIMETABLE, routes.COMMON_LINES])
def test_no_trip_is_dropped_at_an_edge_against_a_headway_rule(model):
    request = pb.EvaluateDesignRequest(
        route=route_with([("a", "e", 100)], every(10)),
        riders={"model": model},
        rules={"max_headway_minutes": 18},
        lines=[routes.line("abcde", "edcba", 3, id="local"), routes.line("ae", "ea", 3)],
    )
    answer = evaluate_design(request)
    assert answer.design.feasible
    for inbound in (False, True):
        trips = [t for t in answer.design.schedule.trips if t.inbound == inbound]
        calls = sorted(trip.departure_minutes for trip in trips if "c" in trip.stops)
        # The unchanged trips are up to 10 minutes beyond the period.
        assert np.diff(calls).max() <= 18 + 10


def test_dropping_trips_never_takes_a_line_from_a_direction():
    route = route_with([("a", "e", 100)], every(10))
    answer = design(pb.DesignRequest(route=route, riders={"model": routes.COMMON_LINES}))
    assert "STOP_LOSES_SERVICE" not in [warning.code for warning in answer.warnings]


def test_more_trips_than_a_schedule_may_have_are_refused():
    route = route_with([("a", "e", 100)], every(10))
    route.fleet[0].buses = 2000
    for direction in route.directions:
        direction.corridor.period_minutes = 600
    events = []
    with pytest.raises(InvalidRequestError, match="fleet: its buses make 47,"):
        design(pb.DesignRequest(route=route), Control(on_event=events.append))
    assert not events  # so that no search is wasted, and a REST stream still gets its 400
    route.other_routes.add(stops="ae", run_minutes=[20], headway_minutes=0.1)
    with pytest.raises(InvalidRequestError, match="other_routes: they make 6,880 trips"):
        design(pb.DesignRequest(route=route))
