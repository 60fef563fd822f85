"""A map of a route's recommendation. It needs no tiles, and so no network."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from limitedstop.v1.problem_pb2 import Stop
from limitedstop.v1.route_pb2 import Direction, Point
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.geography import Place, kilometres_east_and_north
from limitedstop_service.model.route import DIRECTION_NAMES
from limitedstop_service.report.advice import Advice
from limitedstop_service.report.drawing import INK, LIMITED, LOCAL, MUTED, WIDTH, shortened, svg

_CLOSED, _SHORT_TURN = "#c81e1e", "#009e73"
# Each kind of stop has a shape or a fill of its own, so that none rests on colour alone.
_MARKS: dict[str, dict[str, Any]] = {
    "Local only": {"marker": "o", "ms": 4, "mfc": "white", "mec": LOCAL, "mew": 1.2},
    "Stop": {"marker": "o", "ms": 4, "mfc": "white", "mec": LOCAL, "mew": 1.2},
    "Limited stop": {"marker": "o", "ms": 7.5, "mfc": LIMITED, "mec": "white", "mew": 0.8},
    "New limited stop": {"marker": "D", "ms": 7, "mfc": LIMITED, "mec": "white", "mew": 0.8},
    "No longer a limited stop": {"marker": "v", "ms": 7, "mfc": LOCAL, "mec": "white", "mew": 0.5},
    "Closed": {"marker": "X", "ms": 7.5, "mfc": _CLOSED, "mec": "white", "mew": 0.5},
}
_MOST_NAMES = 24  # of one direction
_MANY_STOPS = 100  # from which each direction gets the whole width, unless the route is tall
_MARGIN = 0.07  # of the route's longer side
_HEIGHTS = (1.9, 5.6)  # inches of one direction's map
# Where a name may stand: which way from its stop, and how many points away.
_LABEL_WAYS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (-1, 1), (1, -1))
_LABEL_DISTANCES = (13, 26)


def route_map(advice: Advice) -> Iterator[Markup]:
    """Both directions at one scale; nothing if a stop has no coordinates."""
    directions = advice.request.route.directions
    stops = [stop for direction in directions for stop in direction.corridor.stops]
    if not all(stop.HasField("latitude") and stop.HasField("longitude") for stop in stops):
        return
    centre = stops[0].latitude, stops[0].longitude
    corners = _kilometres(centre, stops)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = _MARGIN * max(float((high - low).max()), 0.5)
    low, high = low - margin, high + margin
    shape = float((high - low)[1] / (high - low)[0])
    columns = 1 if shape < (0.7 if len(stops) > _MANY_STOPS else 0.45) else 2
    width = WIDTH / columns
    height = float(np.clip(width * shape, *_HEIGHTS))
    view = view_of(low, high, (width, height))

    def draw(figure: Figure) -> None:
        panels, kinds = figure.subplots(2 // columns, columns), set[str]()
        for side, axes in enumerate(panels):
            axes.set(xlim=(view[0][0], view[1][0]), ylim=(view[0][1], view[1][1]), aspect=1)
            kinds.update(_draw_direction(axes, advice, side, centre))
        draw_scale(panels[-1], view)
        keys = [Line2D([], [], ls="", label=k, **_MARKS[k]) for k in _MARKS if k in kinds]
        if any(map(advice.turns_short, advice.response.design.lines)):
            keys.append(Line2D([], [], color=_SHORT_TURN, lw=7, alpha=0.4, label="Short turn"))
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
        figure.draw_without_rendering()  # so that the labels know where everything is
        for side, axes in enumerate(panels):
            _draw_names(axes, advice, side, centre)

    yield svg(draw, (height + 0.3) * (2 // columns) + 0.35)


def view_of(low: Floats, high: Floats, inches: tuple[float, float]) -> tuple[Floats, Floats]:
    """The corners of a map of this size that holds these, at one scale both ways."""
    half = np.array(inches) * max((high - low) / inches) / 2
    return (low + high) / 2 - half, (low + high) / 2 + half


def _kilometres(centre: Place, places: Sequence[Stop | Point]) -> Floats:
    return kilometres_east_and_north(centre, [(each.latitude, each.longitude) for each in places])


def _way(direction: Direction, centre: Place) -> Floats:
    """The feed's shape, or else straight lines between the stops."""
    way = _kilometres(centre, direction.shape)
    way = way[np.isfinite(way).all(axis=1)]
    return way if len(way) > 1 else _kilometres(centre, direction.corridor.stops)


