"""Who rides which service, for given trips and stops."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.problem import Problem, Split, link_loads
from limitedstop_service.model.solution import Assignment
from limitedstop_service.solver.kernels.line import Line
from limitedstop_service.solver.kernels.shares import favoured_shares_fit, fill_riders, plan_welfare

_lines: WeakKeyDictionary[Problem, Line] = WeakKeyDictionary()


def line_of(problem: Problem) -> Line:
    if problem not in _lines:
        _lines[problem] = Line.of(problem)
    return _lines[problem]


def assign(problem: Problem, limited_trips: int, served: Flags) -> Assignment | None:
    """The best shares for a plan that serves at least one stop, or None if none fit."""
    line, split, served = _kernel_arguments(problem, limited_trips, served)
    welfare = plan_welfare(line, split, served, -np.inf)
    if welfare == -np.inf:
        return None
    riders = np.zeros_like(line.riders)
    fill_riders(line, split, served, False, riders)
    shares = np.divide(riders, line.riders, out=riders, where=line.riders > 0)
    return Assignment(np.minimum(shares, 1), welfare, not favoured_shares_fit(line, split, served))


def assign_anyway(problem: Problem, limited_trips: int, served: Flags) -> Assignment:
    """A timetable can fit the buses where the paper's shares do not, because its gaps send more
    riders to the limited. The paper's figures are then those of buses without a limit."""
    if (best := assign(problem, limited_trips, served)) is None:
        roomy = replace(problem.corridor, capacity=float(problem.riders.sum()))
        best = assign(replace(problem, corridor=roomy), limited_trips, served)
        assert best is not None
        return replace(best, capacity_binds=True)
    return best


def paper_welfare(problem: Problem, limited_trips: int, served: Flags) -> float:
    welfare = plan_welfare(*_kernel_arguments(problem, limited_trips, served), -np.inf)
    return welfare if welfare > -np.inf else assign_anyway(problem, limited_trips, served).welfare


def flip_welfares(
    problem: Problem, limited_trips: int, served: Flags, budget: Budget = UNLIMITED
) -> Floats:
    """The welfare with each stop flipped in turn, while time lasts; NaN for what cannot fit."""
    line, split, served = _kernel_arguments(problem, limited_trips, served)
    welfares = []
    for stop in range(len(served)):
        if budget.is_overrun():
            break
        served[stop] = not served[stop]
        welfares.append(plan_welfare(line, split, served, -np.inf))
        served[stop] = not served[stop]
    return np.where(np.isneginf(welfares), np.nan, welfares)


def least_local_load(problem: Problem, limited_trips: int, served: Flags) -> Floats:
    """Riders on the local on each link, when they are spread to overload it least."""
    line, split, served = _kernel_arguments(problem, limited_trips, served)
    riders = np.zeros_like(line.riders)
    fill_riders(line, split, served, True, riders)
    return problem.load - link_loads(riders)


def _kernel_arguments(
    problem: Problem, limited_trips: int, served: Flags
) -> tuple[Line, Split, Flags]:
    # Any other type of argument would make Numba compile again.
    served = np.array(served, np.bool_)
    if served.shape != (problem.corridor.size,) or not served.any():
        raise ValueError("a plan needs one flag for each stop, and at least one stop served")
    return line_of(problem), problem.split(limited_trips), served
