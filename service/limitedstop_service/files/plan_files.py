"""A plan as a CSV timetable and as GeoJSON."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import SolveResponse
from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop_service.api.responses.stop_times import stop_minutes
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.text import spreadsheet_csv
from limitedstop_service.model.timetable import LIMITED, LOCAL

Row = tuple[str, str, list[float | None]]  # a trip, its line, and its seconds at each stop


def timetable_csv(corridor: Corridor, trips: Iterable[Row]) -> str:
    """A row for each trip and a column for each stop; a skipped stop's cell is empty."""
    header = ["trip_id", "service", *(stop.name or stop.id for stop in corridor.stops)]
    rows = (
        [trip_id, line, *("" if time is None else format_time(time) for time in times)]
        for trip_id, line, times in trips
    )
    return spreadsheet_csv([header, *rows])


def planned_rows(response: SolveResponse, start: int) -> Iterator[Row]:
    """From the plan alone, with its cycle beginning at `start` seconds."""
    plan, lines = response.plan, stop_minutes(response)
    for number, trip in enumerate(plan.timetable.trips, 1):
        own, leaves = lines[trip.line], start + 60 * trip.departure_minutes
        times = [leaves + 60 * own[stop.id] if stop.id in own else None for stop in plan.stops]
        yield str(number), trip.line, times


def exported_rows(trip_ids: Mapping[Run, str]) -> Iterator[Row]:
    for run in sorted(trip_ids, key=lambda run: run.departures[run.source.corridor][0]):
        calls = zip(
            run.served[run.source.corridor], run.departures[run.source.corridor], strict=True
        )
        times = [time if served else None for served, time in calls]
        yield trip_ids[run], LIMITED if run.limited else LOCAL, times


def geojson(corridor: Corridor, plan: Plan) -> str:
    for stop in corridor.stops:
        if not (stop.HasField("latitude") and stop.HasField("longitude")):
            raise FileError(
                f"stop {stop.id!r} has no coordinates for GeoJSON; --gtfs supplies them"
            )
    pairs = list(zip(corridor.stops, plan.stops, strict=True))
    features = [_line("local", plan.local_trips, list(corridor.stops))]
    if plan.limited_trips:
        served = [stop for stop, figures in pairs if figures.served]
        features.append(_line("limited", plan.limited_trips, served))
    for stop, figures in pairs:
        names = ("id", "name", "served", "boardings", "alightings")
        properties = {name: getattr(figures, name) for name in names}
        features.append(_feature("Point", [stop.longitude, stop.latitude], properties))
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _line(service: str, trips: int, stops: list[Stop]) -> dict[str, Any]:
    points = [[stop.longitude, stop.latitude] for stop in stops]
    return _feature("LineString", points, {"service": service, "trips": trips})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
