"""Schedules in Eclipse SUMO and in the product, with the same riders.

`.venv/bin/python -m tests.benchmarks.sumo [one_way] [two_way] [speed]`, after `make bench` has
installed SUMO.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.simulate_schedule import read_request
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.route import Route
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.statistics import estimate
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.simulation.corridor import schedule_of
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.kernels import data
from limitedstop_service.simulation.simulate import compare
from limitedstop_service.simulation.world import REPORTED_RUNS, World
from tests.benchmarks.measure import median_seconds, run_parts, table

RUNS = int(os.environ.get("SUMO_RUNS", 60))
# SUMO has one time for boarding and alighting, and no way to give a bus a delay on each link.
CONDITIONS = Conditions(boarding_seconds=2, alighting_seconds=2, run_time_variation=0, runs=RUNS)
SPEED, STOP_METRES, ZERO = 10.0, 100, 20_000  # metres a second; the second at which time 0 falls
ON_DEMAND = 'duration="0" onDemand="true" parking="true"'


class Case(NamedTuple):
    route: Route
    horizon: Horizon
    schedules: list  # today's, and the plan


class Figures(NamedTuple):
    minutes: float
    limited_share: float
    late_start: float
    seconds: float  # that SUMO took


def corridor_case(objective, **shape):
    request = synthetic_request(20, **shape)
    request.options.objective = objective
    conditions = request.options.conditions
    conditions.boarding_seconds = conditions.alighting_seconds = 2
    conditions.run_time_variation = 0
    request.problem.rules.min_limited_trips = 1
    plan, problem = solve(request).plan, read_problem(request.problem, Findings())
    lines = (
        Line("local", np.ones(20, np.bool_)),
        Line("limited", np.array([stop.served for stop in plan.stops])),
    )
    limited = np.array([trip.line == "limited" for trip in plan.timetable.trips], np.int64)
    departures = np.array([trip.departure_minutes for trip in plan.timetable.trips])
    timetables = Timetable.all_stop(problem.corridor), Timetable(120.0, lines, limited, departures)
    horizon = Horizon.of_timetables(problem, CONDITIONS, timetables[1:])
    schedules = [schedule_of(problem.corridor, each, horizon) for each in timetables]
    return Case(Route.of_corridor(problem), horizon, schedules)


def route_case():
    """Sixteen buses on 20 stops each way, with two minutes of layover. In the plan, seven of them
    are limiteds, whose schedule is too tight to keep."""
    request, busiest = pb.SimulateScheduleRequest(), []
    for seed in (7, 8):
        problem = synthetic_request(20, seed=seed, variability=1.8, fullness=0.4).problem
        request.route.directions.add(corridor=problem.corridor, demand=problem.demand)
        riders = read_problem(problem, Findings()).riders
        inner = np.argsort((riders.sum(axis=0) + riders.sum(axis=1))[1:-1])[-6:] + 1
        busiest.append([f"s{stop + 1}" for stop in sorted([0, *inner, 19])])
    lines = [(request.route.schedule, "local", 16, 39.5), (request.plan, "local", 9, 39.5)]
    for schedule, line, buses, half_cycle in [*lines, (request.plan, "limited", 7, 33.5)]:
        for bus in range(buses):
            for turn in range(-8, 9):
                schedule.trips.add(
                    line=line,
                    inbound=turn % 2,
                    stops=busiest[turn % 2] if line == "limited" else [],
                    departure_minutes=(turn + 2 * bus / buses) * half_cycle,
                    block=f"{line} {bus}",
                )
    route, schedules, _ = read_request(request, Findings())
    return Case(route, Horizon.of_schedules(route, CONDITIONS, schedules), schedules)


def program(name, *arguments):
    command = [Path(sys.executable).with_name(name), *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def write(path, elements):
    path.write_text(f"<root>{''.join(elements)}</root>".replace("root", path.suffixes[0][1:]))
    return path


class Road:
    """Two lanes, and a bay at the end of each edge: edge `n` leads to stop `n`. Two directions are
    a ring, on which each one's last stop is the other's first."""

    def __init__(self, folder, world):
        self.folder, self.world, directions = folder, world, world.route.directions
        self.dwell, self.is_ring = directions[0].corridor.dwell[1], len(directions) == 2
        self.first_stops = [0, directions[0].corridor.size - 1]
        links = [
            d.corridor.run * own.scale
            for d, own in zip(directions, world.running_times, strict=True)
        ]
        for own in links if self.is_ring else ():
            own[-1] -= self.dwell  # which braking and pulling away at the terminal take
        metres = np.concatenate(links) * 60 * SPEED
        metres = np.roll(metres, 1) if self.is_ring else [400, *metres, 400]
        self.size, corners = len(metres), len(metres) + (not self.is_ring)
        angles = 2 * math.pi * np.arange(corners) / (corners + 3 * (not self.is_ring))
        nodes = (
            f'<node id="n{n}" x="{4000 * math.cos(a)}" y="{4000 * math.sin(a)}"/>'
            for n, a in enumerate(angles)
        )
        edges = (
            f'<edge id="e{n}" from="n{n}" to="n{(n + 1) % corners}" '
            f'numLanes="2" speed="{SPEED}" length="{length}"/>'
            for n, length in enumerate(metres)
        )
        files = write(folder / "r.nodes.xml", nodes), write(folder / "r.edges.xml", edges)
        program(
            "netconvert",
            "-n",
            files[0],
            "-e",
            files[1],
            "--no-internal-links",
            "-o",
            folder / "r.net.xml",
        )
        place = f'startPos="-{STOP_METRES + 1}" endPos="-1" personCapacity="999"'
        bays = (f'<busStop id="s{n}" lane="e{n}_0" {place}/>' for n in range(self.size))
        write(folder / "r.additional.xml", bays)

    def stop(self, direction, number):
        return (self.first_stops[direction] + number) % self.size

    def run(self, name, schedule, run):
        draws = self.world.draws(REPORTED_RUNS + run, 1)
        buses, departures = self._buses(schedule, draws.spans[0], np.random.default_rng(run))
        people, counted = self._riders(schedule, draws)
        # Braking and pulling away cost the dwell, and boarding comes on top of that.
        rate = SPEED / (60 * self.dwell)
        kind = (
            f'<vType id="bus" vClass="bus" accel="{rate}" decel="{rate}" maxSpeed="{SPEED}" '
            'sigma="0" speedDev="0" personCapacity="80" boardingDuration="2"/>'
        )
        events = sorted(buses + people)
        routes = write(self.folder / f"{name}.routes.xml", [kind, *(text for _, text in events)])
        rides, stops = (self.folder / f"{name}.{what}.xml" for what in ("rides", "stops"))
        files = (
            "-n",
            self.folder / "r.net.xml",
            "-a",
            self.folder / "r.additional.xml",
            "-r",
            routes,
        )
        span = "-b", int(events[0][0]) - 5, "-e", int(events[-1][0]) + 3600
        outputs = "--tripinfo-output", rides, "--stop-output", stops
        started = time.perf_counter()
        program("sumo", *files, *span, *outputs, "--time-to-teleport=-1", "-W")
        seconds = time.perf_counter() - started
        return Figures(
            *self._of_riders(rides, counted), self._late_start(stops, departures), seconds
        )

    def _buses(self, schedule, spans, rng):
        """Also the scheduled second of each reported trip, by its id."""
        route, events, departures = self.world.route, [], {}
        (start, end), (first, last) = spans[data.SIMULATED], spans[data.REPORTED]
        for bus, block in enumerate(schedule.blocks):
            trips, stops, edges = [t for t in block if start <= route.start_of(t) < end], [], []
            for number, trip in enumerate(trips):
                side, calls = trip.pattern.direction, trip.pattern.stops
                late = abs(rng.normal()) / math.sqrt(1 - 2 / math.pi)
                # It pulls away half a dwell before it counts as gone.
                due = ZERO + 60 * (trip.departure - self.dwell / 2)
                if first <= route.start_of(trip) < last:
                    departures[f"{bus}.{number}"] = due
                own = f'until="{due + 60 * late:.0f}" tripId="{bus}.{number}"'
                stops.append(f'<stop busStop="s{self.stop(side, 0)}" {own} parking="true"/>')
                stops += [
                    f'<stop busStop="s{self.stop(side, n)}" {ON_DEMAND}/>'
                    for n in (calls[1:] if trip is trips[-1] else calls[1:-1])
                ]
                edges += [self.stop(side, n) for n in range(calls[-1] + 2 * (trip is trips[-1]))]
            if trips:
                enters, line = ZERO + 60 * trips[0].departure - 90, trips[0].pattern.line
                head = f'id="{line}.{bus}" type="bus" line="{line}" departPos="stop"'
                head += f' depart="{enters:.2f}"'  # as exact as a rider's: SUMO drops the unsorted
                way = f'<route edges="{" ".join(f"e{edge}" for edge in edges)}"/>'
                events.append((enters, f"<vehicle {head}>{way}{''.join(stops)}</vehicle>"))
        return events, departures

    def _riders(self, schedule, draws):
        """Also when each compared one comes, and arrives if no bus takes them."""
        world, events, counted = self.world, [], {}
        pairs = [
            (side, *pair)
            for side, own in enumerate(world.population.pairs)
            for pair in zip(*own, strict=True)
        ]
        (first, last), end = draws.spans[0, data.COMPARED], draws.spans[0, data.SIMULATED, 1]
        for rider in range(draws.firsts[1]):
            side, origin, goal = pairs[draws.pairs[rider]]
            clock = world.route.directions[side].running_clock
            comes = ZERO + 60 * (draws.times[rider] + clock[origin])
            lines = " ".join(
                each.line
                for each in schedule.by_pattern
                if each.direction == side and {origin, goal} <= set(each.stops)
            )
            plan = f'<stop busStop="s{self.stop(side, origin)}" duration="0"/>'
            plan += f'<ride busStop="s{self.stop(side, goal)}" lines="{lines}"/>'
            events.append(
                (comes, f'<person id="{rider}" depart="{comes:.2f}" departPos="-2">{plan}</person>')
            )
            if first <= draws.times[rider] < last:
                counted[str(rider)] = comes, ZERO + 60 * (end + clock[goal])
        return events, counted

    def _of_riders(self, path, counted):
        people = ElementTree.parse(path).iter("personinfo")
        rides = {p.get("id"): p.find("ride") for p in people if p.get("id") in counted}
        assert len(rides) > 0.9 * len(counted)
        arrivals = {rider: float(ride.get("arrival")) for rider, ride in rides.items()}
        seconds = sum(arrivals.get(r, latest) - comes for r, (comes, latest) in counted.items())
        return seconds / 60, np.mean(
            [ride.get("vehicle").startswith("limited") for ride in rides.values()]
        )

    def _late_start(self, path, departures):
        left = {
            stop.get("tripId"): float(stop.get("ended"))
            for stop in ElementTree.parse(path).iter("stopinfo")
        }
        return np.mean([left[trip] - due for trip, due in departures.items()]) / 60


def world_of(case):
    return World(case.route, CONDITIONS, case.horizon, case.schedules[0])


def compared(name, case):
    ours = compare(case.route, case.schedules, CONDITIONS, case.horizon, Budget())
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as threads:
        road = Road(Path(folder), world_of(case))

        def one_run(run):
            return [
                road.run(f"{number}-{run}", each, run) for number, each in enumerate(case.schedules)
            ]

        runs = list(threads.map(one_run, range(RUNS)))
    theirs, lines = (
        estimate(np.array([today.minutes - plan.minutes for today, plan in runs])),
        ours.services[1].lines,
    )
    share = sum(line.riders for line in lines if line.pattern.line == "limited") / sum(
        line.riders for line in lines
    )
    late = np.average(
        [line.late_start_minutes for line in lines], weights=[line.trips for line in lines]
    )
    return [
        name,
        *(
            f"{gain.mean:,.0f} ({gain.low:,.0f} to {gain.high:,.0f})"
            for gain in (ours.gain(of=1, over=0), theirs)
        ),
        *(f"{each:.1%}" for each in (share, np.mean([plan.limited_share for _, plan in runs]))),
        *(f"{each:.2f}" for each in (late, np.mean([plan.late_start for _, plan in runs]))),
    ]


HEADER = ["Plan", "Gain", "In SUMO", "On the limited", "In SUMO", "Late start", "In SUMO"]


def one_way():
    cases = {
        "A gain": corridor_case("OBJECTIVE_SIMULATED", seed=7, variability=1.8, fullness=0.6),
        "A loss": corridor_case(
            "OBJECTIVE_TIMETABLE", seed=2, variability=1.8, fullness=0.15, trips=12
        ),
        "Crowded": corridor_case("OBJECTIVE_SIMULATED", seed=7, variability=1.8, fullness=0.9),
    }
    table(HEADER, (compared(name, case) for name, case in cases.items()))


def two_way():
    table(HEADER, [compared("Both directions, with blocks", route_case())])


def speed():
    """One after the other. SUMO's time is that of its own process, without writing its input."""
    case = route_case()
    world, plan = world_of(case), case.schedules[1]
    operation, runs = world.operation(plan), world.runs_at_once
    with tempfile.TemporaryDirectory() as folder:
        road = Road(Path(folder), world)
        theirs = np.median([road.run("timed", plan, run).seconds for run in range(5)])
    ours = median_seconds(lambda: world.run(operation, world.draws(REPORTED_RUNS, runs)), 50) / runs
    table(
        ["One run", "In SUMO", "Ratio"],
        [[f"{1000 * ours:.2f} ms", f"{theirs:.2f} s", f"{theirs / ours:,.0f}"]],
    )


if __name__ == "__main__":
    run_parts({"one_way": one_way, "two_way": two_way, "speed": speed}, __doc__)
