"""The uspjob command, which hands over to one of the tools."""

import importlib
from typing import NoReturn

from uspjob import process, report
from uspjob.errors import UsageError, nearest
from uspjob.parameters import flags, scanning
from uspjob.version import VERSION

_TOOLS = {
    "demo": "model a small survey, image it, and run every program",
    "info": "describe a data set",
    "headers": "print trace header words as CSV",
    "convert": "copy a data set to another format",
    "plot": "draw sections, slices, gathers, spectra and maps",
    "pick": "edit stacking velocities in a window",
    "sheet": "draw all results of a job in one picture",
    "begin": "make a folder ready for a run of a pattern",
    "summary": "say what can be believed of that run",
    "tidy": "put the cards of job and card files in their columns",
    "lsp": "serve an editor with messages, help and completion",
}


def main() -> NoReturn:
    process.run_command("uspjob", _command)


def _command(words: list[str]) -> None:
    if not words or words[0] in flags.HELP_FLAGS:
        rows = [f"  {name:9}{about}" for name, about in _TOOLS.items()]
        return print("usage: uspjob TOOL ...", "", *rows, "", "uspjob TOOL -h describes one of them.", sep="\n")
    if words[0] == "--version":
        return print("uspjob", VERSION)
    name, *rest = words
    if name not in _TOOLS:
        raise UsageError(f"there is no tool {name!r}{nearest(name, list(_TOOLS)) or '; -h lists them'}")
    tool = importlib.import_module(f"uspjob.tools.{name}").TOOL
    synopsis = f"uspjob {name} {tool.synopsis}"
    if set(rest) & set(flags.HELP_FLAGS):
        return print(flags.usage(tool.flags, synopsis, tool.about))
    found = scanning.scan(tool.flags, [scanning.Argument(word) for word in rest])
    settings = scanning.build(tool.flags, found)
    if not tool.fewest <= len(found.others) <= tool.most:
        raise UsageError(f"too {'few' if len(found.others) < tool.fewest else 'many'} names; usage: {synopsis}")
    with report.on_standard_error("uspjob").active():
        tool.run(settings, [argument.text for argument in found.others])
