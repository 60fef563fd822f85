"""The limitedstop service: model, solver, API fronts and command line."""
