"""Whole routes, from an agency's files and back to them."""
