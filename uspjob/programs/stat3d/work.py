"""stat3d's work: from times and apertures to the samples and the window, by the manual's rules of rounding."""

import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader, TraceRange
from uspjob.errors import DataError, UsageError
from uspjob.formats.meanings.centre_fit import moments
from uspjob.formats.reading.joined import JoinedSource
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.stat3d import Stat3d, component_order, volume
from uspjob.programs.stat3d.box_mean import Window
from uspjob.programs.stat3d.slabs import Smoothing
from uspjob.running import components

# In steps: the half width of the window on an axis for which none is given.
_DEFAULT_HALF = 3
# In steps: what a length may fall short by. 0.3 / 0.1 falls just short of 3.
_SLACK = 1e-6
# And as a share, since header spacings have only seven digits.
_RELATIVE_SLACK = 2e-7
# A window of more steps is as long as any axis, and is held here so that it stays a whole number.
_MOST_STEPS = 1e15
# The records, from the middle of the volume, in which the spacings are measured.
_MEASURED_RECORDS = 3
# About the blocks that a piece takes while components are merged.
_MERGING_BLOCKS = 4


def _steps(length: float, step: float, up: bool = False) -> int:
    """The whole steps that `length` encloses or, with `up`, needs."""
    ratio = max(-_MOST_STEPS, min(length / step, _MOST_STEPS))
    slack = _SLACK + _RELATIVE_SLACK * abs(ratio)
    return math.ceil(ratio - slack) if up else math.floor(ratio + slack)


class _Aperture(NamedTuple):
    """Half the window's length in one direction, if its `flag` is given. The `spacing` is 0 while it is not known;
    `spacing_flag` or the line header's `word` would give it."""

    flag: str
    length: float | None
    spacing_flag: str
    word: str
    spacing: float

    @property
    def lacks_spacing(self) -> bool:
        return bool(self.length) and not self.spacing

    def measured(self, source: Source, axis: int) -> "_Aperture":
        """With the spacing of the bin centres of the middle records, if it lacks one."""
        if not self.lacks_spacing:
            return self
        length = source.line.get("NumTrc")
        records = source.line.get("NumRec")
        spacing = volume.measured_spacing(
            source.read(max(records // 2 - 1, 0) * length, _MEASURED_RECORDS * length), axis, length
        )
        if spacing:
            report.inform(f"{source.name}: its bin centres give {self.word} {spacing:g}")
        return self._replace(spacing=spacing)

    def half(self, name: str) -> int:
        if self.length is None:
            return _DEFAULT_HALF
        if not 0 < self.spacing < math.inf:
            raise DataError(f"{name}: {self.flag} needs {self.spacing_flag}, since the line header has no {self.word}")
        return _steps(self.length, self.spacing)

    def adjusted(self, half: int) -> str:
        return f"{self.flag} {half * self.spacing:g}" if self.spacing else f"{self.flag} ({half} steps)"


def run(parameters: Stat3d, source: Source, reader: Reader, output: Output) -> None:
    source = reader.stored(source) if source.is_computed else source
    if mixture := components.mixture(source, reader):
        _smooth_apart(parameters, reader.records(reader.rereadable(source)), reader, output, mixture)
    else:
        _planned(parameters, source, reader).write(output)


def _smooth_apart(parameters: Stat3d, source: Source, reader: Reader, output: Output, mixture: str) -> None:
    """Each component is a volume of its own. `mixture` is what to say if they cannot be taken apart."""
    positions = component_order.positions_of_each(source, reader)
    # The flags that make records have been obeyed, and do not describe one component.
    reader.options = reader.options._replace(record_key=None, traces_per_record=None)
    plans = [_planned(parameters, reader.selected(source, own), reader) for own in positions]
    # A component that has been padded to a rectangle has no places in the output for that.
    if sum(plan.source.count or 0 for plan in plans) != source.count:
        raise DataError(mixture)
    parameters.tell_used(f"its {len(plans)} components are smoothed apart")
    joined = JoinedSource(source.name, [plan.stored(reader) for plan in plans])
    merged = SelectedSource(joined, np.argsort(np.concatenate(positions)), joined.line)
    writer = output.start(source, source.line.with_samples(plans[0].samples), source.count)
    writer.write_pieces(TraceRange.blocks, reader.ranges(merged, 1), block_bytes(_MERGING_BLOCKS))


def _planned(parameters: Stat3d, source: Source, reader: Reader) -> Smoothing:
    source = volume.as_lines(source, reader)
    if parameters.fdead and moments(reader.preview(source)).any():
        source = reader.with_centres(source := reader.rereadable(source), source)
    stated = list(volume.stated_spacings(source, reader).items())
    along = _Aperture("-aplength", parameters.aplength, "-ildm", stated[0][0], parameters.ildm or stated[0][1])
    across = _Aperture("-apwidth", parameters.apwidth, "-cldm", stated[1][0], parameters.cldm or stated[1][1])
    if along.lacks_spacing or across.lacks_spacing:
        source = reader.rereadable(source)
        along = along.measured(source, 1)
        across = across.measured(source, 0)
    line = source.line
    chosen = _samples(parameters, source)
    height = _DEFAULT_HALF if parameters.apheight is None else _steps(parameters.apheight, line.interval * chosen.step)
    halves = across.half(source.name), along.half(source.name), height
    # The window is clipped at the edges, so one that is wider than the volume adds nothing.
    sizes = line.get("NumRec"), line.get("NumTrc"), len(chosen)
    window = Window(*(min(max(half, 1), size - 1) for half, size in zip(halves, sizes, strict=True)))
    first, last = (line.origin + line.interval * sample for sample in (chosen[0], chosen[-1]))
    step = line.interval * chosen.step
    parameters.tell_used(
        f"as adjusted: -tstart {first:g} -tskip {step:g} -tend {last:g} -apheight {window.down * step:g} "
        f"{along.adjusted(window.along)} {across.adjusted(window.across)}"
    )
    widths = (2 * half + 1 for half in window)
    parameters.tell_used("the window is {} records by {} traces by {} samples".format(*widths))
    return Smoothing(source, chosen, window, parameters.fdead)


def _samples(parameters: Stat3d, source: Source) -> range:
    line = source.line
    final = source.layout.samples - 1
    if (parameters.tstart, parameters.tskip, parameters.tend, parameters.apheight) == (None,) * 4:
        return range(final + 1)
    if line.interval <= 0:
        raise DataError(
            f"{source.name}: it has no sample interval, so times cannot be turned into samples; give --sample-interval"
        )
    first = 0
    last = final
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
