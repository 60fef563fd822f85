"""Compiles or loads this package's kernels."""

from dataclasses import replace

import numpy as np

from limitedstop_service.design import listed_search
from limitedstop_service.design.evaluator import Evaluator
from limitedstop_service.design.improving import Improver
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.route import BusType, RiderModel, Riders


def design() -> None:
    side = Problem(Corridor(tuple("abc"), np.ones(3), np.ones(2)), np.triu(np.ones((3, 3)), 1))
    walks = np.ones(2), np.ones(2)
    route = RouteProblem((side, side), ((0, 2), (2, 0)), (BusType("", 4, 80),), walk_minutes=walks)
    lines = [replace(route.calling_everywhere(), buses=2)] * 2
    improver = Improver(Evaluator(route, 2))
    improver.evaluator.design(improver.with_best_stops(improver.as_given(lines)))
    improver = Improver(Evaluator(replace(route, riders=Riders(RiderModel.LOGIT)), 2))
    listed_search.search(improver, lines, 0.0, lambda *_: None)
