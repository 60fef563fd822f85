"""Matplotlib figures as inline SVG."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from limitedstop_service.files.text import printable

# Told apart with any colour vision, and in grey.
LIMITED, LOCAL, MUTED, INK = "#1b6ca8", "#e08214", "#b4bcc4", "#1f2933"
WIDTH = 10.0  # inches

_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text, in the reader's own fonts
    "svg.hashsalt": "limitedstop",
    "text.parse_math": False,
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
}


def shortened(text: str, length: int) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")


def svg(draw: Callable[[Figure], None], height: float) -> Markup:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure, output = Figure((WIDTH, height), layout="constrained"), io.StringIO()
        draw(figure)
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(output, format="svg", metadata=blank)
    markup = output.getvalue()
    # Group ids repeat from chart to chart, and nothing refers to them.
    return Markup(re.sub(r'<g id="[^"]*"', "<g", markup[markup.index("<svg") :]))
