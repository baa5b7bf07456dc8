"""The SEG-Y header of a delivered trace. It has nothing of any one source or receiver."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.segy.sampling import put_times
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words import tables
from uspjob.formats.words.tables import SEGY_TRACE, Word
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE

# In the line's unit: bins that are shorter get thousandths in their coordinates, and the others hundredths.
_FINE_BINS = 1
_SEQUENCE_NUMBERS = (Word(0, "i4"), Word(4, "i4"))


class Heading(NamedTuple):
    """All traces share one scalar of coordinates, since many loaders read only the first."""

    axis: TimeAxis
    line: LineHeader
    scalar: int

    @classmethod
    def of(cls, axis: TimeAxis, line: LineHeader, bins: Array) -> "Heading":
        parts = (1000, 100, 10) if 0 < line.get("ILClIn") < _FINE_BINS else (100, 10)
        fitting = (-each for each in parts if each * np.abs(bins["centre"]).max() < 2**31 - 1)
        return cls(axis, line, next(fitting, 1))

    def block(self, start: int, bins: Array, values: Array) -> Block:
        """`bins` are rows of the table of bins."""
        layout = Layout("segy", ">", self.axis.size)
        rows = np.zeros((len(bins), layout.header_bytes), np.uint8)
        for word in _SEQUENCE_NUMBERS:
            headers.view(layout, rows, word)[:] = start + 1 + np.arange(len(bins))
        headers.view(layout, rows, tables.TRACE_CODE)[:] = 1
        headers.view(layout, rows, tables.COORDINATE_UNITS)[:] = tables.COORDINATE_CODES["length"]
        headers.view(layout, rows, Word(tables.COORDINATE_SCALAR, "i2"))[:] = self.scalar
        headers.view(layout, rows, Word(tables.ELEVATION_SCALAR, "i2"))[:] = -100
        speed = np.full(len(bins), self.line.get("RepVel"))
        headers.put_word(layout, rows, tables.REPLACEMENT_VELOCITY, speed, "the replacement velocity")
        headers.put_word(layout, rows, tables.ENSEMBLE_NUMBER, self._numbers(bins), "the CMP number")
        words = {name: bins[name] for name in (*headers.BIN_INDICES, "FoldNm", "RcComp")}
        words |= {"GrpElv": bins["surface"], "SrPtEl": bins["ground"], "ShtDep": bins["slow"], "RfSrEl": bins["datum"]}
        for point in (CENTRE, SOURCE, RECEIVER):
            words |= dict(zip(point, bins["centre"].T, strict=True))
        for name, word_values in words.items():
            headers.put(layout, rows, name, word_values)
        if not self.line.is_depth:
            put_times(rows, layout, self._times(bins, values))
        return Block(layout, start, rows, values).with_dead(~bins["is_live"])

    def _numbers(self, bins: Array) -> Array:
        return (bins["LinInd"] - 1).clip(0) * self.line.get("MxDpIn") * bool(self.line.get("BinDim")) + bins["DphInd"]

    def _times(self, bins: Array, values: Array) -> dict[Word, Array]:
        """The statics from the surface to the datum, and the end of the mute. They are whole, since many loaders know
        no scalar of times."""
        one_way = 1000 * (bins["datum"] - bins["surface"]) / (self.line.get("RepVel") or np.inf)
        first_live = self.axis.origin + self.axis.interval * (values != 0).argmax(axis=1)
        return {
            SEGY_TRACE["InStAp"]: np.rint(one_way),
            SEGY_TRACE["RcStAp"]: np.rint(one_way),
            SEGY_TRACE["StaCor"]: np.rint(2 * one_way),
            tables.MUTE_END: np.rint(first_live.clip(0)),
        }
