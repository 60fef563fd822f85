"""A second simulation of a route's trips and blocks, which shares no code with the product.

Buses halt only for riders, take longer for each of them, and start late if they came in late.
Riders take the first bus with room between the two stops that suit them best. Nobody transfers.
"""

import heapq
import math
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from tests.support import routes

# Minutes. Riders are counted from a start at which buses already run late, until an end that
# every one of them outlives.
WARM_UP, END, LAST_BUS = 150, 330, 360
WAIT_SHARE = 0.75  # of the mean gap, which riders expect to wait since buses bunch
REACH = np.arange(-2, 3)  # stops to which a rider may walk


class Trip(NamedTuple):
    departure: float
    side: int
    stops: tuple  # by their numbers
    block: object
    line: str
    pace: float = 1.0  # on its driving


def given(message, name, default):
    return getattr(message, name) if message.HasField(name) else default


def metres_between(one, other):
    east = (other.longitude - one.longitude) * math.cos(math.radians(one.latitude))
    return 111_200 * math.hypot(other.latitude - one.latitude, east)


def numbers(request, side, line):
    return tuple(routes.ids(request, side).index(stop) for stop in routes.served_by(line, side))


def trips_of(request, design):
    """Each bus's first trip, and its next, again after every round of its line."""
    blocks, turns, trips = defaultdict(list), {}, []
    for trip in design.trips:
        blocks[trip.block].append(trip)
    for before, after in (pair for own in blocks.values() for pair in pairwise(own)):
        turns[before.line, before.inbound] = after.departure_minutes - before.departure_minutes
    for first, *later in blocks.values():
        line = next(line for line in design.lines if line.id == first.line)
        cycle, start = line.buses * line.headway_minutes, first.departure_minutes
        # On a long route, the period may hold only one of a bus's trips.
        second = later[0].departure_minutes if later else start + turns[line.id, first.inbound]
        for time, side in ((start, int(first.inbound)), (second, 1 - first.inbound)):
            stops, times = numbers(request, side, line), np.arange(time % cycle, LAST_BUS, cycle)
            trips += [Trip(each, side, stops, first.block, line.id) for each in times.tolist()]
    return sorted(trips, key=lambda trip: trip.departure)


