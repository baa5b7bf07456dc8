"""An output may take the place of an input of its own kind, as a better version of it, and of no other file in use."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from uspjob.formats.options import DATA_ENDINGS
from uspjob.surroundings import resolved

TRACES = "traces"
MODEL = "a velocity model"
TABLE = "a velocity table"
VELOCITIES = "velocities"
WORD_TABLE = "a table of header words"
SURVEY = "a surveyor's file"
PICKS = "picks of first breaks"
SIGNAL = "a measure of signal"
CARDS = "cards"
# A printout or a picture, which replaces nothing.
SIDE_FILE = "a side file"


class Use(NamedTuple):
    """A file that a program reads or writes. `label` is what a message calls it, and `field` is its flag's, if any."""

    path: str
    label: str
    field: str
    kind: str
    is_written: bool


class Uses(NamedTuple):
    """Of one program, which `makes` that kind of output; or, if that is blank, the kind that it is given."""

    files: list[Use]
    makes: str


class Clash(NamedTuple):
    """`program` counts along the pipeline from 0."""

    program: int
    field: str
    cause: str


def clashes(pipeline: Sequence[Uses]) -> Iterator[Clash]:
    uses: list[tuple[int, Use]] = []
    flowing = TRACES
    for number, (files, makes) in enumerate(pipeline):
        flowing = makes or flowing
        uses += [(number, use._replace(kind=use.kind or flowing)) for use in files]
    by_file: dict[str, list[tuple[int, Use]]] = {}
    for number, use in uses:
        if real := _real_path(use.path):
            by_file.setdefault(real, []).append((number, use))
    for sharing in by_file.values():
        # Of two outputs, the side file is the one to blame.
        written = sorted((each for each in sharing if each[1].is_written), key=lambda each: each[1].kind != SIDE_FILE)
        for number, output in written[:1]:
            others = (use for _, use in sharing if use is not output)
            for other in [use for use in others if use.is_written or use.kind != output.kind][:1]:
                yield Clash(number, output.field, _cause(output, other))


def data_found_in(names: Sequence[str]) -> list[str]:
    """The files named like data sets that are in these folders, or that match these patterns."""
    import glob

    patterns = (os.path.join(glob.escape(name), "*") if os.path.isdir(resolved(name)) else name for name in names)
    found = (path for pattern in patterns for path in glob.glob(pattern, root_dir=resolved(".")))
    return [path for path in found if path.lower().endswith(DATA_ENDINGS)]


def _cause(output: Use, other: Use) -> str:
    cause = f"{output.label} and {other.label} name the same file"
    if other.is_written or output.kind == SIDE_FILE:
        return cause
    return f"{cause}, so {output.kind} would take the place of {other.kind}; name another output"


def _real_path(path: str) -> str:
    """Blank for a device or a pipe, which any number may use."""
    real = os.path.realpath(resolved(path))
    is_special = not os.path.isfile(real) and (os.path.exists(resolved(path)) or path.startswith("/dev/"))
    return "" if is_special else real
