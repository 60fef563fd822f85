"""Compiled loops: `chance` draws riders and delays, and `operation` runs buses through them."""
