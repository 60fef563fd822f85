"""The `limitedstop` command. Only the chosen command's module is imported, so help is instant."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

_COMMANDS = {
    "demo": "start a server and plan a synthetic busy route",
    "schedule": "recommend a route's service by simulation, with its timetable, report and feed",
    "web": "open a page on which to work with a route, stop by stop",
    "calibrate": "measure stop times, link times and delays from a counter system's stop visits",
    "design": "test your own lines for a whole route, or find lines by a formula",
    "solve": "find the best plan for a request, or straight from an agency's files",
    "evaluate": "give every figure for a plan of your own",
    "simulate": "run a plan, or a route's own trips, through random riders and delays",
    "sweep": "find the best plan for several values of one parameter",
    "validate": "list a request's errors and warnings without solving it",
    "batch": "screen every route of a network, or solve many requests, and rank them",
    "import": "write a request from ridership tables and a GTFS feed",
    "serve": "run the gRPC and REST server",
}
_MODULES = {"import": "cli.import_", "web": "web.command"}  # the others are cli.NAME


class _Store(argparse.Action):
    """Stores a flag's value. argparse would let the last of two win in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        _remember(namespace, self.dest, option_string)


class _Switch(argparse.BooleanOptionalAction):
    """The same for a flag and its --no- form."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[object] | None,
        option_string: str | None = None,
    ) -> None:
        super().__call__(parser, namespace, values, option_string)
        _remember(namespace, self.dest, option_string)


def _remember(namespace: argparse.Namespace, name: str, flag: str | None) -> None:
    value = getattr(namespace, name)
    if name in namespace.given_values and namespace.given_values[name] != value:
        namespace.repeated_flags[name] = flag
    namespace.given_values[name] = value


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only slow the start
    parser = argparse.ArgumentParser(
        prog="limitedstop",
        description="Which of a bus route's trips should skip which stops, and when they leave.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        # An abbreviation that works today could be ambiguous in the next release.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if arguments[:1] == [name]:
            command.register("action", None, _Store)
            command.register("action", argparse.BooleanOptionalAction, _Switch)
            module = import_module(f"limitedstop_service.{_MODULES.get(name, f'cli.{name}')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, given_values={}, repeated_flags={})
    chosen = parser.parse_args(arguments)
    if chosen.version:
        print("limitedstop", import_module("importlib.metadata").version("limitedstop"))
        return 0
    if "run" not in chosen:
        parser.print_help()
        return 2
    for flag in chosen.repeated_flags.values():
        from limitedstop_service.cli.terminal import note

        note(f"{flag} is given more than once, with different values; the last one counts")
    return _run(chosen, arguments)


def _run(chosen: argparse.Namespace, arguments: list[str]) -> int:
    import shlex
    import subprocess

    from limitedstop import errors
    from limitedstop_service.api.errors import RefusedError
    from limitedstop_service.cli.terminal import doubts_last
    from limitedstop_service.files.errors import FileError
    from limitedstop_service.files.text import printable
    from limitedstop_service.server.settings import StartupError

    bad_input = (RefusedError, FileError, StartupError)
    refused = (errors.InvalidRequestError, errors.FailedPreconditionError)
    try:
        with doubts_last():
            status = int(chosen.run(chosen))
        sys.stdout.flush()
    except (*bad_input, errors.LimitedStopError) as error:
        if error.__cause__ and os.environ.get("LIMITEDSTOP_TRACEBACK"):
            raise
        lines = [printable(line) for line in str(error).split("\n")]
        if isinstance(error, FileError) and error.options:
            join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
            is_sure = len(error.options) == 1
            lines += ["The likeliest command, to be checked:" if is_sure else "Choose, such as:"]
            lines += [printable(join(["limitedstop", *arguments, *own])) for own in error.options]
        print("limitedstop: error:", "\n  ".join(lines), file=sys.stderr)
        return 2 if isinstance(error, bad_input + refused) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's last flush would fail too
        return 141
    except Exception as error:
        if os.environ.get("LIMITEDSTOP_TRACEBACK"):
            raise
        cause = printable(f"{type(error).__name__}: {error}")
        print(f"limitedstop: internal error: {cause}", file=sys.stderr)
        print("  LIMITEDSTOP_TRACEBACK=1 shows where it arose", file=sys.stderr)
        return 1
    return status
