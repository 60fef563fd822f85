"""One direction as the paper's problem: a corridor whose trips all serve all of its stops."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs import patterns
from limitedstop_service.files.gtfs.corridor import corridor_of, take_dwell_off_runs
from limitedstop_service.files.gtfs.feed import Feed, Progress
from limitedstop_service.files.gtfs.rivals import limiteds_along
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Pattern, Timetable, read_timetable
from limitedstop_service.files.importer.cutting import cut_demand
from limitedstop_service.files.importer.halts import note_scheduled_halt, skipping_on
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.importer.source import Source, matrix_of, no_progress, quietly
from limitedstop_service.files.importer.stop_columns import require_feed_ids
from limitedstop_service.files.scaling import scale_riders
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Doubt, Note

_PROBES = 3  # of the busiest stops, at which other routes are looked for


def import_corridor(
    options: ImportOptions,
    note: Note,
    *,
    progress: Progress = no_progress,
    table_data: bytes | None = None,
) -> Problem:
    """The stops, trips and riders of one direction, for `Solve`, `Evaluate` or `Simulate`.

    With a feed, the stops and trips are the feed's. `note` is told all that is assumed or left out.
    `table_data` is the table's content, if it has been read already. Raises FileError, with the
    flag that settles it where there is one.
    """
    source = Source(options, note, progress, table_data)
    if options.feed is None:
        problem = _from_table(source)
        _set_given_times(problem, options)
    else:
        source.require_feed_flags()
        with source.open_feed() as feed:
            problem = _from_feed(source, feed)
    scale_riders(problem.demand, options.choices.scale)
    return problem


def _from_table(source: Source) -> Problem:
    options, choices = source.options, source.choices
    if options.pattern is not None:
        source.note(Doubt("--pattern needs --gtfs, and is not used"))
    if options.whole_pattern is not None:
        raise FileError("--whole-pattern needs --gtfs")
    problem = source.read(choices, source.note)
    parts = [options.table.stem, *choices.filters.values()]
    problem.corridor.id = " ".join(parts).encode(errors="replace").decode()[:200]
    if choices.window is not None:
        problem.corridor.period_minutes = choices.window.minutes
    elif choices.period_minutes is None and not problem.corridor.HasField("period_minutes"):
        source.note("the period is taken to be 120 minutes; --period-minutes gives another")
    return problem


def _from_feed(source: Source, feed: Feed) -> Problem:
    options, note = source.options, source.note
    selection = source.selection(",".join(options.routes), options.direction)
    timetable, window = read_timetable(feed, selection), selection.window

    def along(stops: Pattern, trips: list[Departure]) -> Choices:
        return patterns.table_choices(source.choices, timetable.stops, stops, trips)

    def riders_on(stops: Pattern) -> float:
        """None if the pattern lacks a stop of the table, and few if it goes the wrong way."""
        with suppress(FileError, InvalidRequestError):
            problem = source.read(
                along(stops, patterns.in_window(timetable, stops, window)), quietly
            )
            return float(matrix_of(problem, Findings()).sum())
        return 0.0

    pattern = patterns.pick_pattern(timetable, selection, options.pattern, riders_on, note)
    stretch, departures = _stretch_and_trips(source, timetable, pattern, window)
    stops = pattern[stretch]
    if not departures:
        raise FileError(f"no trip is at stop {stops[0]!r} from {window}; try --whole-pattern")
    note(f"the feed has {len(departures)} trips over {len(stops)} stops from {window}")
    problem = _read_along(source, timetable, along(pattern, departures))
    if stops != pattern:
        note(
            f"some trips run only from {stops[0]} to {stops[-1]}, so that stretch is the corridor, "
            "and riders who pass its ends board or alight there; --whole-pattern keeps every stop"
        )
        cut_demand(problem, stretch)
    scheduled = corridor_of(timetable, departures, selection)
    for stop, counted in zip(scheduled.stops, problem.corridor.stops, strict=True):
        stop.id = counted.id
        if counted.HasField("dwell_minutes"):
            stop.dwell_minutes = counted.dwell_minutes
    problem.corridor.CopyFrom(scheduled)
    _weigh_other_service(source, feed, timetable, selection, problem)
    if all(each.is_by_headway for each in departures) and options.even_headways is None:
        note("the feed publishes this service by its headways, so each line keeps an even one")
        problem.rules.even_headways = True
    _set_given_times(problem, replace(options, dwell_minutes=None))
    source.set_dwell(problem.corridor, departures)
    if options.run_minutes is None:
        take_dwell_off_runs(problem.corridor)
    return problem


def _read_along(source: Source, timetable: Timetable, choices: Choices) -> Problem:
    """Where that fails as the feed's ids are in another column, the error names that column."""
    try:
        return source.read(choices, source.note)
    except FileError as error:
        stops = tuple({stop: None for trip in timetable.departures for stop in trip.pattern})
        try:
            require_feed_ids(source.rows(choices), timetable.stops, stops, source.options.table)
        except FileError as other_ids:
            if other_ids.options and not error.options:
                raise other_ids from None
        raise


