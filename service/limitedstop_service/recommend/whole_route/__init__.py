"""One recommendation for a whole route, found by simulation."""
