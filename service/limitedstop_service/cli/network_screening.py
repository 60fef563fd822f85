"""Takes every route of a network through its steps, on all cores or on a farm."""

import argparse
import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.cli import (
    engines,
)
from limitedstop_service.cli import network_route as steps
from limitedstop_service.cli.terminal import console, note, progress_bar
from limitedstop_service.compiling.parts import RECOMMENDING, is_compiled
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.network.outcomes import Outcome
from limitedstop_service.files.network.routes import Network, NetworkRoute
from limitedstop_service.model.cores import available_cpus

# Flags that say where the work is done and what is made of it, and so bear on no route's answer.
_NOT_SETTINGS = (
    *("paths", "file", "gtfs", "route", "output_dir", "report", "json", "rank_by", "concurrency"),
    *(
        "pick",
        "only_days",
        "time_limit",
        "server",
        "tls",
        "token",
        "run",
        "given_values",
        "repeated_flags",
    ),
)


def screened(network: Network, arguments: argparse.Namespace) -> list[Outcome]:
    outcomes = [Outcome(route=each, reason=each.fault) for each in network.routes if each.fault]
    # The longest first, so that no core is left with one at the end.
    routes = sorted((r for r in network.routes if not r.fault), key=lambda route: -route.trips)
    is_shown = console(stderr=True).is_terminal
    with _Screener.at_work(network, arguments, len(routes)) as screener, progress_bar() as advance:
        advance(0, len(routes), "routes")
        for done, own in enumerate(screener.outcomes(routes), 1):
            outcomes += own
            advance(done, len(routes), "routes")
            for each in () if is_shown else own:
                if not each.is_resumed:
                    result = each.advice or each.reason
                    note(f"{done} of {len(routes)}: route {each.route.label}: {result}")
    if resumed := sum(each.is_resumed for each in outcomes):
        note(f"{resumed} of {len(routes)} routes were already planned in {arguments.output_dir}")
    return outcomes


class _Screener:
    """A thread takes each route through its steps. Those run in a pool of processes, one for each
    core, but for the search if there is a farm."""

    def __init__(
        self,
        network: Network,
        arguments: argparse.Namespace,
        processes: ProcessPoolExecutor,
        threads: ThreadPoolExecutor,
        farm: "engines.Engine | None",
    ) -> None:
        self._network, self._processes, self._threads, self._farm = (
            network,
            processes,
            threads,
            farm,
        )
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

    @staticmethod
    @contextmanager
    def at_work(
        network: Network, arguments: argparse.Namespace, routes: int
    ) -> Iterator["_Screener"]:
        cores = min(available_cpus(), max(routes, 1))
        at_once = cores
        if arguments.server:
            at_once = max(arguments.concurrency or 8, 1)
        elif arguments.concurrency:
            cores = at_once = min(cores, arguments.concurrency)
        if not arguments.server and not is_compiled(*RECOMMENDING):
            engines.announce_compiling()
            warm_up(*RECOMMENDING)
        others = set(multiprocessing.active_children())
        with ExitStack() as stack:
            threads = ThreadPoolExecutor(at_once)
            processes = ProcessPoolExecutor(
                cores, multiprocessing.get_context("spawn"), steps.start_worker
            )
            stack.callback(threads.shutdown)
            stack.callback(processes.shutdown, cancel_futures=True)
            farm = engines.engine(arguments) if arguments.server else None
            if farm is not None:
                stack.callback(farm.close)
            try:
                yield _Screener(network, arguments, processes, threads, farm)
            except BaseException:
                threads.shutdown(wait=False, cancel_futures=True)
                for worker in set(multiprocessing.active_children()) - others:
                    worker.kill()
                raise

    def outcomes(self, routes: Sequence[NetworkRoute]) -> Iterator[list[Outcome]]:
        """Of each route as it is done. A local and its limiteds that cannot be read together are
        tried apart."""
        for future in as_completed([self._threads.submit(self._outcomes_of, r) for r in routes]):
            yield future.result()

    def _outcomes_of(self, route: NetworkRoute) -> list[Outcome]:
        outcome = self._outcome_of(route)
        if outcome.riders is not None or outcome.has_failed or len(route.names) == 1:
            return [outcome]
        doubt = (
            f"it is planned without the other lines of {route.label}, which cannot be read together"
        )
        apart = map(self._outcome_of, self._network.apart(route))
        return [replace(each, warnings=(doubt, *each.warnings)) for each in apart]

    def _outcome_of(self, route: NetworkRoute) -> Outcome:
        job = steps.Job(route, self._network.excerpt(route), self._flags, self._settings)
        try:
            ready = self._processes.submit(steps.read, job).result()
            if isinstance(ready, Outcome):
                return ready
            answer = self._designed(ready.request)
            if not isinstance(answer, DesignResponse):
                return Outcome(route=route, reason=answer[0], has_failed=answer[1])
            return self._processes.submit(steps.write, job, ready, answer).result()
        except FileError as error:
            return Outcome(route=route, reason=str(error), has_failed=True)
        except Exception as error:  # no fault of one route may end the batch
            cause = f"internal error ({type(error).__name__}: {error})"
            return Outcome(route=route, reason=cause, has_failed=True)

    def _designed(self, request: DesignRequest) -> DesignResponse | tuple[str, bool]:
        if self._farm is None:
            return self._processes.submit(steps.design, request).result()
        (outcome,) = self._farm.design_many([request], concurrency=1)
        if outcome.response is not None:
            return outcome.response
        assert outcome.error is not None
        return steps.fault_of(outcome.error)
