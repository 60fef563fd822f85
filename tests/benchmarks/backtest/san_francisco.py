"""San Francisco's three limiteds, in both directions and both peaks. Each is predicted from a
calibration of its local alone."""

import csv
from functools import cache

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.files.visits import Window, calibrate, calibration_for
from tests.benchmarks.backtest.limiteds import Case, space_evenly
from tests.support import cases

FOLDER = cases.SHARED / "agency-files/muni"
LOCALS = {"geary": "38", "mission": "14", "san_bruno": "9"}
PEAKS = {"am": "07:00-09:00", "pm": "16:00-18:00"}


def rows(name):
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def visits_of(corridor):
    return FOLDER / f"apc_{LOCALS[corridor]}_{LOCALS[corridor]}L.csv"


@cache
def local_alone(corridor):
    return calibrate(visits_of(corridor), routes=[LOCALS[corridor]])


def waiting_share_on_geary():
    return calibrate(visits_of("geary")).waiting_share.value


def build(pair):
    street, direction, period = pair["corridor"], pair["direction"], pair["period"]
    stops = [row for row in rows(f"{street}/stops.csv") if row["direction"] == direction]
    trips = int(pair["local_trips"]), int(pair["limited_trips"])
    served = [row["id"] for row in stops if row["limited_stop"] == "1"]
    request = pb.SimulateRequest(plan={"limited_trips": trips[1], "served_stops": served})
    corridor = request.problem.corridor
    # The buses are articulated, and loads of 107 were seen.
    corridor.trips, corridor.period_minutes, corridor.bus_capacity = sum(trips), 120, 110
    for row in stops:
        corridor.stops.add(id=row["id"])
    for row in rows(f"{street}/{'flows.csv' if period == 'am' else 'flows_pm.csv'}"):
        if row["direction"] == direction:
            request.problem.demand.od_matrix.flows.add(
                origin=row["origin"],
                destination=row["destination"],
                passengers=float(row["passengers"]),
            )
    space_evenly(request, trips)
    placed = calibration_for(
        local_alone(street), corridor.stops, Window.parse(PEAKS[period]), print
    )
    request.conditions.calibration.CopyFrom(placed)
    saved = float(pair["local_min"]) - float(pair["limited_min"])
    observed = saved, float(pair["limited_share_of_ons"]), float(pair["local_halt_share"])
    name = f"{LOCALS[street]}/{LOCALS[street]}L {direction}, {period.upper()}"
    return Case(name, request, (pair["timed_from"], pair["timed_to"]), observed)


def limited_cases():
    return [build(pair) for pair in rows("pairs_summary.csv")]
