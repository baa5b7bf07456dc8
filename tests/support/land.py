"""Land surveys by ray theory, with what is true of them."""

from types import SimpleNamespace

import numpy as np

from tests.support.files import write_segy

# Zero-offset times in seconds, and stacking velocities.
EVENTS = ((0.3, 1800), (0.55, 2050), (0.8, 2300), (1.05, 2600))
SURFACE = 1600


def ricker(times, peak=30):
    phase = (np.pi * peak * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def hyperbolas(offsets, events=EVENTS, samples=330, dt=0.004, delays=0, peak=30):
    times = np.arange(samples) * dt - np.reshape(delays, (-1, 1))
    return sum(ricker(times - np.hypot(time, offsets / speed)[:, None], peak) for time, speed in events)


def write_survey(name, samples, sources, receivers, words=None, dt=0.004, unit=1, **options):
    """Points are complex: x + iy."""
    usual = {(9, "i"): np.unique(sources, return_inverse=True)[1] + 1, (71, "h"): -100, (117, "H"): round(dt * 1e6)}
    usual[37, "i"] = np.rint(np.abs(receivers - sources) * np.where((receivers - sources).real < 0, -1, 1))
    for byte, points in ((73, sources), (81, receivers)):
        usual[byte, "i"], usual[byte + 4, "i"] = np.rint(100 * np.real(points)), np.rint(100 * np.imag(points))
    binary = {(3255, "h"): unit, (3217, "H"): round(dt * 1e6)}
    return write_segy(name, samples.astype(options.pop("kind", np.float32)), usual | (words or {}), binary, **options)


def land_line(name="shots", hills=0, statics=0, noise=0, roll=0, every=2, stations=80, seed=0, feet=False, dt=0.004):
    """Stations every 25 m on a bearing of 60 degrees, with a spread to 1000 m."""
    random, along = np.random.default_rng(seed), 25.0 * np.arange(stations)
    heights, residuals = 500 + hills * np.sin(along / 60), random.normal(0, statics, (2, stations))
    shot, receiver = np.nonzero(np.abs(along[::every, None] - along) <= 1000)
    source, offsets = every * shot, along[receiver] - along[every * shot]
    residual = residuals[0, source] + residuals[1, receiver]
    delays = (heights[source] + heights[receiver] - 1000) / SURFACE + residual
    samples = hyperbolas(offsets, samples=round(1.32 / dt), dt=dt, delays=delays)
    times = np.arange(samples.shape[1]) * dt - delays[:, None]
    samples += roll * (
        ricker(times - np.abs(offsets)[:, None] / 450, 10) + ricker(times - np.abs(offsets)[:, None] / SURFACE)
    )
    samples += random.normal(0, noise, samples.shape)
    scale = 1 / 0.3048 if feet else 1
    points = scale * (4e5 + 5e6j + along * np.exp(1j * np.radians(30)))
    words = {
        (41, "i"): np.rint(10 * scale * heights[receiver]),
        (45, "i"): np.rint(10 * scale * heights[source]),
        (69, "h"): -10,
    }
    write_survey(name, samples, points[source], points[receiver], words | {(13, "i"): receiver + 1}, dt, 1 + feet)
    return SimpleNamespace(
        name=name,
        samples=samples,
        offsets=offsets,
        source=source,
        receiver=receiver,
        residual=residual,
        heights=heights,
    )


def peak_times(samples, near, dt=0.004):
    """Of each trace's largest sample within 40 ms of a time, on a finer axis."""
    fine = np.fft.irfft(np.fft.rfft(samples), 16 * samples.shape[-1])
    times = np.arange(fine.shape[-1]) * dt / 16
    return times[np.where(np.abs(times - np.reshape(near, (-1, 1))) < 0.04, fine, -np.inf).argmax(axis=-1)]
