"""The receivers of one shot as neighbours, on a line or an area; and the best path through their traces."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from uspjob.arrays import Array

# The traces that are compared and stacked, each one's own among them. More are steadier in noise, and blur a step.
_NEAREST = 5
# Distances are compared to this many digits, so that equal ones are so in any unit.
_DIGITS = 4


class Neighbours(NamedTuple):
    """`nearest` is (traces, n), each trace's own first. `parents` makes a tree of the shortest links, with -1 where a
    part of the spread has none to the rest. In `order`, each trace comes after its parent."""

    nearest: Array
    parents: Array
    order: Array

    @classmethod
    def of(cls, receivers: Array) -> "Neighbours":
        count = len(receivers)
        own = np.arange(count)
        distances, nearest = map(
            np.asarray, KDTree(receivers).query(receivers, 1 + np.arange(min(2 * _NEAREST, count)))
        )
        distances = (distances / (np.max(distances) or 1)).round(_DIGITS) - (nearest == own[:, None])
        ranked = np.lexsort((nearest, distances))[:, :_NEAREST]
        distances, nearest = (np.take_along_axis(each, ranked, axis=1) for each in (distances, nearest))
        # A root beyond all traces joins the parts, by links that are longer than any true one.
        lengths = np.append(2 + distances, np.full(count, 4))
        ends = np.append(np.repeat(own, nearest.shape[1]), own), np.append(nearest, np.full(count, count))
        tree = csgraph.minimum_spanning_tree(sparse.csr_array((lengths, ends), (count + 1, count + 1)))
        order, parents = csgraph.breadth_first_order(tree, count, directed=False)
        return cls(nearest, np.where(parents == count, -1, parents)[:count], order[1:])

    def mean(self, values: Array) -> Array:
        return values[self.nearest].mean(axis=1)

    def median(self, values: Array) -> Array:
        return np.median(values[self.nearest], axis=1)

    def best_path(self, scores: Array, costs: Array) -> Array:
        """A column of `scores` for each trace, by Viterbi's method. It has the greatest sum of the scores, less each
        trace's cost for every column between its own and its parent's."""
        totals = scores.astype(float)
        columns = np.arange(scores.shape[1])
        links = list(zip(self.order.tolist(), self.parents[self.order].tolist(), strict=True))
        for trace, parent in reversed(links):
            if parent >= 0:
                ramp = costs[trace] * columns
                from_earlier = np.maximum.accumulate(totals[trace] + ramp) - ramp
                from_later = np.maximum.accumulate((totals[trace] - ramp)[::-1])[::-1] + ramp
                totals[parent] += np.maximum(from_earlier, from_later)
        path = np.zeros(len(scores), np.int64)
        for trace, parent in links:
            path[trace] = (totals[trace] - (parent >= 0) * costs[trace] * np.abs(columns - path[parent])).argmax()
        return path
