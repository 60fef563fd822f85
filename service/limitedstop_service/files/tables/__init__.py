"""Ridership tables as agencies keep them."""
