"""The stack that stack3d and stackc share: (Σ w·a^(1/n) / D)^n, where a^p keeps the sign of a.

Sums are kept in a structured array with one entry for each output trace. Sums over parts of a gather add up to
the sums over the whole, so a gather may be any length and its traces may come in any order.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, as_slice, numpy_settings, run_starts
from uspjob.seismic.signals.power import signed_power

# The samples that are added at once, which should stay in the cache.
_TILE_SAMPLES = 2**19
# The bytes of scattered sums that are copied out and back at once, for the nearest cache.
_SCATTERED_BYTES = 2**19
# Blackman's ends are zero but for rounding, and a sum of weights must not be rounding alone.
_NEGLIGIBLE_WEIGHT = 1e-12


class StackOptions(NamedTuple):
    """`divisor` is "", "traces" or "samples"; `semblance` is "", "output" or "weight"; `taper` is a key of TAPERS."""

    power: float = 1.0
    divisor: str = ""
    semblance: str = ""
    taper: str = ""
    by_distance: bool = False

    def planes(self) -> dict[str, type]:
        """The sums over samples that these options need. Squares and high powers would overflow float32."""
        planes: dict[str, type] = {}
        if self.semblance != "output":
            planes["roots"] = np.float32 if self.power >= 1 else np.float64
        if self.semblance:
            planes |= {"energy": np.float64} | ({} if self.roots_are_plain else {"plain": np.float32})
        if self.semblance or self.divisor == "samples":
            planes["nonzero"] = np.float32
        return planes

    @property
    def roots_are_plain(self) -> bool:
        return self.power == 1 and self.semblance != "output"

    @property
    def is_linear(self) -> bool:
        return self.power == 1 and self.divisor != "samples" and not self.semblance

    @property
    def only_adds(self) -> bool:
        return self.is_linear and not (self.taper or self.by_distance)


TAPERS = {"hamming": (0.54, 0.46, 0.0), "blackman": (0.42, 0.5, 0.08)}


def sums_type(options: StackOptions, samples: int, header_bytes: int) -> np.dtype[np.void]:
    planes = [(name, kind, (samples,)) for name, kind in options.planes().items()]
    totals = [("weight", np.float64), ("midpoint", np.float64, (3,)), ("datum", np.float64), ("fold", np.int64)]
    return np.dtype([*totals, ("header", np.uint8, (header_bytes,)), *planes], align=True)


def in_windows(offsets: Array, far_negative: float, near_negative: float, near: float, far: float) -> Array:
    """Ends are included, and zero is on the positive side."""
    return np.where(
        offsets < 0, (offsets >= far_negative) & (offsets <= near_negative), (offsets >= near) & (offsets <= far)
    )


def trace_weights(options: StackOptions, offsets: Array, least: Array, most: Array) -> Array:
    """`least` and `most` are the ends of the offset range of each trace's own gather."""
    weights = np.ones(len(offsets))
    if options.taper:
        spread = most - least
        phase = 2 * np.pi * (offsets - (least + most) / 2) / np.where(spread > 0, spread, 1)
        constant, first, second = TAPERS[options.taper]
        weights = constant + first * np.cos(phase) + second * np.cos(2 * phase)
        weights[weights < _NEGLIGIBLE_WEIGHT] = 0
    return weights * np.abs(offsets) if options.by_distance else weights


