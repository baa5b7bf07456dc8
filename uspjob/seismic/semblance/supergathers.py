"""Which traces make which supergathers, and around which nodes those lie."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, Range, distinct
from uspjob.errors import DataError
from uspjob.seismic.survey.spread import reach_of

# The nodes in each reach of the spread. More follow a faster change along the line, and cost time. Empirical.
_NODES_A_REACH = 8
# About the most nodes, unless --every asks for more. It bounds the time on a large survey.
_MOST_NODES = 240
# The most supergathers at a node. More are steadier in noise, and cost reading.
_GATHERS_A_NODE = 12

# With fewer different offsets than this, any hyperbola would fit.
FEWEST_CLASSES = 4
# Offsets are the same within this share of the longest, since coordinates are rounded.
_SAME_OFFSET = 0.002
# Where there are more different offsets than this, they are cut into about so many classes. More cost time.
_MOST_CLASSES = 96
# Those are even in this power of the offset, and so narrower far out, where moveout changes faster. Empirical.
_CLASS_POWER = 1.3
# They are laid over this share of the traces, so that a few stray offsets do not widen them.
_CLASSED_SHARE = 0.995
# Offsets beyond this many times the end of that range share the last class.
_LAST_CLASS = 1.2

# Supergathers grow until they have this many classes. Empirical.
_WANTED_CLASSES = 24
# In bins: they grow no wider, since dips smear them.
_WIDEST_MIX = 12
# A wider one is taken only if it has this many times the classes.
_LEAST_GROWTH = 1.1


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

    @property
    def filled_nodes(self) -> Array:
        return np.unique(self.gathers // self.each)

    @property
    def fullest(self) -> int:
        """The most different offsets in one supergather."""
        return int(_filled(self.gathers, self.classes).max(initial=0))

    def bin_of(self, node: int) -> tuple[int, int]:
        line, cmp = divmod(node, len(self.cmps))
        return int(self.lines[line]), int(self.cmps[cmp])

    def with_classes(self, is_kept: Array) -> "Supergathers":
        """Without the traces of the other classes."""
        rows = is_kept[self.classes]
        return self._replace(traces=self.traces[rows], gathers=self.gathers[rows], classes=self.classes[rows])

    def around(self, binned: Array, line: int, cmp: int) -> "Supergathers":
        """One node like these, at that bin."""
        axes = [Range.of(binned[word].astype(np.int64)) for word in ("line", "cmp")]
        along = max(round(self.each ** (1 / max(sum(axis.size > 1 for axis in axes), 1))), 1)
        within = []
        for axis, word, middle in zip(axes, ("line", "cmp"), (line, cmp), strict=True):
            steps = (binned[word] - middle) // (axis.step or 1)
            within.append((steps + along * self.mix // 2) // self.mix)
        used = np.flatnonzero(np.all([(each >= 0) & (each < along) for each in within], axis=0))
        numbers, gathers = np.unique((within[0] * along + within[1])[used], return_inverse=True)
        used = used[np.argsort(gathers, kind="stable")]
        members = binned["trace"][used], np.sort(gathers), _classes(binned["offset"])[0][used]
        return Supergathers(*members, self.offsets, np.array([line]), np.array([cmp]), max(len(numbers), 1), self.mix)


class _Nodes(NamedTuple):
    """Along one axis of the bins. The nodes have these `indices`, and `each` supergathers around each of them.
    A trace lies at the node `node_of`, in the supergather `within` it, unless that is out of range."""

    indices: Array
    each: int
    node_of: Array
    within: Array

    @classmethod
    def along(cls, axis: Range, places: Array, every: int, mix: int, most: int) -> "_Nodes":
        number = max(round(axis.size / every), 1)
        edges = np.arange(number + 1) * axis.size // number
        each = min(max(axis.size // number // mix, 1), most)
        node_of = np.searchsorted(edges, places, "right") - 1
        firsts = (edges[:-1] + edges[1:] - min(each * mix, axis.size)) // 2
        middles = (edges[:-1] + edges[1:] - 1) // 2
        return cls(axis.value(middles), each, node_of, (places - firsts[node_of]) // mix)

    @property
    def is_used(self) -> Array:
        return (self.within >= 0) & (self.within < self.each)


def plan(name: str, binned: Array, bin_size: float, every: int | None, mix: int | None) -> Supergathers:
    """`binned` is what `read_binned` gives. `bin_size` is 0 where it is not known."""
    if not (binned["line"].any() or binned["cmp"].any()):
        raise DataError(f"{name}: it has no bin numbers (DphInd); run cmpbin first")
    if not binned["offset"].any():
        raise DataError(f"{name}: all its offsets (DstSgn) are zero; cmpbin makes them from the coordinates")
    axes = [Range.of(binned[word].astype(np.int64)) for word in ("line", "cmp")]
    places = [axis.place(binned[word]) for axis, word in zip(axes, ("line", "cmp"), strict=True)]
    classes, offsets = _classes(binned["offset"])
    mix = mix or _mix(places[1], classes)
    dimensions = max(sum(axis.size > 1 for axis in axes), 1)
    if not every:
        for_speed = math.ceil((axes[0].size * axes[1].size / _MOST_NODES) ** (1 / dimensions))
        for_the_spread = round(reach_of(binned["offset"]) / _NODES_A_REACH / bin_size) if bin_size else 0
        every = max(for_speed, for_the_spread, 2 * mix)
    mix = min(mix, every)
    most = math.ceil(_GATHERS_A_NODE ** (1 / dimensions))
    lines, cmps = (_Nodes.along(axis, own, every, mix, most) for axis, own in zip(axes, places, strict=True))

    used = np.flatnonzero(lines.is_used & cmps.is_used)
    each = lines.each * cmps.each
    nodes = lines.node_of * len(cmps.indices) + cmps.node_of
    gathers = (nodes * each + lines.within * cmps.each + cmps.within)[used]
    order = np.argsort(gathers, kind="stable")
    used = used[order]
    return Supergathers(
        binned["trace"][used], gathers[order], classes[used], offsets, lines.indices, cmps.indices, each, mix
    )


def _classes(offsets: Array) -> tuple[Array, Array]:
    """Each trace's, and the rms offset of each. A spread with few different offsets has a class for each."""
    known = np.unique(offsets)
    blur = _SAME_OFFSET * known[-1]
    starts = np.flatnonzero(np.diff(known, prepend=-np.inf) > blur)
    widest = (np.maximum.reduceat(known, starts) - known[starts]).max()
    if len(starts) > _MOST_CLASSES or widest > 2 * blur:
        shares = (offsets / np.quantile(offsets, _CLASSED_SHARE)).clip(max=_LAST_CLASS)
        cells = (shares**_CLASS_POWER * _MOST_CLASSES).astype(np.int64)
        classes = np.searchsorted(distinct(cells), cells)
    else:
        classes = np.searchsorted(known[starts], offsets, "right") - 1
    return classes, np.sqrt(np.bincount(classes, offsets.astype(float) ** 2) / np.bincount(classes))


def _filled(gathers: Array, classes: Array) -> Array:
    """How many classes each gather has that has any."""
    count = classes.max(initial=0) + 1
    return np.unique(distinct(gathers * count + classes) // count, return_counts=True)[1]


def _mix(cmps: Array, classes: Array) -> int:
    """On an area, the classes of all lines count together, so its supergathers stay narrower than they could be."""
    best = 1
    most = 0.0
    for mix in range(1, _WIDEST_MIX + 1):
        filled = float(np.median(_filled(cmps // mix, classes)))
        if filled > _LEAST_GROWTH * most:
            best = mix
            most = filled
        if most >= min(_WANTED_CLASSES, classes.max() + 1):
            break
    return best
