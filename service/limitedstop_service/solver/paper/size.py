"""Whether the paper's model of a problem can be built. Cheap to import."""

import numpy as np

from limitedstop_service.model.problem import Problem

# Each takes about 4.5 KB across Python and CBC, with its row in (11).
MAX_FLOW_VARIABLES = 300_000


def refusal(problem: Problem) -> str | None:
    origins, destinations = np.nonzero(problem.riders)
    links = destinations - origins
    variables = int((links * (links + 1) // 2).sum())
    if variables <= MAX_FLOW_VARIABLES:
        return None
    return (
        f"the MIP would have {variables:,} flow variables, and {MAX_FLOW_VARIABLES:,} is the most "
        "that fits in a worker's memory; METHOD_EXACT, without express savings, has no such limit"
    )
