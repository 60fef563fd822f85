"""A program as written against the first release. It runs on that release's client."""

import asyncio
import sys

import limitedstop
from limitedstop.v1 import planner_pb2 as pb

request = limitedstop.build_request(
    stops="ABC", flows=[("A", "C", 100), ("B", "C", 4)], trips=2, period_minutes=20, dwell_minutes=2
)
problem = request.problem
counts = {"counts": [{"stop": "A", "boardings": 9}, {"stop": "C", "alightings": 9}]}

with limitedstop.Client(sys.argv[1], timeout=60) as client:
    plan = client.solve(request, request_id="released").plan
    assert (plan.limited_trips, plan.skipped_stops, round(plan.welfare_minutes)) == (1, ["B"], 80)
    events = list(client.solve_stream(request))
    assert [event.WhichOneof("event") for event in events] == ["accepted", "progress", "result"]
    assert client.evaluate(pb.EvaluateRequest(problem=problem, plan=plan)).plan.stops == plan.stops
    # A returned plan could be edited and sent back.
    plan.limited_trips = 0
    assert client.evaluate(pb.EvaluateRequest(problem=problem, plan=plan)).feasible
    swept = client.sweep(pb.SweepRequest(problem=problem, parameter=1, values=[2, 1]))
    assert [round(each.result.plan.welfare_minutes) for each in swept] == [80, 30]
    assert client.validate(request).valid
    asked = pb.EstimateDemandRequest(corridor=problem.corridor, stop_counts=counts)
    assert client.estimate_demand(asked).riders == 9
    good, bad = client.solve_many([request, pb.SolveRequest()], concurrency=1)
    assert good.response.plan.limited_trips == 1
    assert isinstance(bad.error, limitedstop.InvalidRequestError)
    assert bad.error.violations[0].field == "problem.corridor.stops"


async def solve_async():
    async with limitedstop.AsyncClient(sys.argv[1]) as client:
        return await client.solve(request)


assert asyncio.run(solve_async()).plan.limited_trips == 1
print("every call works")
