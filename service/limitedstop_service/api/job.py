"""A request that has passed its checks."""

from dataclasses import dataclass

from limitedstop.v1 import problem_pb2, result_pb2
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.problem import Problem


@dataclass(frozen=True)
class Job:
    source: problem_pb2.Problem
    problem: Problem
    warnings: list[result_pb2.Notice]
    pair_shares: bool
    budget: Budget = UNLIMITED  # for the whole answer
    limit_field: str = "time_limit"  # where the request has its time limit
