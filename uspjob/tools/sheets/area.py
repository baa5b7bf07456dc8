"""The sheet of a 3D survey: an inline, a crossline and a time slice, and how each sector differs from the stack."""

import functools
import os
from collections.abc import Sequence

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import views
from uspjob.pictures.panels import DELAY
from uspjob.pictures.views import Axis, View
from uspjob.seismic.signals.fourier import analytic
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.tools.sheets import delays, sections
from uspjob.tools.tool import opened

# In inches: the width of each sector's map.
_SECTOR_WIDTH = 4.2


def rows_of(name: str, signal_name: str | None, sector_names: Sequence[str]) -> list[list[View]]:
    with opened("sheet", name, InputFlags()) as (source, reader):
        stack = reader.records(reader.rereadable(source))
        signal = _like(stack, signal_name, reader) if signal_name else None
        axis = TimeAxis.required(stack)
        powers, turns = np.asarray(sum(reader.map_blocks(stack, functools.partial(_by_time, signal))))
        sample = int(powers.real.argmax())
        time_slice = views.time_slice(stack, reader, axis.times[sample])
        folds = np.concatenate(list(reader.map_blocks(stack, lambda block: block.integers("FoldNm").clip(1))))
        means = time_slice.values / folds.reshape(time_slice.values.shape[::-1]).T
        time_slice = time_slice._replace(title=f"{time_slice.title}, over its fold", values=means)
        if signal:
            time_slice = sections.shaded(
                time_slice, np.nan_to_num(views.time_slice(signal, reader, axis.times[sample]).values)
            )
        rows = [[views.fold_map(stack, reader), time_slice], _sections(stack, signal, reader)]
        if sector_names:
            sectors = [_like(stack, each, reader) for each in sector_names]
            found = [delays.measured(each, stack, reader, sample, turns) for each in sectors]
            rows[1].append(_by_sector(found, sector_names, rows[1][0]))
            rows.append(_maps(found, sector_names, time_slice, axis.times[sample]))
        return rows


def _like(stack: Source, name: str, reader: Reader) -> Source:
    other = reader.records(reader.open_second(name))
    if (other.count, TimeAxis.of(other)) != (stack.count, TimeAxis.of(stack)):
        raise DataError(f"{name}: it has other bins or samples than {stack.name}")
    return other


def _by_time(signal: Source | None, block: Block) -> Array:
    """The power that is signal, and the turn of the phase from each sample to the next: (2, samples)."""
    values = block.floats() * block.live()[:, None]
    weights = signal.read(block.start, block.size).floats() + np.float32(1e-3) if signal else 1
    waves = analytic(values).astype(complex)
    turns = np.pad(waves[:, 1:] * waves[:, :-1].conj(), ((0, 0), (0, 1)))
    return np.array([(np.square(values, dtype=float) * weights).sum(axis=0), (turns * weights).sum(axis=0)])


def _sections(stack: Source, signal: Source | None, reader: Reader) -> list[View]:
    middle = stack.read((stack.line.get("NumRec") // 2 * 2 + 1) * stack.line.get("NumTrc") // 2, 1)
    found = []
    for word, noun in (("LinInd", "Inline"), ("DphInd", "Crossline")):
        index = int(middle.integers(word)[0])
        view = views.by_index(stack, reader, word, index)._replace(title=f"{noun} {index}", width=6.5)
        view = sections.levelled(view, sections.STACK_AGC)
        if signal:
            view = sections.shaded(view, np.nan_to_num(views.by_index(signal, reader, word, index).values))
        found.append(view)
    return found


def _by_sector(found: Sequence[delays.Delays], names: Sequence[str], section: View) -> View:
    belief = None if section.belief is None else np.tile(section.belief.max(axis=0), (len(names), 1))
    values = np.array([each.by_time for each in found])
    values = values if belief is None else np.where(belief == 1, values, np.nan)
    return View("Each sector against the stack,\nover all bins", values, Axis("Sector"), section.y, True, DELAY, 3.4)


def _maps(found: Sequence[delays.Delays], names: Sequence[str], time_slice: View, time: float) -> list[View]:
    maps = [each.by_bin(time_slice.values.shape[::-1]).T for each in found]
    largest = float(np.quantile(np.abs(np.nan_to_num(maps)), 0.98)) or 1
    return [
        time_slice._replace(
            title=f"{number}: {os.path.basename(name)} at {time:g} ms,\n{each.overall:+.1f} ms against the stack",
            values=values,
            quantity=DELAY,
            width=_SECTOR_WIDTH,
            scale=largest,
        )
        for number, (name, each, values) in enumerate(zip(names, found, maps, strict=True), 1)
    ]
