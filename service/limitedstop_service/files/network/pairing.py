"""Which route is the limited of which local."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from limitedstop_service.files.gtfs.rivals import skips_along
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.model.geography import SAME_PLACE_KM

_MAIN_PATTERNS = 2  # of a route: its commonest, which are usually its two directions
_ALONG_SHARE = 0.7  # of a limited's stops, that lie along the local
_LONGEST_GAP = 0.4  # of the stops that it skips, in one stretch; more is a way by the motorway

Patterns = Mapping[Pattern, Sequence[str]]  # a route's, each with its trips


def limiteds_by_local(routes: Mapping[str, Patterns], aligner: Aligner) -> dict[str, list[str]]:
    """Every route is in it once: as a key, or as a limited of the local that it follows best."""
    main = {
        route: sorted(own, key=lambda pattern: -len(own[pattern]))[:_MAIN_PATTERNS]
        for route, own in routes.items()
    }
    stops = {route: {stop for pattern in own for stop in pattern} for route, own in main.items()}
    groups: dict[str, list[str]] = {}
    # A local has more stops than its limited, and so is known by the time that this is looked at.
    for route in sorted(main, key=lambda route: -max(map(len, main[route]), default=0)):
        shares = {
            local: _share_along(main[route], main[local], aligner)
            for local in groups
            if not stops[route].isdisjoint(stops[local])
        }
        local = max(shares, key=shares.__getitem__, default=None)
        if local is not None and shares[local] >= _ALONG_SHARE:
            groups[local].append(route)
        else:
            groups[route] = []
    return groups


def _share_along(limited: Sequence[Pattern], local: Iterable[Pattern], aligner: Aligner) -> float:
    """Of the limited's stops, in the mean of its patterns. One that skips too little has none."""
    shares = np.zeros(len(limited))
    for street in local:
        for number, pattern in enumerate(limited):
            places = list(aligner.matches(pattern, street, SAME_PLACE_KM).values())
            if places and skips_along(places, len(street)):
                gaps = [later - earlier - 1 for earlier, later in pairwise(places)]
                if max(gaps) <= max(_LONGEST_GAP * sum(gaps), 2):
                    shares[number] = max(shares[number], len(places) / len(pattern))
    return float(shares.mean())
