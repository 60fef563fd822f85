"""Corridors, demand, rules, plans and their figures, as plain typed data and NumPy."""
