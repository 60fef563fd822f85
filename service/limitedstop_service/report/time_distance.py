"""The buses of a timetable, as lines through time and along the route."""

import numpy as np
from markupsafe import Markup
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from limitedstop.v1.planner_pb2 import SolveResponse
from limitedstop_service.api.responses.stop_times import stop_minutes
from limitedstop_service.files.text import printable
from limitedstop_service.report.drawing import INK, LIMITED, LOCAL, MUTED, svg

_BUSES_ACROSS = 16  # more would be a blur
_COLOURS = {"local": LOCAL, "limited": LIMITED}


def diagram(response: SolveResponse) -> Markup:
    plan, timetable, minutes = response.plan, response.plan.timetable, stop_minutes(response)
    number = {stop.id: place for place, stop in enumerate(plan.stops, 1)}
    cycle, longest = timetable.cycle_minutes, max(max(own.values()) for own in minutes.values())
    headway = cycle / len(timetable.trips)
    span = max(min(cycle, _BUSES_ACROSS * headway), min(1.3 * longest, 4 * _BUSES_ACROSS * headway))
    # Buses of earlier cycles are still on the road when this one begins.
    laps = np.arange(-min(np.ceil(longest / cycle), 100), np.ceil(span / cycle) + 1) * cycle

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for stop in plan.stops:
            if not stop.served:
                axes.axhspan(
                    number[stop.id] - 0.5, number[stop.id] + 0.5, color=MUTED, alpha=0.25, lw=0
                )
        for line in timetable.lines:
            own = np.array([t.departure_minutes for t in timetable.trips if t.line == line.line])
            starts = (own % cycle + laps[:, None]).ravel()
            places = [number[stop] for stop in line.served_stops]
            paths = [
                np.column_stack([start + np.array([*minutes[line.line].values()]), places])
                for start in starts[(starts > -longest) & (starts < span)]
            ]
            colour, label = _COLOURS.get(line.line, INK), printable(line.line.capitalize())
            axes.add_collection(LineCollection(paths, colors=colour, linewidths=1.4, label=label))
        axes.set(xlim=(0, span), ylim=(1, len(plan.stops)), xlabel="Minutes", ylabel="Stop number")
        axes.yaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
        figure.legend(loc="outside upper right", ncols=4)

    return svg(draw, 4.4)
