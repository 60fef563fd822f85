"""Charts of a whole route's lines."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from limitedstop.v1 import problem_pb2, route_pb2
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.report.drawing import INK, LIMITED, LOCAL, shortened, svg
from limitedstop_service.report.route_charts import stop_axis

_STOPS_A_ROW = 56
_COLOURS = (LOCAL, LIMITED, "#009e73", "#cc79a7", "#56b4e9", "#8c510a", "#542788", "#999933")
_BEFORE = "#7b8794"

Row = tuple[str, str, Sequence[str]]  # a line's label, its colour, and the stops that it serves


def stops_served(
    route: route_pb2.Route, side: int, designs: list[tuple[str, route_pb2.RouteDesign]]
) -> Iterator[Markup]:
    """One direction's lines along its stops, in as many strips as keep the names legible."""
    stops = route.directions[side].corridor.stops
    rows = [
        (
            shortened(line.id, 22) + ("" if number else f" ({name.split()[0].lower()})"),
            _COLOURS[place % len(_COLOURS)] if number else _BEFORE,
            stops_of(line, side),
        )
        for number, (name, design) in enumerate(designs)
        for place, line in enumerate(design.lines)
    ]
    per_row = math.ceil(len(stops) / math.ceil(len(stops) / _STOPS_A_ROW))
    for start in range(0, len(stops), per_row):
        yield _strip(stops, rows, range(start, min(start + per_row, len(stops))), per_row)


def _strip(
    stops: Sequence[problem_pb2.Stop], rows: Sequence[Row], shown: range, per_row: int
) -> Markup:
    labels = [f"{shortened(stops[n].name or stops[n].id, 26)} · {n + 1}" for n in shown]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for height, (_, colour, served) in enumerate(rows):
            places = [place for place, stop in enumerate(stops) if stop.id in served]
            axes.plot(places, [height] * len(places), "-o", color=colour, markersize=6.5)
            if not places:
                axes.text(shown.start, height, "runs empty this way", color=colour, va="center")
        axes.set(
            xlim=(shown.start - 0.6, shown.start + per_row - 0.4), ylim=(len(rows) - 0.4, -0.6)
        )
        axes.set_yticks(range(len(rows)), [label for label, _, _ in rows])
        axes.set_xticks(shown, labels, rotation=90, fontsize=7.5)
        axes.tick_params(left=False, bottom=False)
        axes.spines[:].set_visible(False)
        axes.grid(axis="x")

    return svg(draw, 0.3 + 0.26 * len(rows) + max(map(_inches_of, labels)))


def _inches_of(label: str) -> float:
    """About its length. Capitals and most scripts other than Latin are wider."""
    return sum(0.095 if letter.isupper() or ord(letter) > 0x2000 else 0.064 for letter in label)


def loads(route: route_pb2.Route, designs: list[tuple[str, route_pb2.RouteDesign]]) -> Markup:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(designs), 2, sharex="col", sharey=True, squeeze=False)
        for pair, (name, design) in zip(panels, designs, strict=True):
            for side, axes in enumerate(pair):
                edges = np.arange(len(route.directions[side].corridor.stops)) + 1
                for line, colour in zip(design.lines, cycle(_COLOURS)):
                    style = {
                        "color": colour,
                        "linewidth": 1.8,
                        "label": f" {shortened(line.id, 22)}",
                    }
                    axes.stairs(list(line.directions[side].loads), edges, baseline=None, **style)
                    axes.axhline(line.places, color=INK, linestyle="--", linewidth=0.8)
                axes.set_title(f"{name}, {('outbound', 'inbound')[side]}", fontsize=10)
                axes.grid(axis="y")
                stop_axis(axes, len(edges))
            pair[0].set_ylabel("Riders on one bus")
            pair[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
        panels[0, 0].set_ylim(bottom=0)

    return svg(draw, 2.6 * len(designs))
