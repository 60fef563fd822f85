"""Reads what `limitedstop import` prints about a table."""

import json
import shlex

from tests.support import cases

# Route 9 calls at E01 to E10, with 20 trips from 07:00 to 09:00.
FEED = cases.ROOT / "tests/data/tables/all-day-counts-as-window/feed"
WITH_FEED = [f"--gtfs={FEED}", "--route=9", "--date=2026-03-03", "--window=07:00-09:00"]
ONE_WAY = [*WITH_FEED, "--direction=0"]


def commands(message):
    """The arguments of each command that an error offers."""
    lines = (line.strip() for line in message.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.startswith("limitedstop ")]


def proposed(message):
    return commands(message)[-1]


def doubts(notes):
    return "\n".join(line for line in notes.splitlines() if line.startswith("WARNING: "))


def summary(output):
    """The stops and the number of riders of a request."""
    problem = json.loads(output)["problem"]
    demand = problem["demand"]
    counts = demand.get("stopCounts", {})
    riders = sum(f["passengers"] for f in demand.get("odMatrix", {}).get("flows", ()))
    riders += sum(c["boardings"] for c in counts.get("counts", ())) + counts.get("aboardAtStart", 0)
    return [stop["id"] for stop in problem["corridor"]["stops"]], riders


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"
