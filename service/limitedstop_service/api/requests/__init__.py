"""Reads request messages into the model, and checks them."""
