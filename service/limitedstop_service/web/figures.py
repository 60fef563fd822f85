"""Gets a request's answer from the service: rough at once, and then from more and more runs."""

from collections import OrderedDict
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from typing import NamedTuple

from limitedstop import AsyncClient
from limitedstop.errors import LimitedStopError
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop_service.api.requests.findings import given
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.web.workspace import digest_of


class Look(NamedTuple):
    """An answer that comes ahead of the request's own."""

    runs: int
    has_verdict: bool


_LOOKS = (Look(runs=8, has_verdict=False), Look(runs=40, has_verdict=True))
# A day's trips and blocks take longer than its runs, and are worked out anew for each answer.
_LOOKS_AT_A_DAY = (Look(runs=10, has_verdict=False),)
_ANSWERS_KEPT = 200


class Progress(NamedTuple):
    """Of a search."""

    share_done: float


class Figures(NamedTuple):
    response: DesignResponse
    is_final: bool  # it is the answer to the request itself


class Answerer:
    """Keeps its latest final answers, so that an undo, a reload or a download needs no new one."""

    def __init__(self, client: AsyncClient) -> None:
        self._client = client
        self._kept: OrderedDict[str, DesignResponse] = OrderedDict()

    async def figures(
        self, request: DesignRequest, *, is_retry: bool = False
    ) -> AsyncGenerator[Progress | Figures, None]:
        """The final ones come last. Closing it cancels the work. A retry does not take an answer
        that was cut short. Raises LimitedStopError."""
        key = digest_of(request.SerializeToString(deterministic=True))
        if is_retry and key in self._kept and self._kept[key].cut_short:
            del self._kept[key]
        if key not in self._kept:
            for look in _looks_at(request):
                response = await self._client.design(_asking(request, look))
                yield Figures(_checked(response), is_final=False)
            async with aclosing(self._client.design_stream(_asking(request))) as events:
                async for event in events:
                    if event.HasField("progress"):
                        yield Progress(event.progress.share_done)
                    elif event.HasField("result"):
                        self._kept[key] = _checked(event.result)
        response = self._kept[key]
        self._kept.move_to_end(key)
        while len(self._kept) > _ANSWERS_KEPT:
            self._kept.popitem(last=False)
        yield Figures(response, is_final=True)

    async def answer(self, request: DesignRequest) -> DesignResponse:
        events = [event async for event in self.figures(request)]
        assert isinstance(events[-1], Figures)
        return events[-1].response


def _looks_at(request: DesignRequest) -> Iterator[Look]:
    if request.HasField("plan"):
        runs = given(request.options.conditions, "runs", Conditions.runs)
        looks = _LOOKS_AT_A_DAY if request.route.day_parts else _LOOKS
        yield from (look for look in looks if 2 * look.runs <= runs)


def _asking(request: DesignRequest, look: Look | None = None) -> DesignRequest:
    own = DesignRequest()
    own.CopyFrom(request)
    own.options.estimate_stop_changes = look is None or look.has_verdict
    if look is not None:
        own.options.conditions.runs = look.runs
        own.options.shortcuts.no_fitting = True
        own.options.shortcuts.central_case_only = not look.has_verdict
    return own


def _checked(response: DesignResponse) -> DesignResponse:
    """An older server would pass over a plan in silence, and answer with a search."""
    if response.HasField("design") and not response.recommendation.HasField("plan"):
        raise LimitedStopError("the server is of an older release, which cannot judge a plan")
    return response
