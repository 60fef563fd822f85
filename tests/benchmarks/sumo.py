"""Three timetables in Eclipse SUMO and in the product, with the same riders and late starts.

`.venv/bin/python -m tests.benchmarks.sumo`, after `make bench` has installed SUMO.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import estimate, simulate
from limitedstop_service.simulation.world import REPORTED, World
from tests.benchmarks.measure import table

RUNS = int(os.environ.get("SUMO_RUNS", 100))
# SUMO has one time for boarding and alighting, and no way to give a bus a delay on each link.
CONDITIONS = Conditions(boarding_seconds=2, alighting_seconds=2, run_time_variation=0, runs=RUNS)
SPEED, STOP_METRES, ZERO = 10.0, 60, 20_000  # metres a second; the second at which time 0 falls


def case(objective, **shape):
    request = synthetic_request(20, **shape)
    request.options.objective = objective
    conditions = request.options.conditions
    conditions.boarding_seconds = conditions.alighting_seconds = 2
    conditions.run_time_variation = 0
    request.problem.rules.min_limited_trips = 1
    plan, problem = solve(request).plan, read_problem(request.problem, Findings())
    lines = (
        Line("local", np.ones(20, np.bool_)),
        Line("limited", np.array([s.served for s in plan.stops])),
    )
    limited = np.array([trip.line == "limited" for trip in plan.timetable.trips], np.int64)
    departures = np.array([trip.departure_minutes for trip in plan.timetable.trips])
    return problem, Timetable(120.0, lines, limited, departures)


def program(name, *arguments):
    subprocess.run(
        [Path(sys.executable).with_name(name), *map(str, arguments)],
        check=True,
        capture_output=True,
    )


def write(path, elements):
    path.write_text(f"<root>{''.join(elements)}</root>".replace("root", path.suffixes[0][1:]))
    return path


def build_road(folder, world):
    """Two lanes, and a bay at the end of each edge. Edge `n` leads to stop `n`."""
    metres = [400, *(world.problem.corridor.run * world.run_time_scale * 60 * SPEED), 100]
    nodes = (f'<node id="n{n}" x="{x}" y="0"/>' for n, x in enumerate(np.cumsum([0, *metres])))
    edges = (
        f'<edge id="e{n}" from="n{n}" to="n{n + 1}" numLanes="2" speed="{SPEED}"/>'
        for n in range(len(metres))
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
    bays = (
        f'<busStop id="s{n}" lane="e{n}_0" startPos="-{STOP_METRES + 1}" endPos="-1" '
        'personCapacity="999"/>'
        for n in range(len(metres) - 1)
    )
    write(folder / "r.additional.xml", bays)


def in_sumo(folder, name, world, timetable, draws):
    """Riders' minutes, and the limited's share."""
    corridor, fleet = world.problem.corridor, world.service(timetable).fleet
    # Braking and pulling away cost the dwell, and boarding comes on top of that.
    rate = SPEED / (60 * corridor.dwell[1])
    route = " ".join(f"e{n}" for n in range(corridor.size + 1))
    events = []
    for bus, (line, trip, due) in enumerate(
        zip(fleet.lines, fleet.trips, fleet.departures, strict=True)
    ):
        # It pulls away half a dwell before it counts as gone.
        leaves = ZERO + 60 * (due + draws.lateness[0, trip] - corridor.dwell[1] / 2)
        stops = [f'<stop busStop="s0" until="{leaves:.0f}" parking="true"/>'] + [
            f'<stop busStop="s{n}" duration="0" onDemand="true" parking="true"/>'
            for n in np.flatnonzero(fleet.served[line])[1:]
        ]
        head = f'id="{line}.{bus}" type="bus" line="l{line}" route="r" departPos="stop"'
        head += f' depart="{leaves - 60:.0f}"'
        events.append((leaves - 60, f"<vehicle {head}>{''.join(stops)}</vehicle>"))
    clock, counted = world.today.lines[0].leaving(corridor), {}
    for stop in range(corridor.size):
        for rider in range(*draws.firsts[0, stop : stop + 2]):
            goal, comes = draws.destinations[rider], ZERO + 60 * (draws.times[rider] + clock[stop])
            lines = " ".join(
                f"l{n}" for n, served in enumerate(fleet.served) if served[[stop, goal]].all()
            )
            plan = (
                f'<stop busStop="s{stop}" duration="0"/><ride busStop="s{goal}" lines="{lines}"/>'
            )
            events.append(
                (comes, f'<person id="{rider}" depart="{comes:.2f}" departPos="-2">{plan}</person>')
            )
            if 0 <= draws.times[rider] < world.horizon.period:
                # A rider who never gets a bus is charged as the product charges them.
                latest = fleet.departures[-1] + fleet.longest_gap + clock[goal]
                counted[str(rider)] = comes, ZERO + 60 * latest
    kind = (
        f'<vType id="bus" vClass="bus" accel="{rate}" decel="{rate}" maxSpeed="{SPEED}" sigma="0" '
        f'speedDev="0" personCapacity="{corridor.capacity:.0f}" boardingDuration="2"/>'
    )
    routes = write(
        folder / f"{name}.routes.xml",
        [kind, f'<route id="r" edges="{route}"/>', *(x for _, x in sorted(events))],
    )
    output, times = folder / f"{name}.xml", [time for time, _ in events]
    files = "-n", folder / "r.net.xml", "-a", folder / "r.additional.xml", "-r", routes
    span = "-b", int(min(times)) - 5, "-e", int(max(times)) + 3600
    program("sumo", *files, *span, "--tripinfo-output", output, "--time-to-teleport=-1", "-W")
    people = ElementTree.parse(output).iter("personinfo")
    rides = {p.get("id"): p.find("ride") for p in people if p.get("id") in counted}
    assert len(rides) > 0.9 * len(counted)
    arrivals = {rider: float(ride.get("arrival")) for rider, ride in rides.items()}
    minutes = sum(arrivals.get(r, latest) - comes for r, (comes, latest) in counted.items()) / 60
    return minutes, np.mean([ride.get("vehicle").startswith("1.") for ride in rides.values()])


def compare(name, problem, timetable):
    world = World(problem, CONDITIONS, Horizon.of(problem, CONDITIONS, [timetable]))
    ours = simulate(problem, timetable, CONDITIONS, Budget())

    def one_run(run):
        draws = world.draws(REPORTED + run, 1)
        today, _ = in_sumo(Path(folder), f"today{run}", world, world.today, draws)
        planned, share = in_sumo(Path(folder), f"planned{run}", world, timetable, draws)
        return today - planned, share

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as threads:
        build_road(Path(folder), world)
        gains, shares = np.array(list(threads.map(one_run, range(RUNS)))).T
    theirs = estimate(gains)
    return [
        name,
        *(
            f"{gain.mean:,.0f} ({gain.low:,.0f} to {gain.high:,.0f})"
            for gain in (ours.gain, theirs)
        ),
        f"{ours.planned.lines[1].riders / ours.planned.riders:.1%}",
        f"{shares.mean():.1%}",
        f"{ours.planned.left_behind:,.0f}",
    ]


if __name__ == "__main__":
    cases = {
        "A gain": case("OBJECTIVE_SIMULATED", seed=7, variability=1.8, fullness=0.6),
        "A loss": case("OBJECTIVE_TIMETABLE", seed=2, variability=1.8, fullness=0.15, trips=12),
        "Crowded": case("OBJECTIVE_SIMULATED", seed=7, variability=1.8, fullness=0.9),
    }
    header = ["Timetable", "Gain", "Gain in SUMO", "On the limited", "In SUMO", "Left behind"]
    table(header, (compare(name, *each) for name, each in cases.items()))
