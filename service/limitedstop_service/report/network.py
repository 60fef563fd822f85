"""The report on a network: a map and the tables of its routes, each with a link to its own page."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from limitedstop.v1.verdict_pb2 import VERDICT_GAINS
from limitedstop_service.files.network.outcomes import Outcome
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.geography import kilometres_east_and_north
from limitedstop_service.report import network_figures
from limitedstop_service.report.drawing import LIMITED, LOCAL, MUTED, WIDTH, shortened, svg
from limitedstop_service.report.page import render
from limitedstop_service.report.route_map import draw_scale, view_of

# Each has a width or a dash of its own, so that none rests on colour alone.
_STYLES: dict[str, dict[str, Any]] = {
    "Change: gains": {"color": LIMITED, "lw": 3.0, "zorder": 4},
    "Change: depends on what is assumed": {
        "color": LOCAL,
        "lw": 2.4,
        "ls": (0, (3, 1.2)),
        "zorder": 3,
    },
    "Keep": {"color": MUTED, "lw": 1.0, "zorder": 2},
    "No verdict": {"color": MUTED, "lw": 1.0, "ls": ":", "zorder": 1},
}
_HEIGHTS = (3.0, 8.0)  # inches
_MARGIN = 0.05  # of the map's longer side
_CORE_SHARE = 0.85  # of all routes' stops, that the map shows beside the routes to change
_LABEL_PLACES = (0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95)  # shares of a route's stops

Link = Callable[[Outcome], str | None]


def network_report(
    outcomes: Sequence[Outcome], hours: str, warnings: Sequence[str], folder: Path, path: Path
) -> str:
    """A page to be saved at `path`, with links into the output `folder`."""

    def link(outcome: Outcome) -> str | None:
        if outcome.page is None:
            return None
        try:
            return quote(Path(os.path.relpath(folder / outcome.page, path.parent)).as_posix(), "/+")
        except ValueError:  # on another drive
            return (folder / outcome.page).resolve().as_uri()

    return render(
        "network.html",
        title="The network",
        hours=hours,
        headline=network_figures.headline(outcomes),
        remarks=list(network_figures.remarks(outcomes)),
        figures=network_figures.figures(outcomes),
        sections=network_figures.sections(outcomes),
        warnings=warnings,
        charts={"map": list(_map(outcomes, link))},
        links=lambda own: [link(each) for each in own],
    )


def _kind(outcome: Outcome) -> str:
    gains, depends, kept, unread = _STYLES
    if outcome.is_a_change:
        return gains if outcome.verdict == VERDICT_GAINS else depends
    return unread if outcome.verdict is None else kept


def _map(outcomes: Sequence[Outcome], link: Link) -> Iterator[Markup]:
    """Nothing if no stop has coordinates. A far-flung route that is kept may run off the edge."""
    drawn = [each for each in outcomes if len(each.route.way) > 1]
    if not drawn:
        return
    ways = [kilometres_east_and_north(drawn[0].route.way[0], each.route.way) for each in drawn]
    stops = np.concatenate(ways)
    apart = np.hypot(*(stops - np.median(stops, axis=0)).T)
    changed = [way for each, way in zip(drawn, ways, strict=True) if each.is_a_change]
    shown = np.concatenate([stops[apart <= np.quantile(apart, _CORE_SHARE)], *changed])
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = _MARGIN * max(float((high - low).max()), 0.5)
    low, high = low - margin, high + margin
    height = float(np.clip(WIDTH * (high - low)[1] / (high - low)[0], *_HEIGHTS))
    view = view_of(low, high, (WIDTH, height))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.set(xlim=(view[0][0], view[1][0]), ylim=(view[0][1], view[1][1]), aspect=1)
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color="#e8ebee")
        for each, way in zip(drawn, ways, strict=True):
            axes.plot(*way.T, url=link(each), **_STYLES[_kind(each)])
        draw_scale(axes, view)
        kinds = {_kind(each) for each in drawn}
        keys = [Line2D([], [], label=kind, **_STYLES[kind]) for kind in _STYLES if kind in kinds]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
        figure.draw_without_rendering()  # so that the labels know where everything is
        taken: list[Bbox] = []
        for each, way in zip(drawn, ways, strict=True):
            if each.is_a_change:
                _label(axes, each, way, link(each), taken)

    yield svg(draw, height + 0.4)


def _label(axes: Axes, outcome: Outcome, way: Floats, url: str | None, taken: list[Bbox]) -> None:
    """On the route, where it covers no other label."""
    box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": _STYLES[_kind(outcome)]["color"]}
    for share in _LABEL_PLACES:
        east, north = way[int(share * len(way))]
        text = shortened(outcome.route.label, 16)
        label = axes.text(east, north, text, ha="center", va="center", bbox=box, zorder=5, url=url)
        label.set_in_layout(False)
        if not (extent := label.get_window_extent().padded(5)).count_overlaps(taken):
            taken.append(extent)
            return
        label.remove()
