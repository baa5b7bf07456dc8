"""What every function of the API does with its arguments, its warnings and its result."""

import contextlib
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, cast, overload

import numpy as np

from uspjob import programs, report
from uspjob.dataset import DataSet, as_source, from_block
from uspjob.engine.outputs import Output, Target
from uspjob.engine.writing import MemoryWriter
from uspjob.errors import WrongType, nearest
from uspjob.formats.block import Block
from uspjob.formats.output import Destination, open_output
from uspjob.parameters import data_set, scanning
from uspjob.parameters.flags import AnyFlags
from uspjob.parameters.keywords import scan_keywords
from uspjob.running.chain import cluster_for, run_chain
from uspjob.surroundings import say

Path: TypeAlias = str | os.PathLike[str]
# For each word, a byte number, "BYTE:TYPE", or None to drop it.
Places: TypeAlias = Mapping[str, int | str | None]
Keywords = ParamSpec("Keywords")


class ProgramFunction(Protocol[Keywords]):
    """For type checkers: a program returns a data set exactly when it is given no output."""

    @overload
    def __call__(
        self, input: Path | DataSet, output: None = None, *args: Keywords.args, **keywords: Keywords.kwargs
    ) -> DataSet: ...

    @overload
    def __call__(
        self, input: Path | DataSet, output: Path, *args: Keywords.args, **keywords: Keywords.kwargs
    ) -> None: ...


def program_function(
    function: Callable[Concatenate[Path | DataSet, Path | None, Keywords], DataSet | None],
) -> ProgramFunction[Keywords]:
    """Adds the flags' help to the docstring, and a hint to the error for a mistyped keyword."""
    flags, known = programs.load(function.__name__).parameters.FLAGS, list(inspect.signature(function).parameters)
    rows = [f"{name} ({flags[name].spelling}): {flags[name].help}" for name in known[2:]]
    usage = "Takes a path or a DataSet. Writes `output` if that is given, and otherwise returns a DataSet."

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> DataSet | None:
        for name in keywords.keys() - known:
            raise TypeError(f"{function.__name__}() has no keyword {name!r}{nearest(name, known)}")
        return function(*arguments, **keywords)

    checked.__doc__ = "\n".join([function.__doc__ or "", "", usage, "", *rows])
    return cast(ProgramFunction[Keywords], checked)


def run_program(name: str, arguments: Mapping[str, Any]) -> DataSet | None:
    """`arguments` are `input`, `output` and the fields of the program's parameters."""
    program = programs.load(name)
    flags = program.parameters.FLAGS
    # A default is left out of the history, as it is for a command.
    keywords = {key: value for key, value in arguments.items() if not _is_default(value, flags[key].default)}
    keywords |= {key: _in_memory(value) for key, value in keywords.items() if flags[key].convert is data_set}
    input = keywords.pop("input", None)
    origin = as_source(input) if isinstance(input, DataSet) else path_of("input", input)
    stage = program.stage(
        scan_keywords(program.parameters, keywords | {"input": str(origin)}),
        by_keyword=True,
    )
    given = stage.parameters
    with warnings_held(given.verbose) as texts, ExitStack() as committing, ExitStack() as closing:
        texts += map(str, stage.warnings)
        destination = committing.enter_context(destination_at(given.output)) if given.output else None
        target = Target(destination, given.output, given.write_options())
        output = run_chain([stage], origin, target, committing, given.threads, cluster_for(given, closing))
        return None if destination else data_set_of(output)


def _is_default(value: object, default: object) -> bool:
    is_plain = isinstance(value, int | float | str | tuple) and isinstance(value, bool) == isinstance(default, bool)
    return value is None or (is_plain and value == default)


def _in_memory(value: object) -> object:
    if isinstance(value, np.ndarray | list) and np.asarray(value).dtype.kind in "fiu":
        value = DataSet(value)
    return as_source(value) if isinstance(value, DataSet) else value


def path_of(name: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise WrongType(f"{name}: it must be a path, not the {type(value).__name__} {str(value)[:40]!r}")
    return os.fsdecode(value)


def settings_of(kind: type[AnyFlags], keywords: Mapping[str, Any]) -> AnyFlags:
    """From those of the keywords that are its fields."""
    own = {name: value for name, value in keywords.items() if name in kind.FLAGS}
    return scanning.build(kind, scan_keywords(kind, own), by_keyword=True)


def destination_at(path: str) -> Destination:
    if path == "-" and sys.stdout:
        sys.stdout.flush()
    return open_output(path)


def data_set_of(output: Output) -> DataSet:
    assert isinstance(output.writer, MemoryWriter)
    return from_block(Block.joining(output.writer.blocks), output.writer.line, output.writer.input_line)


@contextlib.contextmanager
def warnings_held(verbose: bool = False) -> Iterator[list[str]]:
    """Warnings wait until the work ends, so that they come from the caller's line and thread."""
    texts: list[str] = []
    try:
        with report.Report(texts.append, on_info=say if verbose else None).active():
            yield texts
    finally:
        for text in texts:
            report.warn_caller(text)
