"""Flags are declared once, as the fields of a frozen dataclass. Parsing, usage and listings all come from that."""

import dataclasses
import functools
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast, dataclass_transform

from cards.messages import Message, Place
from cards.numbers import fortran_number
from uspjob.errors import Mistakes

HELP_FLAGS = ("-?", "-h", "--help")
_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"


class CardText(NamedTuple):
    """Embedded cards as they stand in a job file, with their variables still in place."""

    text: str
    file: str
    first_line: int = 1
    lookup: Callable[[str], str | None] | None = None


class Argument(NamedTuple):
    """One word of a command, and where a job file has it."""

    text: str
    place: Place | None = None
    cards: CardText | None = None


class Flag(NamedTuple):
    """`convert` is None for a switch. `role` is "reads" or "writes" for a path, "cards", or "how" for a flag
    that cannot change the result."""

    spelling: str
    convert: Callable[[str], Any] | None
    value: str
    help: str
    role: str = ""
    required: bool = False
    repeats: bool = False
    alias: str | None = None


def option(
    spelling: str, convert: Callable[[str], Any], value: str, help: str, default: Any = None, **more: Any
) -> Any:
    return dataclasses.field(default=default, metadata={"flag": Flag(spelling, convert, value, help, **more)})


def switch(spelling: str, help: str, role: str = "") -> Any:
    return dataclasses.field(default=False, metadata={"flag": Flag(spelling, None, "", help, role)})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Flags:
    """Each subclass is a frozen dataclass. All share these methods, since generating them slows a command's start."""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__
        dataclasses.dataclass(cls, init=False, eq=False, repr=False, match_args=False)

    def __init__(self, **values: Any) -> None:
        if unknown := values.keys() - getattr(self, "__dataclass_fields__", {}).keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)}")
        vars(self).update(values)

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def faults(self) -> Iterator[tuple[str, str]]:
        """A field and a cause, for each thing that makes no sense. In the cause, `{field}` names that flag."""
        return iter(())

    def not_both(self, first: str, second: str) -> Iterator[tuple[str, str]]:
        if getattr(self, first) and getattr(self, second):
            yield second, f"{{{first}}} and {{{second}}} cannot be used together"


AnyFlags = TypeVar("AnyFlags", bound=Flags)


def number(text: str) -> float:
    return fortran_number(text.strip().replace("\u2212", "-"))


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ValueError(f"it must be above 0, not {text}")
    return value


def not_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise ValueError(f"it cannot be negative, as {text} is")
    return value


def count(text: str) -> int:
    positive(text)
    return int(fortran_number(text.strip(), int))


def path(text: str) -> str:
    if not text or "\0" in text:
        raise ValueError(f"{text!r} is not the name of a file")
    return text


def data_set(text: str) -> str:
    """A path, for which Python may give data in memory."""
    return path(text)


def picture(text: str) -> str:
    if not text.lower().endswith(_PICTURE_TYPES):
        raise ValueError(f"{text[:60]!r} does not end in one of {', '.join(_PICTURE_TYPES)}")
    return path(text)


def one_of(*choices: str, **aliases: str) -> Callable[[str], str]:
    def choose(text: str) -> str:
        if (chosen := aliases.get(text.lower(), text.lower())) not in choices:
            raise ValueError(f"{text!r} is not one of {', '.join(choices)}")
        return chosen

    return choose


def nearest(word: str, known: Sequence[str], likeness: float = 0.5) -> str:
    """A hint to add to a message, or nothing."""
    import difflib

    lowered = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:40].lower(), lowered, 1, likeness)
    return f"; did you mean {lowered[close[0]]}?" if close else ""


def flags_of(kind: type[Flags]) -> dict[str, Flag]:
    """By field, with the manual's flags before the long ones and a program's own before the shared ones."""
    return _ordered_flags(cast(Hashable, kind))


