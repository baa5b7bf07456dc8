"""Which traces make which supergathers, and around which nodes those lie."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, Range, distinct, pair_keys
from uspjob.errors import DataError
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import offsets_of

_MOST_NODES = 240
_MOST_CLASSES = 96
FEWEST_CLASSES = 4
# Supergathers grow until they have this many offsets, or stop gaining; a node has at most so many.
_WANTED_CLASSES = 24
_WIDEST_MIX = 12
_GATHERS_A_NODE = 12
# Offsets are the same within this share of the longest, since coordinates are rounded.
_SAME_OFFSET = 0.002
BINNED = np.dtype([("trace", "i8"), ("line", "i4"), ("cmp", "i4"), ("offset", "f4")])


def binned_in(block: Block) -> Array:
    found = np.empty(block.size, BINNED)
    found["trace"] = block.positions
    found["offset"] = offsets_of(block)
    found["line"] = block.integers("LinInd")
    found["cmp"] = block.integers("DphInd")
    return found[block.live()]


class Supergathers(NamedTuple):
    """For each trace that is used, in order of supergather: its position, its supergather and its class of offset.
    Supergather g lies at node g // `each`. `lines` and `cmps` are the nodes' indices, and `offsets` the classes'."""

    traces: Array
    gathers: Array
    classes: Array
    offsets: Array
    lines: Array
    cmps: Array
    each: int
    mix: int


def plan(name: str, binned: Array, bin_size: float, every: int | None, mix: int | None) -> Supergathers:
    if not (binned["line"].any() or binned["cmp"].any()):
        raise DataError(f"{name}: it has no bin numbers (DphInd); run cmpbin first")
    if not binned["offset"].any():
        raise DataError(f"{name}: all its offsets (DstSgn) are zero; cmpbin makes them from the coordinates")
    axes = [Range.of(binned[word].astype(np.int64)) for word in ("line", "cmp")]
    places = [axis.place(binned[word]) for axis, word in zip(axes, ("line", "cmp"), strict=True)]
    classes, offsets = _classes(binned["offset"])
    mix = mix or _mix(places, classes)
    dimensions = max(sum(axis.size > 1 for axis in axes), 1)
    reach = float(np.quantile(binned["offset"], 0.8))
    fewest = math.ceil((axes[0].size * axes[1].size / _MOST_NODES) ** (1 / dimensions))
    wanted = every or max(fewest, 2 * mix, round(reach / 8 / bin_size) if bin_size else 0)
    mix = min(mix, wanted)
    nodes = []
    within = []
    indices = []
    counts = []
    for axis, place in zip(axes, places, strict=True):
        # The nodes share the axis evenly, and the supergathers of each lie around its middle.
        number = max(round(axis.size / wanted), 1)
        edges = np.arange(number + 1) * axis.size // number
        counts.append(min(max(axis.size // number // mix, 1), math.ceil(_GATHERS_A_NODE ** (1 / dimensions))))
        nodes.append(np.searchsorted(edges, place, "right") - 1)
        first = (edges[:-1] + edges[1:] - min(counts[-1] * mix, axis.size)) // 2
        within.append((place - first[nodes[-1]]) // mix)
        indices.append(axis.value((edges[:-1] + edges[1:] - 1) // 2))
    used = np.flatnonzero(
        np.all([(each >= 0) & (each < count) for each, count in zip(within, counts, strict=True)], axis=0)
    )
    gathers = (((nodes[0] * len(indices[1]) + nodes[1]) * counts[0] + within[0]) * counts[1] + within[1])[used]
    if (fullest := _filled(gathers, classes[used]).max(initial=0)) < FEWEST_CLASSES:
        raise DataError(
            f"{name}: it is too thin to pick: the fullest supergather of {mix} bins has {fullest} different offsets, "
            f"and {FEWEST_CLASSES} are needed; give a wider --mix, or write the table by hand"
        )
    used = used[order := np.argsort(gathers, kind="stable")]
    return Supergathers(
        binned["trace"][used],
        gathers[order],
        classes[used],
        offsets,
        indices[0],
        indices[1],
        counts[0] * counts[1],
        mix,
    )


def _classes(offsets: Array) -> tuple[Array, Array]:
    """Each trace's, and the rms offset of each. They are narrower at far offsets, where moveout changes faster."""
    known = np.unique(offsets)
    blur = _SAME_OFFSET * known[-1]
    starts = np.flatnonzero(np.diff(known, prepend=-np.inf) > blur)
    widest = (np.maximum.reduceat(known, starts) - known[starts]).max()
    if len(starts) > _MOST_CLASSES or widest > 2 * blur:
        cells = ((offsets / np.quantile(offsets, 0.995)).clip(max=1.2) ** 1.3 * _MOST_CLASSES).astype(np.int64)
        classes = np.searchsorted(distinct(cells), cells)
    else:
        classes = np.searchsorted(known[starts], offsets, "right") - 1
    return classes, np.sqrt(np.bincount(classes, offsets.astype(float) ** 2) / np.bincount(classes))


def _filled(gathers: Array, classes: Array) -> Array:
    """How many classes each gather has that has any."""
    return np.unique(distinct(gathers * 256 + classes) // 256, return_counts=True)[1]


def _mix(places: list[Array], classes: Array) -> int:
    best = 1
    most = 0.0
    for mix in range(1, _WIDEST_MIX + 1):
        if (filled := float(np.median(_filled(pair_keys(places[0] // mix, places[1] // mix), classes)))) > 1.1 * most:
            best = mix
            most = filled
        if most >= min(_WANTED_CLASSES, classes.max() + 1):
            break
    return best
