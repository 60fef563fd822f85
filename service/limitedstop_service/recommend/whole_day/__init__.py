"""The search by simulation for a whole day of a route."""
