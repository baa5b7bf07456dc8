"""Flags are declared once, as the fields of a class. Parsing, usage and listings all come from that."""

import textwrap
from collections.abc import Callable, Collection, Iterator
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

HELP_FLAGS = ("-?", "-h", "--help")


class Flag(NamedTuple):
    """`convert` is None for a switch. `role` is "reads" or "writes" for a path, "cards", or "how" for a flag
    that cannot change the result. With `parts`, Python may give the value as a tuple of numbers, which that
    text joins. `otherwise` says what holds without the flag, where no value can."""

    spelling: str
    convert: Callable[[str], Any] | None
    value: str
    help: str
    default: Any = None
    role: str = ""
    required: bool = False
    repeats: bool = False
    alias: str | None = None
    parts: str = ""
    otherwise: str = ""

    @property
    def description(self) -> str:
        return self.help + f"; by default, {self.otherwise}" * bool(self.otherwise)


def option(
    spelling: str, convert: Callable[[str], Any], value: str, help: str, default: Any = None, **more: Any
) -> Any:
    return Flag(spelling, convert, value, help, default, **more)


def switch(spelling: str, help: str, role: str = "") -> Any:
    return Flag(spelling, None, "", help, False, role)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Flags:
    """`FLAGS` is by field, with the manual's flags before the long ones and a program's own before the shared ones."""

    FLAGS: ClassVar[dict[str, Flag]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: flag for name, flag in vars(cls).items() if isinstance(flag, Flag)}
        inherited = {name: flag for base in cls.__bases__ for name, flag in getattr(base, "FLAGS", {}).items()}
        flags = own | inherited | own
        order = sorted(flags, key=lambda name: (flags[name].spelling[1] == "-", name != "input", name != "output"))
        cls.FLAGS = {name: flags[name] for name in order}
        for name, flag in own.items():
            setattr(cls, name, flag.default)

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    def faults(self) -> Iterator[tuple[str, str]]:
        """A field and a cause, for each thing that makes no sense. In the cause, `{field}` names that flag."""
        return iter(())

    def not_both(self, first: str, second: str) -> Iterator[tuple[str, str]]:
        if getattr(self, first) and getattr(self, second):
            yield second, f"{{{first}}} and {{{second}}} cannot be used together"


AnyFlags = TypeVar("AnyFlags", bound=Flags)


def spell(value: Any) -> str:
    if type(value) is tuple:
        return " ".join(map(spell, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def usage(kind: type[Flags], synopsis: str, about: str, only_named: Collection[str] = ()) -> str:
    """`only_named` are the fields whose flags are not described."""
    lines = [f"usage: {synopsis}", "", about, ""]
    for flag in (flag for name, flag in kind.FLAGS.items() if name not in only_named):
        more = " (required)" if flag.required else f" (default {spell(flag.default)})" if flag.default else ""
        lead = f"  {flag.spelling} {flag.value}".ljust(26) + " "
        lines += textwrap.wrap(flag.description + more, 100, initial_indent=lead, subsequent_indent=" " * 27)
    lines.append(f"  {', '.join(HELP_FLAGS):25}print this and stop")
    if named := " ".join(flag.spelling for name, flag in kind.FLAGS.items() if name in only_named):
        lines += ["", *textwrap.wrap(f"Shared flags, which --help describes: {named}", 100, break_on_hyphens=False)]
    return "\n".join(lines)
