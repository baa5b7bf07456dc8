"""ReadKeywords and writing data sets, and running jobs."""

from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from uspjob.api.calling import data_set_of, destination_at, path_of, paths_of, settings_of, warnings_held, with_keywords
from uspjob.api.keywords import Path, Places, ReadKeywords
from uspjob.dataset import DataSet, as_source
from uspjob.engine.outputs import Target, copy, running
from uspjob.engine.threads import Engine
from uspjob.errors import DataError, WrongType
from uspjob.formats.opening.inputs import open_source
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading.selection import positions_in
from uspjob.parameters.shared import DataFlags, EngineFlags, InputFlags


@with_keywords(InputFlags)
def read(
    path: Path | Sequence[Path], *, traces: slice | ArrayLike | None = None, **reading: Unpack[ReadKeywords]
) -> DataSet:
    """Read a USP, SEG-Y, SU, SEG-2 or SEG-D file, or several, or a folder. `traces` reads only those: a slice,
    numbers from 0, or a mask. The other keywords are the commands' flags of the same names."""
    options = settings_of(InputFlags, reading).read_options()
    with warnings_held(), running("read", Engine(), options, Target()) as (reader, output):
        source = reader.with_bins(open_source(paths_of("path", path), options, reader.closing), must_be_sure=False)
        chosen = reader.records(source) if options.regroups else source
        if traces is not None:
            positions = positions_in((chosen := reader.rereadable(chosen)).count or 0, traces)
            chosen = reader.selected(chosen, positions)
        copy(chosen, reader, output)
        reader.finish(source)
        return data_set_of(output)


def write(
    path: Path, data: DataSet, *, format: str | None = None, byte_order: str | None = None, header: Places | None = None
) -> None:
    """Write a data set, in the format of the path's extension or else the one it was read from."""
    options = settings_of(DataFlags, locals()).write_options()
    name = path_of("path", path)
    if not isinstance(data, DataSet):
        raise WrongType(f"data: it must be a DataSet, not a {type(data).__name__}")
    with (
        warnings_held(),
        destination_at(name) as destination,
        running("write", Engine(), ReadOptions(), Target(destination, name, options)) as (reader, output),
    ):
        copy(source := as_source(data), reader, output)
        reader.finish(source)


def run_job(
    path: Path, *arguments: object, threads: int | None = None, scheduler: str | None = None, workers: int | None = None
) -> None:
    """Check and run a job file, as startjob does. The arguments are $1, $2 ... in the job."""
    from uspjob.deck import check, interpreter

    engine = settings_of(EngineFlags, locals())
    name = path_of("path", path)
    with warnings_held() as texts:
        if status := interpreter.run_job(check.check_job(name, [*map(str, arguments)]), engine, texts.append):
            raise DataError(f"{name}: the job ended with exit {status}")