@functools.cache
def _ordered_flags(kind: Any) -> dict[str, Flag]:
    depth = {
        name: level for level, base in enumerate(kind.__mro__) for name in vars(base).get("__dataclass_fields__", ())
    }
    fields = dataclasses.fields(kind) if depth else ()
    found = {field.name: field.metadata["flag"] for field in fields if "flag" in field.metadata}

    def rank(name: str) -> tuple[bool, bool, int]:
        return found[name].spelling.startswith("--"), name not in ("input", "output"), depth[name]

    return {name: found[name] for name in sorted(found, key=rank)}


class Scan(NamedTuple):
    """`given` has the argument that set each field; `others` are the words that are no flags."""

    values: dict[str, Any]
    given: dict[str, Argument]
    others: list[Argument]
    mistakes: list[Message]


def scan(kind: type[Flags], arguments: Sequence[Argument], until_other: bool = False) -> Scan:
    """With `until_other`, everything from the first word that is no flag is left alone."""
    flags, found = flags_of(kind), Scan({}, {}, [], [])
    left = list(reversed(arguments))
    while left:
        argument = left.pop()
        if argument.text == "--" or not argument.text.startswith("-") or argument.text == "-":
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
        _take(found, name, flag, flag.spelling, value, argument)
    return found


def scan_keywords(kind: type[Flags], keywords: Mapping[str, Any]) -> Scan:
    """The same fields from Python, by their own names."""
    flags, found = flags_of(kind), Scan({}, {}, [], [])
    for name, value in keywords.items():
        if value is None or (flags[name].convert is None and not value):
            continue
        if flags[name].convert is data_set and not isinstance(value, str):
            found.values[name], found.given[name] = value, Argument(str(value))
            continue
        if isinstance(value, tuple | list) and not flags[name].repeats:
            value = ":".join(map(str, value))
        for each in value if flags[name].repeats else [value]:
            _take(found, name, flags[name], name, str(each), Argument(str(each)))
    return found


def _take(found: Scan, name: str, flag: Flag, called: str, text: str | None, argument: Argument) -> None:
    found.given.setdefault(name, argument)
    try:
        if flag.convert and text is None:
            raise ValueError(f"it needs a value ({flag.value})")
        value = flag.convert(text or "") if flag.convert else True
        if flag.repeats:
            value = (*found.values.get(name, ()), value)
        elif found.values.get(name, value) != value:
            raise ValueError("it is given twice, with different values")
        found.values[name] = value
    except ValueError as error:
        found.mistakes.append(Message(f"{called}: {error}", argument.place))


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


def build(kind: type[AnyFlags], found: Scan, place: Place | None = None, by_keyword: bool = False) -> AnyFlags:
    """Raises Mistakes, with every one that it finds."""
    flags, built = flags_of(kind), kind(**found.values)
    names = {name: name if by_keyword else flag.spelling for name, flag in flags.items()}
    faults = [(name, f"{{{name}}} is required") for name in flags if flags[name].required and name not in found.given]
    mistakes = found.mistakes + [
        Message(cause.format_map(names), found.given[name].place if name in found.given else place)
        for name, cause in (*faults, *built.faults())
    ]
    if mistakes:
        raise Mistakes(mistakes)
    return built


def spell(value: Any) -> str:
    if type(value) is tuple:
        return " ".join(map(spell, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def usage(kind: type[Flags], synopsis: str, about: str) -> str:
    import textwrap

    defaults, lines = kind(), [f"usage: {synopsis}", "", about, ""]
    for name, flag in flags_of(kind).items():
        default = getattr(defaults, name)
        more = " (required)" if flag.required else f" (default {spell(default)})" if default else ""
        lead = f"  {flag.spelling} {flag.value}".ljust(26) + " "
        lines += textwrap.wrap(flag.help + more, 100, initial_indent=lead, subsequent_indent=" " * 27)
    return "\n".join([*lines, f"  {', '.join(HELP_FLAGS):25}print this and stop"])
