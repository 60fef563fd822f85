"""The time of day that a table says its counts cover, against the period that is planned."""

import re
from collections.abc import Iterable
from itertools import pairwise

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import kinds, times
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key, header_words
from limitedstop_service.files.tables.table import Table, grouped
from limitedstop_service.files.text import Doubt, Note

_EDGES = ("period_start", "period_end")
_EDGE = r"(\d{1,2})(?:[:.h]?([0-5]\d))?(?::[0-5]\d)?\s*(?:([ap])\.?m\b\.?)?"
_RANGE = re.compile(rf"(?<![\d:/.-]){_EDGE}\s*(?:[-\u2013]|to)\s*{_EDGE}(?![\d/-])", re.I)
_ALL_DAY = re.compile(
    r"\b((all|whole|full)\W?day|daily|per day|24\W?(h|hrs?|hours?)|average weekday)\b", re.I
)
_MANY_DAYS = re.compile(r"\b((week|month|year)ly|annual|per (week|month|year))\b", re.I)
_NOT_ALL_DAY = re.compile(r"peak|\b[ap]m\b|morning|evening|midday|period", re.I)
# Any other word, as in "wait time" or "age band", makes its ranges those of another quantity.
_SPAN_HEADER = re.compile(
    r"(service|count|survey|departure|boarding)?(period|time|hours?|interval|span|slot)+"
    r"(band|range|window|ofday|name|label)?"
)
_USUAL_MINUTES = 120  # of a period that no flag gives
_LONGEST_TRIP = 90 * 60  # by which a stop's time can lie after its trip's start
_STRAYS = 0.1  # of the rows


def cut_to_stated_spans(table: Table, choices: Choices) -> None:
    """Keep the rows whose own spans meet the window, and doubt a span of another length."""
    if "time" in table.roles or table.is_by_trip:
        table.forget(*_EDGES)
        return
    columns, spans = _stated_spans(table)
    if _has_own_hours(table, spans):
        columns = []
    if not columns:
        if any(map(choices.columns.get, _EDGES)):
            table.doubt("period_start and period_end give no periods of the day, and are not read")
        table.forget(*_EDGES)
        _check_unread_times(table, choices)
        if not table.is_per_trip:
            names = [" ".join(header_words(table.name(role))) for role in table.rider_roles]
            compare_titles([*table.titles, *names], choices, table.note)
        return
    table.roles = {**table.roles, "period_start": columns}
    window = choices.window
    if window and table.settled.isdisjoint(columns):
        meeting = {span for span in spans.values() if _overlap(span, window)}
        parts = {span for span in meeting if not any(_holds(span, other) for other in meeting)}
        if window in meeting:
            parts = {window}
        if parts:
            others = {line for line, span in spans.items() if span not in parts}
            table.leave_out(lambda row: row.line in others, f"not from {window}")
    kept = sorted({spans[row.line] for row in table.rows if row.line in spans})
    if not (table.is_per_trip and (window is None or any(_overlap(s, window) for s in kept))):
        _compare(kept, f"column {table.name('period_start')!r}", choices, table.note)


def window_picks_periods(table: Table, choices: Choices) -> bool:
    """Whether the periods are named by their hours, and `cut_to_stated_spans` will keep some."""
    window = choices.window
    if window is None or "period" not in table.roles or "time" in table.roles or table.is_by_trip:
        return False
    columns, spans = _stated_spans(table)
    if (
        columns != table.roles["period"]
        or len(spans) < len(table.rows)
        or _has_own_hours(table, spans)
    ):
        return False
    return any(_overlap(span, window) for span in spans.values())


def periods_stated_in(table: Table) -> dict[int, Window]:
    """Each row's by its line, if the table says which hours its counts cover."""
    _, spans = _stated_spans(table)
    return {} if _has_own_hours(table, spans) else spans


def _has_own_hours(table: Table, spans: dict[int, Window]) -> bool:
    """Each stop has its own hours of service, which are no choice of periods."""
    stops = grouped(table.rows, table.stops_of)
    return len(set(spans.values())) > 1 and len(stops) == len(table.rows)


def compare_titles(titles: Iterable[str], choices: Choices, note: Note) -> None:
    """Doubt a span in a title, such as "Daily riders" or "06:00-10:00", that is not the period."""
    titles = list(titles)
    if (title := next(filter(_MANY_DAYS.search, titles), None)) and not choices.is_scaled:
        note(
            Doubt(
                f"by {title.strip()[:60]!r}, the counts may be of many days, but all of their "
                "riders are put into one period. Give its share with --scale"
            )
        )
        return
    stated = {span: title for title in titles if (span := _span_in(title, is_about_time=False))}
    if len(stated) == 1:
        ((span, title),) = stated.items()
        _compare([span], repr(title.strip()[:60]), choices, note)


def _stated_spans(table: Table) -> tuple[list[int], dict[int, Window]]:
    """The columns that give them, and each row's by its line; nothing if there are none."""
    if set(_EDGES) <= table.roles.keys() and table.rider_roles:  # a rider's own are no period
        texts = {r.line: "-".join(table.cell(r, edge) for edge in _EDGES) for r in table.rows}
        if spans := _spans_of(texts, is_about_time=True):
            return [table.roles[edge][0] for edge in _EDGES], spans
    period = table.roles.get("period", [])
    for column in [*period, *sorted(table.settled), *table.spare_columns]:
        name = header_key(table.header[column])
        is_about_time = column in period or _SPAN_HEADER.fullmatch(name) is not None
        if not is_about_time and kinds.is_named_duration(table, column):
            continue
        first = table.rows[0].cells[column]
        # A fare can be a daily one too.
        if (is_about_time or _RANGE.fullmatch(first)) and _span_in(first, is_about_time):
            texts = {row.line: row.cells[column] for row in table.rows}
            if spans := _spans_of(texts, is_about_time):
                return [column], spans
    return [], {}


