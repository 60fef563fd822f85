"""Whether the paper's model of a problem can be built. Cheap to import."""

import numpy as np

from limitedstop_service.model.problem import Problem

# Each flow variable takes about 4.5 KB across Python and CBC, with its row in (11). The rest of
# this much is left for CBC's tree.
_VARIABLES_A_MEGABYTE = 167
_IDLE_WORKER_MB = 250


def most_variables(memory_mb: int) -> int:
    """A model of a few stops fits wherever a worker does."""
    return max((memory_mb - _IDLE_WORKER_MB) * _VARIABLES_A_MEGABYTE, 10 * _VARIABLES_A_MEGABYTE)


def refusal(problem: Problem, memory_mb: int) -> str | None:
    origins, destinations = np.nonzero(problem.riders)
    links = destinations - origins
    variables, most = int((links * (links + 1) // 2).sum()), most_variables(memory_mb)
    if variables <= most:
        return None
    return (
        f"the MIP would have {variables:,} flow variables, and {most:,} is the most that fits in "
        f"a worker's {memory_mb:,} MB; METHOD_EXACT, without express savings, has no such limit"
    )
