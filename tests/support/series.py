"""Long series of cases, of which `make test` runs the first few and `make test-all` the rest."""

import pytest


def series(cases, quick):
    """`cases` is a count of seeds, or the cases themselves."""
    cases = list(range(cases) if isinstance(cases, int) else cases)
    return [*cases[:quick], *(pytest.param(case, marks=pytest.mark.slow) for case in cases[quick:])]
