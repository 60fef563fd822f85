"""Today's service, fitted on the first weekdays and predicted for the others. What was observed is
worked out here, by code that shares nothing with the calibration."""

import csv
import datetime
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.simulate import simulate
from limitedstop_service.files.visits import Window, calibrate, calibration_for
from tests.support import cases

FOLDER = cases.SHARED / "agency-files"
PEAKS = {"AM": (7, 9), "PM": (16, 18)}
FITTED, PREDICTED = ("20121001", "20121002", "20121003"), ("20121004", "20121005")
# Each route's file and column of times. Where trips are sampled, also those that run in a peak: the
# timetable's in San Francisco, and assumed in Zurich. They bear on headways, and not on run times.
ROUTES = {
    ("San Francisco", "38"): ("muni/apc_38_38L.csv", "time", 18),
    ("San Francisco", "14"): ("muni/apc_14_14L.csv", "time", 18),
    ("San Francisco", "9"): ("muni/apc_9_9L.csv", "time", 10),
    ("Geneva", "8"): ("geneva/route_8.csv", "time", None),
    ("Geneva", "10"): ("geneva/route_10.csv", "time", None),
    ("Zurich", "31"): ("zurich/route_31.csv", "departure", 16),
    ("Zurich", "32"): ("zurich/route_32.csv", "departure", 16),
}


class Result(NamedTuple):
    name: str
    trips: int  # observed on the predicted days
    run_minutes: tuple[float, float]  # predicted and observed, as are the next
    headway_variation: tuple[float, float] | None


def read(name):
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def trips_of(rows, column, line, days, hours):
    """By day: for each trip, its time, boardings and alightings at each stop."""
    trips, by_day = defaultdict(dict), defaultdict(list)
    for row in rows:
        if (row["route"], row["direction"]) == (line.route, line.direction) and row["date"] in days:
            time = datetime.datetime.fromisoformat(row[column])
            visit = (
                time.hour * 60 + time.minute + time.second / 60,
                int(row["ons"]),
                int(row["offs"]),
            )
            trips[row["date"], row["trip"]].setdefault(row["stop_id"], visit)
    for (day, _), trip in trips.items():
        if (
            hours[0] * 60 <= min(trip.values())[0] < hours[1] * 60
            and len(trip) > len(line.stops) / 2
        ):
            by_day[day].append(trip)
    return list(by_day.values())


def simulated_today(request, calibration, window):
    corridor = request.problem.corridor
    request.conditions.preset = "PRESET_TYPICAL"
    request.conditions.calibration.CopyFrom(
        calibration_for(calibration, corridor.stops, window, print)
    )
    request.plan.served_stops.extend(stop.id for stop in corridor.stops)
    return simulate(request).today


def request_for(stops, fitted, trips):
    request = pb.SimulateRequest()
    corridor, counts = request.problem.corridor, request.problem.demand.stop_counts
    corridor.trips, corridor.bus_capacity = trips, 130
    for stop in stops:
        corridor.stops.add(id=stop)
        _, on, off = trips * np.mean([trip[stop] for trip in fitted if stop in trip], axis=0)
        counts.counts.add(stop=stop, boardings=on, alightings=off)
    return request


def variation(gaps_by_stop):
    return float(np.mean([np.std(gaps, ddof=1) / np.mean(gaps) for gaps in gaps_by_stop]))


def gaps_at(stop, days):
    times = (sorted(trip[stop][0] for trip in trips if stop in trip) for trips in days)
    return [later - earlier for own in times for earlier, later in pairwise(own)]


def of_a_route(city, route):
    name, column, trips_in_a_peak = ROUTES[city, route]
    calibration, rows = calibrate(FOLDER / name, routes=[route], dates=FITTED), read(name)
    for line in calibration.lines:
        first, last = line.stops[1], line.stops[-2]
        for peak, hours in PEAKS.items():
            fitted, later = (
                trips_of(rows, column, line, days, hours) for days in (FITTED, PREDICTED)
            )
            trips = trips_in_a_peak or round(np.mean([len(day) for day in fitted]))
            request = request_for(line.stops, [trip for day in fitted for trip in day], trips)
            today = simulated_today(request, calibration, Window(*(3600 * hour for hour in hours)))
            times = today.lines[0].stop_minutes
            seen = [
                t[last][0] - t[first][0] for day in later for t in day if {first, last} <= t.keys()
            ]
            headways = None
            if trips_in_a_peak is None:
                headways = (
                    today.headway_variation,
                    variation(gaps_at(s, later) for s in line.stops[:-1]),
                )
            label = f"{city} {route}, direction {line.direction}, {peak}"
            yield Result(label, len(seen), (times[-2] - times[1], np.mean(seen)), headways)


def of_chengdu():
    """Each of the three days is predicted from the other two. The table has no alightings, so each
    rider is taken to go to any later stop alike, and a halt's time is the typical one."""
    rows, trips = read("chengdu/visits.csv"), read("chengdu/trips.csv")
    days, stops = (
        sorted({row["date"] for row in rows}),
        [row["id"] for row in read("chengdu/stops.csv")],
    )

    def values(column, stop, dates):
        own = (row for row in rows if row["stop_id"] == stop and row["date"] in dates)
        return [float(row[column]) for row in own if row[column]]

    for day in days:
        others = [other for other in days if other != day]
        request, headway = (
            pb.SimulateRequest(),
            np.mean(values("headway_seconds", stops[1], others)),
        )
        corridor = request.problem.corridor
        corridor.trips, corridor.period_minutes = 20, 20 * headway / 60
        for place, stop in enumerate(stops):
            corridor.stops.add(id=stop)
            riders = corridor.trips * np.mean(values("boardings", stop, others) or [0])
            for later in stops[place + 1 :]:
                request.problem.demand.od_matrix.flows.add(
                    origin=stop, destination=later, passengers=riders / len(stops[place + 1 :])
                )
        today = simulated_today(
            request, calibrate(FOLDER / "chengdu/visits.csv", dates=others), None
        )
        seen = [float(trip["trip_seconds"]) / 60 for trip in trips if trip["date"] == day]
        gaps = variation(values("headway_seconds", stop, [day]) for stop in stops[1:-1])
        run_minutes = today.lines[0].run_minutes, np.mean(seen)
        yield Result(f"Chengdu 3, {day}", len(seen), run_minutes, (today.headway_variation, gaps))


def results():
    return [*(each for route in ROUTES for each in of_a_route(*route)), *of_chengdu()]
