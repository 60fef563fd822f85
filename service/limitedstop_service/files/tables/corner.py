"""What a matrix's corner says about which side has the origins."""

import re
from enum import Enum, auto

from limitedstop_service.files.tables.columns import header_words

_WORDS = {
    "origin": r"from|o|ons?|orig\w*|entr\w*|enter\w*|board\w*|start\w*|depart\w*|source|pickup|in"
    r"|von|quelle|einst\w*|van|herkomst|instap\w*|départ|mont[ée]\w*|subid\w*|desde|salit\w*"
    r"|embar\w*|上车\w*|乗車\w*|起点\w*|승차\w*",
    "destination": r"to|d|offs?|dest\w*|exit\w*|alight\w*|end|arriv\w*|egress|dropoff|out"
    r"|nach|ziel\w*|ausst\w*|naar|bestemming|uitstap\w*|vers|descen\w*|sortie|bajad\w*|hasta"
    r"|disces\w*|d[ei]sembar\w*|下车\w*|降車\w*|终点\w*|하차\w*",
    "side": r"rows?|down|side|vertical",
    "top": r"col(umn)?s?|across|top|horizontal",
    "filler": r"stops?|stations?|points?|zones?|locations?|places?|id|name|code|no|number|bus|tap"
    r"|get|pick|up|drop|by|at|of|the|are|is|and|vs|x|halte\w*|arrêt|parada|fermata|de|di",
}
_ARROWS = str.maketrans(dict.fromkeys("↓▼⬇", " down ") | dict.fromkeys("→►▶➡>", " across "))
_BOTH_NAMED = re.compile(
    r"\W*(exit|dest|to\b|alight|off\b|d\b)[^\\/|]*[\\/|]\W*(entr|orig|from|board|on\b|o\b)", re.I
)
_PLAIN_DESTINATION = re.compile(r"exit|alight|destin", re.I)
_PREPOSITIONS = ("to", "nach", "naar", "vers", "hasta")


class Destinations(Enum):
    """Where the labels of a matrix put them."""

    ALONG_THE_TOP = auto()  # or the labels say nothing
    DOWN_THE_SIDE = auto()
    LIKELY_DOWN_THE_SIDE = auto()  # one name alone usually heads the column below it
    PERHAPS_DOWN_THE_SIDE = auto()


def where_destinations_are(corner: str, over_the_top: str) -> Destinations:
    """A corner names the side first and the top second, unless it says rows or columns.

    `over_the_top` is the text above the column labels, as a pivot table has it.
    """
    kinds = _kinds(corner)
    ends = _ends(kinds)
    top_kinds = _kinds(over_the_top)
    top_ends = [] if "other" in top_kinds else _ends(top_kinds)
    axes = [kind for kind in kinds if kind in ("side", "top")]
    if len(ends) == 2 and axes == ["top"] and kinds.index("top") > kinds.index(ends[0]):
        axes = []  # an arrow between the two, or after the second
    if ends and axes and "other" not in kinds:
        is_down = (ends[0] == "destination") == (axes[0] == "side")
        return Destinations.DOWN_THE_SIDE if is_down else Destinations.ALONG_THE_TOP
    if _BOTH_NAMED.match(corner):
        return Destinations.DOWN_THE_SIDE
    if ends[:1] == ["origin"] or top_ends == ["destination"]:
        return Destinations.ALONG_THE_TOP
    if "other" in kinds or not ends:
        if top_ends == ["origin"]:
            return Destinations.LIKELY_DOWN_THE_SIDE
        is_hinted = _PLAIN_DESTINATION.search(corner) is not None
        return Destinations.PERHAPS_DOWN_THE_SIDE if is_hinted else Destinations.ALONG_THE_TOP
    if len(ends) == 2 or top_ends == ["origin"]:
        return Destinations.DOWN_THE_SIDE
    words = header_words(corner)
    if any(word in _PREPOSITIONS for word in words[1:-1]):  # as in "Stop to stop"
        return Destinations.ALONG_THE_TOP
    # "To:" and a bare "Destination" as often lead into the row beside them.
    if words[0] in _PREPOSITIONS or words in (["destination"], ["destinations"]):
        return Destinations.PERHAPS_DOWN_THE_SIDE
    return Destinations.LIKELY_DOWN_THE_SIDE


def _kinds(text: str) -> list[str]:
    return [
        next((kind for kind, words in _WORDS.items() if re.fullmatch(words, word)), "other")
        for word in header_words(text.translate(_ARROWS))
    ]


def _ends(kinds: list[str]) -> list[str]:
    return [kind for kind in dict.fromkeys(kinds) if kind in ("origin", "destination")]
