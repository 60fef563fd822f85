"""A doubt or an error about a file, as a question with choices in the place of its flags."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from limitedstop_service.files.errors import Flags
from limitedstop_service.files.tables.choices import EVERY_VALUE
from limitedstop_service.files.tables.columns import ROLES
from limitedstop_service.web.flags import FLAGS, MENTION, YES, as_answers
from limitedstop_service.web.messages import Json
from limitedstop_service.web.workspace import Upload

_USUAL_ROLES = (
    *("stop", "boardings", "alightings", "origin", "destination", "passengers"),
    *("route", "direction", "period", "time", "date", "trip", "sequence"),
)
_ROLE_WORDS = {"passengers": "riders", "sequence": "the stops' order", "stop": "stop ids"}
_IN_BRACKETS = re.compile(r" \(--[^()]*\)")
_KIND_OF_NAME = re.compile(r"(?:(?<=\broute )|(?<=,))(?:name|id):(?=\S)")  # as in --route id:7
_CLAUSE = re.compile(r"(?<=[.;:?]) (?=\S)|\n")
_ENDING_IN_A_FLAG = re.compile(r",? (?:with|by|add|give|see|try|as in) ['\"]?--.*")
_NAMED = re.compile(r"--(column|where) '?([^=\n]{1,80}?)=")


def plain(message: str, uploads: Iterable[Upload | None] = ()) -> str:
    """With the files' own names, and without its advice on flags, for which the page has forms."""
    for upload in filter(None, uploads):
        message = message.replace(str(upload.path), upload.name)
    first, *others = _CLAUSE.split(_IN_BRACKETS.sub("", _KIND_OF_NAME.sub("", message)))
    if MENTION.fullmatch(first.split(" ")[0].removesuffix(":")) and first.endswith(":") and others:
        first, *others = others
    if MENTION.search(first):
        first = MENTION.sub(_in_words, _ENDING_IN_A_FLAG.sub("", first))
    text = " ".join([first, *(each for each in others if not MENTION.search(each))]).rstrip(";:, ")
    word = text.partition(" ")[0].replace("'", "").rstrip(":,")
    if word.isalpha() and word.islower():  # and so is no name
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def _in_words(mention: re.Match[str]) -> str:
    usual = {"window": "the hours", "gtfs": "the feed", "date": "the day", "route": "the route"}
    if mention[1] in FLAGS:
        return f'"{FLAGS[mention[1]].label}"'
    return usual.get(mention[1], mention[1].replace("-", " "))


def statement(text: str) -> Json:
    """A question that no answer settles."""
    return {"asks": "", "text": text, "options": [], "controls": []}


def about_a_line_off_the_street(line: str) -> Json:
    """Its answer holds for one route, and not for all of the files'."""
    yes = {"label": f"Yes, a plan may change line {line}", "answers": {"replace-branches": YES}}
    return {
        "asks": f"May a plan change line {line}?",
        "text": "It leaves the street for a while, so as it is, its trips stay. If a plan replaces "
        "it, its stops off the street lose their buses, and that loss is in no figure.",
        "options": [yes | {"isForTheRoute": True}],
        "controls": [],
    }


class Asker:
    """`header` is that of the table, and `periods` has its periods' hours by their names, as far
    as known."""

    def __init__(
        self,
        uploads: Sequence[Upload],
        header: Sequence[str] = (),
        periods: Mapping[str, str] | None = None,
    ) -> None:
        self._uploads, self._header, self._periods = uploads, header, periods or {}

    def question(self, message: str, options: Sequence[Flags] = ()) -> Json:
        """Its `options` are whole answers, and its `controls` the fields that bear on it."""
        answers = [each for each in map(as_answers, options) if each]
        keys = list(dict.fromkeys(self._keys_in(message)))
        first = next(iter(answers[0] if answers else keys), "").partition("=")[0]
        return {
            "asks": FLAGS[first].question if first else "",
            "text": plain(message, self._uploads),
            "options": [{"label": _label_of(each), "answers": each} for each in answers],
            "controls": [self._control(key) for key in keys],
        }

    def all_controls(self, answers: Iterable[str]) -> list[Json]:
        """With those for the keys of these answers."""
        keys = [f"column={role}" for role in _USUAL_ROLES if self._header]
        keys += [f"period-hours={name}" for name in self._periods]
        keys += [*answers, *(name for name, flag in FLAGS.items() if not flag.is_named)]
        return [self._control(key) for key in dict.fromkeys(keys)]

    def _keys_in(self, message: str) -> Iterator[str]:
        for flag, name in _NAMED.findall(message):
            if name in (ROLES if flag == "column" else self._header):
                yield f"{flag}={name}"
        for name in MENTION.findall(message):
            if name == "period-hours":
                yield from (f"{name}={period}" for period in self._periods)
            elif name == "column" and not re.search(r"--column [a-z]", message):
                yield from (f"column={role}" for role in _USUAL_ROLES[:6] if self._header)
            elif name in FLAGS and not FLAGS[name].is_named:
                yield name

    def _control(self, key: str) -> Json:
        name, _, period = key.partition("=")
        flag = FLAGS[name]
        choices = list(flag.choices.items()) if flag.choices else None
        if name == "column" and self._header:
            choices = [
                *((cell, cell) for cell in dict.fromkeys(self._header) if cell),
                ("", "None"),
            ]
        hint = {
            "period-hours": self._periods.get(period) or "hh:mm-hh:mm",
            "where": f"a value, or {EVERY_VALUE} for all",
        }
        return {
            "key": key,
            "label": _name_of(key),
            "isSwitch": flag.is_switch,
            "choices": choices,
            "hint": hint.get(name, ""),
        }


def _name_of(key: str) -> str:
    flag, _, name = key.partition("=")
    if flag == "column":
        name = _ROLE_WORDS.get(name, name.replace("_", " "))
    return f"{FLAGS[flag].label} {name}".strip()


def _label_of(answers: dict[str, str]) -> str:
    parts = []
    for key, value in answers.items():
        flag, _, name = key.partition("=")
        if FLAGS[flag].is_switch:
            parts.append(FLAGS[flag].label)
        elif flag == "where":
            parts.append(f"Every {name}" if value == EVERY_VALUE else f"Only {name} {value}")
        else:
            shown = (FLAGS[flag].choices or {}).get(value, value) or "none"
            parts.append(f"{_name_of(key)}: {shown}")
    return ". ".join(parts)