def _set_given_times(problem: Problem, options: ImportOptions) -> None:
    for stop in problem.corridor.stops:
        if options.dwell_minutes is not None:
            stop.dwell_minutes = options.dwell_minutes
        if options.run_minutes is not None:
            stop.run_minutes = options.run_minutes


def _stretch_and_trips(
    source: Source, timetable: Timetable, pattern: Pattern, window: Window
) -> tuple[slice, list[Departure]]:
    """A pattern that is named keeps its stops and its own trips, unless another flag widens it."""
    options = source.options
    is_named = options.pattern is not None and options.whole_pattern is None
    if is_named or options.whole_pattern:
        stretch = slice(0, len(pattern))
    else:
        stretch = patterns.shared_stretch(timetable, pattern, window)
    covering = patterns.in_window(timetable, pattern[stretch], window)
    # A table with stops to drop is of the whole route, and holds the longer trips' riders too.
    if not is_named or source.choices.drop_other_stops:
        return stretch, covering
    own = [departure for departure in covering if departure.pattern == pattern]
    if longer := len(covering) - len(own):
        source.note(
            f"{longer} longer trips also call at these stops, and are not counted or changed. If "
            "the table has their riders too, add --whole-pattern to count them"
        )
    return stretch, own


def _weigh_other_service(
    source: Source, feed: Feed, timetable: Timetable, selection: Selection, problem: Problem
) -> None:
    """Points out the trips that are not counted, and learns from a limited what a halt costs."""
    stops, note = tuple(stop.gtfs_stop_id for stop in problem.corridor.stops), source.note
    trips = problem.corridor.trips
    count, whole = patterns.partial_trips(timetable, stops, selection.window)
    if count:
        note(
            f"{count} more trips cover only part of these stops and are not counted, so the riders "
            "and the trips do not match: real headways are shorter and loads lighter. If the "
            f"table has their riders too, --scale {trips / (trips + whole):.2f} leaves those out"
        )
    riders = np.zeros((len(stops), len(stops)))
    with suppress(InvalidRequestError):  # which the request's own check reports
        riders = matrix_of(problem, Findings())
    busy = riders.sum(axis=0) + riders.sum(axis=1)
    busiest = [stops[place] for place in np.argsort(-busy)[:_PROBES]]
    rivals = list(limiteds_along(feed, timetable.route["route_id"], stops, busiest, selection))
    for rival in rivals:
        note(
            f"route {rival.name} already runs {len(rival.trips)} limited-stop trips along these "
            "stops. Its trips and riders are not counted, so a plan would be a second limited "
            "beside it"
        )
    if source.options.dwell_minutes is None:
        scale = 1.0 if source.choices.scale is None else source.choices.scale
        limiteds = list(skipping_on(problem.corridor, rivals, riders * scale))
        note_scheduled_halt([problem.corridor], limiteds, note)