def _spans_of(texts: dict[int, str], is_about_time: bool) -> dict[int, Window]:
    """Periods lie apart or within one another. Times that overlap otherwise are those of trips."""
    found = {text: span for text in set(texts.values()) if (span := _span_in(text, is_about_time))}
    ordered = sorted(set(found.values()))
    overlaps = any(a.start < b.start < a.end < b.end for a, b in pairwise(ordered))
    spans = {line: found[text] for line, text in texts.items() if text in found}
    return {} if overlaps or len(spans) <= len(texts) / 2 else spans


def _span_in(text: str, is_about_time: bool) -> Window | None:
    """Bare numbers such as 7-9 are a span only where the header is about time."""
    found = _RANGE.search(text)
    if found is not None and _is_no_clock(found):
        found = None
    if found is None or not (is_about_time or re.search(r":|[ap]\.?m", found[0], re.I)):
        is_all_day = _ALL_DAY.search(text) and not _NOT_ALL_DAY.search(text)
        return Window(0, times.DAY) if is_all_day else None
    end = parse_time(f"{found[4]}:{found[5] or '00'}{found[6] or ''}") or 0
    start = parse_time(f"{found[1]}:{found[2] or '00'}{found[3] or ''}") or 0
    if max(start, end) > 30 * 3600:
        return None
    if found[6] and not found[3] and start + times.DAY / 2 < end:  # as in 4-6 pm
        start += times.DAY // 2
    if not (found[3] or found[6]) and re.search(r"\bpm\b", text, re.I) and end < times.DAY / 2:
        start, end = start + times.DAY // 2, end + times.DAY // 2
    if found[5] in ("14", "29", "44", "59"):  # the last minute, where others write the next
        end += 60
    return Window(start, end if end > start else end + times.DAY)


def _is_no_clock(found: re.Match[str]) -> bool:
    """Such as the years 2019-20, or the routes of "10-14 AM peak"."""
    is_years = re.fullmatch(r"(19|20)\d\d\D\d\d", found[0].strip()) is not None
    return is_years or any(found[half] and int(found[half - 2]) > 12 for half in (3, 6))


def _overlap(span: Window, window: Window) -> int:
    """In seconds. The small hours can be written before 24:00 or after."""
    return sum(
        max(min(span.end + shift, window.end) - max(span.start + shift, window.start), 0)
        for shift in (-times.DAY, 0, times.DAY)
    )


def _holds(span: Window, other: Window) -> bool:
    return span != other and span.start <= other.start and other.end <= span.end


def _compare(spans: list[Window], source: str, choices: Choices, note: Note) -> None:
    window = choices.window
    covered = sum(span.minutes for span in spans)
    period = choices.period_minutes or (window.minutes if window else _USUAL_MINUTES)
    whole = Window(spans[0].start, max(span.end for span in spans))
    said = f"by {source}, the counts cover {covered / 60:.3g} hours ({whole})"
    if window and not any(_overlap(span, window) for span in spans):
        note(Doubt(f"{said}, and none of that is in the window from {window}"))
    elif abs(covered - period) <= 1:
        if window and sum(_overlap(span, window) for span in spans) < 60 * (window.minutes - 1):
            note(Doubt(f"{said}, and are used for the window from {window}"))
    elif choices.is_scaled:
        note(f"{said} and the period {period / 60:.3g}; --scale is taken to make up for that")
    else:
        or_length = "" if window else ", or their length with --period-minutes"
        note(
            Doubt(
                f"{said}, but all of their riders are put into {period / 60:.3g} hours. Give the "
                f"period's share with --scale ({period / covered:.3g} if every hour is as busy)"
                f"{or_length}"
            )
        )


def _check_unread_times(table: Table, choices: Choices) -> None:
    """A feed's window needs no times in the table, but must not take in those of other hours."""
    window = choices.window
    if window is None or not choices.has_feed or "time" in choices.columns:
        return
    if len(grouped(table.rows, table.stops_of)) > len(table.rows) / 1.5:  # few have several times
        return
    clocks = kinds.clock_columns(table)
    outside = {
        column: [
            seconds[row.cells[column]]
            for row in table.rows
            if not times.is_in(window, seconds.get(row.cells[column], window.start))
        ]
        for column, seconds in clocks.items()
    }
    if not all(outside.values()) or not clocks:
        table.settled.update(clocks)
        return
    column = min(clocks, key=lambda column: "end" in header_words(table.header[column]))
    name, strays = table.header[column], outside[column]
    message = (
        f"by column {name!r}, {len(strays):,} of {len(table.rows):,} rows are not from {window}. "
        f"Leave them out with --column time={name}, or keep them with --column time="
    )
    is_start = re.search("start|hour", header_key(name))
    reach = window if is_start else Window(window.start, window.end + _LONGEST_TRIP)
    far = sum(not times.is_in(reach, clock) for clock in strays)
    if far > _STRAYS * len(table.rows) and len(strays) < len(table.rows) and not choices.is_scaled:
        raise FileError(message, "--column", f"time={name}")
    table.doubt(message)
    table.settled.update(clocks)
