"""Brute force, from the paper's equations and SciPy's LP. It shares no code with the solver."""

import math
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog


def plan_welfare(problem, f, served, cutoff=-math.inf):
    """-inf if the plan does not fit, or cannot beat `cutoff` even without capacities."""
    corridor, parameters = problem.corridor, problem.parameters
    f0, size, phi = corridor.trips, len(served), f / corridor.trips
    wait = parameters.wait_weight * parameters.wait_factor * corridor.period
    local_wait, hold_wait = wait / (f0 - f) - wait / f0, wait / f - wait / f0
    dwell, run = corridor.dwell.tolist(), corridor.run.tolist()
    constant, load, columns = 0.0, np.zeros(size - 1), []
    for s, d in np.argwhere(problem.riders).tolist():
        riders = problem.riders[s, d]
        load[s:d] += riders
        if not (served[s] and served[d]):
            constant -= riders * local_wait
            continue
        calls = [stop for stop in range(s, d + 1) if served[stop]]
        saving = sum(
            corridor.express_savings.get((i, j), sum(dwell[i + 1 : j])) for i, j in pairwise(calls)
        )
        minutes = sum(run[s:d]) + sum(dwell[s + 1 : d])
        a = parameters.pair_sensitivities.get((s, d), -parameters.elasticity / minutes)
        tempting = max(0, saving - hold_wait) if parameters.frequency_aware_split else saving
        columns.append((s, d, riders, saving, min(1, phi + a * tempting)))

    count = len(columns)
    rides = np.zeros((size - 1, count))
    for k, (s, d, riders, _, _) in enumerate(columns):
        rides[s:d, k] = riders
    riders, saving, most = (np.array([column[i] for column in columns]) for i in (2, 3, 4))
    shares = np.where(saving > hold_wait, most, phi)
    free = constant + riders @ (shares * saving - (shares - phi) * hold_wait)
    limited, local = f * corridor.capacity, (f0 - f) * corridor.capacity
    if (rides @ shares <= limited + 1e-9).all() and (load - rides @ shares <= local + 1e-9).all():
        return free
    if free <= cutoff or (load - rides @ most > local + 1e-9).any():
        return -math.inf
    none, one = np.zeros_like(rides), np.eye(count)
    result = linprog(  # the variables are x, then z
        np.concatenate([-riders * saving, riders * hold_wait]),
        np.block([[rides, none], [-rides, none], [one, -one]]),
        np.concatenate([np.full(size - 1, limited), local - load, np.full(count, phi)]),
        bounds=[(0, top) for top in most] + [(0, 1)] * count,
    )
    return constant - result.fun if result.status == 0 else -math.inf


def best_welfare(problem, f, fixed=None):
    """Over every set of two or more stops; `fixed` maps stops to whether they are served."""
    rules = problem.rules
    fixed = (
        dict.fromkeys(rules.must_serve, True)
        | dict.fromkeys(rules.must_skip, False)
        | (fixed or {})
    )
    options = [[fixed[s]] if s in fixed else [True, False] for s in range(len(problem.riders))]
    best = -math.inf
    for served in product(*options):
        if sum(served) >= 2:
            best = max(best, plan_welfare(problem, f, served, best))
    return best


def welfare_by_trips(problem):
    """For each number of trips that the rules allow, 0 included."""
    corridor, rules = problem.corridor, problem.rules
    most = corridor.trips if rules.max_limited_trips is None else rules.max_limited_trips
    return {
        f: best_welfare(problem, f) if f else 0.0
        for f in range(rules.min_limited_trips, min(most + 1, corridor.trips))
        if corridor.period / (corridor.trips - f) <= (rules.max_local_headway or math.inf)
        and (f == 0 or corridor.period / f <= (rules.max_limited_headway or math.inf))
    }
