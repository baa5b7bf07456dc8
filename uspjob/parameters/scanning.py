"""From the words of a command to its flags' values, with every mistake that is in them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from cards.messages import Message, Place, under_a_caret
from uspjob.errors import Mistakes, nearest
from uspjob.formats.options import Names
from uspjob.parameters.flags import AnyFlags, Flag, Flags
from uspjob.parameters.values import SEVERAL_PATHS, MistakeAt
from uspjob.surroundings import resolved

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"


class CardText(NamedTuple):
    """Embedded cards as they stand in a job file, with their variables still in place. `written` is the
    text to show in messages, if that differs."""

    text: str
    file: str
    first_line: int = 1
    lookup: Callable[[str], str | None] | None = None
    written: str | None = None


class Argument(NamedTuple):
    """One word of a command, and where a job file has it."""

    text: str
    place: Place | None = None
    cards: CardText | None = None


class ScannedLine(NamedTuple):
    """`given` has the argument that set each field; `others` are the words that are no flags."""

    values: dict[str, Any]
    given: dict[str, Argument]
    others: list[Argument]
    mistakes: list[Message]


def scan(kind: type[Flags], arguments: Sequence[Argument], until_other: bool = False) -> ScannedLine:
    """With `until_other`, everything from the first word that is no flag is left alone."""
    flags = kind.FLAGS
    found = ScannedLine({}, {}, [], [])
    left = list(reversed(arguments))
    while left:
        argument = left.pop()
        if argument.text in ("--", "-") or _is_name(flags, argument.text, "-"):
            found.others.extend([argument] * (argument.text != "--"))
            if until_other or argument.text == "--":
                found.others.extend(reversed(left))
                break
            continue
        name, value = _match(flags, argument.text)
        if name is None:
            found.mistakes.append(Message(_unknown(flags, argument.text), argument.place))
            continue
        flag = flags[name]
        if flag.convert and value is None and left and not _is_flag(flags, left[-1].text):
            argument = left.pop()
            value = argument.text
        take(found, name, flag, flag.spelling, value, argument)
        takes_more = flag.convert in SEVERAL_PATHS
        while takes_more and left and left[-1].text and _is_name(flags, left[-1].text, f"-{_DASHES}"):
            take(found, name, flag, flag.spelling, left[-1].text, left.pop())
    return found


def take(found: ScannedLine, name: str, flag: Flag, called: str, text: str | None, argument: Argument) -> None:
    found.given.setdefault(name, argument)
    try:
        if flag.convert and text is None:
            raise ValueError(f"it needs a value ({flag.value})")
        value = flag.convert(text or "") if flag.convert else True
        if flag.repeats:
            value = (*found.values.get(name, ()), value)
        elif flag.convert in SEVERAL_PATHS:
            value = Names((*found.values.get(name, ()), str(value)))
        elif found.values.get(name, value) != value:
            raise ValueError("it is given twice, with different values")
        found.values[name] = value
    except MistakeAt as error:
        found.mistakes.append(_pointing(f"{called}: {error}", text or "", error.at, argument.place))
    except ValueError as error:
        found.mistakes.append(Message(f"{called}: {error}", argument.place))


def _pointing(cause: str, value: str, at: int, place: Place | None) -> Message:
    """In the job's line, if that has the value as it is. Otherwise the message shows the value, with its own caret."""
    if place and value and (start := place.text.find(value, place.column - 1)) >= 0:
        return Message(cause, place._replace(column=start + at + 1))
    return Message("\n    ".join([cause, *under_a_caret(value, at + 1)]), place)


def _match(flags: Mapping[str, Flag], word: str) -> tuple[str | None, str | None]:
    """The field of the longest flag that fits, and the value joined to it."""
    fields = {spelling: name for name, flag in flags.items() for spelling in (flag.spelling, flag.alias) if spelling}
    for spelling, name in sorted(fields.items(), key=lambda item: -len(item[0])):
        if word == spelling:
            return name, None
        joined = spelling + "=" * spelling.startswith("--")
        if flags[name].convert and word.startswith(joined):
            return name, word[len(joined) :]
    return None, None


def _is_flag(flags: Mapping[str, Flag], word: str) -> bool:
    return _match(flags, word)[0] is not None


def _is_name(flags: Mapping[str, Flag], word: str, dashes: str) -> bool:
    """A word that starts with a dash is one if it is no flag, and there is such a file."""
    if not word.startswith(tuple(dashes)):
        return True
    return word not in ("--", "-") and not _is_flag(flags, word) and os.path.lexists(resolved(word))


def _unknown(flags: Mapping[str, Flag], word: str) -> str:
    spellings = [flag.spelling for flag in flags.values()]
    stem = re.split(r"[=\s]|(?<=[a-zA-Z]{2})[-+.0-9]+$", word)[0]
    starts = [
        flag.spelling for flag in flags.values() if flag.convert and word.lower().startswith(flag.spelling.lower())
    ]
    hint = f"; did you mean {max(starts, key=len)}?" if starts else nearest(stem, spellings)
    return f"unknown flag {word.split()[0][:60]}{hint or '; -? lists the flags'}"


def stray(argument: Argument) -> Message:
    if argument.text[:1] and argument.text[0] in _DASHES:
        return Message(f"{argument.text[:60]} starts with a typographic dash; type a plain -", argument.place)
    return Message(f"{argument.text[:60]!r} follows no flag", argument.place)


def build(kind: type[AnyFlags], found: ScannedLine, place: Place | None = None, by_keyword: bool = False) -> AnyFlags:
    """Raises Mistakes, with every one that it finds."""
    flags = kind.FLAGS
    built = kind(**found.values)
    names = {name: name if by_keyword else flag.spelling for name, flag in flags.items()}
    faults = [(name, f"{{{name}}} is required") for name in flags if flags[name].required and name not in found.given]
    mistakes = found.mistakes + [
        Message(cause.format_map(names), found.given[name].place if name in found.given else place)
        for name, cause in (*faults, *built.faults())
        # A flag whose value was refused has its message already, and only seems to be missing.
        if name in found.values or name not in found.given
    ]
    if mistakes:
        raise Mistakes(mistakes)
    return built
