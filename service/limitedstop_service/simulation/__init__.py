"""Riders and buses with chance in them, and the search for a gain that survives it."""
