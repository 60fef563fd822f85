"""Worker processes, settings, logs and metrics."""
