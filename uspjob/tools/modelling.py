"""The demo's earth, and shots over it by two-way finite differences, which share nothing with the migration."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.formats.traces.line import METRES
from uspjob.machine import usable_cores

# Lengths are in metres.
_WIDTH = 2400
_DEPTH = 1000
_CELL = 10
# In cells: the margin that absorbs the waves.
_BORDER = 32
_SHOT_SPACING = 40
_RECEIVER_SPACING = 20
_FARTHEST = 900
_MODEL_DZ = 5
# That of the finite differences.
_STEP_MS = 2
_STEPS_A_SAMPLE = 2
_SAMPLES = 300
_PEAK_HZ = 15
# Those before time 0, in which the wavelet rises.
_LEAD_STEPS = 40
# A second derivative of the fourth order: the weights at the centre, one cell away and two cells away.
_CENTRE = -5 / 2
_NEAR = 4 / 3
_FAR = -1 / 12


def earth(x: Array, z: Array) -> Array:
    """(x, z) velocities: a flat bed, a dipping one, an anticline cut by a normal fault, and a slow lens above."""
    x = x[:, None]
    throw = 70 * np.clip((x - 1250 - 0.55 * z) / _CELL + 0.5, 0, 1)
    arch = 170 * np.exp(-(((x - 900) / 480) ** 2))
    beds = [(150 + 0 * x, 170), (260 + 0.07 * x, 180), (640 - arch + throw, 220), (760 - arch + throw, -160)]
    beds.append((900 - 0.05 * x + throw, 330))
    steps = sum(change * np.clip((z - depth) / _CELL + 0.5, 0, 1) for depth, change in beds)
    lens = 300 * np.exp(-(((x - 1750) / 260) ** 2) - ((z - 280) / 70) ** 2)
    return (1800 + steps + z * (0.1 + 0.2 * x / _WIDTH) * (z > 0) - lens).astype(np.float32)


def velocity_model() -> DataSet:
    x = np.arange(0, _WIDTH + 1, _RECEIVER_SPACING)
    z = np.arange(0, _DEPTH + 1, _MODEL_DZ)
    line = {"Dx1000": 1000 * _RECEIVER_SPACING, "Dz1000": 1000 * _MODEL_DZ, "SmpInt": _MODEL_DZ, "UnitFl": METRES}
    return DataSet(earth(x, z), {"CDPBCX": x}, line)


def shots() -> DataSet:
    """A split spread over line sources with a zero-phase wavelet; no free surface, and the direct wave taken out."""
    spread = np.arange(-_FARTHEST, _FARTHEST + 1, _RECEIVER_SPACING)
    margin = _BORDER * _CELL
    around = np.arange(-_FARTHEST - margin, _FARTHEST + margin + 1, _CELL)
    z = np.arange(-margin, _DEPTH + margin + 1, _CELL)
    sources = np.arange(0, _WIDTH + 1, _SHOT_SPACING)
    direct = _shot(earth(around, np.minimum(z, 0)))
    with ThreadPoolExecutor(usable_cores()) as pool:
        records = np.array(list(pool.map(lambda source: _shot(earth(source + around, z)) - direct, sources)))
    shot, channel = np.nonzero(np.abs(sources[:, None] + spread - _WIDTH / 2) <= _WIDTH / 2)
    headers = {"PrRcNm": shot + 1, "PrTrNm": channel + 1, "DstSgn": spread[channel], "SrPtXC": sources[shot]}
    line = {"SmpInt": _STEP_MS * _STEPS_A_SAMPLE, "UnitFl": METRES, "NumTrc": 0, "NumRec": 0}
    return DataSet(records[shot, channel], headers | {"RcPtXC": sources[shot] + spread[channel]}, line)


def _shot(velocity: Array) -> Array:
    """(receivers, samples), for a source at the middle of the surface. The border damps the waves."""
    columns, rows = velocity.shape
    courant = (velocity * np.float32(_STEP_MS / 1000 / _CELL)).ravel()
    outward = [
        np.maximum(np.abs(np.arange(n) - (n - 1) / 2) - (n - 1) / 2 + _BORDER, 0) / _BORDER for n in velocity.shape
    ]
    damping = 0.4 * courant * np.add.outer(outward[0] ** 2, outward[1] ** 2).ravel().astype(np.float32)
    # The grid is flat, so that each neighbour is one shifted slice. Its top rows stay still, so that nothing wraps.
    courant[np.arange(columns * rows) % rows < 2] = 0
    inner = slice(2 * rows, -2 * rows)
    gain = (_NEAR * courant**2 / (1 + damping))[inner]
    keep = ((2 + 2 * _CENTRE * courant**2) / (1 + damping))[inner]
    lose = ((damping - 1) / (1 + damping))[inner]
    now, before = np.zeros((2, columns * rows), np.float32)
    receivers = np.arange(_BORDER, columns - _BORDER, _RECEIVER_SPACING // _CELL) * rows + _BORDER
    phase = (np.pi * _PEAK_HZ * _STEP_MS / 1000 * np.arange(-_LEAD_STEPS, _SAMPLES * _STEPS_A_SAMPLE)) ** 2
    record = np.empty((len(phase), len(receivers)), np.float32)

    def ring(distance: int) -> Array:
        shifts = (distance, -distance, distance * rows, -distance * rows)
        first, *others = (now[2 * rows + shift : len(now) - 2 * rows + shift] for shift in shifts)
        return first + others[0] + others[1] + others[2]

    # A faint floor keeps the front of the wave out of subnormal floats, which are slow.
    now += 1e-20
    for step, force in enumerate((1 - 2 * phase) * np.exp(-phase)):
        record[step] = now[receivers]
        before[inner] = gain * (ring(1) + _FAR / _NEAR * ring(2)) + keep * now[inner] + lose * before[inner]
        before[columns // 2 * rows + _BORDER] += force
        now, before = before, now
    return record[_LEAD_STEPS::_STEPS_A_SAMPLE].T
