"""The mean weekday of several days. 2 March 2026 is a Monday."""

import csv
import json
from collections import defaultdict
from datetime import date, datetime, timedelta
from statistics import mean, median

import pytest

from tests.support import cases
from tests.support.tables import ONE_WAY, doubts, proposed, summary, table

MEAN = "--weekday-mean"
STOPS = ("E01", "E05", "E10")
HEADER = "date,trip,order,stop_id,time,ons,offs"
MUNI = cases.SHARED / "agency-files/muni"


def run(day, start, riders, stops=STOPS, is_service_date=True):
    """One trip's rows, ten minutes apart. All board at its first stop and alight at its last."""
    first = datetime(2026, 3, day) + timedelta(hours=start // 100, minutes=start % 100)
    for at, stop in enumerate(stops):
        time = first + timedelta(minutes=10 * at)
        label = date(2026, 3, day) if is_service_date else time.date()
        nobody = 0 if riders != "" else ""
        counts = (riders if at == 0 else nobody, riders if at == len(stops) - 1 else nobody)
        yield label, start, at + 1, stop, time, *counts


def runs(*each):
    return table(HEADER, (row for rows in each for row in rows))


# The 07:00 is counted three times and has 20 riders on average, and the 08:00 once, with 50.
WEEK = runs(
    *(run(2, 700, 10), run(3, 700, 20), run(4, 700, 30), run(3, 800, 50)),
    *(run(3, 1200, 999), run(7, 700, 1), run(8, 800, 1)),
)
WINDOW = "--window=07:00-09:00"


def test_the_message_that_asks_for_a_date_names_it(read):
    assert MEAN in read(WEEK, WINDOW)[1]
    assert MEAN in read(WEEK, *ONE_WAY)[1]


def test_each_trip_weighs_the_same_however_often_it_was_counted(read):
    found, notes = read(WEEK, WINDOW, MEAN)
    assert (found, doubts(notes)) == ((list(STOPS), pytest.approx(12 * 35)), "")
    assert "mean of 3 weekdays" in notes
    assert read(WEEK, WINDOW, MEAN, "--scale=0.5")[0][1] == pytest.approx(6 * 35)
    assert read(WEEK, WINDOW, MEAN, "--date=2026-03-02,2026-03-03")[0][1] == pytest.approx(390)


def test_a_sample_does_not_show_the_number_of_trips(cli, saved):
    _, output, notes = cli("import", saved(WEEK), WINDOW, MEAN)
    assert (summary(output)[1], "--trips" in doubts(notes)) == (pytest.approx(70), True)


def test_trip_ids_that_are_new_each_day(cli, saved):
    rows = (
        (day, f"{day}-{trip}", *rest)
        for number in (2, 3)
        for start in (700, 800)
        for day, trip, *rest in run(number, start, 10 * number)
    )
    _, output, notes = cli("import", saved(table(HEADER, rows)), WINDOW, MEAN)
    trips = json.loads(output)["problem"]["corridor"]["trips"]
    assert (summary(output)[1], trips, doubts(notes)) == (50, 2, "")


@pytest.mark.parametrize("nothing", [0, ""])
def test_a_day_on_which_the_counter_was_off(read, nothing):
    content = runs(run(2, 700, 20), run(3, 700, nothing), run(4, 700, 40))
    assert read(content, WINDOW, MEAN)[0][1] == pytest.approx(12 * 30)


def test_a_record_that_broke_off_is_no_quiet_trip_but_a_short_turn_is(read):
    stops = "QMPDAZKT"
    whole = [list(run(day, 700, 30, stops)) for day in (2, 3, 4)]
    assert read(runs(*whole, run(2, 800, 2, stops[:3])), WINDOW, MEAN)[0][1] == pytest.approx(360)
    short_turns = (run(day, 800, 2, stops[:3]) for day in (2, 3))
    assert read(runs(*whole, *short_turns), WINDOW, MEAN)[0][1] == pytest.approx(12 * 16)


def test_a_holiday_is_pointed_out(read):
    content = runs(run(2, 700, 3), run(3, 700, 40), run(4, 700, 40))
    assert "'2026-03-02' had under half" in doubts(read(content, WINDOW, MEAN)[1])


@pytest.mark.parametrize("dates", ["service", "calendar", "within the times"])
@pytest.mark.parametrize("times", ["stamps", "clocks"])
def test_fridays_last_trip_ends_on_saturday(read, dates, times):
    riders = {1: 1, 2: 10, 6: 30, 7: 1}
    rows = [
        (*row[:4], row[4] if times == "stamps" or dates[0] == "w" else row[4].time(), *row[5:])
        for day in riders
        for row in run(day, 2350, riders[day], is_service_date=dates == "service")
    ]
    content = table(HEADER, rows)
    if dates == "within the times":
        content = table(HEADER.removeprefix("date,"), (row[1:] for row in rows))
    found, notes = read(content, "--window=22:00-24:00", MEAN)
    assert found == (list(STOPS), pytest.approx(12 * 20)), notes
    assert "only some stops" not in notes


@pytest.mark.parametrize("is_service_date", [True, False])
def test_a_window_past_midnight(read, is_service_date):
    each = (run(day, 2420, day, is_service_date=is_service_date) for day in (1, 2, 6, 7))
    assert read(runs(*each), "--window=23:00-25:00", MEAN)[0][1] == pytest.approx(12 * 4)


def test_trips_that_number_their_own_stops(read):
    usual = ("Q", "M", "P", "D")
    patterns = [("Yard", *usual), ("Q", "P", "D"), usual, usual, (*usual, "Mall")]
    content = runs(*(run(day, 700, 20, stops) for day, stops in enumerate(patterns, 2)))
    found, notes = read(content, WINDOW, MEAN)
    assert (found, "'Yard', 'Mall'" in notes) == ((list(usual), pytest.approx(240)), True)
    both_ways = runs(run(2, 700, 20, usual), run(3, 700, 20, usual[::-1]))
    assert "do not share one order" in read(both_ways, WINDOW, MEAN)[1]


def test_a_mistyped_stop_takes_the_place_that_its_trip_lacks(cli, saved):
    content = runs(run(2, 700, 30, ("E01.", *STOPS[1:])), run(3, 700, 30), run(4, 700, 30))
    output = cli("import", saved(content), WINDOW, MEAN, "--trips=2")[1]
    counts = json.loads(output)["problem"]["demand"]["stopCounts"]["counts"]
    assert [count["boardings"] for count in counts] == [60, 0, 0]


def test_one_date_of_trips_that_number_their_own_stops(cli, read):
    content = runs(run(2, 700, 20), run(2, 730, 10, STOPS[::2]), run(2, 800, 30))
    assert summary(cli(*proposed(read(content, WINDOW)[1]))[1]) == (list(STOPS), 240)


def test_with_a_feed(read):
    assert read(WEEK, *ONE_WAY, MEAN)[0][1] == pytest.approx(20 * 35)


@pytest.mark.slow
def test_in_a_design(designed):
    back = runs(*(run(day, 710, day, ("W10", "W05", "W01")) for day in (2, 4, 7)))
    assert designed(WEEK + back.removeprefix(HEADER), MEAN)[0] == pytest.approx(20 * 35 + 20 * 3)


@pytest.mark.parametrize(
    "days",
    [
        ("20260305", "20260306", "20260307"),
        ("3/5/2026", "3/6/2026", "3/7/2026"),
        ("12.03.2026", "13.03.2026", "14.03.2026"),
        ("5-Mar-26", "6-Mar-26", "7-Mar-26"),
        ("46086", "46087", "46088"),
        ("Thu", "Friday", "SAT"),
    ],
    ids=lambda days: days[0],
)
def test_the_other_forms_and_spellings(read, days):
    sizes = list(zip(days, (2, 4, 50), strict=True))
    flows = table("date,from,to,riders", ((day, "A", "B", n) for day, n in sizes))
    riders = table("date,from,to", ((day, "A", "B") for day, n in sizes for _ in range(n)))
    calls = (row for day, n in sizes for row in ((day, "A", n, 0), (day, "B", 0, n)))
    for content in (flows, riders, table("service_day,stop,ons,offs", calls)):
        assert read(content, MEAN)[0] == (["A", "B"], 3)


@pytest.mark.parametrize(("day", "words"), [("2026-03-07", "only weekends"), ("soon", "'soon'")])
def test_without_a_weekday(read, day, words):
    found, message = read(f"date,from,to\n{day},A,B\n", MEAN)
    assert (found, words in message) == (None, True)


@cases.needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "route", "direction"),
    [("apc_38_38L", "38", "1"), ("apc_14_14L", "514", "0"), ("apc_9_9L", "9", "1")],
)
def test_a_week_of_automatic_counts(cli, file, route, direction):
    by_run = defaultdict(list)
    with (MUNI / f"{file}.csv").open() as lines:
        for row in csv.DictReader(lines):
            if (row["route"], row["direction"]) == (route, direction) and row["date"] < "20121006":
                by_run[row["trip"], row["date"]].append(row)
    counted = {
        key: rows
        for key, rows in by_run.items()
        if any(int(row["ons"]) + int(row["offs"]) for row in rows)
        and "07:00" <= min(row["time"] for row in rows)[11:] < "09:00"
    }
    by_trip = defaultdict(list)
    for (trip, _), rows in counted.items():
        if len(rows) >= median(map(len, counted.values())) / 2:
            by_trip[trip].append(sum(int(row["ons"]) for row in rows))

    flags = ["--route", route, "--direction", direction, WINDOW, "--trips=18", MEAN]
    status, output, notes = cli("import", MUNI / f"{file}.csv", *flags, "--bus-capacity=999")
    assert status == 0, notes
    counts = json.loads(output)["problem"]["demand"]["stopCounts"]["counts"]
    expected = 18 * mean(map(mean, by_trip.values()))
    assert sum(count["boardings"] for count in counts) == pytest.approx(expected)


