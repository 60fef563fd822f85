"""A plan and its figures as a message."""

import math
from itertools import compress, zip_longest

import numpy as np

from limitedstop.v1 import plan_pb2, problem_pb2
from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.figures import Figures, distribution, fortunes
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.solution import Plan


def plan_outline(corridor: Corridor, plan: Plan) -> plan_pb2.Plan:
    skipped = ~plan.served if plan.limited_trips else plan.served
    return plan_pb2.Plan(
        limited_trips=plan.limited_trips,
        local_trips=corridor.trips - plan.limited_trips,
        welfare_minutes=plan.welfare,
        served_stops=compress(corridor.stop_ids, plan.served.tolist()),
        skipped_stops=compress(corridor.stop_ids, skipped.tolist()),
    )


def full_plan(source: problem_pb2.Problem, figures: Figures) -> plan_pb2.Plan:
    plan, split = figures.plan, figures.split
    message = plan_outline(figures.problem.corridor, plan)
    message.demand_estimated = source.demand.HasField("stop_counts")

    parts = message.welfare
    parts.in_vehicle_saving_minutes = figures.total(figures.shares * figures.saving)
    parts.local_wait_cost_minutes = figures.total(~figures.covered) * split.local_wait
    parts.hold_out_wait_cost_minutes = figures.total(figures.holding_out) * split.hold_out_wait
    parts.total_travel_minutes = total = figures.total_travel_minutes
    parts.share_of_travel_time = plan.welfare / total if total > 1e-9 else 0.0

    ridership = message.ridership
    ridership.riders = figures.problem.riders.sum()
    ridership.covered_share = figures.share(figures.covered)
    ridership.limited_share = figures.share(figures.shares)
    ridership.local_share = figures.share(1 - figures.shares)
    ridership.hold_out_share = figures.share(figures.holding_out)

    add_changes(message.travel_time_changes, figures.problem.riders, figures.change)
    _add_service(message.service, figures)
    _add_stops(message, source.corridor, figures)
    _add_links(message, figures)
    return message


def add_flip_costs(message: plan_pb2.Plan, costs: Floats, field: str) -> list[Notice]:
    """`costs` may end before the stops do. `field` is the path of the time limit."""
    for stop, cost in zip_longest(message.stops, costs.tolist()):
        if cost is None:
            stop.flip_not_valued = True
        elif not math.isnan(cost):
            stop.flip_cost_minutes = cost
    if not (missing := len(message.stops) - len(costs)):
        return []
    text = f"time ran out before the effect of changing {missing} of the stops was worked out"
    return [Notice(code="FLIPS_NOT_VALUED", field=field, message=text)]


def add_changes(message: plan_pb2.TravelTimeChanges, riders: Floats, change: Floats) -> None:
    shares = fortunes(riders, change)
    message.better_off_share, message.unaffected_share, message.worse_off_share = shares
    for minutes, count in np.transpose(distribution(riders, change)).tolist():
        message.distribution.add(change_minutes=minutes, riders=count)


def add_pair_shares(message: plan_pb2.Plan, figures: Figures) -> None:
    ids, riders = figures.problem.corridor.stop_ids, figures.problem.riders
    pairs = np.nonzero(riders)
    tables = (riders, figures.covered, figures.shares, figures.holding_out, figures.saving)
    columns = [column.tolist() for column in (*pairs, *(table[pairs] for table in tables))]
    for origin, destination, passengers, served, share, extra, saving in zip(*columns, strict=True):
        message.pair_shares.add(
            origin=ids[origin],
            destination=ids[destination],
            passengers=passengers,
            served=served,
            limited_share=share,
            hold_out_share=extra,
            saving_minutes=saving,
        )


def _add_service(service: plan_pb2.ServiceFigures, figures: Figures) -> None:
    corridor, trips = figures.problem.corridor, figures.plan.limited_trips
    service.bus_capacity = corridor.capacity
    service.today_headway_minutes = corridor.period / corridor.trips
    service.local_headway_minutes = corridor.period / (corridor.trips - trips)
    service.local_run_minutes = corridor.travel_minutes[0, -1]
    if trips:
        first, last = np.flatnonzero(figures.plan.served)[[0, -1]]
        service.limited_headway_minutes = corridor.period / trips
        service.run_minutes_saved = saved = figures.ahead[last]
        service.limited_run_minutes = corridor.travel_minutes[first, last] - saved
        service.bus_minutes_saved = saved * trips
        service.local_extra_wait_minutes = figures.extra_wait(corridor.trips - trips)
        service.hold_out_extra_wait_minutes = figures.extra_wait(trips)


def _add_stops(message: plan_pb2.Plan, source: problem_pb2.Corridor, figures: Figures) -> None:
    problem, served = figures.problem, figures.plan.served.tolist()
    boardings, alightings = problem.riders.sum(axis=1), problem.riders.sum(axis=0)
    for index, stop in enumerate(source.stops):
        fixed = problem.rules.must_serve if served[index] else problem.rules.must_skip
        message.stops.add(
            id=stop.id,
            name=stop.name,
            served=served[index],
            boardings=boardings[index],
            alightings=alightings[index],
            dwell_minutes=problem.corridor.dwell[index],
            minutes_ahead=figures.ahead[index],
            fixed_by_rule=index in fixed,
        )


def _add_links(message: plan_pb2.Plan, figures: Figures) -> None:
    corridor, today = figures.problem.corridor, figures.problem.load.tolist()
    for link, limited in enumerate(figures.limited_load.tolist()):
        message.links.add(
            from_stop=corridor.stop_ids[link],
            to_stop=corridor.stop_ids[link + 1],
            today_per_bus=today[link] / corridor.trips,
            local_per_bus=max(0.0, today[link] - limited) / message.local_trips,
            limited_per_bus=limited / max(message.limited_trips, 1),
        )
