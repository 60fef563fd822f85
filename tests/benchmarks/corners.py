"""The parts of the solver's benchmark that try its slow corners."""

import time
from itertools import chain, product, starmap
from unittest import mock

from limitedstop.v1.result_pb2 import METHOD_MIP, STATUS_OPTIMAL
from limitedstop_service.api.solve import solve
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.examples import synthetic_request
from limitedstop_service.solver.standings import Standings
from tests.benchmarks.measure import in_fresh_process, median_seconds, peak_megabytes, table
from tests.support import cases
from tests.support.random_problems import with_bypasses

SEEDS = range(1, 11)
GROWTH = list(product((24, 240), (35, 70, 104, 140, 350)))
KINDS = {
    "ordinary": {},
    "flat demand": {"variability": 0},
    "sparse demand": {"density": 0.05},
    "buses 99% full": {"fullness": 0.99},
    "wait weight 0.25": {"wait_weight": 0.25},
    "elasticity -1": {"travel_time_elasticity": -1},
    "very unequal dwell": {"dwell_spread": 1.3},
    "all but flat and sparse": {
        "fullness": 0.99,
        "wait_weight": 0.25,
        "travel_time_elasticity": -1,
        "dwell_spread": 1.3,
    },
    "flat, wait weight 0.25": {"variability": 0, "wait_weight": 0.25},
}


def proven(answer):
    return sum(each.status == STATUS_OPTIMAL for each in answer.frequencies)


def timed(request):
    started = time.perf_counter()
    answer = solve(request)
    return time.perf_counter() - started, answer


def corridor(stops, seed=1, limit=10, wait_weight=1, travel_time_elasticity=-0.5, **shape):
    request = synthetic_request(stops, seed=seed, **{"dwell_spread": 0.3, **shape})
    request.problem.parameters.wait_weight = wait_weight
    request.problem.parameters.travel_time_elasticity = travel_time_elasticity
    request.options.time_limit.FromNanoseconds(int(limit * 1e9))
    return request


def _grow(stops, trips):
    warm_up()
    seconds, answer = timed(corridor(stops, trips=trips))
    return (
        stops,
        trips,
        f"{seconds:.2f}",
        f"{proven(answer)} of {trips - 1}",
        f"{answer.relative_gap:.2%}",
        f"{peak_megabytes():.0f}",
    )


def growth():
    rows = (in_fresh_process(_grow, stops, trips) for trips, stops in GROWTH)
    table(
        ["Stops", "Trips", "Seconds", "Frequencies proven", "Gap of the best plan", "Peak MB"], rows
    )


def _until_best_is_proven(request):
    """Of a default solve: the seconds until its best plan was proven, if it was, and its answer."""
    tighten, moments = Standings.tighten, []

    def watched(self, *bound):
        tighten(self, *bound)
        if not moments and self.bound <= self.above_best(1e-4) + 1e-3:
            moments.append(time.perf_counter())

    with mock.patch.object(Standings, "tighten", watched):
        started = time.perf_counter()
        answer = solve(request)
    return moments[0] - started if moments else None, answer


def hard_kinds():
    def cells(stops, shape):
        runs = [_until_best_is_proven(corridor(stops, seed, **shape)) for seed in SEEDS]
        whole = sum(proven(answer) == 23 for _, answer in runs)
        if missed := [answer.relative_gap for seconds, answer in runs if seconds is None]:
            return f"{len(missed)} unproven; gap {max(missed):.2%}", whole
        return f"{max(seconds for seconds, _ in runs):.2f} s", whole

    def row(kind, shape):
        sizes = [cells(stops, shape) for stops in (70, 104)]
        if kind == "very unequal dwell":
            return kind, *chain(*sizes), *[""] * 4
        equal = [cells(stops, shape | {"dwell_spread": 0}) for stops in (70, 104)]
        return kind, *chain(*sizes, *equal)

    columns = product(("unequal", "equal"), (70, 104))
    header = chain(*([f"{stops} stops, {dwell} dwell", "All 23"] for dwell, stops in columns))
    table(["Kind", *header], starmap(row, KINDS.items()))


