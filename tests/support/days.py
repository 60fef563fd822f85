"""A synthetic agency with a whole day of service, and checks of a day's feed that share no code
with the product."""

import copy
import math
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.requests.assumptions import completed_route
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.files.importer import ImportOptions, Window, import_route
from limitedstop_service.planner import Planner
from tests.support import feeds, routes, street

DAY = "2026-03-03"
STOPS, RUN, TURN = 13, 29, 32  # of a trunk: its stops each way, a trip's minutes, and with layover
PERIODS = {"Early": (300, 420), "Peak": (420, 600), "Day": (600, 960), "Late": (960, 1200)}
HOURS = [
    word
    for name, span in PERIODS.items()
    for word in ("--period-hours", f"{name}={'-'.join(feeds.clock(60 * m)[:5] for m in span)}")
]
# Every 30 minutes until 07:00 and from 16:00, every 4 in the peak, and every 8 after it.
BUSY = [*range(300, 420, 30), *range(420, 600, 4), *range(600, 960, 8), *range(960, 1141, 30)]
SELDOM = list(range(360, 1140, 40))
# Riders each way: between the two ends, and between any stops.
RIDERS = {"Early": (5, 20), "Peak": (1600, 600), "Day": (30, 700), "Late": (5, 30)}
QUICKLY = ["--runs", 30, "--dwell-minutes", 0.8, "--wait-weight", 1, "--bus-capacity", 120]


class Agency:
    """Routes on parallel streets. Each direction's trips leave at the given minutes."""

    def __init__(self, folder):
        self.folder, self.feed = folder, feeds.synthetic_feed(folder / "feed", 2, [0])
        self.routes, self.stops, self.trips, self.rows = [], {}, [], []

    def street(self, name):
        east = 20 + len(self.stops) / 1000
        for side in "ns":
            for n in range(STOPS):
                self.stops.setdefault(
                    f"{name}{side}{n}", (f"Stop {n}", 10 + n / 500, east + (side == "s") / 5000)
                )
        return [
            [f"{name}{side}{n}" for n in range(STOPS)][::step]
            for side, step in (("n", 1), ("s", -1))
        ]

    def route(self, name, starts, riders=RIDERS, *, on=None, every=1, run=RUN, kind=3, busy=None):
        """`on` is the street of another route, and `every` so many stops are served. `busy` has a
        factor on one stop's riders for some periods."""
        route_id = f"r{len(self.routes)}"
        self.routes.append((route_id, "a", f'"{name}"', f"Street {len(self.routes)}", kind))
        for way, stops in enumerate(self.street(on or route_id)):
            stops = stops[::every]
            for start in starts:
                times = [round(start + run * n / (len(stops) - 1)) for n in range(len(stops))]
                calls = list(zip(stops, times, strict=True))
                trip = {"id": f"{route_id}{'ns'[way]}{start}", "route": route_id, "way": way}
                self.trips.append(trip | {"calls": calls, "block": "", "service": "all"})
            pairs = list(combinations(stops, 2))
            for period, (through, others) in riders.items():
                for pair in pairs:
                    count = others / len(pairs) + through * (pair == (stops[0], stops[-1]))
                    for stop, factors in (busy or {}).items():
                        if stop in (int(each.rpartition("ns"[way])[2]) for each in pair):
                            count *= factors[period]
                    self.rows.append((f'"{name}"', period, way, *pair, round(count, 3)))
        return route_id

    def with_blocks(self):
        """Each trip takes the bus that came last to its end of any street, after its layover."""
        waiting = defaultdict(list)
        for trip in sorted(self.trips, key=lambda trip: trip["calls"][0][1]):
            (first, start), (last, end) = trip["calls"][0], trip["calls"][-1]
            free = [bus for bus in waiting[first[:2], first[3:]] if bus[0] <= start]
            trip["block"] = max(free)[1] if free else f"b-{trip['id']}"
            if free:
                waiting[first[:2], first[3:]].remove(max(free))
            waiting[last[:2], last[3:]].append(
                (start + math.ceil(1.1 * (end - start)), trip["block"])
            )
        return self

    def write(self, *, has_block_column=True):
        """Returns the start of a command."""
        header = "route_id,agency_id,route_short_name,route_long_name,route_type"
        feeds.write(self.feed, "routes", header, *self.routes)
        places = ((stop, *place) for stop, place in self.stops.items())
        feeds.write(self.feed, "stops", "stop_id,stop_name,stop_lat,stop_lon", *places)
        width = 6 if has_block_column else 5
        header = ["route_id", "service_id", "trip_id", "trip_headsign", "direction_id", "block_id"]
        rows = [
            (t["route"], t["service"], t["id"], "Town", t["way"], t["block"]) for t in self.trips
        ]
        feeds.write(self.feed, "trips", ",".join(header[:width]), *(row[:width] for row in rows))
        calls = [
            (trip["id"], *[feeds.clock(60 * time)] * 2, stop, number)
            for trip in self.trips
            for number, (stop, time) in enumerate(trip["calls"], 1)
        ]
        header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
        feeds.write(self.feed, "stop_times", header, *calls)
        feeds.write(self.folder, "riders", "route,period,direction,from,to,riders", *self.rows)
        return [self.folder / "riders.txt", "--gtfs", self.feed, "--date", DAY]


