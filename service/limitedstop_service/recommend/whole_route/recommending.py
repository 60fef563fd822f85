"""One recommendation for a whole route. The search proposes finalists, one set of runs picks among
them, and other runs report the winner, so that picking it does not flatter it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import Design
from limitedstop_service.model.recommendation import Change
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions, ServiceOutcome
from limitedstop_service.model.statistics import Estimate, estimate
from limitedstop_service.model.verdict import Verdict
from limitedstop_service.recommend.judging import judge_schedule
from limitedstop_service.recommend.verdict import NOTHING_TO_CHANGE, is_worth_a_change
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.effects import with_riders
from limitedstop_service.recommend.whole_route.finalists import Finalist
from limitedstop_service.recommend.whole_route.gathering import OnBetter, Question
from limitedstop_service.recommend.whole_route.racing import Lead
from limitedstop_service.recommend.whole_route.stop_changes import StopChange
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import Comparison, compare
from limitedstop_service.simulation.tuning import RUNNING
from limitedstop_service.simulation.world import REPORTED_RUNS, SEARCH_RUNS

# After the runs of every stage of the search.
_FIRST_HEAT_RUN, _FIRST_FINAL_RUN = SEARCH_RUNS + 2**39, SEARCH_RUNS + 2**39 + 2**38
_FEWEST_RANKING_RUNS = 10


class Alternative(NamedTuple):
    """The best service of its kind, on the reported runs."""

    finalist: Finalist
    design: Design  # with its riders
    outcome: ServiceOutcome | None = None  # None if there was no time, as is the next
    costs: Floats | None = None  # by run
    formula_gain: float | None = None  # on all-stop service

    def gain_over(self, other: "Alternative") -> Estimate:
        assert self.costs is not None
        assert other.costs is not None
        return estimate(other.costs - self.costs)


@dataclass(frozen=True, eq=False)
class Recommendation:
    alternatives: list[Alternative]  # by their kind of change
    today: Alternative | None
    all_stop: Alternative
    chosen: Alternative | None  # None if nothing keeps the rules
    judged: Alternative | None  # the best change, which the verdict is on
    verdict: Verdict | None  # None without a simulation
    comparison: Comparison | None
    services_tried: int
    search_limit: Limit | None  # set if the search, or the choice of the winner, was cut short
    simulation_limit: Limit | None  # set if the report has fewer runs than were asked for

    @property
    def baseline(self) -> Alternative:
        return self.today or self.all_stop


class Gatherer(Protocol):
    """Finds the finalists: of one period, or of a whole day."""

    question: Question
    limit: Limit | None  # set if it was cut short

    @property
    def services_tried(self) -> int: ...

    @property
    def work(self) -> float: ...

    def search(self, budget: Budget, on_better: OnBetter | None) -> None: ...

    def finalists(self, budget: Budget) -> tuple[Finalist | None, list[Finalist]]: ...

    def horizon(self, finalists: list[Finalist]) -> Horizon: ...

    def reference(self, extent: tuple[float, float]) -> Schedule: ...

    def formula_gain(self, finalist: Finalist) -> float | None: ...

    def plan_of(self, finalist: Finalist) -> Candidate: ...

    def stop_changes(self, finalist: Finalist, budget: Budget) -> list[StopChange]: ...


def recommend(
    gathering: Gatherer,
    budget: Budget,
    on_better: OnBetter | None,
    on_timed: Callable[[], None] = lambda: None,
) -> Recommendation:
    """Whatever the budget, there is today's service or all-stop service, if the rules allow it.
    A plan of the caller's is the chosen one, whatever it gains and whichever rules it breaks.
    `on_timed` is called once the services have their simulated times, and may raise to refuse them.
    """
    question = gathering.question
    rules, runs = question.problem.rules, question.conditions.runs
    # Today's, all-stop service, and about one for each stage.
    services = 2 + rules.max_lines * (2 if rules.may_close_stops else 1)
    runs_left = runs * (
        services * (1 + EFFORT.heat_share) + 2 * (EFFORT.final_share + RUNNING.verdict_runs / 2)
    )
    gathering.search(budget.before_judging_a_route(runs_left * gathering.work), on_better)
    on_timed()
    today, others = gathering.finalists(budget.shared_by(2))
    return _Judge(gathering, today, others, gathering.limit).recommendation(budget)


class _Judge:
    """`others` has all-stop service first, unless the question is against today alone. Today's
    service then stands in for it."""

    def __init__(
        self,
        gathering: Gatherer,
        today: Finalist | None,
        others: Sequence[Finalist],
        limit: Limit | None,
    ) -> None:
        self._gathering, self._question, self._limit = gathering, gathering.question, limit
        self._today, self._baseline = today, today or others[0]
        self._all_stop = self._baseline if self._question.is_against_today_alone else others[0]
        self._changes = [each for each in others if not _is_same(each, self._baseline)]
        plan = self._question.plan
        has_own = bool(plan and plan.lines and others) and others[-1] in self._changes
        self._own = others[-1] if has_own else None
        everyone = list(dict.fromkeys([self._baseline, *others]))
        self._horizon = gathering.horizon(everyone)
        self._schedules = {each: each.schedule(self._horizon.extent) for each in everyone}
        self._reference = gathering.reference(self._horizon.extent)

    def recommendation(self, budget: Budget) -> Recommendation:
        if self._question.plan is None:
            winner, best_of_kinds = self._ranked(budget.shared_by(3))
        else:
            winner, best_of_kinds = self._own, [self._own or self._baseline]
        shown = list(dict.fromkeys([self._baseline, self._all_stop, *best_of_kinds]))
        conditions, comparison, limit = self._question.conditions, None, None
        try:
            comparison = self._compare(shown, conditions, budget.shared_by(1.5))
            if comparison.runs < conditions.runs:
                limit = budget.cause_of_cut()
        except OutOfTimeError as error:
            limit = error.limit
        alternatives = self._alternatives(shown, comparison)
        verdict, is_worth_it = None, False
        if comparison is not None and winner is None:
            verdict = None if self._limit else NOTHING_TO_CHANGE
        elif comparison is not None and winner is not None:
            verdict = self._verdict(shown, winner, comparison, budget)
            minutes = comparison.services[0].rider_minutes
            is_worth_it = is_worth_a_change(verdict.cases[0].gain, minutes, conditions.assumptions)
        chosen = winner if is_worth_it or not self._baseline.is_allowed else self._baseline
        if self._question.plan is not None:
            chosen = self._own or self._baseline
        listed = {self._baseline, *best_of_kinds}
        return Recommendation(
            alternatives=sorted(
                (each for finalist, each in alternatives.items() if finalist in listed),
                key=lambda each: each.finalist.change,
            ),
            today=alternatives[self._today] if self._today else None,
            all_stop=alternatives[self._all_stop],
            chosen=alternatives[chosen] if chosen else None,
            judged=alternatives[winner] if winner else None,
            verdict=verdict,
            comparison=comparison,
            services_tried=self._gathering.services_tried,
            search_limit=self._limit,
            simulation_limit=limit,
        )

    def _ranked(self, budget: Budget) -> tuple[Finalist | None, list[Finalist]]:
        """The best change that is allowed, and the best of each kind, allowed if any of it is. A
        heat of a few runs leaves the contenders, who get many."""
        allowed = [each for each in self._changes if each.is_allowed]
        winner = allowed[0] if allowed else None
        if heat := self._costs(allowed, EFFORT.heat_share, _FIRST_HEAT_RUN, budget.shared_by(2)):
            allowed.sort(key=lambda each: float(heat[each].mean()))
            least = EFFORT.simpler_share * self._least_gain(heat)
            contenders = [
                each
                for each in allowed
                if not Lead.of(heat[allowed[0]] + least, over=heat[each]).is_clear(EFFORT.hopeless)
            ]
            final = self._costs(contenders, EFFORT.final_share, _FIRST_FINAL_RUN, budget)
            ranked = (self._baseline, *contenders)
            costs = {each: np.append(heat[each], final.get(each, [])) for each in ranked}
            winner = self._winner(contenders, costs)
        best: dict[Change, Finalist] = {}
        for each in (winner, *allowed, *self._changes):
            if each is not None:
                best.setdefault(each.change, each)
        return winner, list(best.values())

    def _costs(
        self, finalists: list[Finalist], share: float, first_run: int, budget: Budget
    ) -> dict[Finalist, Floats]:
        """Theirs and the baseline's, on this share of the request's runs. Empty if there is no
        choice, or no time."""
        if len(finalists) < 2:
            return {}
        finalists = [self._baseline, *finalists]
        runs = max(int(self._question.conditions.runs * share), _FEWEST_RANKING_RUNS)
        try:
            conditions = replace(self._question.conditions, runs=runs)
            comparison = self._compare(finalists, conditions, budget, first_run)
        except OutOfTimeError as error:
            self._limit = self._limit or error.limit
            return {}
        if comparison.runs < runs:
            self._limit = self._limit or budget.cause_of_cut()
        return dict(zip(finalists, comparison.costs, strict=True))

    def _least_gain(self, costs: dict[Finalist, Floats]) -> float:
        """That is worth a change."""
        least_share = self._question.conditions.assumptions.least_gain_share or 0.0
        return least_share * float(costs[self._baseline].mean())

    def _winner(self, contenders: list[Finalist], costs: dict[Finalist, Floats]) -> Finalist:
        """From the simplest on, each must clearly beat the best before it. That is done with the
        stops open and with closing, so that neither one more line nor closing can give less. Being
        simple is no merit in a service that may not be worth a change."""
        least_gain, baseline = self._least_gain(costs), costs[self._baseline]
        leads = {each: Lead.of(costs[each], over=baseline) for each in contenders}
        in_order = [each for each in contenders if leads[each].is_surely_above(least_gain)]
        if not in_order:
            return max(contenders, key=lambda each: leads[each].minutes)
        in_order.sort(key=_complexity)
        least = EFFORT.simpler_share * least_gain
        with_stops_open = [each for each in in_order if each.change is not Change.CLOSE_STOPS]
        winners = []
        for best, *challengers in filter(None, (with_stops_open, in_order)):
            for each in challengers:
                if Lead.of(costs[each], over=costs[best]).is_clear(
                    EFFORT.finalist_confidence, least
                ):
                    best = each
            winners.append(best)
        return min(winners, key=lambda each: float(costs[each].mean()))

    def _compare(
        self,
        finalists: Sequence[Finalist],
        conditions: Conditions,
        budget: Budget,
        first_run: int = REPORTED_RUNS,
    ) -> Comparison:
        return compare(
            self._question.route,
            [self._schedules[each] for each in finalists],
            conditions,
            self._horizon,
            budget,
            fitted_to=self._reference,
            first_run=first_run,
        )

    def _verdict(
        self, shown: list[Finalist], winner: Finalist, comparison: Comparison, budget: Budget
    ) -> Verdict:
        return judge_schedule(
            self._question.route,
            [self._schedules[each] for each in shown],
            comparison,
            of=shown.index(winner),
            over=0,
            conditions=self._question.conditions,
            horizon=self._horizon,
            budget=budget,
            fitted_to=self._reference,
            is_central_case_only=self._question.is_central_case_only,
        )

    def _alternatives(
        self, shown: list[Finalist], comparison: Comparison | None
    ) -> dict[Finalist, Alternative]:
        """Each one's minutes are the baseline's less its gain, which beside a schedule includes the
        riders around the period."""
        if comparison is None:
            return {each: Alternative(each, each.design) for each in shown}
        alternatives = {}
        for number, (finalist, outcome) in enumerate(zip(shown, comparison.services, strict=True)):
            minutes = comparison.services[0].rider_minutes - comparison.gain(of=number, over=0).mean
            alternatives[finalist] = Alternative(
                finalist=finalist,
                design=with_riders(self._question.route, finalist.design, outcome, minutes),
                outcome=outcome,
                costs=comparison.costs[number],
                formula_gain=self._gathering.formula_gain(finalist),
            )
        return alternatives


def _is_same(one: Finalist, other: Finalist) -> bool:
    if one.timed is None or other.timed is None:
        return one is other
    return one.obstacle == other.obstacle and one.timed.candidate.key == other.timed.candidate.key


def _complexity(finalist: Finalist) -> tuple[int, Change]:
    """Evener times ask nothing of riders, whatever the number of lines."""
    lines = 0 if finalist.change is Change.EVEN_TIMES else len(finalist.design.services)
    return lines, finalist.change
