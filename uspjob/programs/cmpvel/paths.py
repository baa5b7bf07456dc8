"""The best path down through a panel of semblance, by dynamic programming.

A path has one velocity V at each time. Over a step Δt at the time t, a layer of velocity r·V changes it, by Dix's
formula, by

    Δ log V = (r² - 1) · Δt / 2t

Only the moves that a layer could make are allowed, and the path maximizes

    Σ semblance(t, V) - cost · Σ |r² - usual²|
"""

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.cmpvel.layers import FASTEST_LAYER, SLOWEST_LAYER

# An interval velocity is usually this multiple of the stacking velocity above it. A path without events takes it.
_USUAL_LAYER = 1.15
# That cost, beside the usual best semblance at a time. A higher one follows fewer events. Empirical.
_LAYER_COST = 0.05
# A fall in velocity costs this many times as much as a rise, which keeps a path off multiples. Empirical.
_FALL_COST = 4
# The states of a path in each step of the scan. More allow the small moves of deep layers, and cost time.
_FINER = 3
# In steps of time: earlier times move as this one does, since near time 0 any move would be allowed.
_EARLIEST_STEPS = 4
# The most moves that are tried at a time. Where there are more, some are skipped, to bound the work.
_MOST_MOVES = 24


def best_paths(rewards: Array, times: Array, logs: Array) -> Array:
    """`rewards` is (..., times, velocities), at even `times` and even `logs` of velocity. Returns the log of velocity
    along each panel's path, (..., times)."""
    panels = rewards.reshape(-1, *rewards.shape[-2:])
    usual_best = panels.max(axis=2).mean(axis=1)
    panels = panels / (usual_best[:, None, None] + 1e-12)
    places = np.arange((len(logs) - 1) * _FINER + 1) / _FINER
    below = places.astype(int).clip(max=len(logs) - 2)
    share = places - below
    state_step = (logs[1] - logs[0]) / _FINER

    totals = np.zeros((len(panels), len(places)), np.float32)
    origins = []
    for index, time in enumerate(times):
        totals, origin = _advanced(totals, *_moves(time, times[1] - times[0], state_step, len(places)))
        totals += (panels[:, index, below] * (1 - share) + panels[:, index, below + 1] * share).astype(np.float32)
        origins.append(origin)
    return (logs[0] + state_step * _traced_back(totals, origins)).reshape(rewards.shape[:-1])


def _moves(time: float, time_step: float, state_step: float, states: int) -> tuple[Array, Array]:
    """Those that a layer could make at this time, in states; and the cost of each."""
    leverage = time_step / (2 * max(time, _EARLIEST_STEPS * time_step))
    lowest = np.floor(leverage * (SLOWEST_LAYER**2 - 1) / state_step)
    highest = np.ceil(leverage * (FASTEST_LAYER**2 - 1) / state_step)
    moves = np.arange(lowest, highest + 1)
    moves = moves[np.abs(moves) < states]
    moves = np.unique(np.append(moves[:: len(moves) // _MOST_MOVES + 1], 0)).astype(int)
    # Far down, one state is more than any layer gives, and costs as much as that many usual ones.
    unusualness = np.abs(moves * state_step / leverage - (_USUAL_LAYER**2 - 1))
    return moves, (_LAYER_COST * unusualness * np.where(moves < 0, _FALL_COST, 1)).astype(np.float32)


def _advanced(totals: Array, moves: Array, costs: Array) -> tuple[Array, Array]:
    """The best total with which each state can be reached, and the state that it comes from: (panels, states)."""
    count = totals.shape[1]
    states = np.arange(count, dtype=np.int16)
    best = np.full_like(totals, -np.inf)
    origin = np.zeros(totals.shape, np.int16)
    for move, cost in zip(moves, costs, strict=True):
        ends = slice(max(move, 0), count + min(move, 0))
        starts = slice(max(-move, 0), count - max(move, 0))
        trial = totals[:, starts] - cost
        np.copyto(origin[:, ends], states[starts], where=trial > best[:, ends])
        np.maximum(best[:, ends], trial, out=best[:, ends])
    return best, origin


def _traced_back(totals: Array, origins: list[Array]) -> Array:
    """The states from the best last one up to the first: (panels, times)."""
    rows = np.arange(len(totals))
    path = [totals.argmax(axis=1)]
    for origin in origins[:0:-1]:
        path.append(origin[rows, path[-1]])
    return np.array(path[::-1]).T
