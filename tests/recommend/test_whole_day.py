"""`Design` for a whole day."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1 import result_pb2
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.simulate_schedule import simulate_schedule
from limitedstop_service.report.answer import answer_report
from tests.support import days
from tests.support.days import BUSY, SELDOM, Agency


def day(folder, starts=BUSY, riders=days.RIDERS, **options):
    agency = Agency(folder)
    agency.route("7", starts, riders)
    return days.request_of(agency, **options)


def random_day(folder, seed):
    """With uneven gaps, and perhaps a limited, short trips, shared buses, closing and rules."""
    rng, agency, starts = np.random.default_rng(seed), Agency(folder), [300]
    for _, end in days.PERIODS.values():
        gap = rng.choice([3, 5, 8, 12, 15, 25, 60])
        while starts[-1] < end - 60:
            starts.append(starts[-1] + int(rng.integers(max(gap - 2, 1), gap + 3)))
    riders = {name: (rng.choice([0, 50, 900]), rng.choice([20, 500])) for name in days.PERIODS}
    agency.route("7", starts, riders, run=int(rng.integers(15, 60)))
    for trip in agency.trips[2:-2]:
        if seed % 3 == 1 and int(trip["id"][3:]) % 3 == 0:
            trip["calls"] = trip["calls"][::3]
        elif seed % 3 == 2 and int(trip["id"][3:]) % 4 == 0:
            trip["calls"] = trip["calls"][6:] if trip["way"] else trip["calls"][:7]
    if seed % 2:
        agency.route(
            "8", rng.choice(np.arange(300, 1100), 6, replace=False).tolist(), {}, on="r0", every=12
        )
        agency.with_blocks()
    request = days.request_of(agency)
    request.options.conditions.least_gain_share = 0
    request.rules.may_close_stops = seed % 4 > 1
    if seed % 5 == 4:
        request.rules.max_headway_minutes = 18
    return request


def times_at_stops(schedule):
    times = defaultdict(list)
    for trip in schedule.trips:
        for stop, minutes in zip(trip.stops, trip.stop_minutes, strict=True):
            times[stop].append(trip.departure_minutes + minutes)
    return times


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("seed", range(24))
def test_any_day_keeps_its_buses_its_hours_its_duties_and_its_first_and_last_trips(tmp_path, seed):
    request = random_day(tmp_path, seed)
    answer = design(request)
    today, plan = request.route.schedule, answer.design.schedule
    assert answer.design.buses <= request.route.fleet[0].buses
    assert answer.design.bus_hours <= answer.today.bus_hours + 1e-6
    before, after = (sum(trip.stop_minutes[-1] for trip in each.trips) for each in (today, plan))
    assert 60 * answer.design.running_hours == pytest.approx(after)
    assert after <= before + 1e-6
    assert answer.effects.simulated_on_today.gain_minutes >= 0 or not answer.today.feasible
    closed = {stop.id for stop in answer.recommendation.closed_stops}
    old, new = times_at_stops(today), times_at_stops(plan)
    assert old.keys() - closed <= new.keys()
    for stop in old.keys() - closed:
        assert min(new[stop]) <= min(old[stop])
        assert max(new[stop]) >= max(old[stop])
    work = defaultdict(list)
    for trip in plan.trips:
        work[trip.block].append(
            (trip.departure_minutes, trip.departure_minutes + 1.1 * trip.stop_minutes[-1])
        )
    assert [(d.id, d.start_minutes, d.end_minutes) for d in plan.duties] == [
        (d.id, d.start_minutes, d.end_minutes) for d in today.duties
    ]
    for duty in plan.duties:
        work[duty.block].append((duty.start_minutes, duty.end_minutes))
    for spans in work.values():
        assert all(one[1] <= other[0] + 1e-6 for one, other in pairwise(sorted(spans)))
    spans = [span for own in work.values() for span in own]
    assert (
        max(sum(a <= start < b - 1e-6 for a, b in spans) for start, _ in spans)
        <= answer.design.buses
    )
    if seed > 20:
        assert "Through the day" in answer_report(request, answer)


@pytest.mark.slow
def test_buses_move_to_the_hours_that_have_the_riders(tmp_path):
    riders = {"Early": (0, 60), "Peak": (0, 2400), "Day": (0, 300), "Late": (0, 900)}
    request = day(tmp_path, range(300, 1200, 8), riders, runs=30)
    request.rules.max_lines, request.route.fleet[0].buses = 1, 12
    answer, start = design(request), days.start_of(request)
    leaving = [trip.departure_minutes + start for trip in answer.design.trips if not trip.inbound]
    gaps = {
        name: np.diff([t for t in leaving if a + 45 < t < b - 45]).mean()
        for name, (a, b) in days.PERIODS.items()
        if name != "Early"
    }
    assert gaps["Peak"] < 7 < 9 < gaps["Day"]
    assert answer.recommendation.change == kinds.CHANGE_EVEN_TIMES
    assert answer.design.running_hours <= answer.today.running_hours


@pytest.mark.slow
def test_with_its_spare_buses_gone_a_day_is_still_no_worse(tmp_path):
    request = day(tmp_path, runs=30)
    first = design(request)
    assert first.recommendation.day.spare_buses > 0
    request.route.fleet[0].buses -= first.recommendation.day.spare_buses
    assert design(request).effects.simulated_on_today.gain_low_minutes > 0


@pytest.mark.slow
def test_a_fleet_that_riders_lose_by_has_no_spare_buses(tmp_path):
    request = day(tmp_path, range(300, 1200, 6), dict.fromkeys(days.PERIODS, (0, 300)))
    request.route.fleet[0].buses = 7
    answer = design(request)
    assert answer.effects.simulated_on_today.gain_high_minutes < 0
    assert (answer.design.buses, answer.recommendation.day.spare_buses) == (7, 0)


@pytest.mark.slow
@pytest.mark.parametrize("longest", [7, 7.5, 9])
def test_a_headway_rule_that_the_hours_allow_is_met(tmp_path, longest):
    request = day(tmp_path, [*range(300, 600, 4), *range(600, 1141, 10)])
    request.rules.max_headway_minutes = longest
    answer = design(request)
    leaving = [trip.departure_minutes for trip in answer.design.trips if not trip.inbound]
    assert not answer.today.feasible
    assert max(np.diff(leaving)) <= longest


def test_duties_in_a_row_take_no_hours(tmp_path):
    request = day(tmp_path, SELDOM)
    hours = design(request).today.bus_hours
    for start in (-200, -100, 2000, 2100):
        request.route.schedule.duties.add(
            id=f"{start}", block="bus-1", start_minutes=start, end_minutes=start + 50
        )
    assert design(request).today.bus_hours == pytest.approx(hours)


def test_todays_trips_keep_their_scheduled_time_in_the_peak_and_at_night(tmp_path):
    """Riders stand for minutes longer in the peak, which the schedule already allows for."""
    route = day(tmp_path, range(300, 1200, 6)).route
    for trip in route.schedule.trips:
        trip.line = (
            "peak"
            if 150 <= trip.departure_minutes < 270
            else "quiet"
            if trip.departure_minutes > 720
            else ""
        )
    request = pb.SimulateScheduleRequest(
        route=route, conditions={"runs": 40, "preset": "PRESET_TYPICAL"}
    )
    for line in simulate_schedule(request).today.lines:
        assert line.run_minutes == pytest.approx(days.RUN, abs=1)


def test_riders_of_a_part_come_with_its_trips(tmp_path):
    """Spread evenly, most of them would wait for the half-hourly buses."""
    starts = [*range(420, 540, 30), *range(540, 601, 3)]
    route = day(tmp_path, starts, {"Peak": (0, 300)}).route
    request = pb.SimulateScheduleRequest(route=route, conditions={"runs": 20})
    assert simulate_schedule(request).today.mean_wait_minutes < 6


def test_nobody_waits_through_a_pause_in_the_service(tmp_path):
    starts = [*range(430, 500, 10), *range(1000, 1070, 10)]
    route = day(tmp_path, starts, {"Peak": (50, 100), "Late": (50, 100)}).route
    today = simulate_schedule(
        pb.SimulateScheduleRequest(route=route, conditions={"runs": 20})
    ).today
    assert today.riders == pytest.approx(600, rel=0.04)
    assert today.rider_minutes / today.riders < days.RUN + 20


def test_no_stop_is_closed_on_the_counts_of_a_few_hours(tmp_path):
    request = day(tmp_path, SELDOM, {"Peak": (300, 30)})
    request.rules.may_close_stops = True
    answer = design(request)
    assert answer.design.keeps_today
    assert any("no stop is closed: only 20%" in warning.message for warning in answer.warnings)


def test_a_day_that_runs_out_of_time_keeps_todays_service(tmp_path):
    request = day(tmp_path)
    request.options.time_limit.FromMilliseconds(1)
    answer = design(request)
    assert answer.design.keeps_today
    assert answer.limit == result_pb2.LIMIT_TIME


@pytest.mark.parametrize(
    ("spoil", "field"),
    [
        (
            lambda route: route.schedule.duties.add(id="d", block="bus-1", end_minutes=900),
            "route.schedule.duties[0]",
        ),
        (lambda route: route.ClearField("schedule"), "route.schedule"),
        (
            lambda route: setattr(route.day_parts[1], "start_minutes", 1),
            "route.day_parts[1].start_minutes",
        ),
        (
            lambda route: setattr(route.day_parts[3], "end_minutes", 5000),
            "route.day_parts[3].end_minutes",
        ),
        (
            lambda route: route.schedule.duties.add(id="d", block="none"),
            "route.schedule.duties[0].block",
        ),
        (
            lambda route: route.schedule.duties.add(id="r0n300", block="bus-1"),
            "route.schedule.duties[0].id",
        ),
        (
            lambda route: route.schedule.duties.add(id="d", block="bus-1", end_minutes=-1),
            "route.schedule.duties[0].end_minutes",
        ),
        (
            lambda route: (setattr(route.fleet[0], "id", "a"), route.fleet.add(id="b", buses=1)),
            "route.fleet",
        ),
    ],
)
def test_a_faulty_day_is_refused_by_its_field(tmp_path, spoil, field):
    request = day(tmp_path)
    spoil(request.route)
    with pytest.raises(InvalidRequestError) as raised:
        design(request)
    assert [error.field for error in raised.value.notices] == [field]
