"""Synthetic corridors, for the manual, for benchmarks and for other teams' tests."""

import math
import random
from itertools import accumulate, product
from typing import NamedTuple

from limitedstop import build_request
from limitedstop.v1.planner_pb2 import SolveRequest


class KnownExample(NamedTuple):
    """A synthetic request with its proven answer."""

    request: SolveRequest
    limited_trips: int
    welfare_minutes: float


def synthetic_request(
    stops: int,
    *,
    seed: int,
    trips: int = 24,
    fullness: float = 0.6,
    variability: float = 1.0,
    dwell_spread: float = 0.0,
    density: float = 1.0,
) -> SolveRequest:
    """A corridor with a few busy stops, on which short rides are commoner than long ones.

    `fullness` is the busiest link's load as a share of its places. `variability` and
    `dwell_spread` are the log-normal spreads of the stops' demand and dwell; 0 makes them flat.
    `density` is the share of the pairs of stops that have riders.
    """
    draw = random.Random(seed)
    starts = [draw.lognormvariate(0, variability) for _ in range(stops)]
    ends = [weight * draw.lognormvariate(0, variability / 2) for weight in starts]
    flows, net = [], [0.0] * stops
    for origin in range(stops):
        for destination in range(origin + 1, stops):
            decay = math.exp(-3 * (destination - origin) / stops)
            riders = starts[origin] * ends[destination] * decay * draw.lognormvariate(0, 0.5)
            if draw.random() < density:
                flows.append((f"s{origin + 1}", f"s{destination + 1}", riders))
                net[origin] += riders
                net[destination] -= riders
    scale = fullness * trips * 80 / (max(accumulate(net)) or 1)
    request = build_request(
        stops=[f"s{number}" for number in range(1, stops + 1)],
        flows=[
            (start, end, math.floor(riders * scale * 1e4) / 1e4) for start, end, riders in flows
        ],
        trips=trips,
        dwell_minutes=[
            round(min(0.5 * draw.lognormvariate(0, dwell_spread), 10), 3) for _ in range(stops)
        ],
        corridor_id=f"synthetic-{stops}-{seed}",
    )
    request.problem.corridor.name = f"Synthetic corridor of {stops} stops"
    return request


def demo_request() -> SolveRequest:
    request = synthetic_request(35, seed=7, variability=1.6, fullness=0.4)
    corridor = request.problem.corridor
    corridor.id, corridor.name = "synthetic-demo", "Synthetic demo corridor"
    names = list(
        product(
            ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Rowan", "Willow"),
            ("Street", "Park", "Square", "Bridge"),
        )
    )
    random.Random(1).shuffle(names)
    for stop, name in zip(corridor.stops, names, strict=False):
        stop.name = " ".join(name)
    return request


def hand_checked_request() -> SolveRequest:
    """Three stops, and two trips in 20 minutes.

    If one trip skips B, half of the 100 through riders save 2 minutes, and the 4 riders from B wait
    5 minutes longer: 100 - 20 = 80 minutes. Nobody holds out: that costs 5 minutes to save 2.
    """
    return build_request(
        stops=["A", "B", "C"],
        flows=[("A", "C", 100), ("B", "C", 4)],
        trips=2,
        period_minutes=20,
        dwell_minutes=2,
        corridor_id="synthetic-by-hand",
    )


def known_examples() -> dict[str, KnownExample]:
    """The project's tests hold each answer against brute force."""

    def nine_stops(seed: int, fullness: float = 0.6, spread: float = 0.0) -> SolveRequest:
        return synthetic_request(
            9, seed=seed, trips=16, variability=1.5, fullness=fullness, dwell_spread=spread
        )

    return {
        "by_hand": KnownExample(hand_checked_request(), 1, 80.0),
        "small": KnownExample(nine_stops(5), 7, 41.4038),
        "crowded": KnownExample(nine_stops(4, 0.99, 0.8), 2, 65.6032),
        "change_nothing": KnownExample(nine_stops(2), 0, 0.0),
    }