def add_traces(
    sums: Array,
    slots: Array,
    rows: Array,
    weights: Array,
    fetch: Callable[[Array | slice, Array], Array],
    options: StackOptions,
    stored: Array | None = None,
) -> int:
    """Add trace `rows[i]` to `sums[slots[i]]`, for ascending `slots`; return how many samples were not finite.

    `fetch(rows, out)` gives samples to read, decoded into `out` if need be. It is called for one cache-sized tile
    at a time, in which all gathers have one length, so that each sum is a batch of vector-matrix products and no
    gather touches another. `stored` has the samples of all rows, if they are float32 in either byte order.
    """
    planes = {name: sums[name] for name in options.planes()}
    samples = next(iter(planes.values())).shape[1]
    most = max(1, _TILE_SAMPLES // samples)
    buffers = np.empty((2, min(most, len(rows)), samples), np.float32)
    not_finite = 0
    with numpy_settings(samples):
        for alike in _alike_gathers(slots, most):
            if stored is not None and options.only_adds and isinstance(run := as_slice(rows[alike.ravel()]), slice):
                # One long call, during which the other threads never wait for this one.
                part = _plain_sums(stored[run], len(alike))
                _add_rows(planes["roots"], slots[alike[:, 0]], part)
                not_finite += _count_not_finite(stored[run], part)
                continue
            step = max(1, most // alike.shape[1])
            for members in (alike[first : first + step] for first in range(0, len(alike), step)):
                tile, work = buffers[:, : members.size]
                traces = fetch(as_slice(rows[members.ravel()]), tile)
                targets = slots[members[:, 0]]
                factors = weights[members].astype(np.float32)
                for index, (name, plane) in enumerate(planes.items()):
                    terms = _terms(name, traces, options.power, work)
                    part = _plain_sums(terms, len(members)) if options.only_adds else _weighted_sums(factors, terms)
                    _add_rows(plane, targets, part)
                    not_finite += 0 if index else _count_not_finite(traces, part)
    return not_finite


def _alike_gathers(slots: Array, most: int) -> Iterator[Array]:
    """Positions in `slots`, shaped (gathers, traces in each). A gather longer than `most` comes in parts."""
    starts = run_starts(slots)
    lengths = np.diff(starts, append=len(slots))
    for length in sorted(set(lengths.tolist())):
        alike = starts[lengths == length, None]
        for part in range(0, length, most):
            yield alike + np.arange(part, min(length, part + most))


def _plain_sums(traces: Array, gathers: int) -> Array:
    """In the order of the traces, so that the last bit does not depend on how they are stored. numpy swaps any
    bytes as it adds, a few kilobytes at a time."""
    return np.add.reduce(traces.reshape(gathers, -1, traces.shape[1]), axis=1)


def _count_not_finite(traces: Array, their_sums: Array) -> int:
    return 0 if np.isfinite(their_sums).all() else traces.size - int(np.count_nonzero(np.isfinite(traces)))


def _terms(plane: str, traces: Array, power: float, work: Array) -> Array:
    if plane == "roots" and power != 1:
        return signed_power(traces, 1 / power, work) if power > 1 else signed_power(traces.astype(float), 1 / power)
    if plane == "energy":
        wide = traces.astype(np.float64)
        return np.multiply(wide, wide, out=wide)
    if plane == "nonzero":
        work[...] = traces != 0
        return work
    return traces


def _weighted_sums(weights: Array, terms: Array) -> Array:
    gathers, length = weights.shape
    if length == 1:
        return terms * weights
    return np.matmul(weights.astype(terms.dtype, copy=False)[:, None], terms.reshape(gathers, length, -1))[:, 0]


def _add_rows(total: Array, rows: Array, more: Array) -> None:
    """Scattered rows are copied out and back, so a few at a time, which stay in the nearest cache meanwhile."""
    if isinstance(run := as_slice(rows), slice):
        total[run] += more
        return
    step = max(1, _SCATTERED_BYTES // more[0].nbytes)
    for first in range(0, len(rows), step):
        total[rows[first : first + step]] += more[first : first + step]


def finish(sums: Array, options: StackOptions) -> Array:
    """The output samples, as float32."""
    with np.errstate(all="ignore"):
        if options.semblance:
            plain = sums["roots" if options.roots_are_plain else "plain"].astype(np.float64)
            semblance = _divide(plain * plain, sums["nonzero"] * sums["energy"])
            if options.semblance == "output":
                return semblance.astype(np.float32)
        stack = sums["roots"]
        if options.divisor:
            stack = _divide(stack, sums["nonzero"] if options.divisor == "samples" else sums["weight"][:, None])
        if options.power != 1:
            stack = signed_power(stack, options.power)
        return (stack * semblance if options.semblance else stack).astype(np.float32, copy=False)


def _divide(top: Array, bottom: Array) -> Array:
    return np.where(bottom == 0, 0, top / bottom.astype(top.dtype, copy=False))
