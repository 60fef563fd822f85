"""A network's screening in words and tables, for the terminal and the report alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limitedstop.v1.verdict_pb2 import VERDICT_DEPENDS
from limitedstop_service.files.importer.day_riders import RIDERS_LOST
from limitedstop_service.files.network.outcomes import Outcome
from limitedstop_service.files.text import counted
from limitedstop_service.report.advice import VERDICTS
from limitedstop_service.report.verdicts import Table

_COMMON_FROM = 3  # routes that have a warning, from which it is the network's


class Section(NamedTuple):
    table: Table
    outcomes: list[Outcome]  # one for each row


def headline(outcomes: Sequence[Outcome]) -> str:
    judged = [each for each in outcomes if each.verdict is not None]
    changes = [each for each in judged if each.is_a_change]
    if not judged:
        return "No route could be planned."
    if not changes:
        return "Keep today's service: no change is worth making on any route that was planned."
    hours = sum(each.gain_minutes for each in changes) / 60
    return (
        f"Change {len(changes)} of {counted(len(judged), 'route')}: riders "
        f"{'gain' if hours >= 0 else 'lose'} {abs(hours):,.0f} hours a day, with no more buses "
        "and no more bus-hours."
    )


def remarks(outcomes: Sequence[Outcome]) -> Iterator[str]:
    changes = [each for each in outcomes if each.is_a_change]
    if spare := sum(each.spare_buses for each in changes):
        buses = counted(spare, "bus", "buses")
        yield f"Or, with riders no worse off than today, {buses} could be saved at their peaks."
    if changes:
        exported = [each for each in changes if each.is_in_feed]
        which = "these changes" if len(exported) == len(changes) else f"{len(exported)} of them"
        if exported and len(exported) < len(changes):
            which += f", which gain {sum(each.gain_minutes for each in exported) / 60:,.0f} hours"
        yield f"The feed gtfs.zip has {which}. --pick chooses the routes, and needs no new search."
    if sharing := [each.route.label for each in changes if each.shares_buses_with]:
        yield (
            f"The buses of {', '.join(sharing)} include all that also work other routes, so the "
            "routes' buses do not add up."
        )
    if fixed := [each.route.label for each in outcomes if each.has_a_fixed_line]:
        yield (
            f"On {', '.join(fixed)}, a line leaves the street for a while, and is left as it is. "
            "--replace-branches lets the search change it."
        )


def figures(outcomes: Sequence[Outcome]) -> list[tuple[str, str]]:
    """Each with what it means. Routes are simulated apart, so their errors add as squares."""
    changes = [each for each in outcomes if each.is_a_change]
    if not changes:
        return []
    gain = sum(each.gain_minutes for each in changes)
    error = math.hypot(*((each.gain_range[1] - each.gain_range[0]) / 2 for each in changes))
    riders, everyone = (sum(o.riders or 0.0 for o in own) for own in (changes, outcomes))
    depending = sum(each.verdict == VERDICT_DEPENDS for each in changes)
    return [
        (f"{gain:,.0f} min", f"gained by riders ({gain - error:,.0f} to {gain + error:,.0f})"),
        (
            counted(len(changes), "route"),
            "to change" + (f"; on {depending} the gain depends" if depending else ""),
        ),
        (f"{riders / max(everyone, 1e-9):.0%}", f"of the {everyone:,.0f} riders are on them"),
        (counted(sum(o.spare_buses for o in changes), "bus", "buses"), "could be saved instead"),
    ]


def sections(outcomes: Sequence[Outcome]) -> list[Section]:
    """Those that have rows."""
    changes = [each for each in outcomes if each.is_a_change]
    kept = [each for each in outcomes if each.verdict is not None and not each.is_a_change]
    unread = [each for each in outcomes if each.verdict is None]
    changes_table = Table(
        name="changes",
        heading="The routes to change",
        caption="Weighted minutes that riders gain on today's service, in simulation. Spare buses "
        "could be saved instead of that gain.",
        header=[
            "Route",
            "What to do",
            "Verdict",
            "Riders",
            "Minutes",
            "Share",
            "Buses",
            "Spare",
            "Warnings",
            "In feed",
        ],
        rows=[_change_row(each) for each in changes],
        text_columns=(0, 1, 2, 9),
    )
    kept_table = Table(
        name="kept",
        heading="The routes to keep",
        caption="The busiest first.",
        header=["Route", "Name", "Why", "Riders", "Trips"],
        rows=[
            [
                o.route.label,
                o.route.title,
                o.advice.removeprefix("Keep: "),
                f"{o.riders:,.0f}",
                str(o.trips),
            ]
            for o in kept
        ],
        text_columns=(0, 1, 2),
    )
    by_reason = defaultdict(list)
    for each in unread:
        by_reason[each.reason].append(each)
    unread_table = Table(
        name="unread",
        heading="The routes without a verdict",
        caption="Nothing is changed on them.",
        header=["No verdict", "Why"],
        rows=[[", ".join(o.route.label for o in own), why or ""] for why, own in by_reason.items()],
        text_columns=(0, 1),
    )
    found = (
        Section(changes_table, changes),
        Section(kept_table, kept),
        Section(unread_table, [own[0] for own in by_reason.values()]),
    )
    return [section for section in found if section.outcomes]


def common_warnings(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Those that several routes have word for word. Each route's page has all its own."""
    counts = Counter(warning for each in outcomes for warning in set(each.warnings))
    planned = sum(each.verdict is not None for each in outcomes)
    for warning, count in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0])):
        if count >= max(min(_COMMON_FROM, planned), planned / 4):
            labels = [each.route.label for each in outcomes if warning in each.warnings]
            where = f"route {', '.join(labels)}" if count <= _COMMON_FROM else f"{count} routes"
            yield f"on {where}, {warning}"
    short = [o.route.label for o in outcomes if any(RIDERS_LOST in w for w in o.warnings)]
    if len(short) > 1:
        yield (
            f"on {len(short)} routes, some of the table's riders could not be planned for, as "
            f"their pages say: {', '.join(short)}"
        )


def _change_row(each: Outcome) -> list[str]:
    assert each.verdict is not None
    assert each.buses is not None
    today, planned = each.buses
    return [
        each.route.label,
        each.advice,
        VERDICTS[each.verdict][0],
        f"{each.riders:,.0f}",
        f"{each.gain_minutes:+,.0f}",
        f"{each.gain_share:+.1%}",
        str(planned) if planned == today else f"{today} to {planned}",
        str(each.spare_buses),
        str(len(each.warnings)),
        "yes" if each.is_in_feed else "no",
    ]
