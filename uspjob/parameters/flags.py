"""Flags are declared once, as the fields of a frozen dataclass. Parsing, usage and listings all come from that."""

import dataclasses
import functools
import textwrap
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeVar, cast, dataclass_transform

HELP_FLAGS = ("-?", "-h", "--help")


class Flag(NamedTuple):
    """`convert` is None for a switch. `role` is "reads" or "writes" for a path, "cards", or "how" for a flag
    that cannot change the result. With `parts`, Python may give the value as a tuple of numbers."""

    spelling: str
    convert: Callable[[str], Any] | None
    value: str
    help: str
    role: str = ""
    required: bool = False
    repeats: bool = False
    alias: str | None = None
    parts: bool = False


def option(
    spelling: str, convert: Callable[[str], Any], value: str, help: str, default: Any = None, **more: Any
) -> Any:
    return dataclasses.field(default=default, metadata={"flag": Flag(spelling, convert, value, help, **more)})


def switch(spelling: str, help: str, role: str = "") -> Any:
    return dataclasses.field(default=False, metadata={"flag": Flag(spelling, None, "", help, role)})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Flags:
    """Each subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, kw_only=True, eq=False, repr=False)

    def faults(self) -> Iterator[tuple[str, str]]:
        """A field and a cause, for each thing that makes no sense. In the cause, `{field}` names that flag."""
        return iter(())

    def not_both(self, first: str, second: str) -> Iterator[tuple[str, str]]:
        if getattr(self, first) and getattr(self, second):
            yield second, f"{{{first}}} and {{{second}}} cannot be used together"


AnyFlags = TypeVar("AnyFlags", bound=Flags)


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


def spell(value: Any) -> str:
    if type(value) is tuple:
        return " ".join(map(spell, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def usage(kind: type[Flags], synopsis: str, about: str) -> str:
    defaults, lines = kind(), [f"usage: {synopsis}", "", about, ""]
    for name, flag in flags_of(kind).items():
        default = getattr(defaults, name)
        more = " (required)" if flag.required else f" (default {spell(default)})" if default else ""
        lead = f"  {flag.spelling} {flag.value}".ljust(26) + " "
        lines += textwrap.wrap(flag.help + more, 100, initial_indent=lead, subsequent_indent=" " * 27)
    return "\n".join([*lines, f"  {', '.join(HELP_FLAGS):25}print this and stop"])
