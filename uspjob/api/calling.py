"""What every function of the API does with its arguments, its warnings and its result."""

import contextlib
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, cast, get_args, overload

import numpy as np

from uspjob import programs, report
from uspjob.api.keywords import Path
from uspjob.dataset import DataSet, as_source, from_block
from uspjob.engine.outputs import Output, Target
from uspjob.engine.writing import MemoryWriter
from uspjob.errors import WrongType, nearest
from uspjob.formats.files.output import Destination, open_output
from uspjob.formats.opening.inputs import natural_order
from uspjob.formats.options import Names
from uspjob.formats.reading.sources import NoTraces, Source
from uspjob.formats.traces.block import Block
from uspjob.parameters import scanning
from uspjob.parameters.flags import AnyFlags, Flags
from uspjob.parameters.keywords import scan_keywords
from uspjob.parameters.values import DATA_PATHS
from uspjob.running.chain import cluster_for, run_chain
from uspjob.surroundings import say

Input: TypeAlias = Path | Sequence[Path] | DataSet
Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


class ProgramFunction(Protocol[Keywords]):
    """For type checkers: a program returns a data set exactly when it is given no output."""

    @overload
    def __call__(
        self, input: Input, output: None = None, *args: Keywords.args, **keywords: Keywords.kwargs
    ) -> DataSet: ...

    @overload
    def __call__(self, input: Input, output: Path, *args: Keywords.args, **keywords: Keywords.kwargs) -> None: ...


def program_function(
    function: Callable[Concatenate[Input, Path | None, Keywords], DataSet | None],
) -> ProgramFunction[Keywords]:
    return cast(ProgramFunction[Keywords], documented(function))


def documented(function: Callable[Keywords, Result]) -> Callable[Keywords, Result]:
    """A program's function, with its flags' help in the docstring."""
    kind = programs.load(function.__name__).parameters
    checked = with_keywords(kind)(function)
    names = list(inspect.signature(checked).parameters)[2:]
    rows = [f"{name} ({kind.FLAGS[name].spelling}): {kind.FLAGS[name].description}" for name in names]
    usage = "Takes paths or a DataSet. Writes `output` if that is given, and otherwise returns the result."
    checked.__doc__ = "\n".join([function.__doc__ or "", "", usage, "", *rows])
    return checked


def with_keywords(kind: type[Flags]) -> Callable[[Callable[Keywords, Result]], Callable[Keywords, Result]]:
    """Spells out a function's shared keywords for `help`, and adds a hint to the error for a mistyped one."""

    def decorate(function: Callable[Keywords, Result]) -> Callable[Keywords, Result]:
        *own, shared = inspect.signature(function).parameters.values()
        spelt = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None if kind.FLAGS[name].convert else False,
                annotation=hint,
            )
            for name, hint in get_args(shared.annotation)[0].__annotations__.items()
        ]
        signature = inspect.signature(function).replace(parameters=own + spelt)

        @functools.wraps(function)
        def checked(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() has no keyword {name!r}{nearest(name, list(signature.parameters))}"
                )
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = signature
        return checked

    return decorate


def run_program(name: str, arguments: dict[str, Any]) -> Any:
    """`arguments` are `input`, `output`, `shared` and the other fields of the program's parameters."""
    program = programs.load(name)
    arguments = arguments.pop("shared") | arguments
    flags = program.parameters.FLAGS
    # A default is left out of the history, as it is for a command.
    keywords = {key: value for key, value in arguments.items() if not _is_default(value, flags[key].default)}
    keywords |= {key: _in_memory(value) for key, value in keywords.items() if flags[key].convert in DATA_PATHS}
    input = keywords.pop("input", None)
    origin: Names | Source = NoTraces()
    if input is not None or program.parameters.NEEDS_TRACES:
        origin = as_source(input) if isinstance(input, DataSet) else paths_of("input", input)
        keywords["input"] = origin if isinstance(origin, Names) else str(origin)
    stage = program.stage(scan_keywords(program.parameters, keywords), by_keyword=True)
    given = stage.parameters
    with warnings_held(given.verbose) as texts, ExitStack() as committing, ExitStack() as closing:
        texts += map(str, stage.warnings)
        destination = committing.enter_context(destination_at(given.output)) if given.output else None
        target = Target(destination, given.output, given.write_options())
        output = run_chain([stage], origin, target, committing, given.threads, cluster_for(given, closing))
        return None if destination else output.result if output.writer is None else data_set_of(output)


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


def paths_of(name: str, value: Any) -> Names:
    """One path, or several in a list or from a generator, such as Path.glob, whose order is then made natural."""
    if isinstance(value, Iterator):
        return Names(sorted((path_of(name, each) for each in value), key=natural_order) or [path_of(name, [])])
    return Names(path_of(name, each) for each in (value if isinstance(value, list | tuple) and value else [value]))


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
