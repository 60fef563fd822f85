"""How far each RPC runs past its time limit, at its largest sizes. Every request is synthetic."""

import sys
import time
from itertools import combinations

import httpx

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests import limits
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.server.fronts import openapi
from limitedstop_service.server.fronts.gateway import SERVICE
from limitedstop_service.testing import local_server
from tests.benchmarks.measure import table
from tests.support import routes

LIMITS = (0.001, 1, 3)
CALLS = {
    "Solve": "solve",
    "SolveStream": "solve_stream",
    "Sweep": "sweep",
    "Evaluate": "evaluate",
    "Simulate": "simulate",
    "Design": "design",
    "DesignStream": "design_stream",
    "EvaluateDesign": "evaluate_design",
    "SimulateSchedule": "simulate_schedule",
    "Validate": "validate",
    "EstimateDemand": "estimate_demand",
}


def largest_corridor(best_bus=False):
    """The most stops and trips, riders on every pair, and full buses."""
    request = synthetic_request(
        limits.MAX_STOPS, seed=1, trips=limits.MAX_TRIPS, fullness=0.99, dwell_spread=0.3
    )
    request.problem.parameters.rider_choice = 2 if best_bus else 1
    return request.problem


def with_all_savings(problem):
    problem = pb.SolveRequest(problem=problem).problem
    ids = [stop.id for stop in problem.corridor.stops]
    for start, end in combinations(range(len(ids)), 2):
        if end > start + 1:
            minutes = 0.55 * (end - start - 1)
            problem.corridor.express_savings.add(
                from_stop=ids[start], to_stop=ids[end], saving_minutes=minutes
            )
    return problem


def hardest_plan(problem):
    """No shorter cycle, and as many stretches between skipped stops as there can be."""
    return {"limited_trips": 7, "skipped_stops": [s.id for s in problem.corridor.stops[1:-1:2]]}


def slowest_counts(problem):
    """A seed that fits only in the limit, so that the fitting takes all of its rounds."""
    ids = [stop.id for stop in problem.corridor.stops]
    counts = {"counts": [], "seed": {"flows": []}}
    for place, stop in enumerate(ids):
        half = place < len(ids) // 2
        counts["counts"].append(
            {"stop": stop, "boardings": 10 * half, "alightings": 10 * (not half)}
        )
    for origin, destination in combinations(range(len(ids)), 2):
        if origin or destination == len(ids) - 1:
            flow = {"origin": ids[origin], "destination": ids[destination], "passengers": 1}
            counts["seed"]["flows"].append(flow)
    return counts


def longest_run(**conditions):
    """Nearly the most riders that one run may have, most of them in its warm-up."""
    problem = synthetic_request(6, seed=1).problem
    problem.corridor.period_minutes, problem.parameters.rider_choice = 1, 2
    problem.corridor.bus_capacity = 400
    for flow in problem.demand.od_matrix.flows:
        flow.passengers *= 5
    plan = {"limited_trips": 8, "skipped_stops": ["s3"]}
    conditions |= {"runs": 5000, "dispatch_variation_minutes": 60}
    return pb.SimulateRequest(problem=problem, plan=plan, conditions=conditions)


