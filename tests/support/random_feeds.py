"""Seeded two-way feeds with their riders: branches, short trips, loops, uneven directions, school
trips, blocks and windows past midnight. All are synthetic."""

import random
from collections import Counter, defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

from tests.support import feeds

DAY = "2026-03-03"


class Agency(NamedTuple):
    arguments: list
    feed: object
    window: tuple  # minutes on the feed's clock
    flows: Counter  # by direction, origin and destination
    single_trips: set  # the ids of those that no design may touch


def random_agency(seed, folder):
    draw, feed = random.Random(seed), folder / "feed"
    size, shape = draw.randint(6, 12), draw.choice(["two kerbs", "one pole", "loop"])
    start = draw.choice([7 * 60, 7 * 60, 23 * 60 + 20, 24 * 60 + 30])
    places, street = _street(shape, size)
    patterns = []  # direction, stops, departures, and whether a design may replace them
    has_branch, has_short = draw.random() < 0.5 and shape != "loop", draw.random() < 0.5
    headway, before = draw.choice([6, 10, 15]), draw.choice([90, 90, -20])
    for side, stops in enumerate(street):
        gap = headway * (draw.choice([1, 1, 2]) if side else 1)
        times = range(
            start - before + draw.randrange(gap), start + draw.choice([210, 210, 100]), gap
        )
        patterns.append((side, stops, times, True))
        sparse = range(start - 85 + draw.randrange(30), start + 200, 30)
        if has_branch:
            spur = [f"b{side}{number}" for number in range(2)]
            places |= {stop: (0.008 * (n + 1), 0.02) for n, stop in enumerate(spur)}
            own = [*spur[::-1], *stops[3:]] if side else [*stops[:-3], *spur]
            patterns.append((side, own, [time + 2 for time in sparse][::2], False))
        if has_short and shape != "loop":
            patterns.append((side, stops[2:] if side else stops[:-2], sparse, True))
    if draw.random() < 0.5:
        places["school"] = (-0.01, 0.01)
        patterns.append((0, [*street[0][1:3], "school"], [start + draw.randrange(20, 100)], False))

    trips, flows = _trips(patterns, draw), Counter()
    for side, stops, *_ in patterns:
        for origin, destination in combinations(stops, 2):
            if origin != destination and (shape != "loop" or stops[0] not in (origin, destination)):
                flows[side, origin, destination] += draw.choice([0, 1, 2, 9])
    labels = draw.choice([(0, 1), (0, 1), ("", ""), (0, 0)] if shape != "loop" else [(0, 1)])
    _write(feed, places, trips, labels, has_blocks=draw.random() < 0.5)
    rows = [(("out", "back")[side], a, b, riders) for (side, a, b), riders in flows.items()]
    feeds.write(folder, "riders", "direction,origin,destination,riders", *rows)
    window = f"{feeds.clock(60 * start)[:5]}-{feeds.clock(60 * start + 7200)[:5]}"
    arguments = [
        folder / "riders.txt",
        "--gtfs",
        feed,
        "--route",
        "7",
        "--date",
        DAY,
        "--window",
        window,
    ]
    single = {trip["id"] for trip in trips if not trip["may_change"]}
    return Agency(arguments, feed, (start, start + 120), +flows, single)


def _street(shape, size):
    if shape == "loop":
        half = size // 2 + 1
        ring = [(0.0, 0.006 * n) for n in range(half)] + [(0.008, 0.006 * n) for n in range(half)][
            ::-1
        ]
        places = {f"s{number}": place for number, place in enumerate(ring)}
        return places, ([*places, "s0"], ["s0", *list(places)[::-1]])
    letters = "ss" if shape == "one pole" else "ew"
    places = {f"{x}{n}": (0.0002 * (x == "w"), 0.006 * n) for x in letters for n in range(size)}
    out, back = ([f"{letter}{number}" for number in range(size)] for letter in letters)
    return places, (out, back[::-1])


def _trips(patterns, draw):
    links, trips = defaultdict(lambda: draw.randint(100, 170)), []
    for side, stops, departures, may_change in patterns:
        for minute in departures:
            times = [60 * minute]
            for link in pairwise(stops):
                times.append(times[-1] + links[link])
            own = {"side": side, "stops": stops, "times": times, "may_change": may_change}
            trips.append({"id": f"t{len(trips)}", **own})
    return sorted(trips, key=lambda trip: trip["times"][0])


def _write(feed, places, trips, labels, has_blocks):
    feeds.synthetic_feed(feed, 2, [0])
    rows = ((stop, f"Stop {stop}", 10 + north, 20 + east) for stop, (north, east) in places.items())
    feeds.write(feed, "stops", "stop_id,stop_name,stop_lat,stop_lon", *rows)
    buses, records, calls = [], [], []
    for trip in trips:
        here, times = places[trip["stops"][0]], trip["times"]
        free = (
            n for n, (place, time) in enumerate(buses) if time <= times[0] and _is_near(place, here)
        )
        bus = next(free, len(buses))
        buses[bus : bus + 1] = [(places[trip["stops"][-1]], times[-1] + 200)]
        block = f"bus{bus}" if has_blocks else ""
        records.append(
            (7, "all", trip["id"], f"Terminus {trip['side']}", labels[trip["side"]], block)
        )
        for number, (stop, time) in enumerate(zip(trip["stops"], times, strict=True)):
            calls.append((trip["id"], feeds.clock(time), feeds.clock(time), stop, number + 1))
    feeds.write(
        feed, "trips", "route_id,service_id,trip_id,trip_headsign,direction_id,block_id", *records
    )
    feeds.write(
        feed, "stop_times", "trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls
    )


def _is_near(one, other):
    return abs(one[0] - other[0]) + abs(one[1] - other[1]) < 0.001
