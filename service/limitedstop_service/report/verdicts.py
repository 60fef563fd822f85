"""A verdict in words and tables, for the terminal and the report alike."""

from collections.abc import Iterator
from typing import NamedTuple

from limitedstop.v1 import verdict_pb2
from limitedstop.v1.verdict_pb2 import CheckOnToday, Verdict
from limitedstop_service.api.responses.quantity_words import WORDS, in_words
from limitedstop_service.model.assumptions import Quantity

_FIGURES = {
    verdict_pb2.CHECKED_FIGURE_RUN_MINUTES: ("run time", "{:.1f} min"),
    verdict_pb2.CHECKED_FIGURE_RUN_DEVIATION_MINUTES: ("spread of run times", "{:.1f} min"),
    verdict_pb2.CHECKED_FIGURE_HALT_SHARE: ("stops with a halt", "{:.0%}"),
    verdict_pb2.CHECKED_FIGURE_HEADWAY_VARIATION: ("headway variation", "{:.2f}"),
    verdict_pb2.CHECKED_FIGURE_RIDER_SHARE: ("share of riders", "{:.0%}"),
}
_QUANTITIES = {verdict_pb2.Quantity.Value(f"QUANTITY_{each.name}"): each for each in Quantity}
_SOURCES = {
    verdict_pb2.QUANTITY_SOURCE_GIVEN: "given",
    verdict_pb2.QUANTITY_SOURCE_MEASURED: "measured",
    verdict_pb2.QUANTITY_SOURCE_ASSUMED: "assumed",
    verdict_pb2.QUANTITY_SOURCE_SCHEDULED: "from the feed's limited",
}
_KINDS = {
    verdict_pb2.VERDICT_GAINS: ", gains",
    verdict_pb2.VERDICT_DEPENDS: ", depends",
    verdict_pb2.VERDICT_NO_GAIN: ", no gain",
}


class Table(NamedTuple):
    name: str  # for an id on a page
    heading: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...]  # the others hold numbers


def sentences(verdict: Verdict) -> list[str]:
    """Those that follow the headline: the verdict, and any poor match with today's service."""
    said = [verdict.summary] if verdict.summary else []
    poor = [check for check in _known(verdict) if check.poor]
    if poor:
        name, observed, simulated = _in_words(poor[0], _has_both_directions(verdict))
        more = f", and {len(poor) - 1} more of the {len(verdict.checks)} checks" if poor[1:] else ""
        said.append(
            f"Take care: the simulation matches today's service poorly ({name} is {simulated} "
            f"where {observed} was observed{more})."
        )
    return said


def in_brief(verdict: Verdict) -> str:
    """To follow a gain in a table's cell."""
    return _KINDS.get(verdict.kind, "") + (", poor match" if verdict.poor_match else "")


def tables(verdict: Verdict) -> Iterator[Table]:
    """Its cases, the values that were used, and the check on today: those that it has."""
    if len(verdict.cases) > 1:
        yield Table(
            name="cases",
            heading="What the gain depends on",
            caption="The same change, with what is not known at each end of its plausible range.",
            header=["Case", "Minutes gained", "95% range"],
            rows=[
                [
                    case.name.capitalize(),
                    f"{case.gain_minutes:,.0f}",
                    f"{case.gain_low_minutes:,.0f} to {case.gain_high_minutes:,.0f}",
                ]
                for case in verdict.cases
            ],
            text_columns=(0,),
        )
    if verdict.quantities:
        yield Table(
            name="quantities",
            heading="What is given, measured and assumed",
            caption="What is measured is varied over its 95% interval, and what is given is not.",
            header=["Quantity", "Value", "Varied from", "Source"],
            rows=[
                _quantity_row(each) for each in verdict.quantities if each.quantity in _QUANTITIES
            ],
            text_columns=(0, 3),
        )
    if checks := _known(verdict):
        rows = [
            [*_in_words(c, _has_both_directions(verdict)), "poor" if c.poor else "close"]
            for c in checks
        ]
        yield Table(
            name="checks",
            heading="Today's service, observed and simulated",
            caption="A simulation that misses today's service says less about a change to it.",
            header=["Today's service", "Observed", "Simulated", "Match"],
            rows=[[name[0].upper() + name[1:], *cells] for name, *cells in rows],
            text_columns=(0, 3),
        )


def _quantity_row(used: verdict_pb2.QuantityUsed) -> list[str]:
    quantity, varied = _QUANTITIES[used.quantity], ""
    if used.low < used.high:
        varied = f"{in_words(quantity, used.low)} to {in_words(quantity, used.high)}"
    value = in_words(quantity, used.value)
    source = _SOURCES.get(used.source, "")
    if used.given_at_stops:
        source += f", but given at {used.given_at_stops} of the stops"
    return [WORDS[quantity].label, value, varied, source]


def _known(verdict: Verdict) -> list[CheckOnToday]:
    """A later release may check more."""
    return [check for check in verdict.checks if check.figure in _FIGURES]


def _has_both_directions(verdict: Verdict) -> bool:
    return any(check.inbound for check in verdict.checks)


def _in_words(check: CheckOnToday, has_both_directions: bool) -> tuple[str, str, str]:
    """Its name, and its observed and simulated values."""
    name, form = _FIGURES[check.figure]
    if check.figure != verdict_pb2.CHECKED_FIGURE_HEADWAY_VARIATION:
        side = ("inbound" if check.inbound else "outbound") if has_both_directions else ""
        if line := f"{check.line} {side}".strip():
            name = f"{name}, {line}"
    return name, form.format(check.observed), form.format(check.simulated)
