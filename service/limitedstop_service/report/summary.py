"""What opens every answer, on the terminal and in the report alike."""

from dataclasses import dataclass

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.responses.gain import Response
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.report import design_figures, simulated, wording
from limitedstop_service.report.day_advice import advice_of


@dataclass(frozen=True)
class Summary:
    title: str
    facts: str
    headline: str  # what to do, and what riders gain by it
    certainty: str
    figures: list[tuple[str, str]]  # each with what it means
    figures_caption: str = ""


def summary_of(request: SolveRequest | RouteRequest, response: Response) -> Summary:
    """Of a corridor's plan or of a route's design."""
    if isinstance(response, SolveResponse):
        return _of_a_corridor(response)
    assert not isinstance(request, SolveRequest)
    title, facts = design_figures.title(request.route), design_figures.facts(request)
    if advice := advice_of(request, response):
        return Summary(title, facts, advice.headline, advice.certainty, advice.figures)
    return Summary(
        title=title,
        facts=facts,
        headline=design_figures.headline(response),
        certainty="" if is_by_simulation(request) else design_figures.certainty(response),
        figures=design_figures.effects(response),
    )


def _of_a_corridor(response: SolveResponse) -> Summary:
    simulation = response.simulation if response.HasField("simulation") else None
    figures, caption = [], ""
    if response.plan.limited_trips:
        figures = simulated.three_figures(response.plan, simulation)
    elif simulation is not None:
        figures = simulated.three_figures(simulation.plan, simulation)
        caption = "The best limited that was tried, which is not recommended:"
    figures = [(f"{minutes} min", meaning) for minutes, meaning in figures]
    if figures and simulation is None:
        advice = "real stopping and delays can undo the gain: limitedstop schedule tests that"
        figures.append(("Not simulated", advice))
    return Summary(
        title=wording.title(response.corridor),
        facts=wording.facts(response.corridor),
        headline=wording.recommendation(response),
        certainty=wording.certainty(response),
        figures=figures,
        figures_caption=caption,
    )
