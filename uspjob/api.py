"""The functions of the public API. Errors are exceptions, and warnings are DataWarnings."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, TypeAlias, overload

import numpy as np

from uspjob import programs, report
from uspjob.dataset import DataSet, as_source, from_block
from uspjob.engine.run import Run, Target
from uspjob.engine.threads import Threads
from uspjob.engine.writing import MemoryWriter
from uspjob.errors import DataError, DataWarning
from uspjob.formats.block import Block
from uspjob.formats.detect import open_source
from uspjob.formats.output import open_destination
from uspjob.programs.parts import flags
from uspjob.programs.parts.chain import run_chain
from uspjob.programs.parts.common import DataFlags, EngineFlags, InputFlags
from uspjob.programs.parts.program import Stage

Path: TypeAlias = str | os.PathLike[str]
# A byte number, "BYTE:TYPE", or None to drop the word.
Places: TypeAlias = Mapping[str, int | str | None]
Parameter: TypeAlias = float | bool | Path | Places | DataSet | None

_KEYWORDS = {"embedded_cards": "cards"}


@contextlib.contextmanager
def _warning_caller() -> Iterator[list[str]]:
    """Warnings wait until the work ends, so that they come from the caller's line and thread."""
    texts: list[str] = []
    try:
        with report.Report(texts.append).active():
            yield texts
    finally:
        for text in texts:
            warnings.warn(text, DataWarning, stacklevel=4)


def _scan(kind: type[flags.Flags], keywords: Mapping[str, Any]) -> flags.Scan:
    given = {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in keywords.items()}
    if given.get("header"):
        given["header"] = [f"{word}={'none' if place is None else place}" for word, place in given["header"].items()]
    return flags.scan_keywords(kind, given)


def _settings(kind: type[flags.AnyFlags], **keywords: Any) -> flags.AnyFlags:
    return flags.build(kind, _scan(kind, keywords), by_keyword=True)


def _result(run: Run) -> DataSet:
    assert isinstance(run.writer, MemoryWriter)
    return from_block(Block.joining(run.writer.blocks), run.writer.line, run.writer.was)


def read(
    path: Path,
    *,
    header: Places | None = None,
    record_key: str | None = None,
    traces_per_record: int | None = None,
    sample_format: int | None = None,
) -> DataSet:
    """Read a whole USP, SEG-Y or SU file. The keywords are the commands' flags of the same names."""
    options = _settings(
        InputFlags,
        header=header,
        record_key=record_key,
        traces_per_record=traces_per_record,
        sample_format=sample_format,
    ).read_options()
    with _warning_caller(), ExitStack() as closing:
        source = open_source(os.fspath(path), options, closing)
        run = Run("read", Threads(), closing, options)
        with run.running():
            run.convert(source)
        return _result(run)


def write(
    path: Path, data: DataSet, *, format: str | None = None, byte_order: str | None = None, header: Places | None = None
) -> None:
    """Write a data set, in the format of the path's extension or else the one it was read from."""
    options = _settings(DataFlags, format=format, byte_order=byte_order, header=header).write_options()
    with _warning_caller(), open_destination(os.fspath(path)) as destination, ExitStack() as closing:
        run = Run("write", Threads(), closing, target=Target(destination, os.fspath(path), options))
        with run.running():
            run.convert(as_source(data))


def run_job(
    path: Path, *arguments: object, threads: int | None = None, scheduler: str | None = None, workers: int | None = None
) -> None:
    """Check and run a job file, as startjob does. The arguments are $1, $2 ... in the job."""
    from uspjob.deck import check, runner

    engine = _settings(EngineFlags, threads=threads, scheduler=scheduler, workers=workers)
    with _warning_caller() as texts:
        if status := runner.run_job(check.check_job(os.fspath(path), [*map(str, arguments)]), engine, texts.append):
            raise DataError(f"{path}: the job ended with exit {status}")


class _ProgramFunction:
    """One of the programs as a function, whose keywords come from its flags."""

    def __init__(self, name: str) -> None:
        self.__name__, self._program = name, programs.load(name)
        kind = self._program.parameters
        fields = {name: flag for name, flag in flags.flags_of(kind).items() if name not in ("input", "output")}
        self._fields = {_KEYWORDS.get(name, name): name for name in fields}
        rows = [f"{_KEYWORDS.get(name, name)} ({flag.spelling}): {flag.help}" for name, flag in fields.items()]
        usage = "Takes a path or a DataSet. Writes `output` if that is given, and otherwise returns a DataSet."
        self.__doc__ = "\n".join([self._program.about, "", usage, "", *rows])
        word, defaults = inspect.Parameter, kind()
        self.__signature__ = inspect.Signature(
            [word("input", word.POSITIONAL_OR_KEYWORD), word("output", word.POSITIONAL_OR_KEYWORD, default=None)]
            + [word(key, word.KEYWORD_ONLY, default=getattr(defaults, name)) for key, name in self._fields.items()]
        )

    @overload
    def __call__(self, input: Path | DataSet, output: None = None, **parameters: Parameter) -> DataSet: ...

    @overload
    def __call__(self, input: Path | DataSet, output: Path, **parameters: Parameter) -> None: ...

    def __call__(self, input: Path | DataSet, output: Path | None = None, **parameters: Parameter) -> DataSet | None:
        with _warning_caller() as texts, ExitStack() as committing, ExitStack() as closing:
            stage = self._stage(None if isinstance(input, DataSet) else input, output, parameters)
            texts += map(str, stage.warnings)
            given, name = stage.parameters, stage.parameters.output
            target = Target(
                committing.enter_context(open_destination(name)) if name else None, name, given.write_options()
            )
            origin = as_source(input) if isinstance(input, DataSet) else os.fspath(input)
            cluster = given.cluster(closing)
            run = run_chain([stage], origin, target, committing, given.threads, cluster, leaves_printouts=False)
            return None if name else _result(run)

    def _stage(self, input: Path | None, output: Path | None, parameters: Mapping[str, Parameter]) -> Stage:
        keywords: dict[str, Any] = {"input": input, "output": output}
        for key, value in parameters.items():
            if key not in self._fields:
                raise TypeError(f"{self.__name__}() has no keyword {key!r}{flags.nearest(key, list(self._fields))}")
            value = DataSet(value) if isinstance(value, np.ndarray) else value
            keywords[self._fields[key]] = as_source(value) if isinstance(value, DataSet) else value
        return self._program.stage(_scan(self._program.parameters, keywords), by_keyword=True)


azfilt = _ProgramFunction("azfilt")
piestkt = _ProgramFunction("piestkt")
pwmigrate = _ProgramFunction("pwmigrate")
pwsynth = _ProgramFunction("pwsynth")
stack3d = _ProgramFunction("stack3d")
stackc = _ProgramFunction("stackc")
stat3d = _ProgramFunction("stat3d")
