"""The solver's figures: `make bench`, or `make bench ARGS="cases growth"` for some parts."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from limitedstop.v1.planner_pb2 import SimulateRequest, SolveResponse
from limitedstop_service.api import proto_json
from limitedstop_service.api.responses import described
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.solve import solve
from limitedstop_service.api.warm_up import warm_up
from tests.benchmarks import corners
from tests.benchmarks.baselines import run_baseline
from tests.benchmarks.measure import (
    median_seconds,
    run_parts,
    table,
)
from tests.support import cases

BASELINE_LIMIT = float(os.environ.get("BASELINE_SECONDS", 300))
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def baselines():
    request = cases.own("like_route_a_35")
    ours, answer = median_seconds(lambda: solve(request), 51), solve(request)

    def rows():
        yield (
            "METHOD_EXACT",
            f"{ours:.4f}",
            23,
            f"{answer.plan.welfare_minutes:,.1f}",
            f"{answer.relative_gap:.2%}",
            1,
        )
        for solver in ("CBC", "HiGHS"):
            seconds, cut_short, steps = run_baseline(request, solver, BASELINE_LIMIT)
            welfare, least = steps[-1].best_plan.welfare, "at least " * cut_short
            gap = (steps[-1].bound - welfare) / max(welfare, 1)
            yield (
                f"The paper's on {solver}",
                f"{least}{seconds:.0f}",
                len(steps),
                f"{welfare:,.1f}",
                f"{gap:.0%}",
                f"{least}{seconds / ours:,.0f}",
            )

    table(
        ["Method", "Seconds", "Frequencies finished", "Welfare", "Proven gap", "Times slower"],
        rows(),
    )


def known_cases():
    folder = cases.SHARED / "cases" if cases.SHARED.is_dir() else None
    if folder is None:
        print("\nThe corridors with outside data are skipped: ../shared is absent.")
        return

    def seconds(path, best_only):
        request = cases.load(path)
        cases.assert_proven(solve(request), cases.expected(path))
        request.options.best_only = best_only
        return median_seconds(lambda: solve(request), 5)

    groups = {path.stem: ([path], sum) for path in sorted(folder.glob("synthetic/*.json"))}
    groups["real, all together"] = sorted(folder.glob("real/*.json")), sum
    groups["crowded, the slowest"] = sorted(folder.glob("crowded/*.json")), max
    rows = (
        [
            name,
            len(paths),
            *(f"{join(seconds(p, only) for p in paths):.3f}" for only in (False, True)),
        ]
        for name, (paths, join) in groups.items()
    )
    table(["Corridors", "Count", "Seconds", "With `bestOnly`"], rows)


def timetables():
    if not cases.SHARED.is_dir():
        print("\nThe timetables are skipped: ../shared is absent.")
        return
    requests = [cases.load(path) for path in sorted(cases.SHARED.glob("cases/real/*.json"))]

    def row(name, chosen):
        answers = list(map(solve, chosen))
        gains = [answer.plan.timetable.gain_minutes for answer in answers]
        sums = (
            [a.plan.welfare_minutes for a in answers],
            gains,
            [a.bound_minutes for a in answers],
        )
        seconds = median_seconds(lambda: list(map(solve, chosen)), 3)
        return [
            name,
            f"{seconds:.2f}",
            *(f"{sum(each):,.1f}" for each in sums),
            sum(g < 0 for g in gains),
        ]

    def slowdown(chosen):
        def once():
            return median_seconds(lambda: list(map(solve, chosen)), 5)

        without = mock.patch.multiple(
            described, good_timetable=mock.DEFAULT, add_timetable=lambda *_: []
        )
        ratios = [once() / without(lambda **_: once())() for _ in range(5)]
        return f"{statistics.median(ratios) - 1:.0%}"

    slower = [["The 36 real corridors", slowdown(requests)]]
    slower += [
        [name, slowdown([cases.own(name)])]
        for name in ("like_route_a_35", "reduction_cuts_optimum")
    ]
    table(["Default solve", "Slowed by its timetable"], slower)
    rows = [row("`OBJECTIVE_WELFARE`", requests)]
    for request in requests:
        request.options.objective = "OBJECTIVE_TIMETABLE"
    rows.append(row("`OBJECTIVE_TIMETABLE`", requests))
    table(
        ["Objective", "Seconds", "Welfare", "Replayed gain", "Bound", "Corridors that lose"], rows
    )


def simulation():
    if not cases.SHARED.is_dir():
        print("\nThe simulation is skipped: ../shared is absent.")
        return
    paths = sorted(cases.SHARED.glob("cases/real/*.json"))
    source = cases.load(cases.SHARED / "cases/real/kcm2019_40out_pm.json")
    request = SimulateRequest(problem=source.problem, plan=solve(source).plan)
    print(f"\n200 runs of 55 stops: {median_seconds(lambda: simulate(request), 9):.3f} s")
    rows, slowest, too_small, replayed = [], 0, 0, []
    for path in paths:
        started = time.perf_counter()
        command = [Path(sys.executable).with_name("limitedstop"), "schedule", path, "--json"]
        answer = proto_json.parse(subprocess.check_output(command, text=True), SolveResponse())
        slowest, plan, found = (
            max(slowest, time.perf_counter() - started),
            answer.plan,
            answer.simulation,
        )
        if plan.limited_trips:
            typical = {"preset": "PRESET_TYPICAL", "seed": 1}
            again = simulate(
                SimulateRequest(problem=cases.load(path).problem, plan=plan, conditions=typical)
            )
            figures = found.gain_minutes, again.gain_minutes, again.gain_low_minutes
            rows.append([path.stem, *map(round, figures), answer.verdict.summary])
        too_small += answer.verdict.too_small
        source = cases.load(path)
        source.options.objective = "OBJECTIVE_TIMETABLE"
        if (plan := solve(source).plan).limited_trips:
            replayed.append(
                simulate(SimulateRequest(problem=source.problem, plan=plan)).gain_minutes
            )
    table(["Corridor", "Simulated", "With another seed", "Its low end", "Verdict"], rows)
    print(f"\n{too_small} more have a clear gain that is too small")
    print(f"\nThe slowest `schedule` command: {slowest:.2f} s")
    losing = sum(gain < 0 for gain in replayed)
    print(f"Of {len(replayed)} best timetables, {losing} lose; {sum(replayed):,.0f} in all")


def commands():
    def seconds(*arguments):
        command = [Path(sys.executable).with_name("limitedstop"), *arguments]
        return f"{median_seconds(lambda: subprocess.check_output(command), 7):.2f}"

    solving = seconds("solve", cases.OWN / "like_route_a_35.json")
    table(
        ["Whole process", "Seconds"],
        [["`limitedstop --help`", seconds("--help")], ["`limitedstop solve`, 35 stops", solving]],
    )


def first_runs():
    def seconds(*arguments):
        command = [Path(sys.executable).with_name("limitedstop"), *arguments]
        with tempfile.TemporaryDirectory() as empty:
            environment, started = os.environ | {"NUMBA_CACHE_DIR": empty}, time.perf_counter()
            subprocess.run(command, env=environment, capture_output=True, check=True)
            return f"{time.perf_counter() - started:.0f}"

    case = cases.OWN / "like_route_a_35.json"
    runs = {"solve": [case], "schedule": [case], "demo": []}
    with on_cores(CORES):
        table(["First command", "Seconds"], ([n, seconds(n, *given)] for n, given in runs.items()))


@contextmanager
def on_cores(cores):
    if not cores:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    yield
    os.sched_setaffinity(0, before)


if __name__ == "__main__":
    warm_up()
    parts = {
        "cases": known_cases,
        "growth": corners.growth,
        "kinds": corners.hard_kinds,
        "patchy": corners.harder_still,
        "half": corners.half_second,
        "limits": corners.time_limits,
        "bypasses": corners.bypasses,
        "mip": corners.reduced_mip,
        "timetables": timetables,
        "simulation": simulation,
        "commands": commands,
        "first": first_runs,
        "baselines": baselines,
    }
    with on_cores(CORES[-1:]):
        run_parts(parts, __doc__)
