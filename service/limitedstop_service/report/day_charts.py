"""Charts of a whole day."""

from collections import Counter

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from limitedstop.v1.schedule_pb2 import Schedule
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import DIRECTION_NAMES, LONG_HEADWAY_MINUTES
from limitedstop_service.report.day_advice import DayAdvice
from limitedstop_service.report.drawing import LIMITED, LOCAL, MUTED, svg

_LONGEST_SHOWN = 65.0  # minutes


def headways(advice: DayAdvice) -> Markup:
    """In each direction: today's gaps between trips with the same stops, and the plan's."""

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, sharex=True, sharey=True)
        for side, axes in enumerate(panels):
            for number, times in enumerate(
                _departures(advice, advice.request.route.schedule, side)
            ):
                style = {
                    "marker": "ox"[number > 0],
                    "label": ("Today", "Today, other lines")[number > 0],
                }
                axes.plot(*_gaps(times), ls="", ms=3.5, color=MUTED, **style)
            planned = _departures(advice, advice.response.design.schedule, side)
            for number, times in enumerate(planned if advice.is_a_change else ()):
                style = {
                    "marker": "sD"[number > 0],
                    "label": ("Planned", "Planned, other lines")[number > 0],
                }
                axes.plot(*_gaps(times), ls="", ms=3, color=(LOCAL, LIMITED)[number > 0], **style)
            axes.axhline(LONG_HEADWAY_MINUTES, color=MUTED, linewidth=0.8, linestyle="--")
            axes.set_title(DIRECTION_NAMES[side].capitalize(), fontsize=10, loc="left")
            axes.set_ylabel("Minutes")
            axes.grid(axis="x")
        panels[0].set_ylim(bottom=0)
        panels[1].xaxis.set_major_locator(MultipleLocator(2))
        panels[1].xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour:02.0f}:00"))
        keys = {
            label: key
            for axes in panels
            for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))

    return svg(draw, 4.6)


def _departures(advice: DayAdvice, schedule: Schedule, side: int) -> list[Floats]:
    """In hours of the day, of each list of stops that has several trips; the longest list first."""
    trips = [trip for trip in schedule.trips if trip.inbound == side]
    counts = Counter(tuple(trip.stops) for trip in trips)
    usual = [stops for stops, count in counts.items() if count > max(len(trips) / 20, 1)]
    return [
        np.sort([t.departure_minutes for t in trips if tuple(t.stops) == stops]) / 60
        + advice.start / 3600
        for stops in sorted(usual, key=lambda stops: -(len(stops) or np.inf))
    ]


def _gaps(hours: Floats) -> tuple[Floats, Floats]:
    minutes = 60 * np.diff(hours)
    return hours[1:][minutes <= _LONGEST_SHOWN], minutes[minutes <= _LONGEST_SHOWN]
