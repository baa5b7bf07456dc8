"""Rewrites a deck with each value at the right of its field, and titles in full. No card changes its meaning."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cards.columns import Unreadable, is_sequence_number, read_line, values_in
from cards.layout import WIDTH, Card, names_of
from cards.mending import eased
from cards.numbers import NUMBER
from cards.writer import title_of

# What follows a card: a comment, which in a velocity table may start with !, or the backslash that csh asks for.
_AFTER = re.compile(r"[#!]|\\\s*+\Z")
_TITLE = re.compile(r"(\s*)([A-Za-z]{3,})(?!\S)(.*)", re.DOTALL)


class Doubt(NamedTuple):
    """A card that is left as it is. `line` and `column` count from 0."""

    line: int
    column: int
    cause: str


class Group(NamedTuple):
    layout: type[Card]
    indent: str
    sequenced: bool


def groups_of(lines: Sequence[str], layouts: Sequence[type[Card]]) -> list[tuple[Group | None, bool]]:
    """For each line, the title that it stands under, if that is known; and whether it is that title."""
    known = {layout.TITLE: layout for layout in layouts}
    group = None
    found = []
    for line in lines:
        body = _parts(line)[0]
        if title := _TITLE.fullmatch(body):
            is_field = (
                group is not None and title[2].upper() in names_of(group.layout) and title[3].lstrip().startswith("=")
            )
            if is_field:
                title = None
            else:
                layout = known.get(title[2].upper())
                last = values_in(body, len(title[1]))[-1]
                group = Group(layout, title[1], is_sequence_number(last)) if layout else None
        found.append((group, bool(title)))
    return found


def _parts(line: str) -> tuple[str, str]:
    found = _AFTER.search(line)
    body = line[: found.start() if found else None].rstrip()
    return body, line[len(body) :]


def tidied(
    lines: Sequence[str], layouts: Sequence[type[Card]], moves_variables: bool = True
) -> tuple[list[str], list[Doubt]]:
    """One entry for each line. Where values stood on a title, it has two lines. Unless it `moves_variables`, a card
    in columns that has one is left."""
    groups = groups_of(lines, layouts)
    result = []
    doubts = []
    least = min((len(group.indent) for group, _ in groups if group), default=0)
    for number, (line, (group, is_title)) in enumerate(zip(lines, groups, strict=True)):
        body, rest = _parts(line)
        try:
            is_fixed = "$" in body and not (moves_variables or re.search("[=,]", body))
            # Outside a table, the words after a ! are part of the title.
            is_fixed |= is_title and rest.lstrip().startswith("!")
            if group and body.strip() and not (is_fixed or re.search(r"`|\$\(", body)):
                new = _title(body, rest, group) if is_title else _data(body, group, least)
                line = new + (rest if rest.strip() else "")
        except Unreadable as fault:
            doubts.append(
                Doubt(
                    number,
                    max(fault.start + len(group.indent if group else ""), 0),
                    f"{group and group.layout.TITLE} card: {fault.cause}",
                )
            )
        result.append(line)
    return result, doubts


def _in_columns(texts: Sequence[str], group: Group, body: str) -> str:
    card = "".join(text.rjust(WIDTH) for text in texts).rstrip()
    last = values_in(body, len(group.indent))[-1]
    return group.indent + (
        card.ljust(last.start) + last.text if is_sequence_number(last) and last.text not in texts[-1:] else card
    )


def _title(body: str, rest: str, group: Group) -> str:
    title = _in_columns([title_of(group.layout)], group, body)
    labels = values_in(body)[1 : -1 if group.sequenced else None]
    if not any(NUMBER.fullmatch(label.text) or re.search(r"[$=]|,[-+.\d]", label.text) for label in labels):
        return title if _only_names_fields([label.text for label in labels], group.layout) else body
    if "\t" in (values := body[labels[0].start :]) or (texts := eased(values, group.layout, "")) is None:
        raise Unreadable("values belong on the line after the title", labels[0].start - len(group.indent))
    return title + "\\" * rest.strip().startswith("\\") + "\n" + _in_columns(texts, group, "0")


def _only_names_fields(labels: Sequence[str], layout: type[Card]) -> bool:
    """In their order, and perhaps cut short. Any other word is a note or a unit, which must stay."""
    names = iter(names_of(layout))
    return all(any(name.startswith(label.upper()) for name in names) for label in labels)


def _data(body: str, group: Group, least: int) -> str:
    names = names_of(group.layout)
    margin = len(group.indent)
    plain = body.replace("\u2212", "-").replace("\f", "")
    try:
        texts = None if re.search("[=,]", plain) else read_line(plain, names, margin, least, group.sequenced).texts
    except Unreadable:
        if "\t" not in plain:
            raise
        texts = None
    is_eased = not texts
    texts = texts or eased(plain, group.layout, group.indent) or []
    new = _in_columns(texts, group, "0" if is_eased else plain)
    try:
        if not any(texts) or read_line(new, names, margin, least, group.sequenced).texts == texts:
            return new if any(texts) else body
    except Unreadable:
        pass
    if re.search("[=,\t]", plain[margin:]):
        raise Unreadable("in columns it would read otherwise", 0)
    return body
