"""Brute force, from the paper's equations and SciPy's LP. It shares no code with the solver."""

import math
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog


@lru_cache(maxsize=1)
def _pairs(problem):
    """Each pair's stops, riders and sensitivity, and its riders on each link."""
    corridor, parameters = problem.corridor, problem.parameters
    starts, ends = problem.riders.nonzero()
    riders, a = problem.riders[starts, ends], np.zeros(len(starts))
    rides = np.zeros((corridor.size - 1, len(starts)))
    for k, (s, d) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        minutes = corridor.run[s:d].sum() + corridor.dwell[s + 1 : d].sum()
        a[k] = parameters.pair_sensitivities.get((s, d), -parameters.elasticity / minutes)
        rides[s:d, k] = riders[k]
    return starts, ends, riders, a, rides


def plan_welfare(problem, f, served, cutoff=-math.inf):
    """-inf if the plan does not fit, or cannot beat `cutoff` even without capacities."""
    corridor, parameters = problem.corridor, problem.parameters
    f0, size, phi = corridor.trips, len(served), f / corridor.trips
    wait = parameters.wait_weight * parameters.wait_factor * corridor.period
    local_wait, hold_wait = wait / (f0 - f) - wait / f0, wait / f - wait / f0
    starts, ends, riders, a, rides = _pairs(problem)
    load, served = rides.sum(axis=1), np.array(served, bool)
    dwell, saved = corridor.dwell.tolist(), np.zeros(size)  # by a limited, up to each call
    for i, j in pairwise(np.flatnonzero(served).tolist()):
        saved[j] = saved[i] + corridor.express_savings.get((i, j), sum(dwell[i + 1 : j]))
    direct = served[starts] & served[ends]
    constant = -riders[~direct].sum() * local_wait
    riders, rides, count = riders[direct], rides[:, direct], direct.sum()
    saving = (saved[ends] - saved[starts])[direct]
    tempting = np.maximum(0, saving - hold_wait) if parameters.frequency_aware_split else saving
    most = np.minimum(1, phi + a[direct] * tempting)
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
