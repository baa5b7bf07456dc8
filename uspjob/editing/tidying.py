"""Tidies the cards within the text of a job or a card file."""

from cards.messages import Message, Place
from cards.tidying import tidied
from uspjob.deck.card_blocks import card_blocks, is_card_file
from uspjob.deck.check import check_job
from uspjob.errors import Mistakes


def tidy_lines(text: str, file: str) -> tuple[dict[int, str], list[Message]]:
    """The lines that change, counted from 0, and the cards that are left in doubt. Raises Mistakes."""
    changed, doubts = _changes(text, file, True)
    new = "\n".join(changed.get(number, line) for number, line in enumerate(text.split("\n")))
    # A variable that holds several values is read where it stands, and so cannot be moved.
    if any("$" in line for line in changed.values()) and (before := _steps(text, file)) and before != _steps(new, file):
        return _changes(text, file, False)
    return changed, doubts


def _steps(text: str, file: str) -> list[list[str]] | None:
    try:
        return (
            None
            if is_card_file(text)
            else [part.describe() for step in check_job(file, (), text).steps for part in step.parts]
        )
    except Mistakes:
        return None


def _changes(text: str, file: str, moves_variables: bool) -> tuple[dict[int, str], list[Message]]:
    old, doubts = text.split("\n"), list[Message]()
    lines = list(old)
    # From the end, since one line may end a block and start the next.
    for start, end, layouts in reversed(card_blocks(text, file)):
        first, column, own = (
            text.count("\n", 0, start),
            start - text.rfind("\n", 0, start) - 1,
            text[start:end].split("\n"),
        )
        new, found = tidied(own, layouts, moves_variables)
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
