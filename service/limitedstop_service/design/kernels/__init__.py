"""Compiled loops: a module for each model of riders, the score of a design, and its moves."""
