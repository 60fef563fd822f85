"""The demo's route, as the files that an agency would have. Everything in them is made up.

It is a busy trunk whose buses all stop everywhere. Many of its riders go far, between a few hubs,
and the stops in between are just busy enough that a bus halts at most of them.
"""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from pathlib import Path

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.text import spreadsheet_csv, write_file

ROUTE, DATE, WINDOW = "1", "2026-03-03", "07:00-09:00"
PLACES, WAIT_WEIGHT = 120, 2  # its buses are articulated
# With which `schedule` plans it.
FLAGS = {
    "route": ROUTE,
    "date": DATE,
    "window": WINDOW,
    "bus-capacity": str(PLACES),
    "wait-weight": str(WAIT_WEIGHT),
}

_STOPS = 41
_HUBS = {0: "West Terminal", 7: "University", 16: "Hospital", 25: "Central Station"}
_HUBS |= {33: "Market Hall", 40: "East Terminal"}
# Each way, in the window.
_RIDERS_BETWEEN_HUBS, _OTHER_RIDERS = 4800, 2000
_USUAL_RIDE = 5  # stops, of those others
# Minutes. A round trip with its layover is a whole number of headways.
_HEADWAY, _LINK, _HALF_CYCLE = 2, 1.125, 50
_FIRST_TRIP, _LAST_TRIP = 5 * 60, 11 * 60
_POINTS_A_LINK = 4  # of the shape

Rows = Sequence[Sequence[object]]


def write_files(folder: Path) -> tuple[Path, Path]:
    """Returns the table of riders and the feed."""
    table, feed = folder / "riders.csv", folder / "feed"
    header = ("direction_id", "origin_stop_id", "destination_stop_id", "riders")
    write_file(table, spreadsheet_csv([header, *_flows()]))
    for name, rows in _feed().items():
        write_file(feed / f"{name}.txt", "".join(",".join(map(str, row)) + "\n" for row in rows))
    return table, feed


def _flows() -> Iterator[tuple[int, str, str, float]]:
    draw = random.Random(7)
    weights = [draw.uniform(0.7, 1.3) * (3 if stop in _HUBS else 1) for stop in range(_STOPS)]
    far = {(one, other): other - one for one, other in combinations(_HUBS, 2)}
    near = {
        (one, other): weights[one] * weights[other] * math.exp((one - other) / _USUAL_RIDE)
        for one, other in combinations(range(_STOPS), 2)
    }
    far_scale = _RIDERS_BETWEEN_HUBS / sum(far.values())
    near_scale = _OTHER_RIDERS / sum(near.values())
    for side, (one, other) in product((0, 1), near):
        riders = far.get((one, other), 0) * far_scale + near[one, other] * near_scale
        origin, destination = (other, one) if side else (one, other)
        yield side, _stop_id(side, origin), _stop_id(side, destination), round(riders, 2)


def _feed() -> dict[str, Rows]:
    trips, stop_times = _trips()
    days = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    steps = range((_STOPS - 1) * _POINTS_A_LINK + 1)
    return {
        "agency": [
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            ("synthetic", "Synthetic Transit", "https://example.org", "Etc/UTC"),
        ],
        "routes": [
            ("route_id", "agency_id", "route_short_name", "route_long_name", "route_type"),
            (ROUTE, "synthetic", ROUTE, "Synthetic Trunk", 3),
        ],
        "calendar": [
            ("service_id", *days, "start_date", "end_date"),
            ("weekdays", 1, 1, 1, 1, 1, 0, 0, 20260101, 20361231),
        ],
        "stops": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *(
                (_stop_id(side, stop), name, *_place(side, stop))
                for side, (stop, name) in product((0, 1), enumerate(_names()))
            ),
        ],
        "shapes": [
            ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"),
            *(
                (side, number, *_place(side, step / _POINTS_A_LINK))
                for side in (0, 1)
                for number, step in enumerate(reversed(steps) if side else steps)
            ),
        ],
        "trips": trips,
        "stop_times": stop_times,
    }


def _trips() -> tuple[Rows, Rows]:
    """Those of trips.txt and of stop_times.txt."""
    columns = ("trip_id", "direction_id", "shape_id", "trip_headsign", "block_id")
    trips: list[Sequence[object]] = [("route_id", "service_id", *columns)]
    calls: list[Sequence[object]] = [
        ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
    ]
    for side, start in product((0, 1), range(_FIRST_TRIP, _LAST_TRIP, _HEADWAY)):
        stops = range(_STOPS)[:: -1 if side else 1]
        trip_id = f"{side}-{start}"
        block = (start - side * _HALF_CYCLE) % (2 * _HALF_CYCLE) // _HEADWAY + 1
        trips.append((ROUTE, "weekdays", trip_id, side, side, _HUBS[stops[-1]], block))
        for number, stop in enumerate(stops):
            time = format_time(60 * round(start + number * _LINK))
            calls.append((trip_id, number + 1, _stop_id(side, stop), time, time))
    return trips, calls


def _names() -> list[str]:
    trees = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Rowan", "Willow", "Yew")
    names = [
        " ".join(each) for each in product(trees, ("Street", "Park", "Square", "Bridge", "Lane"))
    ]
    random.Random(1).shuffle(names)
    return [_HUBS.get(stop, names[stop]) for stop in range(_STOPS)]


def _stop_id(side: int, stop: int) -> str:
    return f"{'EW'[side]}{stop + 1}"


def _place(side: int, stop: float) -> tuple[float, float]:
    """In the open sea, on a street that winds. Its stops are about 280 m apart."""
    north = 0.006 * math.sin(stop / 5) + 0.0003 * stop + 0.0002 * side
    return round(45 + north, 6), round(-30 + 0.0033 * stop, 6)
