"""First arrivals as the shortest paths through a network of straight links, by Dijkstra's method."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from uspjob.arrays import Array, run_starts
from uspjob.programs.shottomo.mesh import Layers

# In steps between nodes: the longest link. Longer ones give more directions and truer times, at a cost as its square.
_LONGEST_LINK = 3.3
# The points of a link at which the slowness is taken.
_POINTS = 4
# The links that are laid at a time, which bounds the memory.
_LINKS_AT_ONCE = 2**15
# The sources whose rays are found together. Fewer keep to a shorter stretch of the line, at more cost in Python.
_SOURCES_AT_ONCE = 16
# In steps between the deepest nodes: how far a ray may stray outside the stretch between its ends.
_MARGIN = 3


class Subnetwork(NamedTuple):
    """The part of the network that some rays need, with its nodes numbered from 0. Link k goes from `heads[k]` to
    `tails[k]`, and they are in that order. `starts` and `ends` have a node for each ray."""

    heads: Array
    tails: Array
    lengths: sparse.csr_array
    starts: Array
    ends: Array


# Maps a function over the stretches, on threads or a cluster.
Mapper = Callable[[Callable[[Subnetwork], sparse.csr_array], Iterable[Subnetwork]], Iterator[sparse.csr_array]]


class Network:
    """`ground` is (2, n): positions and elevations. `ends` is (2, rays, 2): the position and the depth of each ray's
    start and end. `nodes` is the mesh that the links join, and `cells` the one that holds the slowness."""

    def __init__(self, ground: Array, ends: Array, nodes: Layers, cells: Layers, mapper: Mapper) -> None:
        self.mapper = mapper
        self.margin = _MARGIN * nodes.spacings[-1]
        points, numbers = np.unique(np.append(ends @ (1, 1j), np.stack(nodes.nodes, 1) @ (1, 1j)), return_inverse=True)
        self.positions = points.real
        starts, finishes = numbers[: ends[..., 0].size].reshape(2, -1)
        # A ray is the same both ways, and each start costs a search.
        self.starts, self.ends = sorted((starts, finishes), key=lambda each: len(np.unique(each)))
        self.heads, self.tails = _links(points, nodes)
        cuts = range(_LINKS_AT_ONCE, len(self.heads), _LINKS_AT_ONCE)
        pairs = zip(np.split(self.heads, cuts), np.split(self.tails, cuts), strict=True)
        self.lengths = sparse.vstack([_lengths(ground, cells, points[a], points[b]) for a, b in pairs], "csr")

    def paths(self, slowness: Array) -> sparse.csr_array:
        """(rays, cells): the length of each ray that falls to each cell. Times the slowness, that is its time."""
        order = np.argsort(self.starts, kind="stable")
        batches = np.split(order, run_starts(self.starts[order])[_SOURCES_AT_ONCE::_SOURCES_AT_ONCE])
        found = self.mapper(functools.partial(_paths, slowness), map(self._stretch, batches))
        return sparse.vstack(list(found), "csr")[np.argsort(order)]

    def _stretch(self, rays: Array) -> Subnetwork:
        own = self.positions[np.append(self.starts[rays], self.ends[rays])]
        first, stop = np.searchsorted(self.positions, (own.min() - self.margin, own.max() + self.margin))
        links = slice(*np.searchsorted(self.heads, (first, stop)))
        heads, tails, starts, ends = (
            each - first for each in (self.heads[links], self.tails[links], self.starts[rays], self.ends[rays])
        )
        return Subnetwork(heads, tails, self.lengths[links], starts, ends)


def _links(points: Array, nodes: Layers) -> tuple[Array, Array]:
    """Between points that lie within a few of their own layer's steps. The points are position + i·depth, in order."""
    steps = np.interp(points.imag, nodes.depths, nodes.spacings)
    layers = np.searchsorted(nodes.depths, points.imag, "right")
    places = np.stack([points.real, points.imag], axis=1)
    found = []
    for layer in np.unique(layers):
        own = np.flatnonzero(layers == layer)
        reach = _LONGEST_LINK * steps[own].max()
        below = np.flatnonzero((layers >= layer) & (points.imag <= points.imag[own].max() + reach))
        near = KDTree(places[own]).sparse_distance_matrix(KDTree(places[below]), reach, output_type="ndarray")
        one, other = own[near["i"]], below[near["j"]]
        keys = np.minimum(one, other) * len(points) + np.maximum(one, other)
        found.append(keys[(layers[other] > layer) | (one < other)])
    heads, tails = np.divmod(np.sort(np.concatenate(found)), len(points))
    return heads.astype(np.int32), tails.astype(np.int32)


def _lengths(ground: Array, cells: Layers, heads: Array, tails: Array) -> sparse.csr_array:
    """(links, cells), by the midpoint rule. A link that cuts across a hollow has the slowness of the surface there."""
    heads, tails = (each.real + 1j * (np.interp(each.real, *ground) - each.imag) for each in (heads, tails))
    points = heads[:, None] + (tails - heads)[:, None] * (np.arange(_POINTS) + 0.5) / _POINTS
    weights = np.broadcast_to(np.abs(tails - heads)[:, None] / _POINTS, points.shape)
    return cells.sums(points.real, np.interp(points.real, *ground) - points.imag, weights)


def _paths(slowness: Array, stretch: Subnetwork) -> sparse.csr_array:
    heads, tails, lengths, starts, ends = stretch
    count = int(max(tails.max(), starts.max(), ends.max())) + 1
    times = sparse.csr_array(
        ((lengths @ slowness.astype(np.float32)).astype(float), tails, np.searchsorted(heads, np.arange(count + 1))),
        (count, count),
    )
    sources, source_of = np.unique(starts, return_inverse=True)
    before = csgraph.dijkstra(times + times.T, indices=sources, return_predecessors=True)[1]

    keys = heads.astype(np.int64) * count + tails
    rays = np.arange(len(ends))
    nodes = ends.astype(np.int64)
    steps = [np.empty((2, 0), np.int64)]
    while (goes_on := (earlier := before[source_of[rays], nodes].astype(np.int64)) >= 0).any():
        rays, later, nodes = rays[goes_on], nodes[goes_on], earlier[goes_on]
        links = np.searchsorted(keys, np.minimum(later, nodes) * count + np.maximum(later, nodes))
        steps.append(np.stack([rays, links]))
    used = np.hstack(steps).astype(np.int32)
    return sparse.csr_array((np.ones(used.shape[1], np.float32), tuple(used)), (len(ends), len(keys))) @ lengths
