"""Estimates against known values."""

import numpy as np
import pytest

from limitedstop_service.calibration.calibrate import calibrate
from limitedstop_service.model.assumptions import Quantity
from tests.benchmarks.calibration import errors
from tests.support import visits
from tests.support.visits import Truth

SMALL = Truth(days=8, trips=40, stops=20)


def values_of(calibration):
    return {each.name.lower(): own.mean for each, own in calibration.measured.items()}


def said(calibration):
    return " ".join(calibration.notes)


@pytest.mark.series(quick=1)
@pytest.mark.parametrize(
    ("truth", "times"),
    [
        (Truth(days=40, waiting_share=0.3, headway=400), "both"),
        # One time a stop tells less of an alighting, so these have more trips and riders.
        (Truth(days=120, riders=2), "arrival"),
        (Truth(days=120, riders=2), "departure"),
        (
            Truth(days=40, halt=12, boarding=3, alighting=1.5, variation=0.15, correlation=0.4),
            "both",
        ),
    ],
)
def test_each_estimate_is_within_a_tenth(truth, times):
    calibration = calibrate(visits.as_visits(visits.generate(truth), times))
    assert values_of(calibration) == pytest.approx(visits.true_values(truth), rel=0.1)
    assert times == "both" or f"read as {times}s" in said(calibration)


@pytest.mark.slow
@pytest.mark.parametrize("times", ["both", "arrival", "departure"])
def test_intervals_hold_the_truth_about_95_times_in_100(times):
    found = errors(SMALL.but(days=12, riders=1.5), times, range(100))
    coverage = {name: own[1].mean() for name, own in found.items()}
    # Of 100 samples at 95%, fewer than 87 are covered once in 2,000 times.
    assert min(coverage.values()) >= 0.87, coverage
    assert 0.92 <= np.mean(list(coverage.values())) <= 0.98, coverage


def test_link_times_follow_the_time_of_day():
    truth = Truth(days=30, trips=30)
    links = calibrate(visits.as_visits(visits.generate(truth))).links
    assert [(link.from_stop, link.to_stop) for link in links] == [
        (f"S{stop}", f"S{stop + 1}") for stop in range(1, truth.stops - 1)
    ]
    seconds = np.array([link.driving_seconds for link in links])
    paces = [truth.peak_pace if hour in (7, 8) else 1.0 for hour in links[0].hours]
    expected = np.outer(truth.driving[1:-1], paces)
    assert seconds == pytest.approx(expected, rel=0.1)
    assert seconds.sum(axis=0) == pytest.approx(expected.sum(axis=0), rel=0.03)


def of_some_trips(columns, is_kept):
    return {name: column[is_kept] for name, column in columns.items()}


def test_a_sample_has_stop_times_and_late_starts_but_no_headways():
    truth = Truth(days=60)
    columns = visits.generate(truth)
    is_counted = np.random.default_rng(0).random((truth.days, truth.trips)) < 0.25
    sample = of_some_trips(columns, is_counted[columns["date"], columns["trip"]])
    calibration = calibrate(visits.as_visits(sample, scheduled=False))
    assert values_of(calibration) == pytest.approx(visits.true_values(truth), rel=0.15)
    assert "the same trips on different days" in said(calibration)
    assert "only a sample" in said(calibration)
    assert {hour.headway_variation for hour in calibration.lines[0].hours} == {None}


def test_with_every_trip_the_headways_show_late_starts_and_bunching():
    columns = visits.generate(Truth(days=15))
    columns["trip"] = columns["trip"] + 1000 * columns["date"]  # new ids each day
    calibration = calibrate(visits.as_visits(columns, scheduled=False))
    assert "from the headways" in said(calibration)
    assert values_of(calibration)["dispatch_variation_minutes"] == pytest.approx(1.2, rel=0.1)
    times = columns["departure"].reshape(15, 60, 30)[:, 29:36, 1:-1]  # 11:00, and the trip before
    gaps = np.diff(np.sort(times, axis=1), axis=1).reshape(-1, 28)
    hour = next(hour for hour in calibration.lines[0].hours if hour.hour == 11)
    assert hour.headway_variation == pytest.approx(np.mean(gaps.std(0) / gaps.mean(0)), abs=0.04)
    assert hour.run_minutes == pytest.approx((times[:, 1:, -1] - times[:, 1:, 0]).mean() / 60)


def test_a_limited_is_found_without_a_route_of_its_own():
    truth = Truth(waiting_share=0.4, headway=400)
    columns = visits.generate(truth)
    columns["route"][:] = 0
    calibration = calibrate(visits.as_visits(columns))
    assert sorted(len(line.stops) for line in calibration.lines) == [11, 30]
    assert values_of(calibration)["waiting_share"] == pytest.approx(0.4, rel=0.1)


def test_nobody_is_seen_to_wait_where_nobody_does():
    columns = visits.generate(Truth(waiting_share=0.0, headway=400))
    assert values_of(calibrate(visits.as_visits(columns)))["waiting_share"] < 0.04


@pytest.mark.parametrize("times", ["both", "arrival"])
def test_a_halt_is_told_where_only_halts_have_a_row(times):
    truth = Truth(days=60, riders=0.6)
    columns = visits.generate(truth)
    halts = of_some_trips(
        columns, (columns["ons"] + columns["offs"] > 0) | (columns["sequence"] == 1)
    )
    calibration = calibrate(visits.as_visits(halts, times))
    assert values_of(calibration)["halt_seconds"] == pytest.approx(21, rel=0.2)
    assert values_of(calibration)["boarding_seconds"] == pytest.approx(1.6, rel=0.25)


def test_a_halt_cannot_be_told_where_buses_always_halt():
    columns = visits.generate(SMALL.but(riders=15, boarding=0.5, alighting=0.3))
    calibration = calibrate(visits.as_visits(columns))
    assert Quantity.HALT_SECONDS not in calibration.measured
    assert "the time for a halt cannot be told" in said(calibration)
    assert values_of(calibration)["boarding_seconds"] == pytest.approx(0.5, rel=0.05)
    # The simulation will add a typical halt, which must then not be in the links too.
    at_six = [link.driving_seconds[0] for link in calibration.links]
    assert sum(at_six) == pytest.approx(SMALL.driving[1:-1].sum(), rel=0.05)


def test_scheduled_times_tell_nothing():
    columns = visits.generate(SMALL)
    columns["arrival"] = columns["departure"] = columns["scheduled_time"]
    calibration = calibrate(visits.as_visits(columns, "arrival"))
    assert (calibration.measured, calibration.links) == ({}, [])
    assert "as in a timetable" in said(calibration)


def test_times_that_riders_do_not_bear_on_tell_nothing():
    columns = visits.generate(SMALL)
    other = visits.generate(SMALL, seed=1)
    columns["ons"], columns["offs"] = other["ons"], other["offs"]
    calibration = calibrate(visits.as_visits(columns, "arrival"))
    assert calibration.measured == {}
    assert "do not clearly grow with a stop's riders" in said(calibration)


def test_times_on_whole_minutes_do_not_pass_for_variation():
    columns = visits.generate(Truth(days=60))
    columns["arrival"] = columns["arrival"] // 60 * 60
    calibration = calibrate(visits.as_visits(columns, "arrival"))
    assert "rounded to 60 seconds" in said(calibration)
    assert values_of(calibration)["run_time_variation"] == pytest.approx(0.25, rel=0.1)
    assert values_of(calibration)["halt_seconds"] == pytest.approx(21, rel=0.15)
