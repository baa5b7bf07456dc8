"""stat3d's work: from times and apertures to the samples and the window, by the manual's rules of rounding."""

import math

import numpy as np

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError, UsageError
from uspjob.formats.centre_fit import CENTRE, moments
from uspjob.formats.sources import Source
from uspjob.programs.stat3d import Stat3d
from uspjob.programs.stat3d.box_mean import Window
from uspjob.programs.stat3d.slabs import smooth
from uspjob.seismic.geometry import points_of
from uspjob.seismic.spread import usual_step

_DEFAULT_HALF = 3
# In steps. 0.3 / 0.1 falls just short of 3, and header spacings have only seven digits.
_SLACK, _RELATIVE_SLACK = 1e-6, 2e-7


def _steps(length: float, step: float, up: bool = False) -> int:
    """The whole steps that `length` encloses or, with `up`, needs."""
    ratio = max(-1e15, min(length / step, 1e15))
    slack = _SLACK + _RELATIVE_SLACK * abs(ratio)
    return math.ceil(ratio - slack) if up else math.floor(ratio + slack)


def run(parameters: Stat3d, source: Source, reader: Reader, output: Output) -> None:
    source = reader.records(reader.stored(source) if source.is_computed else source)
    if parameters.fdead and moments(reader.preview(source)).any():
        source = reader.with_centres(source := reader.rereadable(source), source)
    if (parameters.aplength and not (parameters.ildm or source.line.get("ILClIn"))) or (
        parameters.apwidth and not (parameters.cldm or source.line.get("CLClIn"))
    ):
        source = _with_spacings(reader.rereadable(source))
    line, chosen = source.line, _samples(parameters, source)
    height = _DEFAULT_HALF if parameters.apheight is None else _steps(parameters.apheight, line.interval * chosen.step)
    halves = (
        _half_width(source, parameters.apwidth, parameters.cldm, ("-apwidth", "-cldm", "CLClIn")),
        _half_width(source, parameters.aplength, parameters.ildm, ("-aplength", "-ildm", "ILClIn")),
        height,
    )
    # The window is clipped at the edges, so one that is wider than the volume adds nothing.
    sizes = line.get("NumRec"), line.get("NumTrc"), len(chosen)
    window = Window(*(min(max(half, 1), size - 1) for half, size in zip(halves, sizes, strict=True)))
    report.note("the window is {} records by {} traces by {} samples".format(*(2 * half + 1 for half in window)))
    smooth(source, output, chosen, window, parameters.fdead)


def _with_spacings(source: Source) -> Source:
    """Those that the line header lacks, from the bin centres of the middle records."""
    length, records = source.line.get("NumTrc"), source.line.get("NumRec")
    block = source.read(max(records // 2 - 1, 0) * length, 3 * length)
    points, words = points_of(block, CENTRE) @ (1, 1j), {}
    points = np.where(points != 0, points, np.nan).reshape(-1, length)
    for word, axis in (("ILClIn", 1), ("CLClIn", 0)):
        if len(steps := (each := np.abs(np.diff(points, axis=axis)))[each > 0]) and not source.line.get(word):
            words[word] = usual_step(steps, float(steps.sum()))
            report.inform(f"{source.name}: its bin centres give {word} {words[word]:g}")
    return source.with_line(source.line.set(**words))


def _samples(parameters: Stat3d, source: Source) -> range:
    line, final = source.line, source.layout.samples - 1
    if (parameters.tstart, parameters.tskip, parameters.tend, parameters.apheight) == (None,) * 4:
        return range(final + 1)
    if line.interval <= 0:
        raise DataError(
            f"{source.name}: it has no sample interval, so times cannot be turned into samples; give --sample-interval"
        )
    first, last = 0, final
    if parameters.tstart is not None:
        first = max(_steps(parameters.tstart - line.origin, line.interval, up=True), 0)
    if parameters.tend is not None and _steps(parameters.tend - line.origin, line.interval, up=True) > 0:
        last = min(_steps(parameters.tend - line.origin, line.interval), final)
    begins, ends = (f"{line.origin + min(at, final) * line.interval:g} {line.sample_unit}" for at in (first, last))
    if parameters.tend is not None and last <= first and final:
        raise UsageError(f"-tend must be greater than -tstart, but in {source.name} they come to {ends} and {begins}")
    if first > final:
        report.warn(f"{source.name}: -tstart is past the last sample, so only that one, at {ends}, is used")
    return range(min(first, final), last + 1, max(min(_steps(parameters.tskip or 0, line.interval), final), 1))


def _half_width(source: Source, aperture: float | None, given: float | None, names: tuple[str, str, str]) -> int:
    if aperture is None:
        return _DEFAULT_HALF
    spacing = given or abs(source.line.get(names[2]))
    if not 0 < spacing < math.inf:
        raise DataError("{}: {} needs {}, since the line header has no {}".format(source.name, *names))
    return _steps(aperture, spacing)
