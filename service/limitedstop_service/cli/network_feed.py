"""One feed with the changes of several routes."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from limitedstop_service.cli import agency_files, exports
from limitedstop_service.cli import network_route as steps
from limitedstop_service.cli.terminal import Wrote, note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.change import FeedChange
from limitedstop_service.files.gtfs.export.lines import change_for_design
from limitedstop_service.files.gtfs.export.publishing import Publication
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.importer.source import quietly
from limitedstop_service.files.network.outcomes import Outcome, folder_of
from limitedstop_service.files.network.routes import Network, NetworkRoute
from limitedstop_service.files.text import Doubt, counted


def export(
    network: Network, picked: Sequence[Outcome], arguments: argparse.Namespace
) -> dict[NetworkRoute, Outcome]:
    """Writes one feed with their changes, and returns them with what became of each. Where two
    routes share buses, each was planned beside the other's trips of today, so only one changes."""
    options, path = exports.export_options(arguments), arguments.output_dir / "gtfs.zip"
    outcomes: dict[NetworkRoute, Outcome] = {}
    owners: dict[str, str] = {}  # by trip: the route whose change touches it
    with agency_files.open_feed(arguments) as feed:
        publication = Publication(feed, FeedChange(routes={}, stops={}), options)
        for each in picked:
            try:
                change = _change_of(network, each.route, arguments)
                if shared := sorted(owners.keys() & change.touched_trips):
                    raise FileError(
                        f"it shares buses with route {owners[shared[0]]}, whose change is in the "
                        "feed; plan it again on the new feed"
                    )
                publication = Publication(feed, change, options, after=publication)
            except FileError as error:
                outcomes[each.route] = replace(
                    each, reason=f"its change is not in the feed: {error}"
                )
                note(Doubt(f"the change of route {each.route.label} is not in the feed: {error}"))
                continue
            owners |= dict.fromkeys(change.touched_trips, each.route.label)
            outcomes[each.route] = replace(each, is_in_feed=True)
        publication.write(path)
    changed = sum(each.is_in_feed for each in outcomes.values())
    note(Wrote(f"wrote {path}, with the changes of {counted(changed, 'route')}"))
    return outcomes


def _change_of(network: Network, route: NetworkRoute, arguments: argparse.Namespace) -> FeedChange:
    request, response = steps.stored(arguments.output_dir / folder_of(route))
    with Feed(arguments.gtfs, quietly, excerpt=network.excerpt(route).feed) as feed:
        return change_for_design(feed, request.route, response, exports.export_options(arguments))
