"""The server: its two fronts, its workers, and its settings, logs and metrics."""
