"""Timetables: their exact replay, good departures, and the search for the replayed gain."""
