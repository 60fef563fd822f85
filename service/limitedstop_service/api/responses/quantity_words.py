"""What a planner calls each quantity, and how to measure it."""

from typing import NamedTuple

from limitedstop_service.model.assumptions import Quantity

_STOP_TIMES = "the other stop times"
_FROM_VISITS = "run limitedstop calibrate on your counters' records of each trip and stop"


class Words(NamedTuple):
    label: str
    form: str  # of a value with its unit
    subject: str  # for "riders lose if ... under 16 s"
    how_to_measure: str = _FROM_VISITS
    companions: str = "the other delays"  # that a verdict's cases move with it


WORDS = {
    Quantity.HALT_SECONDS: Words(
        "A halt", "{:.1f} s", "a halt costs a bus", companions="boarding and alighting"
    ),
    Quantity.BOARDING_SECONDS: Words(
        "Each boarding", "{:.2f} s", "a boarding takes", companions=_STOP_TIMES
    ),
    Quantity.ALIGHTING_SECONDS: Words(
        "Each alighting", "{:.2f} s", "an alighting takes", companions=_STOP_TIMES
    ),
    Quantity.RUN_TIME_VARIATION: Words(
        "Variation of a link's time", "{:.0%}", "the time between two stops varies by"
    ),
    Quantity.RUN_TIME_CORRELATION: Words(
        "Delay shared along a trip", "{:.0%}", "the share of delays for a whole trip is"
    ),
    Quantity.DISPATCH_VARIATION_MINUTES: Words(
        "Spread of late starts", "{:.1f} min", "the starts of trips vary by"
    ),
    Quantity.WAITING_SHARE: Words(
        "Riders who wait for a limited", "{:.0%}", "the riders who wait for a limited are"
    ),
    Quantity.WAIT_WEIGHT: Words(
        "Weight of waiting",
        "{:.1f}",
        "the weight of waiting is",
        "take the weight from your agency's appraisal rules or a survey of riders, and give it "
        "with --wait-weight",
    ),
}


def in_words(quantity: Quantity, value: float) -> str:
    """With its unit."""
    return WORDS[quantity].form.format(value)
