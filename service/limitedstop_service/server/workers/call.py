"""One call on its way through the workers, and what its replies say."""

from dataclasses import dataclass, field
from typing import Any

from limitedstop.retrying import Answer
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED, LIMIT_TIME, FrequencyResult
from limitedstop_service.api.sweep import empty_response
from limitedstop_service.server.workers.outbox import Outbox

# The searches that report as they go, and their events.
STREAMED: dict[str, Any] = {
    "SolveStream": pb.SolveStreamResponse,
    "DesignStream": pb.DesignStreamResponse,
}


@dataclass
class Call:
    method: str
    request: bytes
    deadline: float  # the caller's, on the time.monotonic() clock
    outbox: Outbox = field(default_factory=Outbox)
    trace: str = ""  # of an internal error
    part: int = 0  # the value of a sweep that is next
    is_finished: bool = False

    def result_in(self, reply: bytes) -> Answer | None:
        if self.method in ("Solve", "Design"):
            answer: Answer = getattr(pb, f"{self.method}Response").FromString(reply)
            return answer
        if self.method not in (*STREAMED, "Sweep"):
            return None
        event = getattr(pb, f"{self.method}Response").FromString(reply)
        return event.result if event.HasField("result") else None

    def is_unsimulated(self, reply: bytes) -> bool:
        """It is a simulation's answer, and that has no runs."""
        if self.method not in ("Simulate", "SimulateSchedule"):
            return False
        return not getattr(pb, f"{self.method}Response").FromString(reply).runs

    def reply_from(self, checkpoint: bytes, interrupted: bool) -> tuple[bytes, bool]:
        """The reply that a killed worker owed, and whether the call has more parts."""
        result = pb.SolveResponse.FromString(checkpoint)
        parts: list[pb.SolveResponse | FrequencyResult] = [result, *result.frequencies]
        for part in parts if interrupted else ():
            if part.limit == LIMIT_TIME:
                part.limit = LIMIT_INTERRUPTED
        if self.method != "Sweep":
            answer = result if self.method == "Solve" else pb.SolveStreamResponse(result=result)
            return answer.SerializeToString(), False
        response = empty_response(pb.SweepRequest.FromString(self.request), self.part)
        response.result.CopyFrom(result)
        return response.SerializeToString(), response.done < response.total
