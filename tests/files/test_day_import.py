"""A table and a feed as a whole day."""

from dataclasses import replace

import pytest

from limitedstop_service.files.importer import Doubt, FileError, ImportOptions, Window, import_route
from limitedstop_service.files.network.routes import Network
from tests.support import days, feeds
from tests.support.days import SELDOM, Agency


def imported(folder, header, *rows, starts=SELDOM, **options):
    agency, notes = Agency(folder), []
    agency.route("7", starts)
    table, _, feed, *_ = agency.write()
    feeds.write(folder, "riders", header, *rows)
    own = ImportOptions(table=table, feed=feed, routes=("7",), date=days.DAY, whole_day=True)
    return import_route(replace(own, **options), notes.append), notes


def both_ways(*rows):
    """Each row starts with its riders."""
    return [(*ends, *row) for row in rows for ends in (("r0n1", "r0n5"), ("r0s5", "r0s1"))]


def riders_by_hours(route):
    """Outbound, by the minutes of the day."""
    start = feeds.minutes(route.directions[0].corridor.gtfs.window_start)
    return {
        (start + p.start_minutes, start + p.end_minutes): sum(
            f.passengers for f in p.od_matrix.flows
        )
        for p in route.directions[0].demand_periods
    }


@pytest.mark.parametrize(
    ("column", "cells", "hours", "is_assumed"),
    [
        ("period", ["AM Peak", "PM_PEAK"], [(360, 540), (900, 1121)], True),
        ("period", ["06:00-09:30", "15:00-18:00"], [(360, 570), (900, 1080)], False),
        (
            "period_start,period_end",
            ["06:00,09:30", "15:00,18:00"],
            [(360, 570), (900, 1080)],
            False,
        ),
        ("time", ["07:10", "16:59"], [(355, 480), (990, 1121)], False),
    ],
)
def test_riders_come_in_the_hours_that_the_table_has_for_them(
    tmp_path, column, cells, hours, is_assumed
):
    route, notes = imported(
        tmp_path, f"from,to,riders,{column}", *both_ways((10, cells[0]), (30, cells[1]))
    )
    found = riders_by_hours(route)
    assert {span: riders for span, riders in found.items() if riders} == dict(
        zip(hours, (10, 30), strict=True)
    )
    assert sum(end - start for start, end in found) == route.directions[0].corridor.period_minutes
    assert len(route.day_parts) == 2
    assert len(route.schedule.trips) == 2 * len(SELDOM)
    assert [flow.passengers for flow in route.directions[0].demand.od_matrix.flows] == [40]
    assert any(isinstance(note, Doubt) and "assumed" in note for note in notes) == is_assumed


def test_a_table_of_boardings_is_cut_where_the_service_changes_and_goes_by_the_trips(tmp_path):
    """Riders board at stop 11, which a bus reaches 27 minutes after its start."""
    starts = [*range(300, 390, 30), *range(390, 540, 4), *range(540, 721, 15)]
    rows = [
        (*ends, feeds.clock(60 * (start + 27)), f"card{start}{ends[0]}")
        for start in starts
        for ends in (("r0n11", "r0n12"), ("r0s1", "r0s0"))
    ]
    route, notes = imported(tmp_path, "from,to,time,card", *rows, starts=starts)
    assert riders_by_hours(route) == {(295, 390): 3, (390, 540): 38, (540, 630): 6, (630, 721): 7}
    assert "108 of the table's 108 riders of the day are planned for" in notes


def test_a_few_riders_who_alight_before_boarding_cost_no_part_of_the_day(tmp_path):
    counts = ((0, 1, 0), (1, 0, 3), (2, 20, 0), (12, 0, 18))
    rows = [
        (period, way, f"r0{side}{abs(12 * way - stop)}", on, off)
        for period in ("AM", "PM")
        for way, side in enumerate("ns")
        for stop, on, off in counts
    ]
    route, _ = imported(tmp_path, "period,direction,stop,ons,offs", *rows)
    assert sum(riders_by_hours(route).values()) == pytest.approx(42)


def test_a_total_of_the_periods_is_not_counted_again(tmp_path):
    rows = both_ways((10, "06:00-12:00"), (30, "12:00-19:00"), (40, "06:00-19:00"))
    route, notes = imported(tmp_path, "from,to,riders,period", *rows)
    assert sum(riders_by_hours(route).values()) == 40
    assert "80 of the table's 80 riders of the day are planned for" in notes


@pytest.mark.parametrize("early", ["Early", "00:00-06:00"])
def test_an_early_period_stays_in_the_morning_of_a_route_that_runs_late(tmp_path, early):
    rows = both_ways((7, early), (10, "Midday" if early == "Early" else "09:00-15:00"))
    route, _ = imported(tmp_path, "from,to,riders,period", *rows, starts=[330, *SELDOM, 1450, 1500])
    assert riders_by_hours(route)[325, 360] == 7