class Street:
    reported, last_bus = (WARM_UP, END), LAST_BUS

    def __init__(self, request):
        self.request, conditions = request, request.options.conditions
        period = request.route.directions[0].corridor.period_minutes
        self.places = given(request.route.fleet[0], "places", 80)
        self.layover = given(request.route, "layover_share", 0.1)
        self.boarding = given(conditions, "boarding_seconds", 2.75) / 60
        self.alighting = given(conditions, "alighting_seconds", 1.75) / 60
        self.spread = math.sqrt(math.log(1 + given(conditions, "run_time_variation", 0.2) ** 2))
        self.wait_weight = given(request.riders, "wait_weight", 1)
        self.walk_weight = given(request.riders, "walk_weight", 2)
        self.halts, self.driving, self.clocks, self.walks, self.flows = [], [], [], [], []
        for side, direction in enumerate(request.route.directions):
            stops, place = direction.corridor.stops, routes.ids(request, side).index
            self.halts.append([stop.dwell_minutes for stop in stops])
            self.driving.append(np.array([0, *accumulate(s.run_minutes for s in stops[:-1])]))
            self.clocks.append(self.driving[side] + np.cumsum([0, *self.halts[side][1:]]))
            links = direction.walk_minutes or [metres_between(*p) / 75 for p in pairwise(stops)]
            self.walks.append(np.array([0, *accumulate(links)]))
            flows = direction.demand.od_matrix.flows
            self.flows.append(
                np.array(
                    [(place(f.origin), place(f.destination), f.passengers / period) for f in flows]
                )
            )
        self._fit_driving()

    def _fit_driving(self):
        """All-stop service keeps the request's time from end to end."""
        self.all_stop = [routes.local(self.request, sum(k.buses for k in self.request.route.fleet))]
        wanted = {("", side): self.clocks[side][-1] - self.halts[side][-1] for side in (0, 1)}
        _, found = self.simulate(self.timetable(self.all_stop, wanted), runs=12)
        for (_, side), minutes in wanted.items():
            self.driving[side] *= 1 + (minutes - found["", side]) / self.driving[side][-1]

    def timetable(self, lines, run_minutes):
        """Each line's buses evenly spaced, at the least layover."""
        trips = []
        for number, line in enumerate(lines):
            out, back = ((1 + self.layover) * run_minutes[line.id, side] for side in (0, 1))
            stops = [numbers(self.request, side, line) for side in (0, 1)]
            laps = range(-line.buses, math.ceil(LAST_BUS / (out + back) * line.buses))
            for lap in laps:
                start, block = (lap + number / 2) * (out + back) / line.buses, lap % line.buses
                for side, time in enumerate((start, start + out)):
                    if 0 <= time < LAST_BUS:
                        trips.append(Trip(time, side, stops[side], (number, block), line.id))
        return sorted(trips, key=lambda trip: trip.departure)

    def timed(self, lines):
        """The trips of lines that are timed by their own simulated ones."""
        minutes = {(x.id, side): self.clocks[side][-1] for x in lines for side in (0, 1)}
        for _ in range(2):
            _, minutes = self.simulate(self.timetable(lines, minutes), runs=12)
        return self.timetable(lines, minutes)

    def simulate(self, trips, runs):
        """Riders' weighted minutes in each run, and the mean run time by line and direction."""
        expected = [self._expected_costs(trips, side) for side in (0, 1)]
        costs, run_minutes = [], defaultdict(list)
        for run in range(runs):
            waiting, walking = self._riders(np.random.default_rng([1, run]), expected)
            riding = self._run(trips, waiting, np.random.default_rng([2, run]), run_minutes)
            costs.append(walking + riding)
        return np.array(costs), {key: np.mean(own) for key, own in run_minutes.items()}

    def _expected_costs(self, trips, side):
        size = len(self.halts[side])
        buses, minutes = np.zeros((2, size, size))
        for trip in (trip for trip in trips if trip.side == side and trip.stops):
            stops = list(trip.stops)
            times = self.driving[side][stops] + np.cumsum([self.halts[side][s] for s in stops])
            buses[np.ix_(stops, stops)] += 1
            minutes[np.ix_(stops, stops)] += times - times[:, None]
        costs = (minutes + WAIT_SHARE * self.wait_weight * self.last_bus) / np.maximum(buses, 1)
        return np.where(np.triu(buses, 1) > 0, costs, np.inf)

    def _arrivals(self, rng, side):
        """Each rider's two stops and time on the running clock."""
        flows = self.flows[side]
        ends = np.repeat(flows[:, :2].astype(int), rng.poisson(flows[:, 2] * LAST_BUS), axis=0)
        return ends, rng.uniform(0, LAST_BUS, len(ends))

    def _riders(self, rng, expected):
        """By direction and stop, each as (time, destination, is counted); and their walking."""
        waiting, walking = defaultdict(list), 0.0
        for side, along in enumerate(self.walks):
            ends, starts = self._arrivals(rng, side)
            spots = np.interp(ends + rng.uniform(-0.5, 0.5, ends.shape), range(len(along)), along)
            near = np.clip(ends[:, :, None] + REACH, 0, len(along) - 1)
            walks = abs(along[near] - spots[:, :, None]) - abs(along[ends] - spots)[:, :, None]
            walks = self.walk_weight * (walks[:, 0, :, None] + walks[:, 1, None, :])
            costs = walks + expected[side][near[:, 0, :, None], near[:, 1, None, :]]
            if not self.request.riders.walking:
                costs[:, 2, 2] -= 1e6  # only those walk whose own stops have no bus
            rider = np.arange(len(ends))
            on, off = np.divmod(costs.reshape(len(ends), -1).argmin(axis=1), len(REACH))
            counted = (starts > self.reported[0]) & (starts < self.reported[1])
            walking += walks[rider, on, off][counted].sum()
            on, off = near[rider, 0, on], near[rider, 1, off]
            times = starts + self.clocks[side][on]
            for row in sorted(zip(*(a.tolist() for a in (times, off, counted, on)), strict=True)):
                waiting[side, row[3]].append(row[:3])
        return waiting, walking

    def _run(self, trips, waiting, rng, run_minutes):
        following, last, events, cost = {}, {}, [], 0.0
        late = abs(rng.normal(0, 1.66, len(trips)))  # with a standard deviation of a minute
        paces = rng.lognormal(-(self.spread**2) / 2, self.spread, (len(trips), 400)).tolist()
        for number, trip in enumerate(trips):
            if trip.block in last:
                following[last[trip.block]] = number
            else:
                heapq.heappush(events, (trip.departure + late[number], number, 0))
            last[trip.block] = number
        aboard, left, came_in = [defaultdict(list) for _ in trips], {}, {}
        links = [np.diff(each).tolist() for each in self.driving]
        while events:
            time, number, call = heapq.heappop(events)
            trip = trips[number]
            stops = trip.stops or (0, len(links[trip.side]))
            stop = stops[call]
            alighting = aboard[number].pop(stop, [])
            cost += sum(time - since for since, is_counted in alighting if is_counted)
            if call == len(stops) - 1:
                if self.reported[0] < trip.departure < self.reported[1]:
                    run_minutes[trip.line, trip.side].append(time - left[number])
                if (after := following.get(number)) is not None:
                    came_in[after] = time + len(alighting) * self.alighting
                    heapq.heappush(
                        events, (max(trips[after].departure + late[after], time), after, 0)
                    )
                continue
            room = self.places - sum(map(len, aboard[number].values())) if trip.stops else 0
            queue = waiting[trip.side, stop]
            time, boarding = self._doors(trip, call, time, len(alighting), queue, room)
            if call == 0:  # they board during its layover, if that is long enough
                time = max(time, came_in.get(number, -math.inf) + len(boarding) * self.boarding)
            for rider in boarding:
                queue.remove(rider)
                cost += self.wait_weight * (time - rider[0]) * rider[2]
                aboard[number][rider[1]].append((time, rider[2]))
            left.setdefault(number, time)
            for link in range(stop, stops[call + 1]):
                time += links[trip.side][link] * paces[number][link] * trip.pace
            heapq.heappush(events, (time, number, call + 1))
        for (side, stop), queue in waiting.items():  # after the last bus, the next is soon due
            for since, end, is_counted in queue:
                clock = self.clocks[side]
                wait = max(self.last_bus + clock[stop] - since, 0)
                cost += is_counted * (self.wait_weight * wait + clock[end] - clock[stop])
        return cost

    def _doors(self, trip, call, time, alighting, queue, room):
        """When the bus leaves, and who has boarded it. Its first stop is timed apart."""
        halt = self.halts[trip.side][trip.stops[call]] if call else 0.0
        leaves, boarding = time + (halt + alighting * self.alighting) * bool(alighting), []
        for rider in queue:
            if rider[0] > leaves or len(boarding) + 1 > room:
                break
            if rider[1] in trip.stops:
                leaves += (self.boarding + halt * (not alighting and not boarding)) * bool(call)
                boarding.append(rider)
        return leaves, boarding
