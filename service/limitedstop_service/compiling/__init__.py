"""Numba's decorators, and the cache of what they compile."""