def test_trips_that_get_new_ids_with_a_new_schedule_are_not_doubled(cli, saved):
    rows = [
        (label, f"{'ab'[day > 8]}{trip}", *rest)
        for day in (2, 3, 9, 10)
        for start in (700, 730, 800)
        for label, trip, *rest in run(day, start, 20)
    ]
    status, output, _ = cli("import", saved(table(HEADER, rows)), WINDOW, MEAN)
    assert (status, summary(output)[1]) == (0, pytest.approx(60))
    assert json.loads(output)["problem"]["corridor"]["trips"] == 3


def test_a_weekday_with_no_rider_in_the_window_counts_as_a_day(read):
    rides = [("A", "B", f"2026-03-0{day} 12:00") for day in range(2, 7)]
    rides += [("A", "B", f"2026-03-02 07:{minute}0") for minute in range(5)]
    found, notes = read(table("origin,destination,time", rides), WINDOW, MEAN)
    assert found[1] == pytest.approx(1)
    assert "2026-03-03" in doubts(notes)


def test_days_that_only_have_names_may_be_those_of_several_weeks(read):
    flows = [(day, "A", "B", 10 + week) for week in range(4) for day in ("Monday", "Tuesday")]
    header = "day,origin,destination,riders"
    assert "several weeks" in doubts(read(table(header, flows), MEAN)[1])
    assert read(table(header, flows[:2]), MEAN)[0][1] == pytest.approx(10)
    assert "several weeks" not in read(table(header, flows[:2]), MEAN)[1]


