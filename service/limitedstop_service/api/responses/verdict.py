"""A verdict as a message, with its summary in words."""

from collections.abc import Sequence

from limitedstop.v1 import verdict_pb2
from limitedstop_service.api.responses.quantity_words import WORDS, in_words
from limitedstop_service.model.assumptions import Assumptions, Quantity, Source
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.simulation import ServiceOutcome
from limitedstop_service.model.verdict import Dependence, Kind, Verdict
from limitedstop_service.simulation.checks import checks_on_today

VERDICT_UNFINISHED = "not every case of the verdict was tried"
_ORIGINS = {
    Source.ASSUMED: "is assumed",
    Source.MEASURED: "was measured",
    Source.SCHEDULED: "follows from the feed",
}


def verdict_message(
    verdict: Verdict | None,
    assumptions: Assumptions,
    corridors: Sequence[Corridor],
    today: ServiceOutcome | None,
) -> verdict_pb2.Verdict:
    """`today` is checked against the observations, if there are any; `corridors` has its stops.
    Without a `verdict`, there was no change to judge."""
    message = verdict_pb2.Verdict()
    for quantity, value in assumptions.values.items():
        is_partly_given = quantity is Quantity.HALT_SECONDS and value.source is not Source.GIVEN
        message.quantities.add(
            quantity=_quantity(quantity),
            source=verdict_pb2.QuantitySource.Value(f"QUANTITY_SOURCE_{value.source.name}"),
            value=value.central,
            low=value.low,
            high=value.high,
            given_at_stops=assumptions.given_halts if is_partly_given else 0,
        )
    for check in checks_on_today(assumptions.observed_lines, corridors, today) if today else ():
        message.checks.add(
            figure=verdict_pb2.CheckedFigure.Value(f"CHECKED_FIGURE_{check.figure.name}"),
            line=check.line,
            inbound=bool(check.direction),
            observed=check.observed,
            simulated=check.simulated,
            poor=check.is_poor,
        )
    message.poor_match = any(check.poor for check in message.checks)
    if verdict is not None:
        _add_judgement(message, verdict, assumptions)
    return message


def _add_judgement(
    message: verdict_pb2.Verdict, verdict: Verdict, assumptions: Assumptions
) -> None:
    if verdict.kind is not None:
        message.kind = verdict_pb2.VerdictKind.Value(f"VERDICT_{verdict.kind.name}")
    message.summary = _summary(verdict, assumptions)
    message.gain_share, message.too_small = verdict.gain_share, verdict.is_too_small
    for case in verdict.cases:
        added = message.cases.add(
            name=case.name,
            gain_minutes=case.gain.mean,
            gain_low_minutes=case.gain.low,
            gain_high_minutes=case.gain.high,
            runs=case.runs,
        )
        for quantity, value in case.values.items():
            added.values.add(quantity=_quantity(quantity), value=value)
    if dependence := verdict.dependence:
        quantity, how = dependence.quantity, _how_to_measure(dependence.quantity, assumptions)
        message.depends_on.CopyFrom(
            verdict_pb2.Dependence(
                case_name=dependence.case.name,
                quantity=_quantity(quantity),
                threshold=dependence.thresholds[quantity],
                loses_above=_loses_above(dependence, assumptions),
                how_to_measure=f"{how[0].upper()}{how[1:]}.",
            )
        )


def _summary(verdict: Verdict, assumptions: Assumptions) -> str:
    central, *others = verdict.cases
    if not central.runs:
        return "The formulas found no change that comes near a gain."
    small = f"{verdict.gain_share:.2%} of riders' time is too small to be worth a change"
    if verdict.kind is Kind.NO_GAIN:
        text = f"A gain of {small}" if verdict.is_too_small else "Riders have no clear gain"
        if central.gain.high < 0:
            text = "The change that was tried costs riders time"
        return f"{text}{_chance_elsewhere(verdict, assumptions)}."
    if verdict.dependence is not None:
        text = _dependence_in_words(verdict.dependence, assumptions)
    elif verdict.kind is None and central.gain.low <= 0:
        text = f"No verdict: {central.runs:,} runs are too few to tell; allow more time"
    elif verdict.kind is None:
        text = "It is not known what the gain depends on: there was no time to try every case"
    elif others:
        least = min((case.gain for case in verdict.cases), key=lambda gain: gain.mean)
        text = (
            f"Riders gain whatever is assumed: the worst of {len(verdict.cases)} plausible cases "
            f"gains {least.mean:,.0f} minutes in all (range {least.low:,.0f} to {least.high:,.0f})"
        )
    else:
        text = "Riders gain under the values that were given, and nothing was left to assume"
    return f"{text}. But {small}." if verdict.is_too_small else f"{text}."


def _chance_elsewhere(verdict: Verdict, assumptions: Assumptions) -> str:
    """Of a change that is not worth making in the central case."""
    central = verdict.cases[0].gain.mean
    minutes = central / verdict.gain_share if verdict.gain_share else 0.0
    enough = (assumptions.least_gain_share or 0.0) * minutes
    paying = [case for case in verdict.cases[1:] if case.gain.low > enough]
    if not paying:
        return ""
    best = max(paying, key=lambda case: case.gain.mean)
    how = _how_to_measure(assumptions.leading(best.values), assumptions)
    return f'; in the case "{best.name}" they would gain {best.gain.mean:,.0f} minutes, so {how}'


def _dependence_in_words(dependence: Dependence, assumptions: Assumptions) -> str:
    quantity, words = dependence.quantity, WORDS[dependence.quantity]
    value, side = assumptions.values[quantity], _loses_above(dependence, assumptions)
    threshold = in_words(quantity, dependence.thresholds[quantity])
    text = f"It depends: riders lose if {words.subject} {'over' if side else 'under'} {threshold}"
    text += f" ({in_words(quantity, value.central)} {_ORIGINS[value.source]})"
    others = dependence.thresholds.keys() - {quantity}
    if others - {Quantity.WAIT_WEIGHT}:
        text += f", with {words.companions} in step"
    if Quantity.WAIT_WEIGHT in others:
        text += ", and waiting counts double"
    return f"{text}; to find out, {_how_to_measure(quantity, assumptions)}"


def _how_to_measure(quantity: Quantity, assumptions: Assumptions) -> str:
    if assumptions.values[quantity].source is Source.MEASURED:
        return "calibrate on more days"
    return WORDS[quantity].how_to_measure


def _loses_above(dependence: Dependence, assumptions: Assumptions) -> bool:
    quantity = dependence.quantity
    return dependence.case.values[quantity] > assumptions.values[quantity].central


def _quantity(quantity: Quantity) -> "verdict_pb2.Quantity.ValueType":
    return verdict_pb2.Quantity.Value(f"QUANTITY_{quantity.name}")
