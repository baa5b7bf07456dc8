"""Tidies the cards within the text of a job or a card file."""

from cards.messages import Message, Place
from cards.tidying import Doubt, groups_of, tidied
from uspjob.deck.card_blocks import card_blocks, is_card_file
from uspjob.deck.check import check_job
from uspjob.errors import DataError, Mistakes
from uspjob.seismic.velocities.table_files import table_of
from uspjob.seismic.velocities.table_titles import card_units
from uspjob.seismic.velocities.velocity_cards import Vels

Changes = dict[int, str]


def tidy_lines(text: str, file: str) -> tuple[Changes, list[Message]]:
    """The lines that change, counted from 0, and the cards that are left in doubt. Raises Mistakes."""
    changed, doubts = _changes(text, file, moves_variables=False)
    if is_card_file(text):
        is_table = any(group for group, _ in groups_of(text.split("\n"), [Vels]))
        doubt = changed and is_table and _table_doubt(text, changed, file)
        return ({}, [*doubts, doubt]) if doubt else (changed, doubts)
    # A variable that holds several values is read where it stands, so one is moved only if a check shows no change.
    bolder = _changes(text, file, moves_variables=True)
    if bolder[0] != changed and (steps := _steps(text, changed, file)) and steps == _steps(text, bolder[0], file):
        return bolder
    return changed, doubts


def _applied(text: str, changed: Changes) -> str:
    return "\n".join(changed.get(number, line) for number, line in enumerate(text.split("\n")))


def _steps(text: str, changed: Changes, file: str) -> list[list[str]] | None:
    """None unless all of them can be checked."""
    try:
        steps = check_job(file, (), _applied(text, changed)).steps
    except Mistakes:
        return None
    return None if any(step.unchecked for step in steps) else [part.describe() for step in steps for part in step.parts]


def _table_doubt(text: str, changed: Changes, file: str) -> Message | None:
    """A file of VELS cards may be read as a table too, where two values are a time and a velocity."""
    try:
        before = table_of(text, file)
    except DataError:
        return None
    try:
        after = table_of(_applied(text, changed), file)
    except DataError:
        after = before._replace(rows=[])
    if after == before:
        return None
    line = next((row[1] for row in before.rows if row not in after.rows), min(changed) + 1)
    place = Place(file, line, 1, text.split("\n")[line - 1])
    return Message("as a velocity table this is valid, and in columns it would read otherwise", place)


def _title_of_other_columns(lines: list[str]) -> int | None:
    """The line of a VELS title that puts its fields in another order."""
    for number, (group, is_title) in enumerate(groups_of(lines, [Vels])):
        try:
            if group and is_title and "=" not in lines[number]:
                card_units(lines[number].partition("!")[0])
        except ValueError:
            return number
    return None


def _changes(text: str, file: str, moves_variables: bool) -> tuple[Changes, list[Message]]:
    old = text.split("\n")
    doubts = list[Message]()
    lines = list(old)
    # From the end, since one line may end a block and start the next.
    for start, end, layouts in reversed(card_blocks(text, file)):
        first = text.count("\n", 0, start)
        column = start - text.rfind("\n", 0, start) - 1
        own = text[start:end].split("\n")
        new, found = tidied(own, layouts, moves_variables)
        if new != own and (title := _title_of_other_columns(own)) is not None:
            new = own
            found = [Doubt(title, 0, "VELS title: it names other columns than a card has")]
        for row, (before, after) in enumerate(zip(own, new, strict=True), first):
            at = column * (row == first)
            lines[row] = lines[row][:at] + after + lines[row][at + len(before) :]
        doubts[:0] = [
            Message(
                f"{cause}; it is left as it is",
                Place(file, first + row + 1, at + column * (not row) + 1, old[first + row]),
            )
            for row, at, cause in found
        ]
    return {number: line for number, line in enumerate(lines) if line != old[number]}, doubts
