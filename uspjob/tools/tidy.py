"""uspjob tidy: put the cards of job and card files in their columns."""

import difflib
import os
import stat

from cards.text import TextError, decode, read_bytes, with_lines
from uspjob.editing.tidying import tidy_lines
from uspjob.errors import DataError, Error, UsageError
from uspjob.formats.files.output import open_destination
from uspjob.parameters import switch
from uspjob.parameters.flags import Flags
from uspjob.surroundings import say
from uspjob.tools.tool import ANY, Tool


class Tidy(Flags):
    check: bool = switch("--check", "write nothing; name the files that would change, and fail if there are any")
    diff: bool = switch("--diff", "write nothing; print the changes")


def _tidy_file(settings: Tidy, name: str) -> bool:
    """Whether all is well with it."""
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            raise TextError("it is not an ordinary file")
        text = decode(content := read_bytes(name))
    except TextError as error:
        raise UsageError(f"{name}: {error}") from None
    changed, doubts = tidy_lines(text, name)
    for doubt in doubts:
        say(f"uspjob: {doubt}")
    if changed and settings.diff:
        new = decode(with_lines(content, changed))
        print(*difflib.unified_diff(text.splitlines(), new.splitlines(), name, name, lineterm=""), sep="\n")
    elif changed and settings.check:
        print(f"{name} would change")
    elif changed and not doubts:
        mode = stat.S_IMODE(os.stat(name).st_mode)
        with open_destination(name) as destination:
            destination.write(with_lines(content, changed))
            os.fchmod(destination.descriptor, mode)
    return not (doubts or (changed and settings.check))


def _tidy(settings: Tidy, names: list[str]) -> None:
    untidy = []
    for name in names:
        try:
            untidy += [name] * (not _tidy_file(settings, name))
        except Error as error:
            if len(names) == 1:
                raise
            say(f"uspjob: {error}")
            untidy.append(name)
    if untidy:
        raise DataError(f"not tidy, and left unchanged: {', '.join(untidy)}")


_ABOUT = (
    "Puts each value of each card in its field, in place. Cards may be typed as F1=4 F2=10, with commas or with tabs."
)
TOOL = Tool("JOB ... [FLAG ...]", _ABOUT, Tidy, _tidy, 1, ANY)
