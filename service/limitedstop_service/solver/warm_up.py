"""Compiles or loads the solver's kernels."""

import numpy as np

from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.solution import Options
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.local_search import root_choice
from limitedstop_service.solver.pipeline import solve


def warm_up() -> None:
    """Compile or load every kernel, and CBC, by solving a small crowded corridor."""
    size = 8
    riders = np.triu(np.arange(size * size).reshape(size, size) % 7, 1).astype(np.float64)
    riders[0, -1] = 150
    dwell = np.resize([0.5, 1.5, 2.5], size)
    corridor = Corridor(tuple("abcdefgh"), dwell, np.ones(size - 1), 30.0, 6, 36.0)
    problem = Problem(corridor, riders)
    solve(problem, Options(time_limit=np.inf))
    # Which kernels a solve needs depends on its data, so call the rarer ones outright.
    line, split, choice = line_of(problem), problem.split(1), root_choice(problem)
    served, link_prices = np.ones(size, np.bool_), np.zeros(size)
    price_links(line, split, choice, Pool.empty(size), link_prices, served, 0.0, 1)
    polish(line, split, link_prices, choice, served, 0.0, 1)
