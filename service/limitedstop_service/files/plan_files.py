"""A plan as a CSV timetable and as GeoJSON."""

import json
from typing import Any

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export import Run
from limitedstop_service.files.text import spreadsheet_csv


def timetable_csv(corridor: Corridor, runs: list[Run]) -> str:
    """A row for each trip and a column for each stop; a skipped stop's cell is empty."""
    header = ["trip_id", "service", *(stop.name or stop.id for stop in corridor.stops)]
    stops = range(len(corridor.stops))
    rows = [
        [
            run.source.trip_id,
            "limited" if run.limited else "local",
            *(format_time(run.times[stop][1]) if stop in run.times else "" for stop in stops),
        ]
        for run in runs
    ]
    return spreadsheet_csv([header, *rows])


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
