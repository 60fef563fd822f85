"""Fills the page templates."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from limitedstop_service.files.text import printable

_TEMPLATES = Environment(
    loader=PackageLoader("limitedstop_service.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    finalize=lambda v: printable(v) if isinstance(v, str) and not isinstance(v, Markup) else v,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
