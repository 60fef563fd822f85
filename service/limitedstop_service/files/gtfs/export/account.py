"""What an export does for riders and buses, from its own times, in sentences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.model.arrays import Floats
from limitedstop_service.timetable.window import Change, ServiceWindow

_TRIFLE = 0.05  # minutes
REFUSAL = (
    "nothing is changed, for a gain of 0.0 minutes: on the feed's real times, and as far as its "
    "trips may move, no timetable of this plan was found that saves riders time; --force-export "
    "exports the best one"
)
PLAIN = "headsigns and transfers are not changed: review them before you publish"


class Gain(NamedTuple):
    """Against today's trips, or the same trips evenly spaced where that is better and allowed:
    merely evening out a timetable is not credited to the limited."""

    cost: float
    baseline: float
    today: float

    @staticmethod
    def of(window: ServiceWindow, change: Change, max_shift: float) -> "Gain":
        today, even = window.all_stop().cost, window.evening_out()
        baseline = (
            min(today, window.all_stop(even).cost) if np.abs(even).max() <= max_shift else today
        )
        return Gain(window.effect(window.calls(change), change.limited).cost, baseline, today)

    @property
    def minutes(self) -> float:
        return self.baseline - self.cost

    def sentence(self) -> str:
        stated = f"replayed from its own times, the exported timetable {_effect(self.minutes)}"
        if self.today - self.baseline < _TRIFLE:
            return f"{stated} against today's"
        return (
            f"{stated} against today's trips evenly spaced; against their uneven times as they "
            f"are, it {_effect(self.today - self.cost)}"
        )


def cautions(
    window: ServiceWindow, change: Change, runs: list[Run], saving: float
) -> Iterator[str]:
    problem, calls = window.problem, window.calls(change)
    effect, rules = window.effect(calls, change.limited), problem.rules
    moved = np.abs(change.shifts)
    count = np.count_nonzero(moved)
    yield f"{count} of {len(runs)} departures move, by at most {moved.max():.1f} minutes"
    gaps = (
        ("local", effect.local_gaps, rules.max_local_headway),
        ("limited", effect.limited_gaps, rules.max_limited_headway),
    )
    for name, own, rule in gaps:
        if len(own):
            over = f", over the rule's {rule:g}" if rule and own.max() > rule + 1e-6 else ""
            yield f"the {name}'s longest gap is {own.max():.1f} minutes{over}"
    if (effect.loads > np.maximum(window.all_stop().loads, problem.places) + 1e-6).any():
        yield f"a bus is overloaded, with {effect.loads.max():.0f} riders aboard"
    everyone = window.with_neighbours(calls)
    first, last = np.flatnonzero(window.as_limited.served[:, 0])[[0, -1]]
    leaves, arrives = everyone.departures[first], everyone.arrivals[last]
    if passes := np.count_nonzero((leaves[:, None] > leaves) & (arrives[:, None] < arrives)):
        yield "a limited overtakes another bus " + ("once" if passes == 1 else f"{passes} times")
    if (closest := np.diff(np.sort(arrives)).min()) < problem.corridor.period / len(runs) / 4:
        yield f"buses bunch: two reach the end {closest:.1f} minutes apart"
    if window.ends_the_day and change.limited[np.argmax(window.starts + change.shifts)]:
        yield "the day's last trip is a limited, so the skipped stops lose their last bus"
    yield from _of_run_times(runs, saving)


def _of_run_times(runs: list[Run], saving: float) -> Iterator[str]:
    def saved(run: Run) -> float:
        gained = (run.source.departures - run.departures)[run.served]
        return float(gained[-1] - gained[0]) / 60

    least = min(saved(run) for run in runs if run.limited)
    if saving and least < saving - _TRIFLE:
        yield (
            f"the plan saves {saving:.1f} minutes a trip, but the schedule "
            f"leaves only {least:.1f} above the driving time (--top-speed-kmh); that is exported"
        )
    if any(not call["arrival_time"] for run in runs for call in run.source.calls):
        yield "the feed leaves some times blank; the replay estimates them by distance"


def of_blocks(runs: list[Run], later: Floats) -> Iterator[str]:
    if not any(run.source.trip.get("block_id") and not run.source.frequency for run in runs):
        yield "the trips are in no blocks, so it is not checked that a bus is free for each"
        return
    late = [
        r
        for r, spare in zip(runs, later, strict=True)
        if r.end - r.source.arrivals[-1] > spare + 0.5
    ]
    if late:
        blocks = sorted({run.source.trip["block_id"] for run in late})
        yield (
            f"{len(late)} trips cut into their layover, in the blocks {', '.join(blocks[:20])}; "
            f"keeping it takes up to {len(late)} more buses"
        )
    else:
        yield "every block stays workable (--min-layover-minutes)"


def _effect(minutes: float) -> str:
    return f"{'gains' if minutes > -_TRIFLE else 'loses'} {abs(minutes):,.1f} minutes"
