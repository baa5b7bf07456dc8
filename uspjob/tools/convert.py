"""uspjob convert: copy a data set to another format or byte order."""

from uspjob.engine.outputs import Target, copy, running
from uspjob.engine.threads import Engine
from uspjob.formats.detect import open_source
from uspjob.formats.output import open_output
from uspjob.parameters.shared import DataFlags
from uspjob.tools.tool import Tool


def _convert(settings: DataFlags, names: list[str]) -> None:
    (name, path), options = names, settings.read_options()
    with (
        open_output(path) as destination,
        running("convert", Engine(), options, Target(destination, path, settings.write_options())) as (reader, output),
    ):
        output.history.append(" ".join(["uspjob convert", name, *(f"--header={place}" for place in settings.header)]))
        copy(source := open_source(name, options, reader.closing), reader, output)
        reader.finish(source)


_ABOUT = "Copies a data set between USP, SEG-Y and SU. A lone - is standard input or output."
TOOL = Tool("IN OUT [FLAG ...]", _ABOUT, DataFlags, _convert, 2, 2)
