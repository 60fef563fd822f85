"""Candidates in the simulation: timed by their own trips, and raced on common random numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.formula import Formula
from limitedstop_service.recommend.whole_route.timing import RunTimes, Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.kernels import data
from limitedstop_service.simulation.kernels.data import Draws, Journeys, Tally
from limitedstop_service.simulation.world import PILOT_RUNS, World

_FEWEST_RUNS = 3  # of a round, so that there is a standard error
_FIRST_PILOT_RUN = PILOT_RUNS + 2**20  # after those of the world's own pilot


class Lead(NamedTuple):
    """What riders gain by one service on another, on the same runs."""

    minutes: float
    error: float  # its standard error

    @staticmethod
    def of(costs: Floats, *, over: Floats) -> "Lead":
        """On the runs that both have made; another's cost is NaN."""
        gains = (over - costs)[~np.isnan(over - costs)]
        if len(gains) < 2:
            return Lead(0.0, math.inf)
        mean = math.fsum(gains) / len(gains)
        variance = math.fsum((gains - mean) ** 2) / (len(gains) - 1)
        return Lead(mean, math.sqrt(variance / len(gains)))

    def beside(self, expected: "Lead") -> "Lead":
        """The two estimates together, each weighted by its precision."""
        if math.isinf(self.error) or math.isinf(expected.error):
            return min(self, expected, key=lambda lead: lead.error)
        variances = self.error**2 + expected.error**2
        weight = expected.error**2 / variances if variances else 1.0
        minutes = weight * self.minutes + (1 - weight) * expected.minutes
        return Lead(minutes, self.error * math.sqrt(weight))

    def is_clear(self, confidence: float, least: float = 0.0) -> bool:
        """It is above so many standard errors, and above `least` minutes."""
        return self.minutes > max(confidence * self.error, least)

    def is_surely_above(self, least: float) -> bool:
        """So that other runs are unlikely to find it under `least` minutes."""
        return self.minutes - EFFORT.sure * self.error > least


class _Runner:
    """One service, with the costs of its runs so far, and what they tell of its times."""

    def __init__(self, world: World, timed: Timed) -> None:
        self._world, self.timed = world, timed
        self.costs: list[float] = []
        self._start()

    def run(self, draws: Draws) -> Tally:
        tally, paths = self._world.run(self._operation, draws), self._operation.trips.paths
        self._steps += tally.steps
        self._trips += np.bincount(paths, (tally.run_minutes >= 0).sum(axis=0), len(self._trips))
        self.costs += self._world.costs(tally).tolist()
        return tally

    def retimed(self) -> Timed:
        """By its runs so far."""
        times = [list(own) for own in self.timed.times]
        names = [service.line.id for service in self.timed.design.services]
        for number, path in enumerate(self._operation.layout.paths):
            if path.other_route is None and self._trips[number]:
                line = names.index(path.pattern.line)
                times[line][path.pattern.direction] = self._mean_times(number)
        return replace(self.timed, times=tuple((out, back) for out, back in times))

    def retime(self) -> None:
        """It goes on at its new times. Its costs so far are forgotten if its departures change."""
        before, self.timed = self.timed, self.retimed()
        has_holding = any(direction.timepoints for direction in self._world.route.directions)
        if has_holding or not self.timed.runs_like(before):
            self._start(self._operation.journeys)
        if not self.timed.runs_like(before):
            self.costs = [math.nan] * len(self.costs)

    def _start(self, journeys: Journeys | None = None) -> None:
        schedule = self.timed.schedule(self._world.horizon.extent)
        self._operation = self._world.operation(schedule, journeys)
        self._steps = np.zeros((data.FULLEST + 1, len(self._operation.paths.stops)))
        self._trips = np.zeros(len(self._operation.layout.paths))

    def _mean_times(self, number: int) -> RunTimes:
        """The mean driving is known exactly, which spares most of the noise, unless a bus can be
        stuck behind another. Holding counts for the whole run, but not for the times at stops: they
        are what a bus is held to."""
        layout, trips = self._operation.layout, self._operation.trips
        path = layout.paths[number]
        calls = np.flatnonzero(path.is_call)
        means = self._steps[:, layout.first_steps[number] + calls] / self._trips[number]
        links = np.add.reduceat(path.driving, calls[:-1]) * trips.paces[trips.first_trips[number]]
        if not self._world.conditions.overtaking:
            links = means[data.ARRIVED, 1:] - means[data.LEFT, :-1]
        standing = (means[data.LEFT] - means[data.ARRIVED] - means[data.HELD])[1:]
        standing[-1] = means[data.HELD].sum()
        return RunTimes(np.append(0.0, (links + standing).cumsum()), driving=float(links.sum()))


