"""The benchmark's stack: diffractions under a vertical gradient."""

import numpy as np

from tests.bench.cases import GRADIENT, TOP
from tests.support.files import su_bytes
from tests.support.land import ricker

BINS, SPACING, SAMPLES, INTERVAL = 2000, 12.5, 1500, 0.004
POINTS = [(x, depth) for x in (5000, 12_500, 20_000) for depth in (500, 1500, 3000, 5000)]


def diffractions(name, scale):
    x, times = SPACING * np.arange(BINS)[:, None], INTERVAL * np.arange(SAMPLES)
    samples = np.zeros((BINS, SAMPLES), np.float32)
    for place, depth in POINTS:
        squares = GRADIENT**2 * ((x - place) ** 2 + depth**2) / (2 * TOP * (TOP + GRADIENT * depth))
        samples += depth / np.hypot(x - place, depth) * ricker(times - 2 / GRADIENT * np.arccosh(1 + squares), 25)
    yield su_bytes(samples, {(21, "i"): np.arange(BINS) + 1}, "=")


MAKERS = {"diffractions.su": diffractions}
