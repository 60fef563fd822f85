"""The search, in stages: one for each number of lines, and then one for closing stops with each.

A stage depends only on those before it, and has runs of its own. So a request that allows more
makes every stage of one that allows less, and has all its finalists.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from limitedstop_service.design.today import apportioned
from limitedstop_service.model.assumptions import SMALL_GAIN_SHARE
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Change
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.flips import Flips
from limitedstop_service.recommend.whole_route.formula import Formula
from limitedstop_service.recommend.whole_route.proposals import (
    Proposer,
    with_buses_moved,
    with_other_times,
    with_own_types,
)
from limitedstop_service.recommend.whole_route.racing import Lead, Racer
from limitedstop_service.recommend.whole_route.timing import Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.world import SEARCH_RUNS

_RUNS_A_STAGE, _RUNS_A_RACE = 2**32, 2**24  # by their numbers


class Found(NamedTuple):
    """The best service of a stage."""

    timed: Timed
    gain: float  # on all-stop service, in the runs that chose it, which flatter it


class Search:
    """`today` has today's lines, and `listed` the only lines to choose from, if there are any."""

    def __init__(
        self,
        racer: Racer,
        formula: Formula,
        all_stop: Timed,
        today: Candidate | None,
        listed: Sequence[RouteLine],
    ) -> None:
        self.racer, self.formula, self.all_stop = racer, formula, all_stop
        self.problem, self.today, self.listed = all_stop.problem, today, listed
        world, rules = racer.world, self.problem.rules
        stops = max(each.corridor.size for each in self.problem.directions)
        more = min(max(EFFORT.usual_stops / stops, 1.0), EFFORT.most_for_short_routes)
        runs = more * EFFORT.stage_work / world.work
        runs = min(max(runs, EFFORT.fewest_stage_runs), EFFORT.most_stage_runs)
        self.stage_runs = int(runs * world.conditions.runs / Conditions.runs)
        self.is_ample = self.stage_runs >= EFFORT.ample_runs
        self.minutes = formula.minutes(all_stop.candidate)
        self._most_lines = min(rules.max_lines, all_stop.candidate.buses)
        self._stages = self._most_lines * (2 if rules.may_close_stops else 1)

    def run(self, on_found: Callable[[float, Found], None]) -> None:
        """Hands over each stage's best, with the share of the work that is done. Raises
        OutOfTimeError, after handing over what the unfinished stage has."""
        self._on_found, self._done = on_found, 0
        best_by_lines = {1: Found(self.all_stop, 0.0)}
        retimed = self._retimed_today()
        for lines in range(1, self._most_lines + 1):
            parent = best_by_lines[max(best_by_lines)]
            known = [retimed] if retimed and len(retimed.timed.candidate.lines) == lines else []
            known = [each for each in known if each.timed.candidate.lines[0].is_all_stop]
            found = [*self._with_lines(lines, parent, known), *known]
            best = max(found, key=lambda each: each.gain, default=None)
            if best is not None and (lines > 1 or best.gain > 0):
                best_by_lines[lines] = best
            self._done += 1
        for lines, parent in best_by_lines.items():
            if self.problem.rules.may_close_stops and not self.is_hopeless(parent):
                self._with_closed_stops(lines, parent)
                self._done += 1

    def is_hopeless(self, found: Found) -> bool:
        return found.gain < -EFFORT.hopeless_share * self.minutes

    def report(self, found: Found) -> None:
        self._on_found(min((self._done + 1) / self._stages, 1.0), found)

    def _retimed_today(self) -> Found | None:
        """Today's lines with the whole fleet, at their best split of it and their best times."""
        today = self._today_on_the_fleet()
        if today is None or len(today.lines) == 1:
            return None
        stage = _Stage(self, number=0, share=0.4, may_change_stops=False)
        return stage.run([today, *stage.proposer.with_each_split(today)])

    def _today_on_the_fleet(self) -> Candidate | None:
        """None if the rules on stops forbid today's lines."""
        today, own = self.today, self.all_stop.candidate
        if today is None or len(today.lines) > min(own.buses, self.problem.rules.max_lines):
            return None
        if not all(map(self.problem.allows, today.lines)):
            return None
        lines = tuple(replace(line, bus_type=own.lines[0].bus_type) for line in today.lines)
        buses = apportioned(own.buses, [max(line.buses, 1) for line in lines])
        return replace(today, lines=lines).with_buses(buses)

    def _with_lines(self, lines: int, parent: Found, known: Sequence[Found]) -> Iterator[Found]:
        """The best with a new limited, and the best with a new short turn."""
        found: list[Found | None] = []
        start = parent.timed.candidate.on_the_mixed_fleet(self.problem)
        if self.listed:
            stage = _Stage(self, number=4 * lines, share=1.0, may_change_stops=False)
            found.append(stage.run(stage.proposer.of_listed(self.listed, lines, start)))
        elif lines == len(start.lines) + 1 and not self.is_hopeless(parent):
            stage = _Stage(self, number=4 * lines, share=1.0)
            starts = [each.timed.candidate.on_the_mixed_fleet(self.problem) for each in known]
            found.append(stage.run(stage.proposer.limiteds(start, starts)))
            stage = _Stage(self, number=4 * lines + 1, share=0.7)
            found.append(stage.run(stage.proposer.short_turns(start)))
        return (each for each in found if each is not None)

    def _with_closed_stops(self, lines: int, parent: Found) -> None:
        may_change_lines = lines > 1 and not self.listed
        stage = _Stage(
            self,
            number=4 * lines + 2,
            share=0.8 if lines > 1 else 0.4,
            may_change_stops=may_change_lines,
            may_close_stops=True,
        )
        start = parent.timed.candidate.on_the_mixed_fleet(self.problem)
        stage.run(stage.proposer.closings(start, with_lines=may_change_lines))


