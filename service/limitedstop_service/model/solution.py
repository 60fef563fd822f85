"""What a search is asked for, and what it finds."""

from dataclasses import dataclass, field
from enum import Enum, auto

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.simulation import BreakEven, Conditions, Outcome, ServiceOutcome
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.model.verdict import Verdict

# Minutes. A gap this small counts as closed, whatever the relative gap.
ABSOLUTE_GAP = 0.001


class Method(Enum):
    EXACT = auto()
    MIP = auto()


class Objective(Enum):
    WELFARE = auto()
    TIMETABLE = auto()
    SIMULATED = auto()


class Status(Enum):
    OPTIMAL = auto()
    FEASIBLE = auto()
    INFEASIBLE = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class MipOptions:
    size_reduction: bool = False
    nesting_heuristic: bool = False
    warm_start: bool = True
    frequency_time_limit: float | None = None
    solver_name: str = "CBC"  # benchmarks also run "HiGHS"
    whole_model: bool = False
    memory_mb: int = 2048

    @property
    def safe_reduction(self) -> bool:
        """Whoever asks for one of the paper's devices gets the paper's own method."""
        return not (self.whole_model or self.size_reduction or self.nesting_heuristic)


@dataclass(frozen=True)
class Options:
    method: Method = Method.EXACT
    time_limit: float = 60.0
    relative_gap: float = 1e-4
    best_only: bool = False
    mip: MipOptions = MipOptions()
    objective: Objective = Objective.WELFARE
    conditions: Conditions = field(default_factory=Conditions)

    def tolerance(self, welfare: float) -> float:
        """How far above `welfare` a bound may lie and still prove it optimal."""
        return max(self.relative_gap * abs(welfare), ABSOLUTE_GAP)


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan that fits the buses. With no limited-stop trips, no stop is served."""

    limited_trips: int
    served: Flags
    welfare: float
    # Where the search chose the departures too: they, and their gain under its objective.
    timetable: Timetable | None = None
    gain: float | None = None

    @property
    def score(self) -> float:
        """What the search maximises."""
        return self.welfare if self.gain is None else self.gain


@dataclass(frozen=True, eq=False)
class Assignment:
    """The best shares for a plan; among equals, those nearest to the natural share."""

    shares: Floats  # of each pair's riders on the limited, by origin and destination
    welfare: float
    capacity_binds: bool


@dataclass(frozen=True, eq=False)
class FrequencyResult:
    limited_trips: int
    status: Status
    plan: Plan | None
    bound: float  # -inf when infeasible
    limit: Limit | None = None
    seconds: float = 0.0
    arcs_total: int = 0
    arcs_removed: int = 0
    arcs_ruled_out: int = 0


@dataclass(frozen=True, eq=False)
class SimulatedPlan:
    """The best plan with a limited that was simulated, whether or not it is recommended."""

    plan: Plan
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Solution:
    status: Status
    plan: Plan | None
    bound: float  # -inf when infeasible
    limit: Limit | None
    method: Method
    frequencies: tuple[FrequencyResult, ...]
    simulated: SimulatedPlan | None = None
    verdict: Verdict | None = None  # on that plan
    today: ServiceOutcome | None = None  # in simulation
    break_even: BreakEven | None = None
    # Why its simulation has fewer runs than were asked for, and why the break-even is not known.
    simulated_limit: Limit | None = None
    break_even_limit: Limit | None = None


@dataclass(frozen=True, eq=False)
class Progress:
    done: int
    total: int
    finished: FrequencyResult
    best_plan: Plan | None
    bound: float
