"""The assumptions and rules that the page offers. Each is one field of a request."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from google.protobuf.duration_pb2 import Duration

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop.v1.simulation_pb2 import Preset
from limitedstop_service.web.messages import BadMessageError, Json

_PRESETS = {
    "PRESET_QUICK": "Quick: fares paid before boarding",
    "PRESET_TYPICAL": "Typical",
    "PRESET_SLOW": "Slow: one door, fares to the driver",
}
_LARGEST = 1e9  # so that a field can hold it; the service checks each one's own range


class Setting(NamedTuple):
    path: str  # in a request; a step on a list takes its first
    label: str
    kind: str = "number"  # or whole, switch, choice
    usual: str = ""  # what holds while it is unset
    is_rule: bool = False  # it binds a search, and changes no figure of a given plan


SETTINGS = {
    "buses": Setting("route.fleet.buses", "Buses", "whole"),
    "places": Setting("route.fleet.places", "Places on a bus", usual="80"),
    "layover": Setting("route.layover_share", "Layover, as a share of a trip", usual="0.1"),
    "preset": Setting("options.conditions.preset", "Stop times that are not known", "choice"),
    "boarding": Setting(
        "options.conditions.boarding_seconds", "Seconds for a boarding", usual="automatic"
    ),
    "alighting": Setting(
        "options.conditions.alighting_seconds", "Seconds for an alighting", usual="automatic"
    ),
    "variation": Setting(
        "options.conditions.run_time_variation", "Variation of driving times", usual="automatic"
    ),
    "waitWeight": Setting("riders.wait_weight", "A minute's wait counts as", usual="1"),
    "walkWeight": Setting("riders.walk_weight", "A minute's walk counts as", usual="2"),
    "walking": Setting("riders.walking", "Riders may walk to a better stop", "switch"),
    "runs": Setting("options.conditions.runs", "Simulated runs", "whole", usual="200"),
    "mayClose": Setting(
        "rules.may_close_stops", "The search may close stops", "switch", is_rule=True
    ),
    "sameStops": Setting(
        "rules.same_stops_both_ways", "The same stops both ways", "switch", is_rule=True
    ),
    "maxLines": Setting("rules.max_lines", "Most lines", "whole", usual="2", is_rule=True),
    "maxHeadway": Setting(
        "rules.max_headway_minutes", "Longest headway, minutes", usual="no limit", is_rule=True
    ),
    "maxGap": Setting(
        "rules.max_stop_gap_meters", "Longest gap by closing, metres", usual="500", is_rule=True
    ),
    "timeLimit": Setting("options.time_limit", "Time limit, seconds", usual="60", is_rule=True),
}


def described(request: DesignRequest) -> Iterator[Json]:
    """Each with the value that it has in this request. A mixed fleet cannot be changed."""
    for name, setting in SETTINGS.items():
        if setting.path.startswith("route.fleet") and len(request.route.fleet) != 1:
            continue
        yield {
            "name": name,
            "label": setting.label,
            "kind": setting.kind,
            "usual": setting.usual,
            "isRule": setting.is_rule,
            "choices": list(_PRESETS.items()) if setting.kind == "choice" else None,
            "value": _value(request, setting),
        }


def apply(request: DesignRequest, changes: Mapping[str, object]) -> None:
    """None unsets a field."""
    for name, value in changes.items():
        if name not in SETTINGS or not _fits(SETTINGS[name], value):
            raise BadMessageError(f"{name} cannot be {value!r}")
        owner, field = _owner_and_field(request, SETTINGS[name])
        if value is None:
            owner.ClearField(field)
        elif isinstance(getattr(owner, field), Duration):
            assert isinstance(value, int | float)
            getattr(owner, field).FromNanoseconds(int(value * 1e9))
        else:
            setattr(owner, field, value)


def label_of(path: str) -> str | None:
    """For an error's field."""
    path = path.replace("[0]", "")
    return next((each.label for each in SETTINGS.values() if each.path == path), None)


def _fits(setting: Setting, value: object) -> bool:
    if setting.kind == "switch":
        return isinstance(value, bool)
    if setting.kind == "choice":
        return isinstance(value, str) and value in _PRESETS
    kinds = (int,) if setting.kind == "whole" else (int, float)
    if value is None or type(value) not in kinds:
        return value is None
    assert isinstance(value, int | float)
    return abs(value) <= _LARGEST and math.isfinite(value)


def _owner_and_field(request: DesignRequest, setting: Setting) -> tuple[Any, str]:
    *steps, field = setting.path.split(".")
    owner: Any = request
    for step in steps:
        owner = getattr(owner, step)
        if step == "fleet":
            owner = owner[0]
    return owner, field


def _value(request: DesignRequest, setting: Setting) -> object:
    owner, field = _owner_and_field(request, setting)
    if owner.DESCRIPTOR.fields_by_name[field].has_presence and not owner.HasField(field):
        return None
    value = getattr(owner, field)
    if isinstance(value, Duration):
        return value.ToNanoseconds() / 1e9
    return Preset.Name(value) if setting.kind == "choice" else value
