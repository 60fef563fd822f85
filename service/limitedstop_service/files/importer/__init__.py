"""The one importer: an agency's ridership table and GTFS feed, as a request.

options = ImportOptions(
    table=Path("counts.csv"),
    feed=Path("feed.zip"),
    routes=("22", "522"),
    date="2026-03-03",
    window=Window.parse("15:00-18:30"),
)
route = import_route(options, note=print)
"""

from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.importer.corridor import import_corridor
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.importer.route import import_route
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Doubt

__all__ = [
    "Choices",
    "Doubt",
    "FileError",
    "ImportOptions",
    "InvalidRequestError",
    "Window",
    "import_corridor",
    "import_route",
]
