"""What the page is told when something cannot be done."""

import sys
import traceback
from collections.abc import Iterable

from limitedstop import errors
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.files.errors import FileError, OneWayError
from limitedstop_service.server import statuses
from limitedstop_service.web import settings
from limitedstop_service.web.answer_view import NoPlanError
from limitedstop_service.web.messages import BadMessageError, Json
from limitedstop_service.web.questions import Asker, plain, statement
from limitedstop_service.web.workspace import GoneError

_MOST_VIOLATIONS = 5


def failure(error: Exception, asker: Asker | None = None) -> tuple[int, Json]:
    """An HTTP status, and a question, which may have no choices."""
    asker = asker or Asker(())
    if isinstance(error, RefusedError):
        error = errors.from_status(statuses.refusal(error).status)
    if isinstance(error, OneWayError):
        hint = "If the other direction is a route of its own, name both below the list of routes."
        return 422, statement(f"{plain(str(error).partition('. If')[0])} {hint}")
    if isinstance(error, FileError):
        return 422, asker.question(str(error), error.options)
    if isinstance(error, NoPlanError):
        return 422, asker.question(str(error))
    if isinstance(error, errors.InvalidRequestError | errors.FailedPreconditionError):
        return 422, statement(_in_words(error.violations) or plain(str(error)))
    if isinstance(error, errors.UnavailableError):
        return 502, statement("The planning service cannot be reached. Your work is kept.")
    if isinstance(error, errors.LimitedStopError):
        return 502, statement(f"The planning service gave no answer: {error}")
    if isinstance(error, GoneError):
        return 410, statement(str(error))
    if isinstance(error, BadMessageError):
        return 400, statement(f"The page sent what cannot be read: {error}.")
    traceback.print_exception(error, file=sys.stderr)
    return 500, statement(f"An internal error ({type(error).__name__}: {error}).")


def _in_words(violations: Iterable[errors.Violation]) -> str:
    said = []
    for field, message in list(violations)[:_MOST_VIOLATIONS]:
        if field == "plan.lines":
            field = "The lines"
        elif field.startswith("plan"):
            field = ""
        name = settings.label_of(field) or field
        said.append(f"{name}: {message}." if name else plain(message))
    return " ".join(said)
