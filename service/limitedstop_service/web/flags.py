"""The flags that say how to read a planner's files, as the page's form has them.

The page holds its *answers* by keys such as `sheet` or `column=boardings`. They become the flags
of `schedule` and `batch`, so that the page reads files just as those do. No other flag can be
sent, and so none that names a path.
"""

import argparse
import re
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import NamedTuple, NoReturn

from limitedstop_service.cli import batch, schedule
from limitedstop_service.files.errors import FileError, Flags
from limitedstop_service.web.messages import BadMessageError

Answers = Mapping[str, str]
YES = "yes"


class Flag(NamedTuple):
    label: str
    question: str
    choices: Mapping[str, str] | None = None  # labels by value; without them it takes any text
    is_switch: bool = False
    is_named: bool = False  # its value is NAME=VALUE, and it is given once for each name


def _switch(label: str) -> Flag:
    return Flag(label, "Is this as it should be?", is_switch=True)


_ENCODINGS = {
    "utf-8": "UTF-8",
    "cp1252": "Western European (Windows)",
    "mac_roman": "Western European (Mac)",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "gbk": "Chinese, simplified",
    "big5": "Chinese, traditional",
    "cp932": "Japanese",
    "cp949": "Korean",
}
_SEPARATORS = {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", "space": "Space"}
_DECIMALS = {"point": "Point, as in 1.5", "comma": "Comma, as in 1,5"}
_UNITS = {"hhmm": "0745 for 07:45", "hours": "Hours", "minutes": "Minutes", "seconds": "Seconds"}
FLAGS = {
    "column": Flag("The column of", "Which column holds what?", is_named=True),
    "where": Flag("Keep the rows by", "Which rows should be used?", is_named=True),
    "period-hours": Flag("The hours of", "Which hours do the periods cover?", is_named=True),
    "sheet": Flag("The sheet", "Which sheet has the counts?"),
    "encoding": Flag("The text's code page", "Which script is the text in?", _ENCODINGS),
    "separator": Flag("Cells are separated by", "What separates the cells?", _SEPARATORS),
    "decimal": Flag("The decimal mark", "Which is the decimal mark?", _DECIMALS),
    "time-unit": Flag("Times that are plain numbers", "What do the times mean?", _UNITS),
    "scale": Flag("Multiply all riders by", "Are these the riders of the chosen hours?"),
    "drop-stop": Flag("Ids of stops to leave out", "Should a stop be left out?"),
    "turn-at": Flag("Ids of further outbound stops where a line can turn", "Where can it turn?"),
    "weekday-mean": _switch("Use the mean of Monday to Friday"),
    "daily-counts": _switch("The counts are of the whole day"),
    "drop-other-stops": _switch("Leave out the riders of stops off the route"),
    "trust-counts": _switch("Use counts that look impossible"),
    "replace-branches": _switch("A plan may replace lines that leave the street for a while"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise FileError(message.removeprefix("argument "))


def parsed(command: ModuleType, words: Sequence[str]) -> argparse.Namespace:
    """By the parser of a command's module. Raises FileError."""
    parser = _Parser(allow_abbrev=False)
    command.add_arguments(parser)
    return parser.parse_args(words)


def _mentions() -> re.Pattern[str]:
    """Of the flags that the commands have, since a stop's name can look like one."""
    helps = []
    for command in (schedule, batch):
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        helps.append(parser.format_usage())
    names = sorted(set(re.findall(r"--([a-z][a-z-]*)", " ".join(helps))))
    return re.compile(rf"(?<![\w-])--({'|'.join(names)})(?![\w-])")


MENTION = _mentions()


def as_flags(answers: Answers) -> Iterator[str]:
    for key, value in answers.items():
        name, sign, _ = key.partition("=")
        if name not in FLAGS or FLAGS[name].is_named != bool(sign) or not isinstance(value, str):
            raise BadMessageError(f"there is no answer {key!r}")
        if not FLAGS[name].is_switch:
            yield f"--{key}={value}"
        elif value == YES:
            yield f"--{name}"


def as_answers(flags: Flags) -> dict[str, str]:
    """Of an error's remedy, without the flags that the page asks for in another place."""
    answers = {}
    for word, following in zip(flags, [*flags[1:], ""], strict=True):
        if not word.startswith("--") or (flag := FLAGS.get(word[2:])) is None:
            continue
        if flag.is_named:
            name, _, value = following.partition("=")
            answers[f"{word[2:]}={name}"] = value
        else:
            answers[word[2:]] = YES if flag.is_switch else following
    return answers
