"""Candidates that are worth simulating, by the formula and by the paper's exact search."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, permutations

import numpy as np

from limitedstop_service.design.today import apportioned
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.problem import Parameters, Problem, Rules
from limitedstop_service.model.solution import Options
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.descent import Descent
from limitedstop_service.recommend.whole_route.flips import Flips, Place
from limitedstop_service.recommend.whole_route.formula import Formula
from limitedstop_service.recommend.whole_route.timing import Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.expected import with_expected_dwell
from limitedstop_service.simulation.world import World
from limitedstop_service.solver import pipeline


class Proposer:
    """For one stage of the search, whose work on the formula it counts and limits."""

    def __init__(self, world: World, problem: RouteProblem, formula: Formula) -> None:
        self._world, self._problem, self._formula = world, problem, formula
        self.descent = Descent(formula, EFFORT.formula_work)
        self.both_ways = Flips(world.route, problem, both_ways=True)
        self.one_way = Flips(world.route, problem, both_ways=False)

    def limiteds(self, parent: Candidate, known: Sequence[Candidate]) -> Iterator[Candidate]:
        """The parent with one more line from end to end, on several shares of the buses. `known`
        are further candidates with that many lines to start from."""
        whole = self._new_line((0, len(self._problem.turn_points) - 1))
        if whole is None:
            return
        starts = [self._at_busiest(whole, kept) for kept in EFFORT.kept_shares]
        if len(parent.lines) == 1 and (line := self._by_the_paper(whole, parent)) is not None:
            starts.append(line)
        proposed = [self._with_one_more(parent, line, EFFORT.bus_shares[2]) for line in starts]
        proposed += known
        latest = min(proposed, key=self._minutes)
        for bias in EFFORT.biases:
            latest = self.descent.with_best_stops(
                latest, self.both_ways.of_lines, self.both_ways, bias
            )
            proposed.append(latest)
        for candidate in proposed:
            yield from self.with_each_split(candidate)

    def with_each_split(self, candidate: Candidate) -> Iterator[Candidate]:
        """Of the buses, between its last line and the others. Two lines also take turns."""
        yield from (self._sharing(candidate, share) for share in EFFORT.bus_shares)
        if len(candidate.lines) == 2:
            halves = self._sharing(candidate, 0.5)
            yield replace(halves, takes_turns=True, phase=0.5, turns_both_ways=True)

    def entrants(self, proposed: Iterable[Candidate], most: int) -> list[Candidate]:
        """The formula's best. It is least sure of the split of the buses, so the best of each
        split comes before the second best of any."""
        earlier: Counter[tuple[object, ...]] = Counter()
        ranked: list[tuple[int, int, Candidate]] = []
        for each in sorted({each.key: each for each in proposed}.values(), key=self._minutes):
            split = (each.takes_turns, *((line.turns, line.buses) for line in each.lines))
            ranked.append((earlier[split], len(ranked), each))
            earlier[split] += 1
        return [each for _, _, each in sorted(ranked)[:most]]

    def short_turns(self, parent: Candidate) -> Iterator[Candidate]:
        """The parent with one more line, between the turn points that the formula likes best."""
        last, scored = len(self._problem.turn_points) - 1, []
        shares = (EFFORT.bus_shares[0] / 2, *EFFORT.bus_shares[:2])
        for turns in combinations(range(last + 1), 2):
            if turns != (0, last) and (line := self._new_line(turns)) is not None:
                lines = (line, self._at_busiest(line, EFFORT.kept_shares[-1]))
                own = [self._with_one_more(parent, each, shares[1]) for each in lines]
                scored.append((min(map(self._minutes, own)), own))
        scored.sort(key=lambda each: each[0])
        for _, (local, thinned) in scored[: EFFORT.short_turns]:
            limited = self.descent.with_best_stops(
                thinned, self.both_ways.of_lines, self.both_ways, 1.3
            )
            for candidate in (local, limited):
                yield from (self._sharing(candidate, share) for share in shares)

    def of_listed(
        self, listed: Sequence[RouteLine], count: int, parent: Candidate
    ) -> Iterator[Candidate]:
        """The best sets of so many of the caller's lines. If there are too many sets, only those
        that add to the parent."""
        problem, kind = self._problem, parent.lines[0].bus_type
        lines = [replace(line, bus_type=kind, buses=1) for line in listed]
        sets: Iterator[tuple[RouteLine, ...]] = combinations(lines, count)
        if math.comb(len(lines), count) > EFFORT.most_listed_choices:
            sets = ((*parent.lines, line) for line in lines)
        choices = []
        for own in sets:
            if any(line.is_all_stop for line in own) or not problem.rules.all_stop_line:
                equal = apportioned(parent.buses, [1.0] * len(own))
                candidate = Candidate.of(problem, own).with_buses(equal)
                if not candidate.has_twin_lines and self._formula.serves_everyone(candidate):
                    choices.append(self.with_best_buses(candidate))
        yield from sorted(choices, key=self._minutes)[: EFFORT.listed_choices]

    def closings(self, parent: Candidate, *, with_lines: bool) -> list[Candidate]:
        """The parent with fewer and with more stops closed. `with_lines` lets its lines adapt: a
        local that is quicker may be worth more buses, and leaves a limited less to skip."""
        flips, found = self.both_ways, []
        latest = self._sharing(parent, 0.5) if with_lines else parent
        for bias in EFFORT.closing_biases[1:2] if with_lines else EFFORT.closing_biases:
            latest = self.descent.with_best_stops(latest, flips.of_closing, flips, bias)
            found.append(latest)
        if with_lines:
            adapted = self.descent.with_best_stops(latest, flips.of_lines, flips, EFFORT.biases[-1])
            found = [*self.with_each_split(latest), *self.with_each_split(adapted)]
        if not latest.closes_stops:  # so that the answer can say what the least harmful one does
            found += self.descent.likeliest(parent, flips.of_closing(parent), flips, counts=(1,))
        return [candidate for candidate in found if candidate.closes_stops]

    def lopsided(self, parent: Candidate) -> Iterator[Candidate]:
        """With other stops outbound than inbound, or with a line that runs empty one way."""
        flips = self.one_way
        yield self.descent.with_best_stops(parent, flips.of_lines, flips, EFFORT.biases[-1])
        for number, line in enumerate(parent.lines[1:], 1):
            for side in (0, 1):
                out, back = (own & (side == each) for each, own in enumerate(line.served))
                if out.any() or back.any():
                    one_way = parent.with_line(number, replace(line, served=(out, back)))
                    yield self._sharing(one_way, EFFORT.bus_shares[0], number)

    def with_best_buses(self, candidate: Candidate) -> Candidate:
        """A descent on the formula, in ever smaller steps."""
        count = max(candidate.buses // 8, 1)
        while count:
            variants = [candidate, *with_buses_moved(candidate, count)]
            best = int(self._formula.minutes_of_variants(candidate, variants).argmin())
            if best and self.descent.has_work_left:
                candidate = variants[best]
            else:
                count //= 2
        return candidate

    def within_headway_rules(self, candidate: Candidate) -> Candidate:
        """With buses moved to the lines that have too few, if the others can spare them."""
        timed = Timed(self._world.route, self._problem, candidate, self._formula.times(candidate))
        if timed.keeps_headway_rules:
            return candidate
        needed = []
        for line, rhythm in zip(candidate.lines, timed.rhythms, strict=True):
            longest = min(self._problem.rules.longest_headway(line), 1e6)
            longest = max(longest // rhythm.clock.grid, 1) * rhythm.clock.grid
            needed.append(max(math.ceil(rhythm.headway * rhythm.buses / longest), 1))
        buses = [max(line.buses, own) for line, own in zip(candidate.lines, needed, strict=True)]
        while sum(buses) > candidate.buses >= sum(needed):
            buses[int(np.subtract(buses, needed).argmax())] -= 1
        return candidate.with_buses(buses) if sum(buses) == candidate.buses else candidate

    def _minutes(self, candidate: Candidate) -> float:
        if limit := self._world.budget.exhausted():
            raise OutOfTimeError(limit)
        return self._formula.minutes(candidate)

    def _new_line(self, turns: tuple[int, int]) -> RouteLine | None:
        return self.both_ways.under_the_rules(self._problem.calling_everywhere(turns))

    def _with_one_more(self, parent: Candidate, line: RouteLine, share: float) -> Candidate:
        line = replace(line, bus_type=parent.lines[0].bus_type, buses=0)
        return self._sharing(replace(parent, lines=(*parent.lines, line)), share)

    def _sharing(self, candidate: Candidate, share: float, number: int = -1) -> Candidate:
        """One line gets this share of the buses if there are two, and less among more. The others
        keep their proportions."""
        weights = [float(line.buses) for line in candidate.lines]
        share *= 2 / len(weights)
        weights[number] = (sum(weights) - weights[number]) * share / (1 - share)
        return candidate.with_buses(apportioned(candidate.buses, weights))

    def _at_busiest(self, line: RouteLine, kept_share: float) -> RouteLine:
        riders = [each.riders.sum(0) + each.riders.sum(1) for each in self._problem.directions]

        def mean_riders(place: Place) -> float:
            return float(np.mean([riders[side][stop] for side, stop in place]))

        places = sorted(self.both_ways.free_places(line), key=mean_riders)
        served = line.served[0].copy(), line.served[1].copy()
        for place in islice(places, math.ceil((1 - kept_share) * len(places))):
            for side, stop in place:
                served[side][stop] = False
        return replace(line, served=served)

    def _by_the_paper(self, whole: RouteLine, all_stop: Candidate) -> RouteLine | None:
        """The exact search's limited on half of the trips, with the dwell that a bus can expect. A
        place is served if either direction's plan has it."""
        world, problem, plans = self._world, self._problem, []
        if max(each.corridor.size for each in problem.directions) > EFFORT.longest_exact:
            return None
        timed = Timed(world.route, problem, all_stop, self._formula.times(all_stop))
        trips = min(max(round(problem.period / timed.rhythms[0].headway), 2), 360)
        for direction in problem.directions:
            corridor = replace(direction.corridor, trips=trips, capacity=1e9)
            rules = Rules(
                must_serve=frozenset({0, corridor.size - 1}),
                min_limited_trips=trips // 2,
                max_limited_trips=trips // 2,
            )
            one_way = Problem(
                corridor, direction.riders, Parameters(problem.riders.wait_weight), rules
            )
            plan = pipeline.unchecked_plan(
                with_expected_dwell(one_way, world.conditions),
                Options(relative_gap=EFFORT.exact_gap),
                world.budget,
            )
            if plan is None:
                return None
            plans.append(plan.served)
        served = whole.served[0].copy(), whole.served[1].copy()
        for place in self.both_ways.free_places(whole):
            for side, stop in place:
                served[side][stop] = any(plans[each][own] for each, own in place)
        return replace(whole, served=served)


