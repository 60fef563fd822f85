"""Plans whose simulated figures are on record from the stop-by-stop kernel of the release 8a212ce.

That release's own Python runs this too, to print the record.
"""

import json

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.simulate import simulate
from limitedstop_service.examples import synthetic_request

RUNS = 1000
CASES = {
    "usual": {},
    "quiet": {"fullness": 0.15},
    "crowded": {"fullness": 0.85},
    "groups": {"group_size": 2},
    "no overtaking": {"overtaking": False},
    "every stop": {"stops_only_for_riders": False},
    "walking": {"walk_minutes_per_stop": 1.0},
    "best bus": {"best_bus": True},
    "wild links": {"run_time_variation": 0.6, "dispatch_variation_minutes": 2},
}


def simulated(fullness=0.5, best_bus=False, **conditions):
    problem = synthetic_request(24, seed=7, variability=1.6, fullness=fullness).problem
    problem.parameters.rider_choice = "RIDER_CHOICE_BEST_BUS" if best_bus else 0
    riders = {stop.id: 0.0 for stop in problem.corridor.stops}
    for flow in problem.demand.od_matrix.flows:
        riders[flow.origin] += flow.passengers
        riders[flow.destination] += flow.passengers
    busiest = sorted(riders, key=riders.get)[-9:]
    trips = [{"line": "local", "departure_minutes": 0}, {"line": "limited", "departure_minutes": 7}]
    plan = {
        "limited_trips": 12,
        "served_stops": [stop for stop in riders if stop in ("s1", "s24", *busiest)],
        "timetable": {"cycle_minutes": 10, "trips": trips},
    }
    request = pb.SimulateRequest(
        problem=problem, plan=plan, conditions={"runs": RUNS, **conditions}
    )
    answer = simulate(request)
    local, limited = answer.planned.lines
    return {
        "gain": [answer.gain_low_minutes, answer.gain_high_minutes],
        "wait": answer.planned.mean_wait_minutes,
        "ride": answer.planned.mean_ride_minutes,
        "headway variation": answer.planned.headway_variation,
        "local minutes": local.run_minutes,
        "limited minutes": limited.run_minutes,
        "limited share": limited.rider_share,
    }


if __name__ == "__main__":
    record = json.dumps({name: simulated(**case) for name, case in CASES.items()})
    print(json.dumps(json.loads(record, parse_float=lambda text: round(float(text), 3)), indent=1))