def test_the_mean_is_offered_only_for_days_that_it_can_read(read):
    flows = [(day, a, b, 10) for day in ("Weekday", "Saturday") for a, b in ("AB", "AC", "BC")]
    found, message = read(table("day,origin,destination,riders", flows))
    assert (found, MEAN in message, "day=Weekday" in message) == (None, False, True)


def by_stop(is_counted):
    counts = {"A": (20, 0), "B": (5, 10), "C": (0, 15)}
    rows = [
        (f"2026-03-0{day}", place, stop, *(counts[stop] if is_counted(day, stop) else ("", "")))
        for day in range(2, 7)
        for place, stop in enumerate(counts)
    ]
    return table("date,sequence,stop,ons,offs", rows)


def test_a_day_that_is_blank_throughout_was_not_counted(read):
    found, notes = read(by_stop(lambda day, _: day > 3), MEAN)
    assert (found[1], doubts(notes)) == (pytest.approx(25), "")


def test_a_stop_that_lacks_counts_on_some_days_is_doubted(read):
    notes = read(by_stop(lambda day, stop: day > 3 or stop != "B"), MEAN)[1]
    assert "1 stops have no counts on some of the days ('B')" in doubts(notes)


def test_trips_that_cannot_be_matched_between_unequal_days_are_doubted(read):
    def renamed(rows):
        return [(label, f"{label} {trip}", *rest) for label, trip, *rest in rows]

    even = [renamed(run(day, start, 20)) for day in (2, 3) for start in (700, 800)]
    assert "no trip's id recurs" not in read(runs(*even), WINDOW, MEAN)[1]
    assert "no trip's id recurs" in doubts(read(runs(*even[:3]), WINDOW, MEAN)[1])
