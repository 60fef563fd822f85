"""Why work ended before it had a proof, or before its end."""

from enum import Enum, auto


class Limit(Enum):
    TIME = auto()
    INTERRUPTED = auto()
    BEST_ONLY = auto()
    RESTRICTED_SEARCH = auto()
    LOCAL_SEARCH = auto()
    MODEL_SIZE = auto()
    SIMULATION_SIZE = auto()