def _kinds_of_stops(advice: Advice, side: int) -> list[str]:
    lines, open_stops = advice.response.design.lines, set(advice.open_stops(side))
    limited = {stop for line in lines if advice.skips_stops(line) for stop in stops_of(line, side)}
    names = {line.id for line in lines if advice.skips_stops(line)}
    known = [line for line in advice.response.today.lines if line.id in names]
    before = {stop for line in known for stop in stops_of(line, side)} if known else limited
    kinds = []
    for stop in advice.request.route.directions[side].corridor.stops:
        if stop.id not in open_stops:
            kinds.append("Closed")
        elif stop.id in limited:
            kinds.append("Limited stop" if stop.id in before else "New limited stop")
        elif stop.id in before:
            kinds.append("No longer a limited stop")
        else:
            kinds.append("Local only" if names else "Stop")
    return kinds


def _draw_direction(axes: Axes, advice: Advice, side: int, centre: Place) -> list[str]:
    """Returns the kind of each stop."""
    direction = advice.request.route.directions[side]
    stops, kinds = direction.corridor.stops, _kinds_of_stops(advice, side)
    places, ids = _kilometres(centre, stops), [stop.id for stop in stops]
    axes.plot(*_way(direction, centre).T, color=MUTED, linewidth=2.5)
    for line in filter(advice.turns_short, advice.response.design.lines):
        if served := stops_of(line, side):
            stretch = places[ids.index(served[0]) : ids.index(served[-1]) + 1]
            axes.plot(*stretch.T, color=_SHORT_TURN, linewidth=11, alpha=0.3, zorder=1)
    for kind, mark in _MARKS.items():
        axes.plot(*places[np.array(kinds) == kind].T, linestyle="", **mark)
    end = shortened(stops[-1].name or stops[-1].id, 40)
    axes.set_title(f"{DIRECTION_NAMES[side].capitalize()}, to {end}", fontsize=10, loc="left")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#e8ebee")
    return kinds


def draw_scale(axes: Axes, view: tuple[Floats, Floats]) -> None:
    size = view[1] - view[0]
    lengths = [step * 10.0**power for power in range(-2, 5) for step in (1, 2, 5)]
    length = max(each for each in lengths if each <= size[0] / 6)
    left, bottom = view[0] + size * (0.02, 0.04)
    axes.plot([left, left + length], [bottom, bottom], color=INK, linewidth=1.5)
    text = f"{length:g} km; north is up"
    axes.annotate(text, (left, bottom), (0, 4), textcoords="offset points", fontsize=7.5)


def _draw_names(axes: Axes, advice: Advice, side: int, centre: Place) -> None:
    """The terminals, and then the busiest stops. None covers the route or another name."""
    stops = advice.request.route.directions[side].corridor.stops
    places, kinds = _kilometres(centre, stops), _kinds_of_stops(advice, side)
    effects = advice.response.recommendation.stop_effects
    riders = {each.id: each.riders for each in effects if each.inbound == side}
    inner = [n for n in range(1, len(stops) - 1) if kinds[n] != "Local only"]
    if riders:
        inner.sort(key=lambda number: -riders.get(stops[number].id, 0.0))
    else:
        inner = inner[:: max(2 * len(inner) // _MOST_NAMES, 1)]
    dots = axes.transData.transform(places)
    taken = [Bbox.from_bounds(x - 3, y - 3, 6, 6) for x, y in dots]
    way = axes.transData.transform(_way(advice.request.route.directions[side], centre))
    along = np.append(0.0, np.hypot(*np.diff(way, axis=0).T).cumsum())
    spots = (np.interp(np.linspace(0, along[-1], 300), along, way[:, n]) for n in (0, 1))
    taken += [Bbox.from_bounds(x - 1, y - 1, 2, 2) for x, y in zip(*spots, strict=True)]
    taken += [text.get_window_extent() for text in axes.texts]
    for number in [0, len(stops) - 1, *inner[:_MOST_NAMES]]:
        name = shortened(stops[number].name or stops[number].id, 28)
        for distance, (right, up) in product(_LABEL_DISTANCES, _LABEL_WAYS):
            offset = np.array([right, up]) * distance * axes.figure.dpi / 72
            anchor = axes.transData.inverted().transform(dots[number] + offset)
            label = axes.text(
                anchor[0],
                anchor[1],
                name,
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
                fontsize=7.5,
                in_layout=False,
            )
            box = label.get_window_extent().expanded(1.1, 1.1)
            pointer = Bbox([dots[number] + offset / 2, dots[number] + offset]).padded(0.5)
            is_inside = axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1)
            if is_inside and not box.count_overlaps(taken) and not pointer.count_overlaps(taken):
                axes.plot(*np.array([places[number], anchor]).T, color=INK, lw=0.5, zorder=1)
                taken += [box, pointer]
                break
            label.remove()
