"""The verdict: a change is simulated again with each thing that is not known at the ends of its
range. Every case has the same riders and draws as the central one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from limitedstop_service.model.assumptions import SMALL_GAIN_SHARE, Assumptions, Quantity
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.statistics import Estimate
from limitedstop_service.model.verdict import Case, Dependence, Kind, Verdict
from limitedstop_service.simulation.tuning import RUNNING

CENTRAL = "central"
_STOP_TIMES = (Quantity.HALT_SECONDS, Quantity.BOARDING_SECONDS, Quantity.ALIGHTING_SECONDS)
_DELAYS = (
    Quantity.DISPATCH_VARIATION_MINUTES,
    Quantity.RUN_TIME_VARIATION,
    Quantity.RUN_TIME_CORRELATION,
)
# Quantities that move together, with the names of the cases at their low and at their high ends.
_GROUPS = (
    (_STOP_TIMES, "quick stops", "slow stops"),
    (_DELAYS, "light delays", "heavy delays"),
    ((Quantity.WAITING_SHARE,), "fewer wait for a limited", "more wait for a limited"),
    ((Quantity.WAIT_WEIGHT,), "", "waiting counts double"),
)

Values = Mapping[Quantity, float]
# The gain under these conditions and this weight of waiting. It makes all the conditions' runs, or
# raises OutOfTimeError.
GainUnder = Callable[[Conditions, float], Estimate]

NOTHING_TO_CHANGE = Verdict(Kind.NO_GAIN, (Case(CENTRAL, {}, Estimate(0.0, 0.0, 0.0), runs=0),))


def is_worth_a_change(gain: Estimate, rider_minutes: float, assumptions: Assumptions) -> bool:
    """`rider_minutes` are those without the change."""
    return gain.low > 0 and gain.mean >= (assumptions.least_gain_share or 0.0) * rider_minutes


def judge(
    gain: Estimate,
    runs: int,
    rider_minutes: float,
    conditions: Conditions,
    gain_under: GainUnder | None,
) -> Verdict:
    """On a change with this central gain, from so many runs, over so many of riders' minutes.
    Without `gain_under`, no other case is tried."""
    assumptions = conditions.assumptions
    share = gain.mean / rider_minutes if rider_minutes > 1e-9 else 0.0
    least = assumptions.least_gain_share
    does_gain = is_worth_a_change(gain, rider_minutes, assumptions)
    central = Case(CENTRAL, {}, gain, runs)
    central_only = Verdict(
        kind=None if does_gain else Kind.NO_GAIN,
        cases=(central,),
        gain_share=share,
        is_too_small=gain.low > 0 and share < (SMALL_GAIN_SHARE if least is None else least),
    )
    if gain_under is None:
        return central_only
    trials = _Trials(replace(conditions, runs=runs), gain_under, central, must_be_sure=does_gain)
    limit = None
    try:
        if gain.low != gain.high:  # or the two services are the same
            trials.try_every_case()
    except OutOfTimeError as error:
        limit = error.limit
    kind: Kind | None = Kind.NO_GAIN
    dependence = None
    if does_gain and (worst := trials.worst_loss()):
        kind, dependence = Kind.DEPENDS, trials.dependence_on(worst)
    elif does_gain:
        kind = Kind.GAINS if limit is None else None
    elif runs < conditions.runs and gain.low <= 0 < gain.high:
        kind = None
    return replace(
        central_only,
        kind=kind,
        cases=tuple(trials.cases),
        dependence=dependence,
        limit=limit if does_gain else None,
    )


def conditions_with(values: Values, conditions: Conditions) -> Conditions:
    """These conditions, but for those values. The weight of waiting is no condition."""
    if (halt := values.get(Quantity.HALT_SECONDS)) is not None:
        conditions = replace(conditions, halt_minutes=conditions.assumptions.halt_minutes(halt))
    return replace(
        conditions,
        boarding_seconds=values.get(Quantity.BOARDING_SECONDS, conditions.boarding_seconds),
        alighting_seconds=values.get(Quantity.ALIGHTING_SECONDS, conditions.alighting_seconds),
        run_time_variation=values.get(Quantity.RUN_TIME_VARIATION, conditions.run_time_variation),
        run_time_correlation=values.get(
            Quantity.RUN_TIME_CORRELATION, conditions.run_time_correlation
        ),
        dispatch_variation=values.get(
            Quantity.DISPATCH_VARIATION_MINUTES, conditions.dispatch_variation
        ),
        waiting_share=values.get(Quantity.WAITING_SHARE, conditions.waiting_share),
    )


class _Trials:
    """The cases of one change. With `must_be_sure`, one whose sign is unclear gets all the runs."""

    def __init__(
        self, conditions: Conditions, gain_under: GainUnder, central: Case, *, must_be_sure: bool
    ) -> None:
        self._conditions, self._gain_under = conditions, gain_under
        self._ranges, self._must_be_sure = conditions.assumptions.values, must_be_sure
        self.cases = [central]

    def try_every_case(self) -> None:
        for name, values in self._ends_of_ranges():
            self.cases.append(self._case(name, values))
        # Riders may well weigh their wait double whatever the stop times are.
        weighing = [case for case in self.cases if Quantity.WAIT_WEIGHT in case.values]
        stopping = [case for case in self.cases if not case.values.keys().isdisjoint(_STOP_TIMES)]
        if self._must_be_sure and weighing and stopping:
            worse = min(stopping, key=lambda case: case.gain.mean)
            name = f"{worse.name}, and {weighing[0].name}"
            self.cases.append(self._case(name, {**worse.values, **weighing[0].values}))

    def worst_loss(self) -> Case | None:
        """A case with one cause is named before that with two, though it may lose less."""
        losing = [case for case in self.cases if case.gain.mean < 0]
        return min(losing, key=lambda c: (_has_two_causes(c), c.gain.mean), default=None)

    def dependence_on(self, losing: Case) -> Dependence:
        """By two steps of regula falsi, since the gain is close to linear on the way."""
        start, moving = self.cases[0], dict(losing.values)
        if _has_two_causes(losing):
            weighing = {Quantity.WAIT_WEIGHT: moving.pop(Quantity.WAIT_WEIGHT)}
            start = next(case for case in self.cases if case.values == weighing)

        def values_at(share: float) -> Values:
            centrals = {quantity: self._ranges[quantity].central for quantity in moving}
            return {**start.values} | {
                quantity: central + share * (moving[quantity] - central)
                for quantity, central in centrals.items()
            }

        gains, loses = (0.0, start.gain.mean), (1.0, losing.gain.mean)
        try:
            share = _zero_between(gains, loses)
            there = self._gain(values_at(share), self._conditions.runs).mean
            gains, loses = ((share, there), loses) if there >= 0 else (gains, (share, there))
        except OutOfTimeError:
            pass  # the first step will do
        quantity = self._conditions.assumptions.leading(moving)
        return Dependence(losing, quantity, values_at(_zero_between(gains, loses)))

    def _ends_of_ranges(self) -> Iterator[tuple[str, Values]]:
        for quantities, *names in _GROUPS:
            ranges = {each: self._ranges[each] for each in quantities if each in self._ranges}
            lows = {each: own.low for each, own in ranges.items() if own.low < own.central}
            highs = {each: own.high for each, own in ranges.items() if own.high > own.central}
            yield from ((name, end) for name, end in zip(names, (lows, highs), strict=True) if end)

    def _case(self, name: str, values: Values) -> Case:
        all_runs = self._conditions.runs
        runs = min(max(int(all_runs * RUNNING.case_share), RUNNING.fewest_case_runs), all_runs)
        gain = self._gain(values, runs)
        if self._must_be_sure and runs < all_runs and gain.low <= 0 <= gain.high:
            runs, gain = all_runs, self._gain(values, all_runs)
        return Case(name, values, gain, runs)

    def _gain(self, values: Values, runs: int) -> Estimate:
        conditions = replace(conditions_with(values, self._conditions), runs=runs)
        central_weight = self._ranges[Quantity.WAIT_WEIGHT].central
        return self._gain_under(conditions, values.get(Quantity.WAIT_WEIGHT, central_weight))


def _has_two_causes(case: Case) -> bool:
    return Quantity.WAIT_WEIGHT in case.values and len(case.values) > 1


def _zero_between(gains: tuple[float, float], loses: tuple[float, float]) -> float:
    """On the straight line through two points, each a share of the way and the gain there."""
    return gains[0] + (loses[0] - gains[0]) * gains[1] / (gains[1] - loses[1])
