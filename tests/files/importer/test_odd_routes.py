"""Routes that are unlike the samples in one way each, from Python and from the command line."""

import json
import shutil
from collections import Counter

import pytest

from limitedstop_service.files.importer import (
    Choices,
    ImportOptions,
    Window,
    import_corridor,
    import_route,
)
from tests.support import cases, feeds

OUT, BACK = [f"E{n:02}" for n in range(1, 11)], [f"W{n:02}" for n in range(10, 0, -1)]
ALL_DAY = range(360, 600, 6)
SELECT = ["--gtfs", "feed", "--route", "9", "--date", "2026-03-03", "--window", "07:00-09:00"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Ten stops each way, with 507 and 243 riders."""
    shutil.copytree(cases.ROOT / "tests/data/routes/gap-at-window-edge", tmp_path / "own")
    monkeypatch.chdir(tmp_path / "own")
    with (tmp_path / "own/feed/stops.txt").open("a") as stops:
        stops.write("X1,X1,40.006,-79.962\nX2,X2,40.012,-79.962\n")
    return tmp_path / "own"


def write_trips(folder, *patterns):
    """Each pattern is a route, a direction_id, stops and the minutes of its departures."""
    trips, calls = [], []
    for route, label, stops, minutes in patterns:
        for minute in minutes:
            trips.append((route, "WK", f"t{len(trips)}", "Town", label))
            for number, stop in enumerate(stops):
                time = feeds.clock(60 * minute + 90 * number)
                calls.append((trips[-1][2], time, time, stop, number + 1))
    feed, routes = folder / "feed", {(each[0], "A", each[0], 3) for each in patterns}
    feeds.write(feed, "routes", "route_id,agency_id,route_short_name,route_type", *routes)
    feeds.write(feed, "trips", "route_id,service_id,trip_id,trip_headsign,direction_id", *trips)
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
    feeds.write(feed, "stop_times", header, *calls)


def options(folder, **changes):
    usual = {"routes": ("9",), "date": "2026-03-03", "window": Window.parse("07:00-09:00")}
    return ImportOptions(table=folder / "t.csv", feed=folder / "feed", **usual | changes)


def imported(folder, **changes):
    notes = []
    return import_route(options(folder, **changes), notes.append), " ".join(notes)


def riders(route):
    matrices = ([*d.demand.od_matrix.flows, *d.side_flows.flows] for d in route.directions)
    return [round(sum(flow.passengers for flow in flows)) for flows in matrices]


def streets(route):
    return [[stop.id for stop in direction.corridor.stops] for direction in route.directions]


def test_a_rare_extension_is_not_the_street(folder):
    extension = "9", 0, [*OUT, "X1", "X2"], [441, 471, 501]
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 1, BACK, ALL_DAY), extension)
    route, _ = imported(folder)
    assert streets(route) == [OUT, BACK]
    assert sum(trip.fixed for trip in route.schedule.trips) == 3


@pytest.mark.parametrize("minutes", [[480], [430, 470, 510]])
def test_garage_trips_with_the_only_other_direction_id_are_no_direction(folder, minutes):
    garage = "9", 1, ["E10", "X2"], minutes
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 0, BACK, ALL_DAY), garage)
    route, _ = imported(folder)
    assert (streets(route), riders(route)) == ([OUT, BACK], [507, 243])


def test_a_second_route_that_does_not_run_in_the_window_is_named(folder):
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 1, BACK, ALL_DAY), ("9X", 0, OUT[::3], [380]))
    route, notes = imported(folder, routes=("9", "9X"))
    assert riders(route) == [507, 243]
    assert "no trip of route 9X leaves from 07:00" in notes


def test_the_riders_of_a_direction_that_does_not_run_are_named_and_left_out(folder):
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 1, BACK, range(900, 1000, 10)))
    route, notes = imported(folder)
    assert riders(route) == [507]
    assert "left out 243 riders of route 9, direction '1'" in notes


def test_stop_ids_may_hold_the_mark_of_a_second_call(folder):
    for name in ("feed/stops.txt", "feed/stop_times.txt", "t.csv"):
        text = (folder / name).read_text().replace("E0", "E#").replace("W0", "W#")
        (folder / name).write_text(text.replace("9,0,5,", "9,0,4.5,GONE,3,3\n9,0,5,"))
    assert riders(imported(folder)[0]) == [510, 243]


def test_the_scale_of_the_options_is_applied_once(folder, cli):
    doubled = {"choices": Choices(scale=2)}
    assert riders(imported(folder, **doubled)[0]) == [1014, 486]
    problem = import_corridor(options(folder, direction="0", **doubled), lambda _: None)
    assert sum(count.boardings for count in problem.demand.stop_counts.counts) == 1014
    request = json.loads(cli("import", "t.csv", *SELECT, "--direction", 0, "--scale", 2)[1])
    counts = request["problem"]["demand"]["stopCounts"]["counts"]
    assert sum(count["boardings"] for count in counts) == 1014


def test_import_takes_the_flags_that_its_notes_advise(folder, cli):
    branch = "9", 0, [*OUT[:8], "X1", "X2"], range(363, 600, 12)
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 1, BACK, ALL_DAY), branch)
    assert "--replace-branches" in cli("import", "t.csv", *SELECT, "--with-trips")[2]
    flags = ["--replace-branches", "--turn-at", "E04", "--layover-share", "0.2"]
    route = json.loads(cli("import", "t.csv", *SELECT, "--with-trips", *flags)[1])["route"]
    assert not any(trip["fixed"] for trip in route["schedule"]["trips"])
    assert (route["layoverShare"], route["turnPoints"][0]["outboundStop"]) == (0.2, "E04")
    assert "needs --with-trips" in cli("import", "t.csv", *SELECT, *flags)[2]


def test_a_design_that_only_loses_is_not_exported_for_an_overloaded_trip(folder, cli):
    write_trips(folder, ("9", 0, OUT, ALL_DAY), ("9", 1, BACK, [480]))
    flags = ["--runs", "0", "--max-lines", "1", "--export-gtfs", "new.zip"]
    status, _, notes = cli("design", "t.csv", *SELECT, *flags)
    assert (status, feeds.files(folder / "new.zip")) == (0, feeds.files(folder / "feed"))
    assert "--force-export" in notes


def test_a_route_is_simulated_alone_and_beside_a_designs_answer(folder, cli):
    request = json.loads(cli("import", "t.csv", *SELECT, "--with-trips")[1])
    request["lines"] = [{"outboundStops": OUT, "inboundStops": BACK, "buses": 2}]
    (folder / "own.json").write_text(json.dumps(request))
    answer = json.loads(cli("design", "own.json", "--runs", 30, "--json")[1])
    (folder / "answer.json").write_text(json.dumps(answer))
    status, output, notes = cli("simulate", "own.json", "--runs", 30)
    assert (status, "40 trips in 120 minutes" in output) == (0, True)
    assert "its lines are not simulated" in notes
    both = json.loads(cli("simulate", "own.json", "--plan", "answer.json", "--json")[1])
    stated = answer["effects"]["simulatedOnToday"]["gainMinutes"]
    assert both["gain"]["gainMinutes"] == pytest.approx(stated, rel=0.1)
    assert Counter(line["inbound"] for line in both["today"]["lines"]) == {False: 1, True: 1}
