"""Compiled loops. `replay` takes any lines; the others are quick forms of it for two."""
