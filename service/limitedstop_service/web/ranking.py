"""A network's routes ranked for the page, by the screening of `batch`."""

import argparse
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from limitedstop_service.cli import agency_files, batch, network
from limitedstop_service.cli.network_screening import outcomes_as_they_come
from limitedstop_service.files.importer.source import no_progress, quietly
from limitedstop_service.files.network.outcomes import Outcome, ranked
from limitedstop_service.files.network.routes import Network
from limitedstop_service.report import network_figures
from limitedstop_service.report.advice import VERDICTS
from limitedstop_service.web.flags import parsed
from limitedstop_service.web.holdings import route_row
from limitedstop_service.web.messages import Json, field, optional
from limitedstop_service.web.questions import plain
from limitedstop_service.web.reading import Files
from limitedstop_service.web.workspace import Workspace


class Ranker:
    """One ranking runs at a time, since it takes every core. `engine` has the flags that say
    where the searches are made."""

    def __init__(self, workspace: Workspace, engine: argparse.Namespace) -> None:
        self._workspace, self._engine = workspace, engine
        self._turn, self._stop = threading.Lock(), threading.Event()

    def start(self) -> threading.Event:
        """Stops any other, and returns the event that stops the new one."""
        self.stop()
        self._stop = threading.Event()
        return self._stop

    def stop(self) -> None:
        self._stop.set()

    def rank(
        self, files: Files, message: Json, stop: threading.Event, report: Callable[[Json], None]
    ) -> None:
        """Reports the ranking so far after each route. Raises FileError."""
        words = files.words(
            date=field(message, "date", str), window=optional(message, "window", str)
        )
        arguments = self._arguments(words, self._workspace.ranking_folder(repr(words)))
        with self._turn:
            options = agency_files.route_options(arguments, whole_day=True)
            both = Network(options, quietly, no_progress)
            routes = [each for each in both.routes if not each.fault]
            outcomes: list[Outcome] = []
            report(_ranking(outcomes, 0, len(routes), files))
            with closing(outcomes_as_they_come(both, routes, arguments, stop)) as arriving:
                for done, own in enumerate(arriving, 1):
                    outcomes += own
                    report(_ranking(outcomes, done, len(routes), files))

    def _arguments(self, words: list[str], folder: Path) -> argparse.Namespace:
        arguments = parsed(batch, [*words, f"--output-dir={folder}"])
        for name, value in vars(self._engine).items():
            if name.startswith(("server", "tls", "token")):
                setattr(arguments, name, value)
        network.check(arguments)
        return arguments


def _ranking(outcomes: list[Outcome], done: int, total: int, files: Files) -> Json:
    return {
        "done": done,
        "total": total,
        "headline": network_figures.headline(outcomes) if done == total else "",
        "rows": [_row(each, files) for each in ranked(outcomes, by_share=False)],
    }


def _row(outcome: Outcome, files: Files) -> Json:
    return route_row(outcome.route) | {
        "verdict": VERDICTS[outcome.verdict][0] if outcome.verdict else None,
        "advice": outcome.advice or plain(outcome.reason or "", files.uploads),
        "isChange": outcome.is_a_change,
        "gainMinutes": outcome.gain_minutes,
        "gainShare": outcome.gain_share,
        "riders": outcome.riders,
    }
