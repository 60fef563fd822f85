"""Seeded requests for every RPC, with values from the ends of their ranges. All are synthetic."""

import random
from itertools import accumulate, combinations

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import problem_pb2, route_pb2, schedule_pb2, simulation_pb2

METHODS = [method.name for method in pb.DESCRIPTOR.services_by_name["Planner"].methods]


def odd_request(seed):
    """The name of an RPC, and a request for it."""
    method = METHODS[seed % len(METHODS)]
    return method, getattr(_Maker(seed), method.removesuffix("Stream").lower())()


class _Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.oddness = self.random.choice([0.1, 0.3, 0.6])

    def value(self, usual, *odd):
        return self.random.choice(odd) if self.random.random() < self.oddness else usual

    def flag(self):
        return self.value(False, True)

    def some(self, items, share=0.3):
        return [item for item in items if self.random.random() < share]

    def time_limit(self):
        return {"nanos": self.value(200_000_000, 1, 5_000_000, 200_000_000)}

    def corridor(self, letter, period):
        size = self.value(self.random.randint(4, 9), 2, 3, 25)
        corridor = problem_pb2.Corridor(period_minutes=period, trips=self.value(12, 2, 3, 7, 60))
        dwell, run = self.value(0.8, 0, 1e-9, 60), self.value(2, 0, 0.1, 1440)
        for number in range(size):
            corridor.stops.add(
                id=f"{letter}{number}",
                dwell_minutes=self.value(dwell, dwell, 0, 2 * self.random.random()),
                run_minutes=self.value(run, run, 0, 5 * self.random.random()),
                latitude=self.value(0.003 * number, 0, 90),
                longitude=self.value(0, 180, -180),
            )
        if size > 2 and self.flag():
            start = self.random.randrange(size - 2)
            first, skipped, last = corridor.stops[start : start + 3]
            longest = first.run_minutes + skipped.run_minutes + skipped.dwell_minutes
            saving = self.value(0.5, 0, 0.999) * longest
            corridor.express_savings.add(from_stop=first.id, to_stop=last.id, saving_minutes=saving)
        return corridor

    def flows(self, corridor):
        """By the positions of their two stops."""
        pairs = self.some(combinations(range(len(corridor.stops)), 2), self.value(1, 0, 0.1, 0.5))
        scale = self.value(20, 0, 1e-300, 1e-9, 1e-3, 3000)
        return {pair: scale * self.value(self.random.expovariate(1), 0, 1, 30) for pair in pairs}

    def demand(self, corridor, flows, as_counts):
        ids = [stop.id for stop in corridor.stops]
        matrix = problem_pb2.OdMatrix()
        for (origin, destination), riders in flows.items():
            matrix.flows.add(origin=ids[origin], destination=ids[destination], passengers=riders)
        if not as_counts:
            return problem_pb2.Demand(od_matrix=matrix)
        counts = problem_pb2.StopCounts(seed=self.value(None, matrix))
        for place, stop in enumerate(ids):
            ons, offs = (sum(n for p, n in flows.items() if p[end] == place) for end in (0, 1))
            counts.counts.add(stop=stop, boardings=ons, alightings=offs)
        return problem_pb2.Demand(stop_counts=counts)

    def problem(self):
        corridor = self.corridor("s", self.value(60, 1, 7.5, 10080))
        flows, ids = self.flows(corridor), [stop.id for stop in corridor.stops]
        changes = (
            sum(n * ((a == stop) - (b == stop)) for (a, b), n in flows.items())
            for stop in range(len(ids))
        )
        places = max(accumulate(changes)) / corridor.trips * self.value(2, 1.0001, 1.05, 1000)
        corridor.bus_capacity = min(max(places, self.value(1, 1e-6)), 1e6)
        served = self.some(ids, self.value(0, 0.3, 1))
        rules = {
            "must_serve": served,
            "must_skip": self.some([s for s in ids[1:-1] if s not in served], self.value(0, 0.5)),
            "min_limited_trips": self.value(None, 0, 1, corridor.trips - 1),
            "max_local_headway_minutes": self.value(None, corridor.period_minutes, 1e6),
            "max_limited_headway_minutes": self.value(None, corridor.period_minutes, 1e6),
            "end_to_end": self.flag(),
            "even_headways": self.flag(),
        }
        parameters = {
            "wait_weight": self.value(1, 0, 1e-9, 0.25, 100),
            "travel_time_elasticity": self.value(-0.5, 0, -10),
            "wait_factor": self.value(0.5, 0, 10),
            "frequency_aware_split": self.flag(),
            "dwell_from_demand": not corridor.express_savings and self.flag(),
            "rider_choice": self.value(0, 1, 2),
        }
        demand = self.demand(corridor, flows, self.flag())
        return problem_pb2.Problem(
            corridor=corridor, demand=demand, parameters=parameters, rules=rules
        )

    def conditions(self, corridor):
        return simulation_pb2.Conditions(
            stops_only_for_riders=not self.flag(),
            boarding_seconds=self.value(2, 0, 60),
            alighting_seconds=self.value(1, 0, 60),
            run_time_variation=self.value(0.2, 0, 2),
            dispatch_variation_minutes=self.value(1, 0, 60),
            overtaking=not self.flag(),
            hold_stops=self.some([stop.id for stop in corridor.stops], self.value(0, 0.3, 1)),
            runs=self.value(5, 2, 3, 40),
            seed=self.value(0, 2**31 - 1),
            group_size=self.value(1, 1.5, 20),
            walk_minutes_per_stop=self.value(None, 1e-9, 2, 1440),
            run_time_correlation=self.value(0, 0.3, 1),
        )

    def options(self, problem):
        objective = self.random.randrange(4)
        return pb.SolveOptions(
            objective=objective,
            method=self.value(0, 1, 2) if objective < 2 else 0,
            time_limit=self.time_limit(),
            relative_gap=self.value(None, 0, 1),
            best_only=self.flag(),
            include_pair_shares=self.flag(),
            conditions=self.conditions(problem.corridor) if objective == 3 else None,
        )

    def plan(self, corridor):
        ids = [stop.id for stop in corridor.stops]
        served = self.random.sample(ids, self.value(self.random.randint(2, len(ids)), 2, len(ids)))
        limited = self.value(corridor.trips // 2, 0, 1, corridor.trips - 1)
        plan = {"limited_trips": limited, "served_stops": sorted(served, key=ids.index)}
        if self.flag():
            lines = ["limited"] * limited + ["local"] * (corridor.trips - limited)
            times = (
                self.value(self.random.random(), 0, 1) * corridor.period_minutes for _ in lines
            )
            trips = [{"line": line, "departure_minutes": next(times)} for line in lines]
            plan["timetable"] = {"trips": trips}
        return plan

    def solve(self):
        problem = self.problem()
        return pb.SolveRequest(problem=problem, options=self.options(problem))

    def validate(self):
        problem = self.problem()
        return pb.ValidateRequest(problem=problem, options=self.options(problem))

    def sweep(self):
        problem, parameter = self.problem(), self.random.randint(1, 5)
        ends = {1: (0, 60), 2: (0, 100), 3: (-10, 0), 4: (1e-6, 1e6), 5: (0, 1000)}[parameter]
        return pb.SweepRequest(
            problem=problem, options=self.options(problem), parameter=parameter, values=ends
        )

    def evaluate(self):
        problem = self.problem()
        return pb.EvaluateRequest(
            problem=problem,
            plan=self.plan(problem.corridor),
            include_pair_shares=self.flag(),
            time_limit=self.time_limit(),
        )

    def simulate(self):
        problem = self.problem()
        return pb.SimulateRequest(
            problem=problem,
            plan=self.plan(problem.corridor),
            conditions=self.conditions(problem.corridor),
            time_limit=self.time_limit(),
        )

    def estimatedemand(self):
        corridor = self.corridor("s", 60)
        counts = self.demand(corridor, self.flows(corridor), as_counts=True).stop_counts
        return pb.EstimateDemandRequest(corridor=corridor, stop_counts=counts)

    def route_parts(self):
        period = self.value(60, 1, 10080)
        route = route_pb2.Route(layover_share=self.value(0.1, 0, 2))
        has_riders = not self.value(False, True, False, False)
        for letter in "oi":
            corridor = self.corridor(letter, period)
            corridor.stops[0].run_minutes = max(corridor.stops[0].run_minutes, 0.1)
            flows = self.flows(corridor) if has_riders else {}
            walks = [self.value(3, 0, 1440)] * (len(corridor.stops) - 1) if self.flag() else []
            demand = self.demand(corridor, flows, self.flag())
            route.directions.add(corridor=corridor, demand=demand, walk_minutes=walks)
        out, back = ([stop.id for stop in side.corridor.stops] for side in route.directions)
        if min(len(out), len(back)) > 2 and self.flag():
            route.turn_points.add(outbound_stop=out[1], inbound_stop=back[-2])
        for number in range(self.value(1, 2, 4)):
            route.fleet.add(
                id=f"type {number}",
                buses=self.value(10, 0, 1, 2, 500),
                places=self.value(1e6, 1e-9, 1, 80),
                cost_per_hour=self.value(0, 100, 1e9),
            )
        route.fleet[-1].buses = route.fleet[-1].buses or 1
        for _ in range(self.value(0, 0, 1, 6)):
            inbound = self.random.random() < 0.5
            first, *inner, last = back if inbound else out
            stops = [first, *self.some(inner, 0.5), last]
            route.other_routes.add(
                inbound=inbound,
                stops=stops,
                run_minutes=[self.value(3, 0, 1440)] * (len(stops) - 1),
                headway_minutes=self.value(10, 0.1, 1440),
                places=self.value(None, 1e-9, 50),
            )
        route.today_lines.extend(self.lines(route, self.value(0, 1, 2, 8)))
        if self.flag() or self.flag():
            self.add_schedule(route)
        riders = {
            "model": self.random.randrange(4),
            "wait_weight": self.value(1, 0, 100),
            "wait_factor": self.value(1, 0, 10),
            "transfer_penalty_minutes": self.value(5, 0, 1440),
            "logit_sensitivity": self.value(0.2, 0.001, 100),
            "walking": self.flag(),
            "walk_weight": self.value(2, 0, 100),
            "demand_elasticity": self.value(0, -0.4, -10),
            "value_of_time_per_hour": self.value(None, 0.001, 20, 1e9),
        }
        served = self.some(out + back, self.value(0, 0.3))
        rules = {
            "max_lines": self.value(2, 1, 3, 6),
            "max_headway_minutes": self.value(None, 1e-9, 30, 1e6),
            "max_local_headway_minutes": self.value(None, 30, 1e6),
            "all_stop_line": not self.flag(),
            "must_serve": served,
            "must_skip": self.some([s for s in out + back if s not in served], self.value(0, 0.3)),
            "same_stops_both_ways": self.flag(),
        }
        return {"route": route, "riders": riders, "rules": rules}

    def add_schedule(self, route):
        period = route.directions[0].corridor.period_minutes
        for side in route.directions:
            ids = [stop.id for stop in side.corridor.stops]
            side.timepoints.extend(self.some(ids, self.value(0, 0.3, 1)))
            if self.flag():
                side.side_stops.add(stop={"id": "side"}, after_stop=ids[0])
                side.side_flows.flows.add(origin=ids[0], destination="side", passengers=5)
            for number in range(self.value(0, 1, 3)):
                start = (number - 1) * period
                side.demand_periods.add(
                    start_minutes=start, end_minutes=start + period, scale=self.value(2, 0, 1000)
                )
        route.schedule.trips.extend(self.trips(route))

    def trips(self, route):
        period = route.directions[0].corridor.period_minutes
        yield schedule_pb2.ScheduledTrip()
        for inbound, side in enumerate(route.directions):
            ids = [stop.id for stop in side.corridor.stops]
            patterns = [ids, sorted(self.random.sample(ids, 2), key=ids.index)]
            if side.side_stops:
                patterns.append([ids[0], "side"])
            for number in range(self.value(12, 0, 1, 60)):
                stops, step = self.value(ids, *patterns), self.value(2, 0, 1e-9, 500)
                is_timed = "side" in stops or self.flag()
                yield schedule_pb2.ScheduledTrip(
                    line=self.value("9", "", "9X"),
                    inbound=bool(inbound),
                    stops=stops,
                    departure_minutes=self.value(
                        (number / 8 - 0.2) * min(period, 2000), 0, -20160, 20160
                    ),
                    stop_minutes=[step * call for call in range(len(stops))] if is_timed else [],
                    block=self.value("", "a", "b"),
                    fixed=self.flag(),
                )

    def simulateschedule(self):
        parts = self.route_parts()
        route = parts["route"]
        if not route.HasField("schedule"):
            self.add_schedule(route)
        return pb.SimulateScheduleRequest(
            route=route,
            riders=parts["riders"],
            plan=self.value({"trips": list(self.trips(route))}, None),
            conditions=self.conditions(route.directions[0].corridor),
            time_limit=self.time_limit(),
        )

    def lines(self, route, count):
        for number in range(count):
            share = self.value(0.5 if number else 1, 0, 1)
            sides = [[stop.id for stop in side.corridor.stops] for side in route.directions]
            sides = [[first, *self.some(inner, share), last] for first, *inner, last in sides]
            if self.value(False, True, False):
                sides[self.random.randrange(2)] = []
            yield route_pb2.RouteLine(
                outbound_stops=sides[0],
                inbound_stops=sides[1],
                buses=self.value(4, 1, 2000),
                bus_type=self.random.choice(route.fleet).id,
            )

    def design(self):
        request = pb.DesignRequest(**self.route_parts())
        request.candidate_lines.extend(self.lines(request.route, self.value(0, 0, 1, 4)))
        options = {
            "time_limit": self.time_limit(),
            "relative_gap": self.value(None, 0, 1),
            "sweep_fleet": self.flag(),
            "conditions": self.value(None, self.conditions(request.route.directions[0].corridor)),
        }
        request.options.CopyFrom(pb.DesignOptions(**options))
        return request

    def evaluatedesign(self):
        parts = self.route_parts()
        return pb.EvaluateDesignRequest(
            **parts,
            lines=self.lines(parts["route"], self.value(2, 1, 8)),
            conditions=self.value(None, self.conditions(parts["route"].directions[0].corridor)),
            time_limit=self.time_limit(),
        )


def odd_recommendation(seed):
    """With time enough for most searches to end."""
    maker = _Maker(seed)
    request = maker.design()
    request.options.objective = "OBJECTIVE_SIMULATED"
    request.options.time_limit.FromSeconds(2)
    request.options.conditions.runs = maker.value(10, 2, 30)
    request.rules.may_close_stops = maker.random.random() < 0.5
    return request
