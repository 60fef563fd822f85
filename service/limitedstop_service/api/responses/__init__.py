"""Writes the model into response messages, with their warnings."""
