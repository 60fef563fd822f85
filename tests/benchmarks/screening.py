"""The Santa Clara VTA's whole day, for its routes 22 and 522 and for its network, with the files
checked by separate code: `.venv/bin/python -m tests.benchmarks.screening [day] [network]`."""

import csv
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from limitedstop_service.api.warm_up import warm_up
from tests.benchmarks.backtest import vta
from tests.benchmarks.measure import run_parts, table
from tests.cli.test_schedule_route import stored
from tests.support import days, feeds

FEED, DAY = vta.FOLDER / "gtfs_2014.zip", "2014-10-14"
FILES = [vta.FOLDER / "WEEKDAY.XLSX", "--gtfs", FEED, "--date", DAY]
FILES += ["--column", "boardings=BOARD_ALL", "--column", "alightings=ALIGHT_ALL"]
CHANGE_COLUMNS = [
    *("Route", "Buses today, stated, in the feed", "Hours of trips today, in the feed"),
    *("Stated gain", "Feed's trips, same simulation", "Feed's trips, second simulation"),
]


def run(*arguments):
    """Its seconds, and the most megabytes that all its processes held together."""
    command = [sys.executable, "-m", "limitedstop_service", *map(str, arguments)]
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                main = psutil.Process(process.pid)
                own = (each.memory_info().rss for each in (main, *main.children(recursive=True)))
                peak = max(peak, sum(own))
            time.sleep(0.2)
    assert process.returncode == 0
    return f"{time.perf_counter() - started:.0f}", f"{peak / 2**20:.0f}"


def checked_change(folder, feed, trips, today):
    """`trips` are those of the exported `feed`, and `today` those of VTA's."""
    request, answer = stored(folder)
    before, after = (
        days.of_routes(own, request.route.schedule.gtfs_route_ids) for own in (today, trips)
    )
    buses, plan = days.buses_of(feed, trips, after), days.schedule_from(request, after)
    assert buses <= answer.design.buses <= answer.today.buses
    assert days.running_hours(after) <= days.running_hours(before) + 1e-9
    stated, again = answer.effects.simulated_on_today, days.simulated_gain(request, plan, runs=200)
    second, error = days.DayStreet(request).gain(plan, runs=30)
    return [
        request.route.id,
        f"{answer.today.buses}, {answer.design.buses}, {buses}",
        f"{days.running_hours(before):.1f}, {days.running_hours(after):.1f}",
        *(
            f"{x.gain_minutes:,.0f} ± {x.gain_high_minutes - x.gain_minutes:,.0f}"
            for x in (stated, again)
        ),
        f"{second:,.0f} ± {2 * error:,.0f}",
    ]


def day():
    times, changes, today = [], [], days.trips_on(FEED)
    for flags in ([], ["--replace-branches"], ["--replace-branches", "--may-close-stops"]):
        with tempfile.TemporaryDirectory() as name:
            out, feed = Path(name), Path(name, "gtfs.zip")
            measured = run("schedule", *FILES, "--route", "22,522", *flags, "-o", out)
            answer = stored(out)[1]
            chosen = next(each for each in answer.recommendation.alternatives if each.recommended)
            findings = feeds.new_findings(FEED, feed, DAY) or "none"
            times.append(
                [" ".join(flags), chosen.change, f"{chosen.gain_share:.1%}", *measured, findings]
            )
            if not answer.design.keeps_today:
                changes.append(checked_change(out, feed, days.trips_on(feed), today))
    table(["Flags", "Change", "Gain", "Seconds", "MB", "New findings"], times)
    table(CHANGE_COLUMNS, changes)


def network():
    today, riders = days.trips_on(FEED), Counter()
    trips = Counter(trip["route_id"] for trip in today.values())
    for (route, *_), rows in vta.counts().items():
        riders[route] += sum(float(row["BOARD_ALL"] or 0) for row in rows)
    with tempfile.TemporaryDirectory() as name:
        out, feed = Path(name), Path(name, "gtfs.zip")
        times = [[what, *run("batch", *FILES, "-o", out)] for what in ("First", "Resumed")]
        with (out / "network.csv").open(encoding="utf-8-sig") as file:
            rows = [row for row in csv.DictReader(file) if row["verdict"]]
        table(["Run", "Seconds", "MB"], times)
        judged = {route for row in rows for route in row["route"].split("+")}
        in_both = riders.keys() & trips.keys()
        print(f"\n{len(judged)} of the {len(in_both)} routes in both files have a verdict")
        shares = {}
        for row in rows:
            routes = row["route"].split("+")
            assert int(row["trips"]) == sum(trips[route] for route in routes), row["route"]
            shares[row["route"]] = float(row["riders"]) / sum(riders[route] for route in routes)
        print("Every route's trips are the feed's. Riders, as a share of the workbook's boardings:")
        planned = sum(float(row["riders"]) for row in rows)
        print(f"{planned / sum(riders[route] for route in judged):.1%} in all")
        for least in (0.999, 0.99, 0.97, 0.9):
            count = sum(least <= share < 1.002 for share in shares.values())
            print(f"{count} of {len(rows)} rows at {least:.1%} or more")
        print(
            "The lowest:",
            [(route, f"{shares[route]:.0%}") for route in sorted(shares, key=shares.get)[:8]],
        )
        print(f"Total gain {sum(float(row['gain_minutes']) for row in rows):,.0f} minutes")
        print(f"Spare buses {sum(int(row['spare_buses']) for row in rows)}")
        print("New findings of the validator:", feeds.new_findings(FEED, feed, DAY) or "none")
        exported, changed = days.trips_on(feed), [row for row in rows if row["in_feed"] == "yes"]
        touched = {route for row in changed for route in row["route"].split("+")}
        kept = trips.keys() - touched
        assert days.of_routes(exported, kept) == days.of_routes(today, kept)
        folders = ((out / row["page"]).parent for row in changed)
        table(CHANGE_COLUMNS, (checked_change(each, feed, exported, today) for each in folders))


if __name__ == "__main__":
    warm_up()
    run_parts({"day": day, "network": network}, __doc__)
