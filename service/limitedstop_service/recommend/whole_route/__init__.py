"""The search by simulation for both directions of a route. `recommending.recommend` is its entry."""
