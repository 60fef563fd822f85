"""What holds of every route that goes in and out, read back by other code."""

import csv
import json
import re
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from tests.support import feeds, random_feeds

pytestmark = [pytest.mark.series(quick=3), pytest.mark.parametrize("seed", range(24))]


def designed(cli, folder, *arguments):
    """The request, the answer, the exported feed, and all that was said before it was written."""
    files = {"--save-request": "request.json", "--save-answer": "answer.json"}
    files |= {"--export-gtfs": "new.zip", "--export-timetable": "trips.csv"}
    outputs = [part for flag, name in files.items() for part in (flag, folder / name)]
    status, _, notes = cli("design", *arguments, *outputs)
    assert status == 0, notes
    request, answer = (json.loads((folder / name).read_text()) for name in list(files.values())[:2])
    return request, answer, folder / "new.zip", notes.partition("new.zip")[0]


def test_today_goes_in_and_out_unchanged_with_every_rider_once(cli, tmp_path, seed):
    """One bus is worse than today in any simulation, so the export has today's trips."""
    agency = random_feeds.random_agency(seed, tmp_path)
    flags = "--buses", 1, "--bus-capacity", 10**5, "--max-lines", 1, "--runs", 8
    request, answer, exported, _ = designed(cli, tmp_path, *agency.arguments, *flags)
    assert feeds.files(exported) == feeds.files(agency.feed)

    directions, start = request["route"]["directions"], agency.window[0]
    names = [
        {
            stop["id"]: stop["gtfsStopId"]
            for stop in [*d["corridor"]["stops"], *(s["stop"] for s in d["sideStops"])]
        }
        for d in directions
    ]
    today = feeds.trips_of(agency.feed)
    scheduled = {trip["id"]: trip for trip in request["route"]["schedule"]["trips"]}
    assert scheduled.keys() == feeds.leaving(today, start - 120, start + 240).keys()
    sides = {}
    for key, trip in scheduled.items():
        stops, times = zip(*today[key]["calls"], strict=True)
        assert tuple(names[trip["inbound"]][stop] for stop in trip["stops"]) == stops
        own = [start + trip["departureMinutes"] + minute for minute in trip["stopMinutes"]]
        assert own == pytest.approx(times, abs=1e-3)
        assert trip["fixed"] or key not in agency.single_trips
        assert (
            sides.setdefault(trip["inbound"], today[key]["trip_headsign"])
            == today[key]["trip_headsign"]
        )

    flows = Counter()
    for inbound, direction in enumerate(directions):
        listed = direction["demand"]["odMatrix"]["flows"] + direction.get("sideFlows", {}).get(
            "flows", []
        )
        for flow in listed:
            ends = (names[inbound][flow[end]] for end in ("origin", "destination"))
            flows[int(sides[inbound][-1]), *ends] += flow["passengers"]
    assert flows == agency.flows
    assert answer["today"]["unservedRiders"] == 0
    simulated = answer["effects"]["simulatedService"]["riders"]
    assert simulated == pytest.approx(flows.total(), abs=5 * (flows.total() / 8) ** 0.5)
    rows = csv.DictReader((tmp_path / "trips.csv").read_text("utf-8-sig").splitlines())
    leaving = sorted(trip["calls"][0][1] for trip in feeds.leaving(today, *agency.window).values())
    assert sorted(feeds.minutes(row["leaves"]) for row in rows) == leaving


def test_a_design_takes_nothing_unnamed_and_its_blocks_fit(cli, tmp_path, seed):
    agency = random_feeds.random_agency(seed, tmp_path)
    status, output, notes = cli("import", *agency.arguments, "--with-trips", "--bus-capacity", 999)
    assert status == 0, notes
    request = json.loads(output)
    (tmp_path / "own.json").write_text(json.dumps(request | {"lines": own_lines(request, seed)}))
    arguments = tmp_path / "own.json", "--gtfs", agency.feed, "--runs", 0
    request, answer, exported, said = designed(cli, tmp_path, *arguments)
    old, new = feeds.trips_of(agency.feed), feeds.trips_of(exported)
    if seed % 8 == 0:
        assert feeds.new_findings(agency.feed, exported, random_feeds.DAY) == {}

    removed, added = (
        {key: a[key] for key in a.keys() - b.keys()} for a, b in ((old, new), (new, old))
    )
    assert all(new[key] == old[key] for key in old.keys() & new.keys())
    assert removed.keys() <= feeds.leaving(old, *agency.window).keys() - agency.single_trips
    assert added
    assert added == feeds.leaving(added, agency.window[0], agency.window[1] + 0.01)
    for sign in ("Terminus 0", "Terminus 1"):
        before, gone = (
            feeds.calls_by_stop({k: t for k, t in own.items() if t["trip_headsign"] == sign})
            for own in (old, removed)
        )
        is_own = {k for k, t in new.items() if t["trip_headsign"].startswith(sign)}
        after, come = (
            feeds.calls_by_stop({k: t for k, t in own.items() if k in is_own})
            for own in (new, added)
        )
        for stop in gone:
            if stop not in come:
                assert re.search(rf"lose the calls.*Stop {stop} ", said)
            else:
                assert_edges_are_named(before[stop], after[stop], come[stop], said)

    blocks = defaultdict(list)
    for trip in sorted(added.values(), key=lambda trip: trip["calls"][0][1]):
        blocks[trip["block_id"]].append([time for _, time in trip["calls"]])
    assert len(blocks) <= answer["design"]["buses"]
    for times in blocks.values():
        assert all(b[0] - a[-1] >= 0.1 * (a[-1] - a[0]) - 0.04 for a, b in pairwise(times))
    if peak_of_trips(new) > most_buses(request["route"]["schedule"]):
        assert "buses at its peak" in said


def own_lines(request, seed):
    """A limited beside the local; in one case of four, alone."""
    out, back = ([s["id"] for s in d["corridor"]["stops"]] for d in request["route"]["directions"])
    buses = request["route"]["fleet"][0]["buses"] + seed % 3 - 1
    local = {"outboundStops": out, "inboundStops": back, "buses": max(buses // 2, 1)}
    limited = {"outboundStops": [*out[:-1:2], out[-1]], "inboundStops": [back[0], back[-1]]}
    limited["buses"] = max(buses - local["buses"], 1)
    return [limited] if seed % 4 == 3 else [local, limited]


def assert_edges_are_named(before, after, new, said):
    edges = [(time, new[0]) for time in after if time < new[0]][-1:]
    edges += [(new[-1], time) for time in after if time > new[-1]][:1]
    for start, end in edges:
        today = [b - a for a, b in pairwise(before) if b > start and a < end]
        if today and end - start > max(today) + 0.6:
            assert (
                float(re.search(r"the longest gap is ([\d.]+) minutes at", said)[1])
                >= end - start - 0.1
            )
    if after[0] > before[0] + 0.6 or after[-1] < before[-1] - 0.6:
        assert "the first bus is later or the last bus earlier" in said


def peak_of_trips(trips):
    spans = [(trip["calls"][0][1], trip["calls"][-1][1]) for trip in trips.values()]
    return max(sum(start <= moment < end for start, end in spans) for moment, _ in spans)


def most_buses(schedule):
    return len({trip["block"] for trip in schedule["trips"]})