def test_a_day_that_starts_at_midnight_has_its_last_hour(tmp_path):
    rows = both_ways((7, "00:20"), (10, "23:30"))
    route, _ = imported(tmp_path, "from,to,riders,time", *rows, starts=range(10, 1440, 20))
    assert sum(riders_by_hours(route).values()) == 17


def test_the_small_hours_end_the_day_and_the_day_before_is_no_part_of_it(tmp_path):
    rows = both_ways((10, "06:00-24:00"), (3, "00:00-02:00"))
    route, _ = imported(tmp_path, "from,to,riders,period", *rows, starts=[*SELDOM, 1450, 1500])
    assert riders_by_hours(route)[1440, 1501] == 3
    assert len(route.schedule.trips) == 2 * len(SELDOM) + 4


def test_riders_of_hours_without_a_bus_are_left_out_aloud(tmp_path):
    route, notes = imported(
        tmp_path, "from,to,riders,period", *both_ways((90, "AM"), (10, "Night"))
    )
    assert sum(riders_by_hours(route).values()) == 90
    assert any(isinstance(note, Doubt) and "only 180 of the table's 200" in note for note in notes)


def test_a_days_totals_are_spread_as_its_trips_are(tmp_path):
    route, _ = imported(
        tmp_path, "from,to,riders", *both_ways((500,)), starts=days.BUSY, daily_counts=True
    )
    periods = route.directions[0].demand_periods
    minutes = route.directions[0].corridor.period_minutes
    assert sum(p.scale * (p.end_minutes - p.start_minutes) for p in periods) == pytest.approx(
        minutes
    )
    assert periods[3].scale == pytest.approx(7.5 * periods[0].scale)


@pytest.mark.parametrize(
    ("header", "rows", "hours", "words"),
    [
        ("from,to,riders", [(5,)], {}, "has no times or periods"),
        (
            "from,to,riders,period",
            [(50, "AM"), (50, "Mid"), ("x", "PM")],
            {},
            "'x' is not a number",
        ),
        (
            "from,to,riders,period",
            [(5, "First"), (5, "AM")],
            {},
            "which hours these periods cover: 'First'",
        ),
        ("from,to,riders,period", [(5, "AM"), (5, "PM")], {"AM": "06:00-09:00"}, "cover: 'PM'"),
        (
            "from,to,riders,period",
            [(5, "A"), (5, "B")],
            {"A": "06:00-10:00", "B": "09:00-12:00"},
            "overlap",
        ),
        ("from,to,riders,period", [(5, "Night")], {}, "no riders in the hours when the route runs"),
    ],
)
def test_a_day_whose_hours_are_not_known_is_refused(tmp_path, header, rows, hours, words):
    given = tuple((name, Window.parse(text)) for name, text in hours.items())
    with pytest.raises(FileError, match=words):
        imported(tmp_path, header, *both_ways(*rows), period_hours=given)


def test_a_limited_is_paired_with_its_local_and_no_other_route_is(tmp_path):
    agency, riders = Agency(tmp_path), {"AM": (5, 20)}
    local = agency.route("1", SELDOM, riders)
    agency.route("1L", SELDOM, riders, on=local, every=3)
    agency.route("Twin", SELDOM, riders, on=local)
    agency.route("Motorway", SELDOM, riders, on=local, every=12)
    agency.route("2", SELDOM, riders, every=3)
    table, _, feed, *_ = agency.write()
    options = ImportOptions(table=table, feed=feed, date=days.DAY, whole_day=True)
    network = Network(options, print, lambda *_: None)
    assert sorted(route.label for route in network.routes) == ["1+1L", "2", "Motorway", "Twin"]
    pair = next(route for route in network.routes if route.label == "1+1L")
    own = replace(options, routes=pair.selectors, with_surroundings=True)
    assert import_route(own, print, table_data=network.excerpt(pair)) == import_route(own, print)


def test_a_route_is_read_with_the_decimal_mark_and_the_names_of_the_whole_files(tmp_path):
    agency = Agency(tmp_path)
    agency.route("Cafe\u0301", SELDOM, kind="3.0")
    agency.route("2", SELDOM)
    table, _, feed, *_ = agency.write()
    rows = ("Caf\u00e9;AM;r0n1;r0n2;1.154", "Caf\u00e9;AM;r0s2;r0s1;1.154", "2;AM;r1n1;r1n2;0.5")
    table.write_text("\n".join(("route;period;from;to;riders", *rows)), "utf-8")
    options = ImportOptions(table=table, feed=feed, date=days.DAY, whole_day=True)
    network = Network(options, print, lambda *_: None)
    route = next(each for each in network.routes if each.label != "2")
    own = import_route(
        replace(options, routes=route.selectors), print, table_data=network.excerpt(route)
    )
    assert sum(riders_by_hours(own).values()) == 1.154
