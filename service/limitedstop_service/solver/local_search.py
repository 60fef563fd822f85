"""Good plans, quickly and without proof."""

from collections.abc import Iterator

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.model.solution import Plan
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.kernels.shares import favoured_shares_fit, plan_welfare
from limitedstop_service.solver.tuning import LOCAL_SEARCH


def root_choice(problem: Problem) -> Ints:
    """The stops that the rules decide, and those that some best plan is known to serve or skip."""
    line, rules = line_of(problem), problem.rules
    choice = np.full(problem.corridor.size, FREE, np.int64)
    if not problem.corridor.express_savings:
        passed = np.zeros(len(choice), np.bool_)
        passed[1:] = np.maximum.accumulate(line.last)[:-1] > np.arange(1, len(choice))
        choice[line.busy == 0] = SKIP
        choice[~passed | (line.dwell == 0)] = SERVE  # calling there delays nobody
    choice[list(rules.must_serve)] = SERVE
    choice[list(rules.must_skip)] = SKIP
    allowed = [stop for stop in range(len(choice)) if stop not in rules.must_skip]
    choice[[allowed[0], allowed[-1]]] = SERVE  # nobody aboard rides through either end
    return choice


def best_plans(problem: Problem, budget: Budget) -> dict[int, Plan]:
    """A plan that fits for each number of trips, as far as one is found in time."""
    return {f: plan for f, plan, _ in first_plans(problem, budget) if plan is not None}


def first_plans(problem: Problem, budget: Budget) -> Iterator[tuple[int, Plan | None, Floats]]:
    """For each number of trips: a plan and link prices, each search starting from the last."""
    line, choice = line_of(problem), root_choice(problem)
    generous = choice != SKIP
    favourite, previous = generous.copy(), generous
    pairs = max(1, line.riders.size * len(problem.frequencies))
    tries = min(LOCAL_SEARCH.polish_tries, LOCAL_SEARCH.polish_pairs // pairs)
    link_prices = unpriced = np.zeros(len(choice))
    for limited_trips in problem.frequencies:
        if budget.exhausted():
            return
        split = problem.split(limited_trips)
        welfare = climb(line, split, unpriced, choice, favourite)
        if welfare < 0:  # a local optimum that this many trips can no longer afford
            restart = generous.copy()
            if (value := climb(line, split, unpriced, choice, restart)) > welfare:
                favourite, welfare = restart, value
        if favoured_shares_fit(line, split, favourite):
            link_prices = unpriced.copy()
            previous = favourite.copy()
            yield limited_trips, Plan(limited_trips, previous, welfare), link_prices
            continue
        link_prices, pool = link_prices.copy(), Pool.empty(len(choice))
        served, welfare = _best_fit(line, split, [generous, previous, favourite], -np.inf)
        price_links(
            line,
            split,
            choice,
            pool,
            link_prices,
            previous.copy(),
            max(welfare, 0.0),
            LOCAL_SEARCH.pricing_rounds,
        )
        served, welfare = _best_fit(line, split, [served, *pool.served[pool.weight > 0]], -np.inf)
        if welfare == -np.inf:
            yield limited_trips, None, link_prices
            continue
        previous = served.copy()
        welfare = polish(line, split, link_prices, choice, previous, welfare, tries)
        yield limited_trips, Plan(limited_trips, previous, welfare), link_prices


def _best_fit(line: Line, split: Split, plans: list[Flags], welfare: float) -> tuple[Flags, float]:
    best = plans[0]
    for served in plans:
        value = plan_welfare(line, split, served, welfare)
        if value > welfare:
            best, welfare = served, value
    return best, welfare
