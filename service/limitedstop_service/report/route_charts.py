"""Charts that run along the route."""

import math

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from limitedstop.v1.plan_pb2 import Plan
from limitedstop_service.files.text import printable
from limitedstop_service.report.drawing import INK, LIMITED, LOCAL, MUTED, shortened, svg

_STOPS_A_ROW = 40
_ARCS = 400


def route(plan: Plan) -> list[Markup]:
    """Long routes wrap into rows of one scale, so that every name stays legible."""
    per_row = math.ceil(len(plan.stops) / math.ceil(len(plan.stops) / _STOPS_A_ROW))
    return [_route_row(plan, start, per_row) for start in range(0, len(plan.stops), per_row)]


def _route_row(plan: Plan, start: int, per_row: int) -> Markup:
    stops = plan.stops[start : start + per_row]
    places = np.arange(len(stops)) + start + 1
    served = np.array([stop.served or not plan.limited_trips for stop in stops])
    colours = np.where(served, LIMITED if plan.limited_trips else MUTED, LOCAL)
    busiest = max(max(stop.boardings, stop.alightings) for stop in plan.stops) or 1
    labels = [shortened(printable(stop.name or stop.id), 26) for stop in stops]

    def draw(figure: Figure) -> None:
        bars, line = figure.subplots(2, sharex=True, height_ratios=[9, 1])
        bars.bar(places, [stop.boardings for stop in stops], 0.7, color=colours)
        bars.bar(places, [-stop.alightings for stop in stops], 0.7, color=colours, alpha=0.45)
        bars.set(ylim=(-1.05 * busiest, 1.05 * busiest), ylabel="Alight  |  Board")
        bars.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,.4g}"))
        bars.yaxis.set_major_locator(MaxNLocator(6, symmetric=True))
        bars.grid(axis="y")
        bars.tick_params(bottom=False)
        bars.spines["bottom"].set_visible(False)
        line.plot(places, 0 * places, color=MUTED, linewidth=2, zorder=1)
        faces = np.where(served, colours, "white")
        line.scatter(places, 0 * places, 55, faces, edgecolors=colours, linewidths=1.5, zorder=2)
        line.set(yticks=[], xlim=(start + 0.3, start + per_row + 0.7))
        line.spines[:].set_visible(False)
        line.set_xticks(places, [f"{a} · {b}" for a, b in zip(labels, places, strict=True)])
        line.tick_params(bottom=False, labelrotation=90, labelsize=8.5)

    return svg(draw, 2.9 + 0.075 * max(map(len, labels)))


def arcs(plan: Plan) -> Markup:
    place = {stop.id: number for number, stop in enumerate(plan.stops, 1)}
    pairs = sorted(plan.pair_shares, key=lambda pair: pair.passengers)[-_ARCS:]
    angles = np.linspace(0, np.pi, 25)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for pair in pairs:
            start, end = place[pair.origin], place[pair.destination]
            radius, weight = (end - start) / 2, pair.passengers / pairs[-1].passengers
            above = pair.served or not plan.limited_trips
            heights = np.sin(angles) * radius * (1 if above else -1)
            points = np.column_stack([start + radius * (1 - np.cos(angles)), heights])
            colour = (LIMITED if plan.limited_trips else INK) if above else LOCAL
            style = {"linewidths": 0.4 + 4 * weight, "alpha": 0.12 + 0.6 * weight}
            axes.add_collection(LineCollection([points], colors=colour, **style))
        axes.autoscale()
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        stop_axis(axes, len(plan.stops))
        if plan.limited_trips:
            keys = [Line2D([], [], color=colour, linewidth=3) for colour in (LIMITED, LOCAL)]
            names = ["Either service", "Local only"]
            figure.legend(keys, names, loc="outside upper right", ncols=2)

    return svg(draw, 3.6)


def loads(plan: Plan) -> Markup:
    edges, capacity = np.arange(len(plan.stops)) + 1, plan.service.bus_capacity
    series = [("Today", "today_per_bus", MUTED)]
    if plan.limited_trips:
        series += [("Local", "local_per_bus", LOCAL), ("Limited", "limited_per_bus", LIMITED)]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for label, field, colour in series:
            values = [getattr(link, field) for link in plan.links]
            is_today = colour == MUTED
            style = (
                {"fill": True, "alpha": 0.45} if is_today else {"baseline": None, "linewidth": 2}
            )
            axes.stairs(values, edges, color=colour, label=label, **style)
        axes.axhline(capacity, color=INK, linestyle="--", linewidth=1, label="Capacity")
        axes.set(ylabel="Riders on one bus", ylim=(0, capacity * 1.08))
        axes.grid(axis="y")
        stop_axis(axes, len(plan.stops))
        figure.legend(loc="outside upper right", ncols=4)

    return svg(draw, 3.2)


def stop_axis(axes: Axes, stops: int) -> None:
    axes.set(xlim=(0.5, stops + 0.5), xlabel="Stop number")
    axes.xaxis.set_major_locator(MaxNLocator(15, integer=True, steps=[1, 2, 5, 10]))
