"""Small synthetic problems that reach every corner of the model."""

import random
from dataclasses import replace

import numpy as np

from limitedstop_service.model.problem import Corridor, Parameters, Problem, Rules, link_loads
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.squares import Squares

FEATURES = (
    *("plain", "must_serve", "must_skip", "trip_range", "headways", "end_to_end", "forced"),
    *("wait_factor", "sensitivities", "frequency_aware"),
)


def random_problem(seed, stops=None, features=()):
    rng = np.random.default_rng(seed)
    size, trips = stops or int(rng.integers(2, 10)), int(rng.integers(2, 8))
    weight = rng.lognormal(0, rng.choice([0.2, 1.2]), size)
    weight[[0, -1]] *= rng.choice([1, 4])
    riders = np.triu(np.outer(weight, weight) * rng.gamma(2, 2, (size, size)), 1)
    riders *= rng.random((size, size)) < rng.choice([0, 0.3, 0.7, 1, 1, 1, 1, 1])
    fullness = rng.choice([0.4, 0.8, 0.95, 0.99, 1.0])
    capacity = max(link_loads(riders).max(), 1) / trips / fullness
    dwell = [
        np.full(size, rng.choice([0.5, 2.0])),
        rng.uniform(0.1, 3, size),
        rng.lognormal(0, 1.2, size) * (rng.random(size) < 0.75),
    ][rng.integers(3)]
    run, period = rng.uniform(0.2, 2, size - 1), float(trips * rng.choice([1, 3, 6]))
    pairs = [(s, d) for s in range(size) for d in range(s + 1, size)]
    savings = {
        (s, d): rng.uniform(0, run[s:d].sum() + dwell[s + 1 : d].sum())
        for s, d in pairs
        if "express" in features and d > s + 1 and rng.random() < 0.3
    }
    parameters = Parameters(
        rng.choice([0, 0.25, 0.5, 1, 1, 2]),
        rng.choice([0, -0.3, -0.5, -1, -1]),
        rng.uniform(0.5, 1) if "wait_factor" in features else 0.5,
        {p: rng.uniform(0, 1) for p in pairs if "sensitivities" in features and rng.random() < 0.6},
        "frequency_aware" in features,
    )
    order = rng.permutation(size).tolist()
    serve = set(order[:2] if "must_serve" in features else ())
    serve |= {0, size - 1} if "end_to_end" in features else set()
    skips = {"must_skip", "forced"} & set(features)
    rules = Rules(
        frozenset(serve),
        frozenset(set(order[2:4] if skips else ()) - serve),
        int(rng.integers(1, trips)) if {"trip_range", "forced"} & set(features) else 0,
        trips - int(rng.integers(1, 3)) if "trip_range" in features else None,
        period / rng.uniform(1, trips) if "headways" in features else None,
        period / rng.uniform(0.5, trips / 2) if "headways" in features else None,
    )
    ids = tuple(f"s{number}" for number in range(size))
    corridor = Corridor(ids, dwell, run, period, trips, float(capacity), savings)
    return Problem(corridor, riders, parameters, rules)


def random_node(rng, size, link_priced):
    """Any fixed stops, any zero-sum prices and any link prices."""
    choice = rng.choice([0, 1, FREE, FREE, FREE], size)
    choice[rng.choice(size, 2, replace=False)] = SERVE
    link_prices = np.cumsum(rng.normal(0, 1, size) * (rng.random(size) < 0.3)) * link_priced
    served = np.where(choice == FREE, rng.random(size) < 0.5, choice == SERVE)
    return Node.unpriced(choice, link_prices, served)


def random_squares(rng, node):
    """Zero for the node's own plan, so that they hide no fault in the bound."""
    factors = rng.normal(0, rng.choice([0.1, 1]), (2, len(node.choice)))
    return Squares(factors, -factors @ node.served, node.served * 1.0)


def for_timetables(problem, seed):
    """Half of them with riders who choose, and with room for uneven gaps on most."""
    roomier = replace(problem.corridor, capacity=problem.corridor.capacity * [1, 1.2, 3][seed % 3])
    return Problem(
        roomier, problem.riders, replace(problem.parameters, best_bus=seed % 2 == 1), problem.rules
    )


def random_timetable(problem, rng):
    size, corridor = problem.corridor.size, problem.corridor
    lines = [Line("local", np.ones(size, np.bool_))]
    for number in range(rng.integers(0, 5)):
        served = rng.random(size) < 0.6
        served[rng.choice(size, 2, replace=False)] = True
        lines.append(Line(str(number), served))
    trip_lines = np.append(0, rng.integers(0, len(lines), corridor.trips - 1))
    departures = rng.uniform(0, corridor.period, corridor.trips)
    return Timetable(corridor.period, tuple(lines), trip_lines, departures)


def with_bypasses(request, count, seed):
    """Spread along the line. Each passes 2 to 5 stops, and saves up to 3 minutes on their dwell."""
    draw, corridor = random.Random(seed), request.problem.corridor
    stops = corridor.stops
    for number in range(count):
        start = (len(stops) - 7) * (2 * number + 1) // (2 * count)
        end = start + draw.randint(3, 6)
        saved = sum(stop.dwell_minutes for stop in stops[start + 1 : end]) + draw.uniform(0.5, 3)
        corridor.express_savings.add(
            from_stop=stops[start].id, to_stop=stops[end].id, saving_minutes=saved
        )
    return request
