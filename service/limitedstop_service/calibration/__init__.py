"""Conditions and run times, from observed stop visits."""
