"""The last check under common lines: Spiess and Florian's linear program on CBC, one destination
at a time, built from the lines' stops and buses and none of the search's code."""

import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from limitedstop_service.model.budget import RESERVES, Budget
from limitedstop_service.model.lines import Design, RouteProblem
from limitedstop_service.solver.cbc import quiet
from limitedstop_service.solver.check import CheckError

# CBC's tolerances are absolute, so each destination's riders are scaled to this many.
_SCALED_RIDERS = 1e6

# Buses a minute, and the calls: each a stop with the minutes of its arrival and its departure.
Run = tuple[float, list[tuple[int, float, float]]]


def confirm_with_cbc(route: RouteProblem, design: Design, budget: Budget) -> bool:
    """False if time ran out first."""
    seconds_per_call = RESERVES.confirm_per_pair
    for direction, problem in enumerate(route.directions):
        runs = list(_runs(route, design, direction))
        for destination in np.flatnonzero(problem.riders.any(axis=0)).tolist():
            started, calls = time.perf_counter(), destination * max(len(runs), 1)
            if budget.exhausted() or calls * seconds_per_call > budget.seconds_left():
                return False
            riders = problem.riders[:, destination]
            weights = riders / riders.sum()
            ours = float(weights[riders > 0] @ design.costs[direction][riders > 0, destination])
            theirs = _mean_minutes(route, runs, direction, destination, weights.tolist())
            if not abs(ours - theirs) <= 1e-5 + 1e-6 * ours:
                raise CheckError(f"the search gives {ours} minutes a rider, but CBC {theirs}")
            seconds_per_call = (time.perf_counter() - started) / calls
    return True


def _runs(route: RouteProblem, design: Design, direction: int) -> Iterator[Run]:
    for line in (service.line for service in design.services):
        sides, minutes = [], 0.0
        for side, problem in enumerate(route.directions):
            corridor, (first, last) = problem.corridor, route.span(line.turns, side)
            stops = np.flatnonzero(line.served[side]).tolist()
            calls = [(first, 0.0, 0.0)] if stops else []
            for start, end in pairwise(stops):
                ride = corridor.travel_minutes[start, end] - corridor.segment_savings[start, end]
                calls.append((end, calls[-1][2] + ride, calls[-1][2] + ride + corridor.dwell[end]))
            minutes += calls[-1][1] if calls else corridor.run[first:last].sum()
            sides.append(calls)
        yield line.buses / max(minutes * (1 + route.layover_share), 1e-6), sides[direction]
    for other in route.other_routes:
        if other.direction == direction:
            times = zip(np.flatnonzero(other.served).tolist(), other.minutes.tolist(), strict=True)
            yield 1 / other.headway, [(stop, time, time) for stop, time in times]


def _mean_minutes(
    route: RouteProblem, runs: list[Run], direction: int, destination: int, weights: list[float]
) -> float:
    import mip

    riders = route.riders
    walk = route.walk_minutes[direction] * riders.walk_weight if route.walk_minutes else None
    near = [-1, 1] * (walk is not None)
    exits = {destination: 0.0} | {
        destination + step: walk[destination - (step < 0)]
        for step in near
        if walk is not None and destination + step <= len(walk)
    }
    with quiet():
        model = mip.Model(solver_name=mip.CBC)
        model.verbose = 0
        nodes: dict[object, dict[mip.Var, float]] = defaultdict(dict)

        def arc(tail: object, head: object, minutes: float) -> mip.Var:
            flow = model.add_var(obj=minutes)
            nodes[tail][flow], nodes[head][flow] = 1, -1
            return flow

        waits = [
            model.add_var(obj=riders.wait_weight * riders.wait_factor) for _ in range(max(exits))
        ]
        for line, (frequency, calls) in enumerate(runs):
            for (stop, _, leaves), (onward, arrives, _) in pairwise(
                c for c in calls if c[0] <= max(exits)
            ):
                boarding = arc(("wait", stop), (line, onward), arrives - leaves)
                model.add_constr(
                    mip.LinExpr(expr={boarding: 1, waits[stop]: -frequency}, sense="<")
                )
                arc((line, onward), ("wait", onward), riders.transfer_penalty)
                if onward in exits:
                    arc((line, onward), "end", exits[onward])
            for (stop, arrives, _), (onward, next_arrives, _) in pairwise(
                c for c in calls[1:] if c[0] <= max(exits)
            ):
                arc((line, stop), (line, onward), next_arrives - arrives)
        supply: dict[object, float] = {}
        for origin in np.flatnonzero(weights).tolist():
            source = ("from", origin) if near else ("wait", origin)
            supply[source] = weights[origin] * _SCALED_RIDERS
            for start in (
                origin + step for step in [0, *near] if walk is not None and origin + step >= 0
            ):
                minutes = 0.0 if walk is None or start == origin else walk[min(start, origin)]
                arc(source, ("wait", start), minutes)
                if start in exits:
                    arc(source, "end", minutes + exits[start])
        for node, terms in nodes.items():
            if node != "end":
                model.add_constr(mip.LinExpr(expr=terms, const=-supply.get(node, 0.0), sense="="))
        status = model.optimize()
    if status != mip.OptimizationStatus.OPTIMAL:
        raise CheckError(f"CBC finds the design {status.name}")
    return float(model.objective_value) / _SCALED_RIDERS
