"""Flags that set a request's figures, rules and options."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from google.protobuf.message import Message

from limitedstop_service.server.settings import flag_of


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def id_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _seconds(text: str) -> float:
    try:
        if math.isfinite(seconds := float(text.removesuffix("s"))) and abs(seconds) < 1e9:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


NUMBER: dict[str, Any] = {"type": float, "metavar": "X"}
COUNT: dict[str, Any] = {"type": whole_number, "metavar": "N"}
SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
STOPS: dict[str, Any] = {"type": id_list, "action": "extend", "metavar": "ID,ID"}
SECONDS: dict[str, Any] = {"type": _seconds, "metavar": "SECONDS"}

# By the path of a message: each flag is the name of one of its fields.
Flags = dict[str, dict[str, tuple[dict[str, Any], str]]]

SOLVE_FLAGS: Flags = {
    "problem.corridor": {
        "trips": (COUNT, "bus trips in the period"),
        "period_minutes": (NUMBER, "length of the period (120)"),
        "bus_capacity": (NUMBER, "places on a bus (80)"),
    },
    "problem.corridor.stops": {
        "dwell_minutes": (NUMBER, "what skipping any stop saves (by the preset, or 0.5)"),
        "run_minutes": (NUMBER, "time between any two stops (1.5)"),
    },
    "problem.parameters": {
        "wait_weight": (NUMBER, "worth of a minute's wait (1)"),
        "travel_time_elasticity": (NUMBER, "how many hold out for the limited (-0.5)"),
        "wait_factor": (NUMBER, "mean wait as a share of the headway (0.5)"),
        "frequency_aware_split": (SWITCH, "take the extra wait off the saving"),
        "rider_choice": ({"choices": ["first-bus", "best-bus"]}, "in a timetable (first-bus)"),
        "dwell_from_demand": (SWITCH, "credit less at stops that buses often pass"),
    },
    "problem.rules": {
        "must_serve": (STOPS, "stops that the limited must serve"),
        "must_skip": (STOPS, "stops that it must skip"),
        "min_limited_trips": (COUNT, "fewest limited-stop trips"),
        "max_limited_trips": (COUNT, "most limited-stop trips"),
        "max_local_headway_minutes": (NUMBER, "longest headway of the local"),
        "max_limited_headway_minutes": (NUMBER, "longest headway of the limited"),
        "even_headways": (SWITCH, "space each line's buses evenly"),
        "end_to_end": (SWITCH, "serve the first and the last stop"),
    },
    "options": {
        "objective": (
            {"choices": ["welfare", "timetable", "simulated"]},
            "what is maximised (welfare)",
        ),
        "method": ({"choices": ["exact", "mip"]}, "mip is the paper's, and far slower (exact)"),
        "time_limit": (SECONDS, "then the best plan so far is returned (60)"),
        "relative_gap": (NUMBER, "gap that counts as a proof (0.0001)"),
        "best_only": (SWITCH, "prove only the best number of trips"),
        "include_pair_shares": (SWITCH, "list each pair's shares in the JSON"),
    },
    "options.conditions": {
        "stops_only_for_riders": (SWITCH, "simulated buses pass empty stops (yes)"),
        "boarding_seconds": (NUMBER, "for each simulated rider (by the preset)"),
        "alighting_seconds": (NUMBER, "for each simulated rider (by the preset)"),
        "run_time_variation": (NUMBER, "a link's coefficient of variation (0.2)"),
        "run_time_correlation": (NUMBER, "how far a trip's links share their delays, 0 to 1 (0)"),
        "dispatch_variation_minutes": (NUMBER, "spread of late starts (1)"),
        "overtaking": (SWITCH, "simulated buses can pass each other (yes)"),
        "hold_stops": (STOPS, "stops at which early buses wait"),
        "group_size": (NUMBER, "riders who come together (1)"),
        "walk_minutes_per_stop": (NUMBER, "riders walk to a better stop at this cost (never)"),
        "waiting_share": (NUMBER, "of riders, who wait for a limited, 0 to 1 (0)"),
        "least_gain_share": (NUMBER, "of riders' time, that is worth a change (0.005)"),
        "runs": (COUNT, "periods to simulate (200)"),
        "seed": (COUNT, "of the simulation (0)"),
    },
    "options.mip": {
        "size_reduction": (SWITCH, "mip: the paper's reduction"),
        "nesting_heuristic": (SWITCH, "mip: the paper's heuristic"),
        "disable_safe_reduction": (SWITCH, "mip: give CBC the paper's whole model"),
        "disable_warm_start": (SWITCH, "mip: start CBC without a plan"),
        "frequency_time_limit": (SECONDS, "mip: limit for each number of trips"),
    },
}


def add_arguments(parser: argparse.ArgumentParser, table: Flags = SOLVE_FLAGS) -> None:
    group = parser.add_argument_group("figures, rules and options (they override the file's)")
    for flags in table.values():
        add_flags(group.add_argument, flags)


def add_flags(add: Callable[..., object], flags: dict[str, tuple[dict[str, Any], str]]) -> None:
    for name, (kind, text) in flags.items():
        add(flag_of(name), help=text, **kind)


def apply(arguments: argparse.Namespace, request: Message, table: Flags = SOLVE_FLAGS) -> None:
    for path, flags in table.items():
        owner: Any = request
        for step in path.split("."):
            owner = getattr(owner, step)
        for name, (kind, _) in flags.items():
            if (value := getattr(arguments, name)) is None:
                continue
            if kind is STOPS:
                getattr(owner, name)[:] = value
            elif kind is SECONDS:
                getattr(owner, name).FromNanoseconds(int(value * 1e9))
            elif "choices" in kind:
                setattr(owner, name, f"{name}_{value}".upper().replace("-", "_"))
            else:
                for message in owner if path.endswith("stops") else [owner]:
                    setattr(message, name, value)
                    if name == "dwell_minutes":
                        message.ClearField("estimated_dwell_minutes")
