"""A data set as an xarray DataArray, with named axes."""

from typing import Any

import numpy as np

from uspjob.arrays import Array, pair_keys, repeats
from uspjob.errors import UsageError
from uspjob.formats.meanings.header_arrays import HeaderArrays
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.tables import DEAD

# Traces are laid on a grid only if that has at most this many bins for each, which bounds its memory.
_MOST_BINS_A_TRACE = 20


def as_data_array(samples: Array, axis: Array, headers: HeaderArrays, line: LineHeader) -> Any:
    """Each header word that is in use is a coordinate. In a cube, a bin without a live trace is NaN."""
    try:
        import xarray
    except ImportError:
        raise UsageError("to_xarray() needs xarray: run pip install xarray") from None
    down = "depth" if line.is_depth else "time"
    grid = _grid(headers, line)
    axes, places = zip(*(np.unique(values, return_inverse=True) for values in grid.values()), strict=True)

    def placed(values: Array, fill: float) -> Array:
        result = np.full((*map(len, axes), *values.shape[1:]), fill, values.dtype)
        result[places] = values
        return result

    coordinates: dict[str, Any] = {
        str(name): (tuple(grid), placed(headers[name], 0)) for name in list(headers) if headers[name].any()
    }
    coordinates |= dict(zip(grid, axes, strict=True)) | {down: (down, axis, {"units": line.sample_unit})}
    values = samples if "trace" in grid else np.where((headers["StaCor"] == DEAD)[:, None], np.float32("nan"), samples)
    return xarray.DataArray(placed(values, np.nan), coordinates, (*grid, down), "amplitude", dict(line.words))


def _grid(headers: HeaderArrays, line: LineHeader) -> dict[str, Array]:
    lines, crosslines = (headers[name].astype(np.int64) for name in ("LinInd", "DphInd"))
    if (
        line.get("AngInc")
        and line.get("RefVel")
        and crosslines.all()
        and not repeats(pair_keys(headers["PrRcNm"].astype(np.int64), crosslines))
    ):
        angles = line.get("AnglSt") + (headers["PrRcNm"] - 1) * line.get("AngInc")
        return {"angle": angles, "distance": (crosslines - 1) * line.get("Dx1000") / 1000}
    sizes = [len(np.unique(each)) for each in (lines, crosslines)]
    if (
        min(sizes) > 1
        and sizes[0] * sizes[1] <= _MOST_BINS_A_TRACE * len(lines)
        and not repeats(pair_keys(lines, crosslines))
    ):
        return {"inline": lines, "crossline": crosslines}
    return {"trace": np.arange(1, len(lines) + 1)}