class _Stage:
    """A race of proposals, and then races of the winner against its neighbours."""

    def __init__(
        self,
        search: Search,
        *,
        number: int,
        share: float,
        may_change_stops: bool = True,
        may_close_stops: bool = False,
    ) -> None:
        self._search, self._racer = search, search.racer
        self._problem: RouteProblem = search.problem
        self._may_change_stops, self._may_close_stops = may_change_stops, may_close_stops
        self.proposer = Proposer(self._racer.world, self._problem, search.formula)
        self._first_runs = count(SEARCH_RUNS + (number + 1) * _RUNS_A_STAGE, _RUNS_A_RACE)
        self._race_runs = int(share * search.stage_runs / 3)
        self._is_ample = search.is_ample
        self._best: Found | None = None

    def run(self, proposed: Iterable[Candidate]) -> Found | None:
        """None if no proposal keeps the rules."""
        allowed = map(self.proposer.within_headway_rules, filter(self._is_allowed, proposed))
        entrants = self.proposer.entrants(allowed, EFFORT.entrants * (2 if self._is_ample else 1))
        first = self._race(self._search.all_stop, entrants, 1.4, are_near=False)
        if first is None:
            return None
        self._best = Found(first[0], first[1].minutes)
        try:
            if self._is_ample or not self._search.is_hopeless(self._best):
                self._refine(self.proposer.both_ways)
                if self._challenge(self._lopsided(), 0.5, self._real_gain()) and self._is_ample:
                    self._refine(self.proposer.one_way)
            typed = with_own_types(self._best.timed.candidate, self._problem)
            self._challenge(typed, 0.7, are_near=False)
        finally:
            self._search.report(self._best)
        return self._best

    def _real_gain(self) -> float:
        """For which riders can be asked to learn other stops outbound than inbound."""
        assert self._best is not None
        least = self._racer.world.conditions.assumptions.least_gain_share
        least = (SMALL_GAIN_SHARE if least is None else least) * self._search.minutes
        return min(
            EFFORT.one_way_share * least, EFFORT.one_way_share_of_gain * abs(self._best.gain)
        )

    def _refine(self, flips: Flips) -> None:
        for done in range(EFFORT.most_refinements if self._is_ample else 1):
            if not self._challenge(self._neighbours(flips, done), 1.1) and done:
                break

    def _challenge(
        self,
        challengers: Iterable[Candidate],
        share: float,
        least: float = 0,
        *,
        are_near: bool = True,
    ) -> bool:
        """Whether one of them takes the place of the best."""
        assert self._best is not None
        allowed = list(filter(self._is_allowed, challengers))
        raced = self._race(self._best.timed, allowed, share, are_near=are_near)
        if raced is None or not raced[1].is_clear(EFFORT.confidence, least):
            return False
        self._best = Found(raced[0], self._best.gain + raced[1].minutes)
        return True

    def _race(
        self, holder: Timed, challengers: list[Candidate], share: float, *, are_near: bool
    ) -> tuple[Timed, Lead] | None:
        runs, first_run = int(share * self._race_runs), next(self._first_runs)
        return self._racer.race(
            holder, challengers, runs=runs, first_run=first_run, are_near=are_near
        )

    def _neighbours(self, flips: Flips, done: int) -> Iterator[Candidate]:
        """Other buses, times and stops: in large steps at first, and then in small ones."""
        assert self._best is not None
        timed, proposer = self._best.timed, self.proposer
        best = timed.candidate
        free = best.with_buses([rhythm.buses for rhythm in timed.rhythms])
        yield from with_buses_moved(free, max(best.buses // (14 * (done + 1)), 1))
        yield from islice(with_other_times(timed), None if self._is_ample else 3)
        groups = []
        if self._may_change_stops:
            groups.append(flips.of_lines(best))
        if self._may_close_stops:
            groups.append(flips.of_closing(best))
        for own in groups:
            many = max(len(own) // (12 * (done + 1)), 2)
            if not self._is_ample:
                yield from proposer.descent.likeliest(best, own, flips, counts=(many,))
            elif len(own) <= EFFORT.few_places:
                yield from filter(None, (flips.flipped(best, [flip]) for flip in own))
                yield from proposer.descent.likeliest(best, own, flips, counts=(2,))
            else:
                yield from proposer.descent.likeliest(best, own, flips, counts=(1, many))

    def _lopsided(self) -> Iterator[Candidate]:
        assert self._best is not None
        best, proposer = self._best.timed.candidate, self.proposer
        if self._problem.rules.same_stops:
            return
        if self._may_close_stops:
            flips = proposer.one_way
            yield proposer.descent.with_best_stops(best, flips.of_closing, flips, bias=1.0)
        elif self._may_change_stops:
            yield from map(proposer.within_headway_rules, proposer.lopsided(best))

    def _is_allowed(self, candidate: Candidate) -> bool:
        """A stage keeps to its own kind of change, of which the answer shows the best."""
        if candidate.has_twin_lines or candidate.closes_stops != self._may_close_stops:
            return False
        if not self._may_change_stops:
            return True
        change = candidate.change(self._problem, self._search.today)
        return change is not Change.EVEN_TIMES and all(map(self._problem.allows, candidate.lines))
