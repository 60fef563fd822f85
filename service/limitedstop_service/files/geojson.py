"""Lines and stops as GeoJSON."""

import json
from collections.abc import Sequence
from typing import Any

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop.v1.route_pb2 import Route, RouteDesign
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.files.errors import FileError
from limitedstop_service.model.route import DIRECTION_NAMES

Feature = dict[str, Any]


def of_plan(corridor: Corridor, plan: Plan) -> str:
    """Raises FileError if a stop has no coordinates."""
    pairs = list(zip(corridor.stops, plan.stops, strict=True))
    features = [_line(corridor.stops, service="local", trips=plan.local_trips)]
    if plan.limited_trips:
        served = [stop for stop, figures in pairs if figures.served]
        features.append(_line(served, service="limited", trips=plan.limited_trips))
    for stop, figures in pairs:
        names = ("id", "name", "served", "boardings", "alightings")
        features.append(_point(stop, **{name: getattr(figures, name) for name in names}))
    return _collection(features)


def of_design(route: Route, design: RouteDesign) -> str:
    """The street's lines and stops in each direction. Raises FileError if a stop has no place."""
    features = []
    for side, name in enumerate(DIRECTION_NAMES):
        stops = route.directions[side].corridor.stops
        lines = [(line, stops_of(line, side)) for line in design.lines]
        for line, ids in lines:
            if served := [stop for stop in stops if stop.id in ids]:
                headway = line.directions[side].headway_minutes or line.headway_minutes
                features.append(
                    _line(served, service=line.id, direction=name, headway_minutes=headway)
                )
        for stop in stops:
            calling = [line.id for line, ids in lines if stop.id in ids]
            features.append(_point(stop, id=stop.id, name=stop.name, direction=name, lines=calling))
    return _collection(features)


def _collection(features: list[Feature]) -> str:
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _line(stops: Sequence[Stop], **properties: object) -> Feature:
    return _feature("LineString", [_coordinates(stop) for stop in stops], properties)


def _point(stop: Stop, **properties: object) -> Feature:
    return _feature("Point", _coordinates(stop), properties)


def _coordinates(stop: Stop) -> list[float]:
    if not (stop.HasField("latitude") and stop.HasField("longitude")):
        raise FileError(f"stop {stop.id!r} has no coordinates for GeoJSON; --gtfs supplies them")
    return [stop.longitude, stop.latitude]


def _feature(kind: str, coordinates: object, properties: dict[str, object]) -> Feature:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
