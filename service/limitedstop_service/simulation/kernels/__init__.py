"""Compiled loops: `chance` draws riders and delays, `operation` runs buses through them."""
