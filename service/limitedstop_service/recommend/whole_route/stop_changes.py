"""What each single change of a plan's stops would do, by the formula."""

import math
from dataclasses import replace
from typing import NamedTuple

from limitedstop_service.model.lines import DesignRules, RouteProblem
from limitedstop_service.model.route import Route
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.descent import Valuer
from limitedstop_service.recommend.whole_route.flips import Flip, Flips


class StopChange(NamedTuple):
    flip: Flip
    gain: float  # riders' weighted minutes


def stop_changes(
    street: Route, problem: RouteProblem, formula: Valuer, plan: Candidate
) -> list[StopChange]:
    """The rules are not heeded, so that a planner can see what one costs. Raises OutOfTimeError."""
    unruled = replace(problem, rules=DesignRules(max_stop_gap=math.inf))
    flips = Flips(street, unruled, both_ways=True)
    possible = flips.of_lines(plan)
    if all(direction.link_meters is not None for direction in street.directions):
        possible += flips.of_closing(plan)
    variants = {
        flip: variant for flip in possible if (variant := flips.flipped(plan, [flip])) is not None
    }
    minutes = formula.minutes_of_variants(plan, [plan, *variants.values()])
    gains = (minutes[0] - minutes[1:]).tolist()
    return [StopChange(flip, gain) for flip, gain in zip(variants, gains, strict=True)]
