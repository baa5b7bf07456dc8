"""trmath's work: the formula on a few traces at a time, in float64."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.parameters.formulas import Formula, evaluation
from uspjob.programs.trmath import VARIABLES, Trmath, pairing
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.signals.sampling import TimeAxis

# The samples that are worked on at once, which as float64 should stay in the cache.
_TILE_SAMPLES = 2**15


class _Arithmetic(NamedTuple):
    formula: Formula
    other: Source | None

    def apply(self, traces: Traces) -> Array:
        words = evaluation.words_for(self.formula, traces.headers, traces.positions, VARIABLES)
        given = {name: values[:, None] for name, values in words.items()} | {"a": traces.samples}
        if self.other is not None:
            given["b"] = pairing.samples_at(self.other, traces.positions)
        times = traces.axis.times
        result = np.empty_like(traces.samples)
        for first in range(0, len(result), size := max(_TILE_SAMPLES // len(times), 1)):
            tile = {name: values[first : first + size].astype(np.float64) for name, values in given.items()}
            result[first : first + size] = evaluation.evaluated(self.formula, tile | {"t": times})
        if not np.isfinite(np.vecdot(result, result)).all():
            self._require_finite(result, given | {"t": times}, traces)
        return result

    def _require_finite(self, result: Array, given: dict[str, Array], traces: Traces) -> None:
        for row, sample in np.argwhere(~np.isfinite(result))[:1]:
            values = {name: float(np.broadcast_to(each, result.shape)[row, sample]) for name, each in given.items()}
            cause = evaluation.cause_of_failure(self.formula, values) or "a result that is too large for 32-bit floats"
            place = f"trace {traces.positions[row] + 1}, sample {sample + 1}"
            raise DataError(f"{traces.headers.layout.name}: {place}: --formula meets {cause}")


def operate(parameters: Trmath, source: Source, reader: Reader, output: Output) -> Source:
    names = list(parameters.formula.names)
    if "t" in names:
        TimeAxis.required(source, may_be_depth=True)
    if any(name in BIN_INDICES for name in names):
        source = reader.with_bins(source, must_be_sure=False)
    other = None
    if parameters.other is not None:
        source, other = pairing.paired(source, reader.open_second(parameters.other), reader)
    return operations.on_samples(source, _Arithmetic(parameters.formula, other).apply, takes_nan=True)
