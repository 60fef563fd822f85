"""Charts of who gains, and of the other numbers of trips."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from limitedstop.v1.plan_pb2 import TravelTimeChange
from limitedstop.v1.planner_pb2 import SolveResponse
from limitedstop.v1.result_pb2 import STATUS_FEASIBLE
from limitedstop_service.api.responses import ranking
from limitedstop_service.report.drawing import INK, LIMITED, LOCAL, MUTED, svg
from limitedstop_service.report.route_charts import stop_axis


def changes(groups: Sequence[TravelTimeChange]) -> Markup:
    minutes = np.array([group.change_minutes for group in groups])
    shares = np.array([group.riders for group in groups]) / sum(group.riders for group in groups)
    step = max(float(np.ptp(minutes)), 1) / 36
    bins = np.sign(minutes) * np.ceil(np.abs(minutes) / step)  # only no change falls in bin 0

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        kinds = (("Better off", -1, LIMITED), ("Unaffected", 0, MUTED), ("Worse off", 1, LOCAL))
        for label, sign, colour in kinds:
            own = np.unique(bins[np.sign(bins) == sign])
            if len(own):
                heights = [shares[bins == each].sum() for each in own]
                axes.bar(own * step, heights, 0.85 * step, color=colour, label=label)
        running = np.cumsum([0, *shares])
        axes.step(
            [minutes[0], *minutes],
            running,
            where="post",
            color=INK,
            linewidth=1,
            label="Running total",
        )
        axes.set(
            xlabel="Change in a rider's travel time (minutes)", ylabel="Riders", ylim=(0, 1.03)
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        figure.legend(loc="outside upper right", ncols=4)

    return svg(draw, 3.2)


def frequencies(response: SolveResponse, stop_ids: list[str]) -> Markup:
    results = [each for each in response.frequencies if each.served_stops]
    trips, chosen = [each.limited_trips for each in results], response.plan.limited_trips
    grid = np.full((trips[-1] - trips[0] + 1, len(stop_ids)), np.nan)
    for each in results:
        shade = 2 if each.limited_trips == chosen else 1
        grid[each.limited_trips - trips[0]] = np.isin(stop_ids, list(each.served_stops)) * shade

    def draw(figure: Figure) -> None:
        pattern, welfare = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
        edges = np.arange(len(stop_ids) + 1) + 0.5, np.arange(len(grid) + 1) + trips[0] - 0.5
        shades = ListedColormap(["#fdf1e2", "#a5c6e0", LIMITED])
        is_dense = grid.size > 6000
        pattern.pcolormesh(
            *edges,
            grid,
            cmap=shades,
            vmin=0,
            vmax=2,
            edgecolors="white",
            linewidth=0 if is_dense else 0.4,
            rasterized=is_dense,
        )
        pattern.set_ylabel("Limited-stop trips")
        pattern.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        stop_axis(pattern, len(stop_ids))
        colours = [LIMITED if count == chosen else "#a5c6e0" for count in trips]
        welfare.barh(trips, [ranking.value(response, each) for each in results], 0.8, color=colours)
        if unproven := [each for each in results if each.status == STATUS_FEASIBLE]:
            bounds = [(each.bound_minutes, each.limited_trips) for each in unproven]
            welfare.plot(*zip(*bounds, strict=True), "|", color=INK)
        welfare.set_xlabel("Riders' gain (minutes)")
        welfare.xaxis.set_major_locator(MaxNLocator(3))
        welfare.grid(axis="x")

    return svg(draw, min(1.6 + 0.13 * len(grid), 6))
