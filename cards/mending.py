"""Reads cards that were typed the easy way: by name, with commas, or with tabs."""

import dataclasses
import re
from collections.abc import Sequence

from cards.columns import Unreadable, assign, read_line, values_in
from cards.layout import WIDTH, Card, names_of
from cards.numbers import NUMBER, fortran_number

_VALUE = re.compile(rf"{NUMBER.pattern}|\$\w+|\$\{{\w+\}}")
# In columns: how editors show a tab.
_TAB_STOPS = (8, 4)


def eased(line: str, layout: type[Card], indent: str) -> list[str] | None:
    """The text of each field; None if the card is typed in none of those ways. Raises Unreadable if it is ambiguous.
    `indent` is that of its title."""
    line = line.partition("#")[0].rstrip()
    names = names_of(layout)
    margin = len(indent)
    if "=" in line:
        texts = _by_name(line, names)
    elif "," in line:
        texts = _by_commas(line.strip())
    elif "\t" in line[margin:] or (line[:margin].strip("\t") and "\t" in line[:margin]):
        texts = _by_tabs(line, names, indent)
        _require_no_indent(line, layout, indent, texts)
    else:
        return None
    if any(texts[len(names) :]):
        raise Unreadable(f"it has more values than its {len(names)} fields", 0)
    for text in (text for text in texts if text and not (_VALUE.fullmatch(text) and len(text) <= WIDTH)):
        raise Unreadable(f"{text[:40]!r} is no number that fits a field", line.find(text) - margin)
    return [*texts, *[""] * len(names)][: len(names)]


def is_mendable(line: str, layout: type[Card], indent: str) -> bool:
    try:
        return eased(line, layout, indent) is not None
    except Unreadable:
        return False


def _by_name(line: str, names: Sequence[str]) -> list[str]:
    given: dict[str, str] = {}
    for pair in re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", line).strip(" \t\xa0,")):
        name, equals, text = pair.partition("=")
        if not equals or name.upper() not in names or "=" in text:
            raise Unreadable(f"{pair[:40]!r} is not NAME=VALUE, with one of {', '.join(names)}", 0)
        if given.setdefault(name.upper(), text) != text:
            raise Unreadable(f"{name.upper()} is given twice", 0)
    return [given.get(name, "") for name in names]


def _by_commas(line: str) -> list[str]:
    texts = [text.strip() for text in line.split(",")]
    if re.fullmatch(r"[-+]?\d+,\d+", line) or any(len(text.split()) > 1 for text in texts):
        raise Unreadable("a comma may be that of a decimal, or part two values", 0)
    return texts


def _require_no_indent(line: str, layout: type[Card], indent: str, texts: list[str]) -> None:
    """Tabs before the first value lead past blank fields, unless the card makes as good sense without them."""
    names = names_of(layout)
    own = line.removeprefix(indent)
    while own.startswith("\t"):
        own = own[1:]
        try:
            other = _by_tabs(own, names, "") if "\t" in own else read_line(own, names, 0, 0, False).texts
        except Unreadable:
            continue
        if "\t".join(other).rstrip() != "\t".join(texts).rstrip() and _is_sensible(other, layout):
            raise Unreadable("its first tab may indent it, or lead past a blank field", 0)


def _is_sensible(texts: list[str], layout: type[Card]) -> bool:
    if any("$" in text for text in texts):
        return True
    try:
        fields = zip(dataclasses.fields(layout), texts, strict=False)
        card = layout(**{field.name: fortran_number(text, field.metadata["kind"]) for field, text in fields if text})
    except ValueError:
        return False
    return card.is_complete() and not any(card.faults())


def _by_tabs(line: str, names: Sequence[str], title_indent: str) -> list[str]:
    """An editor may have put tabs for blanks, and the values then end with their fields. Otherwise a tab leads to the
    next field; where blanks pad the values too, the card must look the same on the screen."""
    shown = []
    for stop in _TAB_STOPS:
        values = values_in(line.expandtabs(stop), len(title_indent.expandtabs(stop)))
        try:
            shown.append(assign(values, names, tab=None, sequenced=False).texts)
        except Unreadable:
            continue
        if all((value.start + len(value.text)) % WIDTH == 0 for value in values):
            return shown[-1]
    own = line.removeprefix(title_indent)
    if own == line and title_indent and line[0].isspace():
        raise Unreadable("it is not indented as its title is, so its tabs leave the fields in doubt", 0)
    cells = [cell.strip() for cell in own.split("\t")]
    if (" " not in own or cells + [""] * (len(names) - len(cells)) in shown) and all(
        len(cell.split()) < 2 for cell in cells
    ):
        return cells
    if (
        shown
        and len(shown) == len(_TAB_STOPS)
        and shown[0] == shown[-1]
        and any(len(cell.split()) > 1 for cell in cells)
    ):
        return shown[0]
    raise Unreadable("its tabs may lead to the next field or to the next tab stop, and those differ", 0)
