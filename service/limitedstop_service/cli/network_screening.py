"""Takes every route of a network through its steps, on all cores or on a farm."""

import argparse
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace

from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.cli import engines
from limitedstop_service.cli import network_route as steps
from limitedstop_service.cli.processes import WorkerDiedError, Workers
from limitedstop_service.cli.terminal import console, note, progress_bar
from limitedstop_service.compiling.parts import RECOMMENDING, is_compiled
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.network.outcomes import Outcome
from limitedstop_service.files.network.routes import Network, NetworkRoute
from limitedstop_service.model.cores import available_cpus

# Flags that say where the work is done and what is made of it, and so bear on no route's answer.
_NOT_SETTINGS = (
    *("paths", "file", "gtfs", "route", "output_dir", "report", "json", "rank_by", "concurrency"),
    *("pick", "only_days", "time_limit", "server", "given_values", "repeated_flags"),
)
_SECONDS_BETWEEN_LOOKS = 0.1


def screened(network: Network, arguments: argparse.Namespace) -> list[Outcome]:
    outcomes = [Outcome(route=each, reason=each.fault) for each in network.routes if each.fault]
    routes = [each for each in network.routes if not each.fault]
    is_shown = console(stderr=True).is_terminal
    arriving = outcomes_as_they_come(network, routes, arguments, stop=threading.Event())
    with progress_bar() as advance, closing(arriving):
        advance(0, len(routes), "routes")
        for done, own in enumerate(arriving, 1):
            outcomes += own
            advance(done, len(routes), "routes")
            for each in () if is_shown else own:
                if not each.is_resumed:
                    result = each.advice or each.reason
                    note(f"{done} of {len(routes)}: route {each.route.label}: {result}")
    if resumed := sum(each.is_resumed for each in outcomes):
        note(f"{resumed} of {len(routes)} routes were already planned in {arguments.output_dir}")
    return outcomes


def outcomes_as_they_come(
    network: Network,
    routes: Sequence[NetworkRoute],
    arguments: argparse.Namespace,
    stop: threading.Event,
) -> Generator[list[Outcome], None, None]:
    """Of each route as it is done, until `stop` is set. A thread takes it through its steps."""
    # The longest first, so that no core is left with one at the end.
    routes = sorted(routes, key=lambda route: -route.trips)
    cores = at_once = min(available_cpus(), max(len(routes), 1))
    if arguments.server:
        at_once = arguments.concurrency or 8
    elif arguments.concurrency:
        cores = at_once = min(cores, arguments.concurrency)
    if not arguments.server and not is_compiled(*RECOMMENDING):
        engines.announce_compiling()
        warm_up(*RECOMMENDING)
    farm = engines.engine(arguments) if arguments.server else None
    workers, threads, is_done = Workers(cores), ThreadPoolExecutor(at_once), False
    try:
        screener = _Screener(network, arguments, workers, farm)
        waiting = {threads.submit(screener.outcomes_of, route) for route in routes}
        while waiting and not stop.is_set():
            done, waiting = wait(waiting, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            yield from (future.result() for future in done)
        is_done = not waiting
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close(at_once=not is_done)
        if farm is not None:
            farm.close()


class _Screener:
    """A route's steps are the workers', but for the search if there is a farm."""

    def __init__(
        self,
        network: Network,
        arguments: argparse.Namespace,
        workers: Workers,
        farm: "engines.Engine | None",
    ) -> None:
        self._network, self._workers, self._farm = network, workers, farm
        flags = {name: value for name, value in vars(arguments).items() if name != "run"}
        self._flags = argparse.Namespace(**flags)
        given = {
            name: value
            for name, value in sorted(flags.items())
            if value is not None
            and name not in _NOT_SETTINGS
            and not name.startswith(("tls", "token"))
        }
        self._settings = repr(given)

    def outcomes_of(self, route: NetworkRoute) -> list[Outcome]:
        """A local and its limiteds that cannot be read together are tried apart."""
        outcome = self._outcome_of(route)
        if outcome.riders is not None or outcome.has_failed or len(route.names) == 1:
            return [outcome]
        doubt = f"the lines of {route.label} cannot be read together, and are planned apart"
        apart = map(self._outcome_of, self._network.apart(route))
        return [replace(each, warnings=(doubt, *each.warnings)) for each in apart]

    def _outcome_of(self, route: NetworkRoute) -> Outcome:
        job = steps.Job(route, self._network.excerpt(route), self._flags, self._settings)
        try:
            ready = self._workers.run(steps.read, job)
            if isinstance(ready, Outcome):
                return ready
            answer = self._designed(ready.request)
            if not isinstance(answer, DesignResponse):
                return Outcome(route=route, reason=answer.reason, has_failed=answer.has_failed)
            return self._workers.run(steps.write, job, ready, answer)
        except WorkerDiedError:
            cause = "its process was killed; if memory ran out, a lower --concurrency needs less"
            return Outcome(route=route, reason=cause, has_failed=True)
        except FileError as error:
            return Outcome(route=route, reason=str(error), has_failed=True)
        except Exception as error:  # no fault of one route may end the batch
            cause = f"internal error ({type(error).__name__}: {error})"
            return Outcome(route=route, reason=cause, has_failed=True)

    def _designed(self, request: DesignRequest) -> DesignResponse | steps.Unanswered:
        if self._farm is None:
            return self._workers.run(steps.design, request)
        (outcome,) = self._farm.design_many([request], concurrency=1)
        if outcome.response is not None:
            return outcome.response
        assert outcome.error is not None
        return steps.Unanswered.of(outcome.error)