def request_of(agency, runs=12):
    """For the whole day of its first route."""
    table, _, feed, *_ = agency.write()
    hours = tuple((name, Window(60 * start, 60 * end)) for name, (start, end) in PERIODS.items())
    options = ImportOptions(
        table=table,
        feed=feed,
        routes=("id:r0",),
        date=DAY,
        whole_day=True,
        period_hours=hours,
        dwell_minutes=0.8,
    )
    agency.rows = [("r0", *row[1:]) for row in agency.rows]
    agency.write()
    request = pb.DesignRequest(route=import_route(options, lambda _: None))
    request.route.fleet[0].places, request.options.objective = 120, "OBJECTIVE_SIMULATED"
    request.options.conditions.runs, request.options.time_limit.seconds = runs, 3600
    request.options.conditions.preset = "PRESET_TYPICAL"
    return request


def trips_on(path, weekday="tuesday"):
    """As `feeds.trips_of`, with blank times filled in, for a calendar without exceptions."""
    services = {row["service_id"] for row in feeds.table(path, "calendar") if row[weekday] == "1"}
    trips = {
        t["trip_id"]: t | {"calls": []}
        for t in feeds.table(path, "trips")
        if t["service_id"] in services
    }
    for row in sorted(feeds.table(path, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        if row["trip_id"] in trips:
            time = feeds.minutes(row["departure_time"]) if row["departure_time"] else None
            trips[row["trip_id"]]["calls"].append((row["stop_id"], time))
    for trip in trips.values():
        timed = [(n, time) for n, (_, time) in enumerate(trip["calls"]) if time is not None]
        times = np.interp(range(len(trip["calls"])), *zip(*timed, strict=True)).tolist()
        trip["calls"] = [(stop, time) for (stop, _), time in zip(trip["calls"], times, strict=True)]
    return trips


def of_routes(trips, route_ids):
    """With those of any limited that an export gave a route of its own."""
    return {
        key: t for key, t in trips.items() if t["route_id"].removesuffix("-limited") in route_ids
    }


def running_hours(trips):
    return sum(trip["calls"][-1][1] - trip["calls"][0][1] for trip in trips.values()) / 60


def buses_of(path, trips, own, layover=0.1):
    """Asserts that the blocks of the `own` trips can be driven, with whatever else they hold of
    `trips`. Returns the most of them that are out at once.

    An empty bus may drive at 60 km/h in a straight line, and rests after each of `own`.
    """
    places = {row["stop_id"]: row for row in feeds.table(path, "stops")}
    assert all(trip["block_id"] for trip in own.values())
    blocks = {trip["block_id"]: [] for trip in own.values()}
    for trip in sorted(trips.values(), key=lambda trip: trip["calls"][0][1]):
        if trip["block_id"] in blocks:
            blocks[trip["block_id"]].append(trip)
    for before, after in (pair for block in blocks.values() for pair in pairwise(block)):
        (_, start), (last, end), (first, leaves) = (
            *before["calls"][:: len(before["calls"]) - 1],
            after["calls"][0],
        )
        (north, east), (other_north, other_east) = (
            (float(places[stop]["stop_lat"]), float(places[stop]["stop_lon"]))
            for stop in (last, first)
        )
        km = 111.2 * math.hypot(
            other_north - north, (other_east - east) * math.cos(math.radians(north))
        )
        rest = layover * (end - start) if before["trip_id"] in own else 0
        assert leaves >= end + rest + (km if km > 0.5 else 0) - 1e-6, (
            before["trip_id"],
            after["trip_id"],
        )
    spans = [(block[0]["calls"][0][1], block[-1]["calls"][-1][1]) for block in blocks.values()]
    return max(sum(first <= start <= last for first, last in spans) for start, _ in spans)


def first_and_last_calls(trips):
    return {stop: (times[0], times[-1]) for stop, times in feeds.calls_by_stop(trips).items()}


def schedule_from(request, trips):
    """The feed's trips as a schedule of the request's route. One that leaves the street is one of
    today's, and gets the request's stops at the feed's departure."""
    route, plan = request.route, copy.deepcopy(request.route.schedule)
    known, start = {trip.id: trip for trip in route.schedule.trips}, start_of(request)
    plan.ClearField("trips")
    plan.ClearField("duties")
    for key, trip in trips.items():
        calls, times = zip(*trip["calls"], strict=True)
        new = plan.trips.add(id=key, line=trip["route_id"], block=trip["block_id"])
        new.departure_minutes = times[0] - start
        ways = [_along(side.corridor.stops, calls) for side in route.directions]
        if any(ways):
            new.inbound = known[key].inbound if key in known else not ways[0]
        if any(ways) and ways[new.inbound]:
            new.stops.extend(ways[new.inbound])
            new.stop_minutes.extend(time - times[0] for time in times)
        else:
            new.inbound = known[key].inbound
            new.stops.extend(known[key].stops)
            new.stop_minutes.extend(known[key].stop_minutes)
    for side, closed in enumerate((plan.closed_outbound_stops, plan.closed_inbound_stops)):
        own = [
            t for t in plan.trips if t.inbound == side and not (t.id in known and known[t.id].fixed)
        ]
        served = {stop for trip in own for stop in trip.stops}
        closed.extend(stop for stop in routes.ids(request, side) if stop not in served)
    return plan


def _along(stops, calls):
    """The request's ids for these calls, if they lie along its stops in order."""
    ahead = iter(stops)
    ids = [next((stop.id for stop in ahead if stop.gtfs_stop_id == call), None) for call in calls]
    return ids if all(ids) else []


def start_of(request):
    return feeds.minutes(request.route.directions[0].corridor.gtfs.window_start)


def simulated_gain(request, plan, runs):
    """By the product's own simulation, on other draws than the answer's."""
    conditions = copy.deepcopy(request.options.conditions)
    conditions.runs, conditions.seed = runs, 7
    again = pb.SimulateScheduleRequest(
        route=request.route, plan=plan, riders=request.riders, conditions=conditions
    )
    again.time_limit.seconds = 3600
    return Planner().simulate_schedule(again).gain


class DayStreet(street.Street):
    """The second simulation over a day. It has the street's stops alone, and its riders come within
    15 minutes of one of today's trips.

    Only the values that the request's preset gives are the product's."""

    def __init__(self, request):
        request = copy.deepcopy(request)
        conditions = request.options.conditions
        route, _ = completed_route(request.route, request.riders, conditions, "", Findings())
        request.route.CopyFrom(route)
        conditions.boarding_seconds = street.given(conditions, "boarding_seconds", 1.6)
        conditions.alighting_seconds = street.given(conditions, "alighting_seconds", 0.8)
        self.last_bus = request.route.directions[0].corridor.period_minutes
        self.reported, self.paces = (-math.inf, math.inf), defaultdict(lambda: 1.0)
        super().__init__(request)

    def gain(self, plan, runs):
        """Riders' minutes on today's trips, and its standard error."""
        before, after = (
            self.simulate(self._trips(s), runs)[0] for s in (self.request.route.schedule, plan)
        )
        return (before - after).mean(), (before - after).std() / math.sqrt(runs)

    def _fit_driving(self):
        """Today's locals of each two hours keep their scheduled time."""
        wanted, self.hours = defaultdict(list), []
        for trip, own in self._with_stops(self.request.route.schedule):
            if self._is_local(trip.inbound, own):
                wanted[self._label(trip, own), int(trip.inbound)].append(own[-1][1] - own[0][1])
        for side in (0, 1):
            starts = [
                t.departure
                for t in self._trips(self.request.route.schedule)
                if t.side == side and t.line[1]
            ]
            self.hours.append((min(starts), max(starts) - 5))
        for _ in range(3):
            _, found = self.simulate(self._trips(self.request.route.schedule), runs=4)
            for (label, side), minutes in wanted.items():
                self.paces[label[0], side] += (
                    np.mean(minutes) - found[label, side]
                ) / self.driving[side][-1]

    def _is_local(self, side, calls):
        return len(calls) > 0.9 * len(self.halts[side])

    def _label(self, trip, calls):
        return int(calls[0][1] // 120), self._is_local(trip.inbound, calls)

    def _with_stops(self, schedule):
        places = [
            {stop: n for n, stop in enumerate(routes.ids(self.request, side))} for side in (0, 1)
        ]
        for trip in schedule.trips:
            calls = zip(trip.stops, trip.stop_minutes, strict=True)
            own = [
                (places[trip.inbound][s], trip.departure_minutes + m)
                for s, m in calls
                if s in places[trip.inbound]
            ]
            if len(own) > 1:
                yield trip, own

    def _trips(self, schedule):
        trips = []
        for trip, own in self._with_stops(schedule):
            side, label = int(trip.inbound), self._label(trip, own)
            stops = tuple(stop for stop, _ in own)
            trips.append(
                street.Trip(own[0][1], side, stops, trip.block, label, self.paces[label[0], side])
            )
        return sorted(trips, key=lambda trip: trip.departure)

    def _arrivals(self, rng, side):
        places = {stop: n for n, stop in enumerate(routes.ids(self.request, side))}
        ends, starts, today = [], [], self._trips(self.request.route.schedule)
        due = [t.departure - self.clocks[side][t.stops[0]] for t in today if t.side == side]
        near = np.add.outer(due, rng.uniform(-15, 15, 100)).ravel()
        for period in self.request.route.directions[side].demand_periods:
            flows = [
                f for f in period.od_matrix.flows if {f.origin, f.destination} <= places.keys()
            ]
            pairs = np.array([(places[f.origin], places[f.destination]) for f in flows]).reshape(
                -1, 2
            )
            ends.append(np.repeat(pairs, rng.poisson([f.passengers for f in flows]), axis=0))
            first, last = np.clip((period.start_minutes, period.end_minutes), *self.hours[side])
            likely = near[(first <= near) & (near <= last)]
            starts.append(rng.choice(likely if len(likely) else [first], len(ends[-1])))
        return np.concatenate(ends).astype(int), np.concatenate(starts)
