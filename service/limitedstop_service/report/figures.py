"""A plan's figures in plain words, for the terminal and the report alike."""

from collections import Counter

from limitedstop.v1.plan_pb2 import Plan, StopFigures, TravelTimeChanges


def of_the_timetable(plan: Plan) -> list[tuple[str, str]]:
    timetable, changes = plan.timetable, plan.timetable.travel_time_changes
    if len(timetable.lines) < 2 and not timetable.gain_minutes:
        return []
    rows = [
        (
            line.line.capitalize(),
            f"{line.trips} trips of {line.stop_minutes[-1]:.1f} minutes, at most "
            f"{line.longest_gap_minutes:.1f} apart; {line.rider_share:.0%} of riders, and "
            f"{line.peak_load:.0f} on the fullest bus",
        )
        for line in timetable.lines
    ]
    minutes = (
        f"{timetable.in_vehicle_saving_minutes:,.1f} saved aboard, less "
        f"{timetable.wait_cost_minutes:,.1f} of extra waiting"
    )
    return [
        *rows,
        ("Minutes", minutes),
        ("Riders", _fortunes(changes)),
        ("Overtaking", _overtaking(plan)),
        ("Departures", _departures(plan)),
    ]


def _fortunes(changes: TravelTimeChanges) -> str:
    riders = sum(group.riders for group in changes.distribution) or 1
    much_worse = sum(group.riders for group in changes.distribution if group.change_minutes > 1)
    return (
        f"{changes.better_off_share:.0%} better off, {changes.unaffected_share:.0%} "
        f"unaffected, {changes.worse_off_share:.0%} worse off "
        f"({much_worse / riders:.0%} by over a minute)"
    )


def _overtaking(plan: Plan) -> str:
    places = Counter((each.after_stop, each.before_stop) for each in plan.timetable.overtakings)
    if not places:
        return "no bus passes another"
    names = {stop.id: stop.name or stop.id for stop in plan.stops}
    ((after, before), _), *_ = places.most_common()
    return (
        f"{places.total()} times a bus passes another, most often between {names[after]} and "
        f"{names[before]}"
    )


def _departures(plan: Plan) -> str:
    trips = plan.timetable.trips
    listed = ", ".join(f"{trip.departure_minutes:.1f} {trip.line}" for trip in trips[:6])
    return f"minute {listed}" + f", and {len(trips) - 6} more" * (len(trips) > 6)


def of_the_paper(plan: Plan) -> list[tuple[str, str]]:
    service, parts, riders = plan.service, plan.welfare, plan.ridership
    changes = plan.travel_time_changes
    today = max(link.today_per_bus for link in plan.links)
    if not plan.limited_trips:
        return [
            ("Headway", f"{service.today_headway_minutes:.1f} minutes"),
            ("Fullest bus", f"{today:.0f} riders, for {service.bus_capacity:g} places"),
        ]
    local = max(link.local_per_bus for link in plan.links)
    limited = max(link.limited_per_bus for link in plan.links)
    return [
        (
            "Limited",
            f"{plan.limited_trips} trips, one every {service.limited_headway_minutes:.1f} minutes, "
            f"each {service.run_minutes_saved:.1f} minutes faster "
            f"({service.bus_minutes_saved:,.0f} bus-minutes in all)",
        ),
        (
            "Local",
            f"{plan.local_trips} trips, one every {service.local_headway_minutes:.1f} minutes "
            f"(today {service.today_headway_minutes:.1f}); riders left to it wait "
            f"{service.local_extra_wait_minutes:.1f} minutes longer",
        ),
        (
            "Minutes",
            f"{parts.in_vehicle_saving_minutes:,.1f} saved aboard, less "
            f"{parts.local_wait_cost_minutes:,.1f} waiting for the local and "
            f"{parts.hold_out_wait_cost_minutes:,.1f} for the limited: "
            f"{parts.share_of_travel_time:.1%} of all travel time",
        ),
        ("Riders", _fortunes(changes)),
        (
            "Ridership",
            f"{riders.covered_share:.0%} can use the limited, {riders.limited_share:.0%} do, "
            f"and {riders.hold_out_share:.1%} let a local go by for it",
        ),
        (
            "Fullest bus",
            f"local {local:.0f}, limited {limited:.0f}, today {today:.0f}, "
            f"for {service.bus_capacity:g} places",
        ),
    ]


def reason(stop: StopFigures) -> str:
    """Why a stop is served or skipped."""
    flip = "skipping it" if stop.served else "serving it"
    if stop.flip_not_valued:
        effect = f"there was no time to work out the effect of {flip}"
    elif not stop.HasField("flip_cost_minutes"):
        effect = f"{flip} would overload a bus"
    elif abs(stop.flip_cost_minutes) < 0.05:
        effect = f"{flip} would change almost nothing"
    else:
        verb = "cost" if stop.flip_cost_minutes > 0 else "gain"
        effect = f"{flip} would {verb} riders {abs(stop.flip_cost_minutes):,.1f} minutes"
    return f"fixed by a rule; {effect}" if stop.fixed_by_rule else effect
