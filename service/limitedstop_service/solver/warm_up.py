"""Compiles or loads the solver's kernels, a part at a time."""

import numpy as np

from limitedstop_service.model.budget import UNLIMITED
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.solver.assignment import assign, line_of
from limitedstop_service.solver.descent import Aim, Descent
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.kernels.tables import Node, Tables
from limitedstop_service.solver.local_search import root_choice

_SIZE = 4
_PROBLEM = Problem(
    Corridor(tuple("abcd"), np.ones(_SIZE), np.ones(_SIZE - 1)), np.triu(np.ones((_SIZE, _SIZE)), 1)
)
_LINE, _SPLIT = line_of(_PROBLEM), _PROBLEM.split(1)


def plans() -> None:
    node = _root()
    assign(_PROBLEM, 1, node.served)
    climb(_LINE, _SPLIT, node.link_prices, node.choice, node.served)
    polish(_LINE, _SPLIT, node.link_prices, node.choice, node.served, 0.0, 1)


def link_prices() -> None:
    node = _root()
    price_links(
        _LINE, _SPLIT, node.choice, Pool.empty(_SIZE), node.link_prices, node.served, 0.0, 1
    )


def sweeps() -> None:
    node, tables = _root(), Tables.empty(_LINE)
    sweep_backward(_LINE, _SPLIT, node, tables, True)
    sweep_forward(_LINE, _SPLIT, node, tables, 0.0, 1.0)


def squares() -> None:
    descent = Descent(_LINE, _SPLIT, _root(), Tables.empty(_LINE).weight, None)
    descent.pursue(Aim(1.0, np.inf, 0.0), UNLIMITED)


def _root() -> Node:
    return Node.unpriced(root_choice(_PROBLEM), np.zeros(_SIZE), np.ones(_SIZE, np.bool_))
