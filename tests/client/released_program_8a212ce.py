"""A program as written against the release 8a212ce, with the calls that it added. It runs on
that release's client."""

import asyncio
import sys

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2, route_pb2

request = limitedstop.build_request(
    stops="ABC", flows=[("A", "C", 100), ("B", "C", 4)], trips=2, period_minutes=20, dwell_minutes=2
)
problem, conditions = request.problem, {"runs": 10, "seed": 1}


def direction(stops):
    corridor = {"period_minutes": 60, "stops": [{"id": s, "dwell_minutes": 2} for s in stops]}
    rides = [(stops[0], stops[2], 600), (stops[1], stops[2], 4)]
    flows = [{"origin": a, "destination": b, "passengers": riders} for a, b, riders in rides]
    return {"corridor": corridor, "demand": {"od_matrix": {"flows": flows}}}


route = route_pb2.Route(
    id="9", directions=[direction("ABC"), direction("cba")], fleet=[{"buses": 5, "places": 80}]
)
riders = route_pb2.Riders(model=route_pb2.RIDER_MODEL_COMMON_LINES)
wanted = pb.DesignRequest(route=route, riders=riders, options={"time_limit": {"seconds": 30}})

with limitedstop.Client(sys.argv[1], timeout=60, max_attempts=2) as client:
    request.options.objective = result_pb2.OBJECTIVE_TIMETABLE
    solved = client.solve(request, request_id="released")
    plan = solved.plan
    assert (solved.objective, plan.skipped_stops) == (result_pb2.OBJECTIVE_TIMETABLE, ["B"])
    assert sorted(trip.line for trip in plan.timetable.trips) == ["limited", "local"]
    assert not any(stop.flip_not_valued for stop in plan.stops)
    # A returned plan could be sent back, with its timetable.
    replayed = client.evaluate(pb.EvaluateRequest(problem=problem, plan=plan)).plan.timetable
    assert abs(replayed.gain_minutes - solved.objective_minutes) < 1e-3
    tried = client.simulate(pb.SimulateRequest(problem=problem, plan=plan, conditions=conditions))
    assert tried.runs == 10
    assert tried.gain_low_minutes < tried.gain_minutes < tried.gain_high_minutes
    options = {"objective": result_pb2.OBJECTIVE_SIMULATED, "conditions": conditions}
    assert client.solve(pb.SolveRequest(problem=problem, options=options)).HasField("simulation")

    designed = client.design(wanted, timeout=60, request_id="released-design")
    assert (designed.route_id, designed.design.feasible) == ("9", True)
    assert designed.design.rider_minutes < designed.all_stop.rider_minutes
    *_, last = client.design_stream(wanted)
    assert last.result.design.lines == designed.design.lines
    # So could returned lines.
    given = pb.EvaluateDesignRequest(route=route, riders=riders, lines=designed.design.lines)
    figures = client.evaluate_design(given).design
    assert abs(figures.rider_minutes - designed.design.rider_minutes) < 1e-3
    outcomes = client.design_many([wanted, pb.DesignRequest()], concurrency=1, patience=60)
    good, bad = sorted(outcomes, key=lambda outcome: outcome.index)
    assert isinstance(good, limitedstop.DesignOutcome)
    assert good.response.design.lines == designed.design.lines
    assert isinstance(bad.error, limitedstop.InvalidRequestError)
    assert bad.error.violations[0].field.startswith("route")


async def design_async():
    async with limitedstop.AsyncClient(sys.argv[1]) as client:
        return await client.design(wanted)


assert asyncio.run(design_async()).design.lines == designed.design.lines
print("every call works")
