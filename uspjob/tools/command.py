"""The uspjob command, which hands over to one of the tools."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import uspjob
from uspjob import process, report
from uspjob.errors import UsageError
from uspjob.programs.parts import flags

_TOOLS = {
    "demo": "model a small survey, image it, and run every program",
    "info": "describe a data set",
    "convert": "copy a data set to another format",
    "plot": "draw sections, slices, angle gathers, fold and azimuths",
}


class Tool(NamedTuple):
    """`run` gets the flags and the other words, of which there are from `fewest` to `most`."""

    synopsis: str
    about: str
    flags: type[flags.Flags]
    run: Callable[[Any, list[str]], None]
    fewest: int
    most: int


def main() -> NoReturn:
    process.run_command("uspjob", _command)


def _command(words: list[str]) -> None:
    if not words or words[0] in flags.HELP_FLAGS:
        rows = [f"  {name:9}{about}" for name, about in _TOOLS.items()]
        return print("usage: uspjob TOOL ...", "", *rows, "", "uspjob TOOL -h describes one of them.", sep="\n")
    if words[0] == "--version":
        return print("uspjob", uspjob.__version__)
    name, *rest = words
    if name not in _TOOLS:
        raise UsageError(f"there is no tool {name!r}{flags.nearest(name, list(_TOOLS)) or '; -h lists them'}")
    tool: Tool = importlib.import_module(f"uspjob.tools.{name}").TOOL
    synopsis = f"uspjob {name} {tool.synopsis}"
    if set(rest) & set(flags.HELP_FLAGS):
        return print(flags.usage(tool.flags, synopsis, tool.about))
    found = flags.scan(tool.flags, [flags.Argument(word) for word in rest])
    settings = flags.build(tool.flags, found)
    if not tool.fewest <= len(found.others) <= tool.most:
        raise UsageError(f"too {'few' if len(found.others) < tool.fewest else 'many'} names; usage: {synopsis}")
    process.keep_freed_memory()
    with report.on_standard_error("uspjob").active():
        tool.run(settings, [argument.text for argument in found.others])