def harder_still():
    def cell(stops, spread):
        shape = {"variability": 0, "wait_weight": 0.25, "density": 0.3, "dwell_spread": spread}
        return f"{max(solve(corridor(stops, s, **shape)).relative_gap for s in (1, 2, 3)):.2%}"

    rows = ([stops, cell(stops, 0.3), cell(stops, 0)] for stops in (35, 50, 70))
    table(["Stops", "Gap after 10 s, unequal dwell", "Equal dwell"], rows)


def half_second():
    def measured(stops, seed, shape):
        seconds, quick = timed(corridor(stops, seed, 0.5, **shape))
        best = quick.plan.welfare_minutes
        if quick.status != STATUS_OPTIMAL:
            request = corridor(stops, seed, 20, **shape)
            request.options.best_only = True
            best = max(best, solve(request).plan.welfare_minutes)
        return seconds, 1 - quick.plan.welfare_minutes / best if best else 0, quick.relative_gap

    def row(name, runs):
        seconds, short, gap = map(max, zip(*(measured(*run) for run in runs), strict=True))
        return name, f"{seconds:.2f}", f"{short:.2%}", f"{gap:.0%}"

    series = {f"{n} stops, {trips} trips": [(n, 1, {"trips": trips})] for trips, n in GROWTH}
    series["350 stops, 99% full"] = [(350, 1, {"fullness": 0.99})]
    for stops in (35, 70, 104):
        series[f"Every hard kind, {stops} stops"] = list(
            product([stops], (1, 2, 3), KINDS.values())
        )
    rows = (row(name, runs) for name, runs in series.items())
    table(["Corridors", "Seconds", "Plan below the best known", "Bound above the plan"], rows)


def time_limits():
    limits = (0.2, 0.5, 1, 3, 10)
    shapes = {
        "104 stops, flat": (104, {"variability": 0}),
        "350 stops": (350, {}),
        "350 stops, 99% full": (350, {"fullness": 0.99}),
    }

    def cell(stops, shape, limit):
        seconds, answer = timed(corridor(stops, limit=limit, **shape))
        return (
            f"{seconds:.2f} s, {answer.relative_gap:.1%}"
            if answer.plan.limited_trips
            else f"{seconds:.2f} s, no gain"
        )

    rows = ([name, *(cell(*shape, limit) for limit in limits)] for name, shape in shapes.items())
    table(["Time taken and gap", *(f"Limit {limit} s" for limit in limits)], rows)


def bypasses():
    def row(name, requests):
        assert all(proven(answer) == len(answer.frequencies) for answer in map(solve, requests))
        seconds = max(median_seconds(lambda r=r: solve(r), 3) for r in requests)
        return name, f"{seconds:.2f}"

    series = {"Five on 104 stops": [with_bypasses(corridor(104, s, 60), 5, s) for s in SEEDS]}
    if cases.SHARED.is_dir():
        series["One on a real route"] = [cases.load(cases.SHARED / "faults/requests/bypass.json")]
    table(["Bypasses", "Slowest seconds"], (row(*each) for each in series.items()))


def reduced_mip():
    def row(name, paths):
        times, left_out, total = [], 0, 0
        for path in paths:
            request = cases.load(path)
            request.options.method = METHOD_MIP
            seconds, answer = timed(request)
            cases.assert_proven(answer, cases.expected(path))
            times.append(seconds)
            left_out += sum(each.arcs_ruled_out for each in answer.frequencies)
            total += sum(each.arcs_total for each in answer.frequencies)
        return name, len(paths), f"{max(times):.1f}", f"{left_out / total:.1%}"

    series = {"like_route_a_35": [cases.OWN / "like_route_a_35.json"]}
    for kind in ("real", "crowded") if cases.SHARED.is_dir() else ():
        series[kind] = sorted(cases.SHARED.glob(f"cases/{kind}/*.json"))
    rows = (row(*each) for each in series.items())
    table(["Corridors", "Count", "Slowest seconds", "Segments left out"], rows)
