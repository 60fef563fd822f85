"""Whether the paper's model of a problem can be built. Cheap to import."""

import numpy as np

from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import Problem

# Each flow variable takes about 4.5 KB across Python and CBC, with its row in (11). The rest of
# this much is left for CBC's tree.
_VARIABLES_A_MEGABYTE = 167
_IDLE_WORKER_MB = 250
VARIABLES_A_PAIR = 3


def most_variables(memory_mb: int) -> int:
    """A model of a few stops fits wherever a worker does."""
    return max((memory_mb - _IDLE_WORKER_MB) * _VARIABLES_A_MEGABYTE, 10 * _VARIABLES_A_MEGABYTE)


def flow_variables(problem: Problem, open_segments: Flags, pairs: Flags) -> int:
    """One for each of `pairs` and each segment that lies within it."""
    within = np.cumsum(np.cumsum(open_segments[::-1], axis=0)[::-1], axis=1)
    return int(within[pairs & (problem.riders > 0)].sum())


def refusal(problem: Problem, memory_mb: int, is_reduced: bool) -> str | None:
    """A reduced model is refused only if its pairs alone are too many, with no flows at all."""
    every = np.triu(np.ones(problem.riders.shape, np.bool_), 1)
    variables, most = flow_variables(problem, every, every), most_variables(memory_mb)
    if is_reduced:
        variables = min(variables, VARIABLES_A_PAIR * int(np.count_nonzero(problem.riders)))
    if variables <= most:
        return None
    return (
        f"the MIP would have {variables:,} flow variables, and {most:,} is the most that fits in "
        f"a worker's {memory_mb:,} MB; METHOD_EXACT has no such limit"
        + ", and the safe reduction makes the MIP far smaller"
        * (not is_reduced)
    )