class Racer:
    """In one world. Every method raises OutOfTimeError when the world's budget ends."""

    def __init__(self, world: World, problem: RouteProblem, formula: Formula) -> None:
        self.world, self._problem, self._formula = world, problem, formula
        self.tried: set[tuple[object, ...]] = set()

    def guessed(self, candidate: Candidate) -> Timed:
        """By the formula's times."""
        return Timed(self.world.route, self._problem, candidate, self._formula.times(candidate))

    def timed(self, guess: Timed, trips: int) -> Timed:
        """By about so many simulated trips of its own. A line's times depend on its headway, so
        a shorter pilot comes first."""
        runner = self._piloted(guess, trips // 4)
        for draws in self._batches(_FIRST_PILOT_RUN + trips, self._pilot_runs(guess, trips)):
            runner.run(draws)
        return runner.retimed()

    def pilot(self, timed: Timed) -> Tally:
        """A few runs."""
        runs = min(self._pilot_runs(timed, 4 * EFFORT.pilot_trips), self.world.runs_at_once)
        return _Runner(self.world, timed).run(self.world.draws(_FIRST_PILOT_RUN, runs))

    def race(
        self,
        holder: Timed,
        challengers: Sequence[Candidate],
        *,
        runs: int,
        first_run: int,
        are_near: bool,
    ) -> tuple[Timed, Lead] | None:
        """The best challenger with its lead on the holder; None if none keeps the headway rules.

        It is successive halving: each round has an equal share of the `runs`, and the worse half
        leaves after it. Those that stay are timed again, by all the trips that they have made.
        Challengers that `are_near` have the holder's lines but for a few stops or buses.
        """
        expected = self._entered(holder, challengers, are_near)
        if not (field := list(expected)):
            return None
        held, rounds = _Runner(self.world, holder), max(math.ceil(math.log2(len(field))), 1)
        while True:
            each = max(runs // rounds // (len(field) + 1), _FEWEST_RUNS)
            for draws in self._batches(first_run + len(held.costs), each):
                for runner in (held, *field):
                    runner.run(draws)
            leads = {runner: _lead(runner, held).beside(expected[runner]) for runner in field}
            field.sort(key=lambda runner: -leads[runner].minutes)
            if len(field) <= 2:
                return field[0].timed, leads[field[0]]
            field = field[:1] + [
                runner
                for runner in field[1 : math.ceil(len(field) / 2)]
                if not _lead(field[0], runner).is_clear(EFFORT.hopeless)
            ]
            for runner in field:
                runner.retime()
            if not (field := [each for each in field if each.timed.keeps_headway_rules]):
                return None

    def _entered(
        self, holder: Timed, challengers: Sequence[Candidate], are_near: bool
    ) -> dict[_Runner, Lead]:
        """Each that keeps the headway rules, with the lead that the formula expects."""
        minutes, field = self._formula.minutes(holder.candidate), {}
        error = minutes * (EFFORT.neighbour_error if are_near else EFFORT.formula_error)
        if not self._formula.serves_everyone(holder.candidate):
            error = math.inf  # some riders transfer, which the formula leaves out
        for candidate in {each.key: each for each in challengers}.values():
            if limit := self.world.budget.exhausted():
                raise OutOfTimeError(limit)
            if candidate.key == holder.candidate.key:
                continue
            if are_near:
                timed = self._timed_like(holder, candidate)
                runner = _Runner(self.world, timed) if timed.keeps_headway_rules else None
            else:
                runner = self._piloted(self.guessed(candidate), EFFORT.pilot_trips)
                runner.costs.clear()
            if runner is not None and runner.timed.keeps_headway_rules:
                self.tried.add(candidate.key)
                # The formula knows nothing of lines that take turns.
                is_timed_alike = candidate.timing == holder.candidate.timing
                own_error = error if is_timed_alike else max(error, minutes * EFFORT.timing_error)
                field[runner] = Lead(minutes - self._formula.minutes(candidate), own_error)
        return field

    def _timed_like(self, neighbour: Timed, candidate: Candidate) -> Timed:
        """By the formula, corrected by as much as that is off for the neighbour. This needs no
        pilot, and the two share their error."""
        guesses, corrected = self._formula.times(neighbour.candidate), []
        for own, known, guess in zip(
            self._formula.times(candidate), neighbour.times, guesses, strict=True
        ):
            out, back = (
                own[side].scaled(known[side].run / guess[side].run if guess[side].run else 1.0)
                for side in (0, 1)
            )
            corrected.append((out, back))
        return replace(neighbour, candidate=candidate, times=tuple(corrected))

    def _piloted(self, timed: Timed, trips: int) -> _Runner:
        runner = _Runner(self.world, timed)
        for draws in self._batches(_FIRST_PILOT_RUN, self._pilot_runs(timed, trips)):
            runner.run(draws)
        runner.retime()
        return runner

    def _pilot_runs(self, timed: Timed, trips: int) -> int:
        """No more than for a line with a quarter of the trips: a rare line matters less."""
        frequencies = [1 / rhythm.headway for rhythm in timed.rhythms]
        a_run = max(min(frequencies), sum(frequencies) / 4) * self.world.route.period
        return math.ceil(trips / max(a_run, 1))

    def _batches(self, first_run: int, runs: int) -> Iterator[Draws]:
        world = self.world
        for done in range(0, runs, world.runs_at_once):
            if limit := world.budget.exhausted():
                raise OutOfTimeError(limit)
            yield world.draws(first_run + done, min(world.runs_at_once, runs - done))


def _lead(runner: _Runner, other: _Runner) -> Lead:
    return Lead.of(np.array(runner.costs), over=np.array(other.costs))
