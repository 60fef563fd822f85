"""The search by simulation: formulas propose candidates, and the simulation decides."""