def route_request(stops, model, other_routes=0):
    """The most buses, turn points and lines, today's too, with walking."""
    turns = [stops * (n + 1) // (limits.MAX_TURN_POINTS + 1) for n in range(limits.MAX_TURN_POINTS)]
    request = routes.random_request(0, stops, limits.MAX_BUSES, model, turns, places=1e6)
    request.rules.max_lines, request.riders.walking = limits.MAX_LINES, True
    for side in request.route.directions:
        for flow in side.demand.od_matrix.flows:
            flow.passengers /= stops / 10
    others = routes.random_lines(request, limits.MAX_GIVEN_LINES - 1, 0)
    request.route.today_lines.extend([routes.local(request, 1000), *others])
    for _ in range(other_routes):
        request.route.other_routes.add(
            stops=routes.ids(request, 0), run_minutes=[3] * (stops - 1), headway_minutes=9
        )
    request.options.sweep_fleet = True
    request.options.conditions.SetInParent()
    return request


def with_schedule(trips):
    """Over six hours, with no blocks, so that those must be found."""
    request = routes.random_request(0, 100, trips // 4, routes.TIMETABLE, places=1e6)
    for number in range(trips):
        leaves = 360 * number / trips - 150
        request.route.schedule.trips.add(inbound=number % 2, departure_minutes=leaves)
    request.options.conditions.SetInParent()
    return request


def own_lines(request):
    parts = {"route": request.route, "riders": request.riders, "rules": request.rules}
    return pb.EvaluateDesignRequest(**parts, lines=request.route.today_lines, conditions={})


def corridor_cases():
    first, best = largest_corridor(), largest_corridor(best_bus=True)
    yield "Solve", "welfare", pb.SolveRequest(problem=first)
    shares = {"include_pair_shares": True}
    yield "Solve", "with pair shares", pb.SolveRequest(problem=first, options=shares)
    yield "Solve", "timetable, best bus", pb.SolveRequest(problem=best, options={"objective": 2})
    simulated = {"objective": 3, "conditions": {"walk_minutes_per_stop": 1}}
    yield "Solve", "simulated, walking", pb.SolveRequest(problem=first, options=simulated)
    yield (
        "Solve",
        "an express saving on every segment",
        pb.SolveRequest(problem=with_all_savings(first)),
    )
    small = synthetic_request(80, seed=1).problem
    mip = {"method": 2, "mip": {"disable_safe_reduction": True}}
    yield (
        "Solve",
        "the whole MIP, 40 stops",
        pb.SolveRequest(problem=synthetic_request(40, seed=1).problem, options=mip),
    )
    yield (
        "Solve",
        "the reduced MIP, 80 stops",
        pb.SolveRequest(problem=small, options={"method": 2}),
    )
    yield "SolveStream", "welfare", pb.SolveRequest(problem=first)
    yield "Sweep", "one value", pb.SweepRequest(problem=first, parameter=2, values=[0.5])
    yield "Evaluate", "first bus", pb.EvaluateRequest(problem=first, plan=hardest_plan(first))
    yield "Evaluate", "best bus", pb.EvaluateRequest(problem=best, plan=hardest_plan(best))
    yield "Simulate", "first bus", pb.SimulateRequest(problem=first, plan=hardest_plan(first))
    yield "Simulate", "best bus", pb.SimulateRequest(problem=best, plan=hardest_plan(best))
    yield "Simulate", "the longest run", longest_run()
    yield "Simulate", "the longest run, walking", longest_run(walk_minutes_per_stop=1)
    yield "Validate", "a matrix", pb.ValidateRequest(problem=first)
    counts = slowest_counts(first)
    estimate = pb.EstimateDemandRequest(corridor=first.corridor, stop_counts=counts)
    yield "EstimateDemand", "the slowest seed", estimate


def route_cases():
    names = {
        routes.TIMETABLE: "timetable",
        routes.COMMON_LINES: "common lines",
        routes.LOGIT: "logit",
    }
    for stops, others in ((100, 0), (limits.MAX_STOPS, limits.MAX_OTHER_ROUTES)):
        for model, name in names.items():
            request, label = route_request(stops, model, others), f"{stops} stops, {name}"
            yield "Design", label, request
            yield "EvaluateDesign", label, own_lines(request)
    request = route_request(limits.MAX_STOPS, routes.TIMETABLE)
    yield "DesignStream", "400 stops, timetable, simulated", request
    request = route_request(limits.MAX_STOPS, routes.COMMON_LINES)
    request.candidate_lines.extend(routes.random_lines(request, limits.MAX_CANDIDATE_LINES, 1))
    yield "Design", "400 stops, 100 listed lines", request
    for trips in (500, limits.MAX_SCHEDULED_TRIPS):
        request, label = with_schedule(trips), f"100 stops, a schedule of {trips:,} trips"
        both = pb.SimulateScheduleRequest(route=request.route, plan=request.route.schedule)
        yield "SimulateSchedule", label, both
        yield "Design", label, request


def with_limit(request, seconds):
    limited = type(request)()
    limited.CopyFrom(request)
    owner = getattr(limited, "options", limited)
    if hasattr(owner, "time_limit"):
        owner.time_limit.FromNanoseconds(int(seconds * 1e9))
    return limited


def over_grpc(client, method, request):
    client.solve(hand_checked_request())  # waits for a worker, if the last call cost one
    started = time.perf_counter()
    answer = getattr(client, CALLS[method])(request)
    if SERVICE.methods_by_name[method].server_streaming:
        list(answer)
    return time.perf_counter() - started


def over_rest(server, method, request, deadline):
    url = server.http_url + openapi.route_of(SERVICE.methods_by_name[method])
    body, headers = proto_json.dump(request), {"x-server-timeout": str(deadline)}
    started = time.perf_counter()
    httpx.post(url, content=body, headers=headers, timeout=600).raise_for_status()
    return time.perf_counter() - started


def cell(seconds, limit):
    is_late = seconds > limit + max(0.1 * limit, 0.1)
    return f"**{seconds:.2f}**" if is_late else f"{seconds:.2f}"


def rows(server, client, words):
    for cases in (corridor_cases(), route_cases()):
        for method, label, request in cases:
            if not all(word in f"{method} {label}" for word in words):
                continue
            least, *others = (over_grpc(client, method, with_limit(request, s)) for s in LIMITS)
            client.solve(hand_checked_request())
            rest = cell(over_rest(server, method, request, 6), 6)
            yield f"`{method}`", label, f"{least:.2f}", *map(cell, others, LIMITS[1:]), rest


if __name__ == "__main__":
    header = ["RPC", "Request", "Least answer", *(f"Limit {s} s" for s in LIMITS[1:])]
    with local_server() as server, server.client() as client:
        table([*header, "REST, deadline 6 s"], rows(server, client, sys.argv[1:]))
