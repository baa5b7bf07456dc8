"""The bins that results are delivered on, as the headers of a stack give them."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, repeats
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.traces.line import LineHeader
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.survey.coordinates import points_of
from uspjob.seismic.survey.surface import Scattered

_ROW = np.dtype(
    [
        *((name, "i8") for name in (*BIN_INDICES, "FoldNm", "RcComp")),
        ("centre", "f8", 2),
        ("surface", "f8"),
        ("datum", "f8"),
        ("ground", "f8"),
        ("slow", "f8"),
        ("is_live", "?"),
    ]
)


class BinTable(NamedTuple):
    """`rows` has one for each trace. `surface` is the datum that the traces were processed on, and `datum` the one that
    they are on now. In a model, `ground` is the true surface, and `slow` the thickness that statics have replaced."""

    name: str
    line: LineHeader
    rows: Array

    @classmethod
    def of(cls, source: Source, reader: Reader) -> "BinTable":
        rows = np.concatenate(list(reader.map_blocks(source, _rows_in)))
        if not source.line.is_delivered:
            rows["surface"] = rows["datum"]
            _fill_empty_bins(rows)
        return cls(source.name, source.line, rows)

    @property
    def keys(self) -> Array:
        return pair_keys(*(self.rows[word] for word in BIN_INDICES))

    @property
    def is_area(self) -> bool:
        return all(np.ptp(self.rows[word]) for word in BIN_INDICES)

    @property
    def flat_datum(self) -> float | None:
        datums = self.rows["datum"]
        return None if np.ptp(datums) else float(datums[0])

    @property
    def is_floating(self) -> bool:
        return bool((self.rows["datum"] == self.rows["surface"]).all())

    def require_stack(self) -> None:
        if not self.keys.any():
            raise DataError(f"{self.name}: it has no bin numbers (DphInd); give a stack's with --bins")
        components = self.rows["RcComp"][self.rows["is_live"]]
        if repeats(self.keys[self.rows["is_live"]][components == components.max(initial=0)]):
            raise DataError(f"{self.name}: it has several traces in one bin; stack it first")

    def has_bins_of(self, other: "BinTable") -> bool:
        """The same numbers, and where both have centres, within half a step of each other."""
        if not np.array_equal(self.keys, other.keys):
            return False
        own, others = self.rows["centre"], other.rows["centre"]
        are_known = own.any(axis=1) & others.any(axis=1)
        step = np.median(np.hypot(*np.diff(np.unique(others, axis=0), axis=0).T)) if np.ptp(others, axis=0).any() else 0
        return bool((np.hypot(*(own - others)[are_known].T) <= (other.line.get("ILClIn") or step) / 2).all())

    def on_flat_datum(self, elevation: float) -> "BinTable":
        rows = self.rows.copy()
        rows["datum"] = elevation
        return self._replace(rows=rows)


def _rows_in(block: Block) -> Array:
    if geography.units_of(block):
        raise DataError(f"{block.layout.name}: its coordinates are longitudes and latitudes; cmpbin makes them lengths")
    rows = np.empty(block.size, _ROW)
    for name in (*BIN_INDICES, "FoldNm", "RcComp"):
        rows[name] = block.integers(name)
    rows["is_live"] = block.live()
    rows["centre"] = np.where(block.live()[:, None], centres_in(block), points_of(block, CENTRE))
    rows["surface"] = block.word("GrpElv")
    rows["datum"] = block.word("RfSrEl")
    rows["ground"] = block.word("SrPtEl")
    rows["slow"] = block.word("ShtDep")
    return rows


def _fill_empty_bins(rows: Array) -> None:
    """In place: they get the datum of the bins around them."""
    live = rows[rows["is_live"]]
    if 0 < len(live) < len(rows):
        places = np.stack([rows[word] for word in BIN_INDICES], axis=1).astype(float)
        around = Scattered.of(places[rows["is_live"]], live["datum"]).at(places[~rows["is_live"]])
        rows["surface"][~rows["is_live"]] = rows["datum"][~rows["is_live"]] = around.round(2)
