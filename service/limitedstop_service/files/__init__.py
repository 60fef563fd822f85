"""Request files, tables and GTFS feeds, in and out."""