def with_buses_moved(candidate: Candidate, count: int) -> Iterator[Candidate]:
    """So many from one line to another."""
    for giver, taker in permutations(range(len(candidate.lines)), 2):
        buses = [line.buses for line in candidate.lines]
        if buses[giver] > count:
            buses[giver] -= count
            buses[taker] += count
            yield candidate.with_buses(buses)


def with_own_types(candidate: Candidate, problem: RouteProblem) -> Iterator[Candidate]:
    """Each line on all the buses of one type, if there are as many types as lines."""
    kinds = problem.types_with_buses
    if len(kinds) == len(candidate.lines) > 1:
        for order in permutations(kinds):
            typed = zip(candidate.lines, order, strict=True)
            lines = (
                replace(x, bus_type=kind, buses=problem.fleet[kind].buses) for x, kind in typed
            )
            yield Candidate(tuple(lines), candidate.closed, is_split_fixed=True)


def with_other_times(timed: Timed) -> Iterator[Candidate]:
    """The same lines at other phases, and taking turns if their headways are near each other. The
    likeliest to gain come first."""
    candidate, headways = timed.candidate, [rhythm.headway for rhythm in timed.rhythms]
    if len(candidate.lines) < 2:
        return
    if candidate.takes_turns:
        yield replace(candidate, turns_both_ways=not candidate.turns_both_ways)
        for phase in (candidate.phase + 0.15, candidate.phase - 0.15):
            yield replace(candidate, phase=round(phase % 1, 6))
        yield candidate.with_buses([rhythm.buses for rhythm in timed.rhythms])
        return
    if max(headways) <= EFFORT.like_headways * min(headways):
        for both_ways in (True, False):
            yield replace(candidate, takes_turns=True, phase=0.5, turns_both_ways=both_ways)
    yield replace(candidate, phase=round((candidate.phase + 0.5) % 1, 6))
