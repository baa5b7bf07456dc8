"""uspjob convert: copy a data set to another format or byte order."""

import os

from uspjob.engine.outputs import Target, copy, running
from uspjob.engine.threads import Engine
from uspjob.errors import UsageError
from uspjob.formats.files.output import open_output
from uspjob.formats.opening.inputs import open_source
from uspjob.formats.options import Names
from uspjob.parameters.shared import DataFlags
from uspjob.tools.tool import ANY, Tool


def _convert(settings: DataFlags, names: list[str]) -> None:
    name = Names(names[:-1])
    path = names[-1]
    options = settings.read_options()
    if len(name) > 1 and os.path.isfile(path):
        # A pattern with no output after it would otherwise cost the last of its files.
        raise UsageError(
            f"{path} exists, and with several inputs it may be one of them; remove it, or name another output"
        )
    with (
        open_output(path) as destination,
        running("convert", Engine(), options, Target(destination, path, settings.write_options())) as (reader, output),
    ):
        output.history.append(
            " ".join(["uspjob convert", str(name), *(f"--header={place}" for place in settings.header)])
        )
        reader.input = source = open_source(name, options.beside(destination.identity), reader.closing)
        copy(source, reader, output)
        reader.finish(source)


_ABOUT = "Copies a data set between USP, SEG-Y and SU. A lone - is standard input or output."
TOOL = Tool("IN ... OUT [FLAG ...]", _ABOUT, DataFlags, _convert, 2, ANY)
