"""A whole network's table and feed, read once and cut into its routes."""
