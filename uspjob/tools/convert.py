"""uspjob convert: copy a data set to another format or byte order."""

import os

from uspjob.engine.run import Target
from uspjob.errors import UsageError
from uspjob.formats.output import STANDARD_OUTPUT, Destination, open_destination
from uspjob.programs.parts.common import DataFlags
from uspjob.tools.command import Tool
from uspjob.tools.inputs import opened


def _convert(settings: DataFlags, names: list[str]) -> None:
    name, output = names
    if output == "-" and os.isatty(1):
        raise UsageError("standard output is a terminal; name a file or pipe data on")
    with (
        Destination(1, STANDARD_OUTPUT) if output == "-" else open_destination(output) as destination,
        opened("convert", name, settings, Target(destination, output, settings.write_options())) as (source, run),
    ):
        run.history.append(" ".join(["uspjob convert", name, *(f"--header={move}" for move in settings.header)]))
        run.convert(source)


_ABOUT = "Copies a data set between USP, SEG-Y and SU. A lone - is standard input or output."
TOOL = Tool("IN OUT [FLAG ...]", _ABOUT, DataFlags, _convert, 2, 2)
