"""Small surveys, and their twins: the same survey told in another way."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from tests.support.files import write_segy
from tests.support.land import SURFACE, hyperbolas, ricker

FOOT = 0.3048


class Survey(NamedTuple):
    """Points are complex, in metres. The samples are 4 ms apart. `words` are further ones, by (byte, type)."""

    samples: np.ndarray
    sources: np.ndarray
    receivers: np.ndarray
    heights: np.ndarray
    words: dict


class Twin(NamedTuple):
    """Lengths, times and amplitudes are multiplied by these. `finer` divides the sample interval."""

    length: float = 1
    time: float = 1
    amplitude: float = 1
    feet: bool = False
    shuffled: bool = False
    finer: int = 1

    @property
    def lengths(self):
        return self.length / (FOOT if self.feet else 1)

    @property
    def speeds(self):
        return self.lengths / self.time

    def write(self, name, survey, seed=0):
        count, size = survey.samples.shape
        order = np.random.default_rng(seed).permutation(count) if self.shuffled else np.arange(count)
        samples = signal.resample(survey.samples, size * self.finer, axis=1) if self.finer > 1 else survey.samples
        sources, receivers = (self.lengths * (3000 + 2000j + each) for each in (survey.sources, survey.receivers))
        interval = round(4000 * self.time / self.finer)
        words = {
            (37, "i"): np.rint(np.abs(receivers - sources)),
            (69, "h"): -1000,
            (71, "h"): -1000,
            (117, "H"): interval,
        }
        lengths = [*(self.lengths * survey.heights), sources.real, sources.imag, receivers.real, receivers.imag]
        words |= {
            (byte, "i"): np.rint(1000 * each) for byte, each in zip((45, 41, 73, 77, 81, 85), lengths, strict=True)
        }
        words = {key: np.broadcast_to(values, count)[order] for key, values in (words | survey.words).items()}
        binary = {(3217, "H"): interval, (3255, "h"): 1 + self.feet}
        return write_segy(name, (self.amplitude * samples[order]).astype(np.float32), words, binary)


TWINS = {
    "scale": Twin(length=1 / 30, time=1 / 5),
    "unit": Twin(feet=True),
    "order": Twin(shuffled=True),
    "interval": Twin(finer=4),
    "loud": Twin(amplitude=1e20),
    "faint": Twin(amplitude=1e-20),
}
ALL_AT_ONCE = Twin(1 / 30, 1 / 5, 1e20, True, True, 2)


def _survey(samples, sources, receivers, shot, channel, random, noise, heights=0, codes=1):
    samples = (samples + random.normal(0, noise, samples.shape)) * signal.windows.tukey(samples.shape[1], 0.04)
    words = {(9, "i"): shot + 1, (13, "i"): channel + 1, (29, "h"): codes}
    return Survey(samples, sources, receivers, heights + np.zeros((2, len(shot))), words)


def land(seed):
    """Hills, statics, first breaks and ground roll, over reflectors at 240, 420 and 600 ms."""
    random, along = np.random.default_rng(seed), 25.0 * np.arange(48)
    heights, statics = 90 + 6 * np.sin(along / 60), random.normal(0, 0.003, (2, len(along)))
    shot, channel = np.nonzero(np.abs(along[::2, None] - along) <= 600)
    offsets, heights = along[channel] - along[2 * shot], np.array([heights[2 * shot], heights[channel]])
    delays = (heights.sum(axis=0) - 180) / SURFACE + statics[0, 2 * shot] + statics[1, channel]
    samples = hyperbolas(offsets, [(0.24, 1800), (0.42, 2000), (0.6, 2200)], 200, delays=delays, peak=25)
    times, distances = np.arange(200) * 0.004 - delays[:, None], np.abs(offsets)[:, None]
    samples += 3 * ricker(times - distances / SURFACE, 25) + 3 * ricker(times - distances / 450, 10)
    return _survey(samples, along[2 * shot] + 0j, along[channel] + 0j, shot, channel, random, 0.1, heights)


def gun_records(offsets, events, size, polarity=1):
    """Echoes of a size, a time and a velocity, under a minimum-phase pulse with a bubble, and with both ghosts."""
    omega = 2 * np.pi * np.fft.rfftfreq(1024, 0.004)
    pulse = signal.sosfreqz(signal.butter(4, (6, 40), "band", fs=250, output="sos"), omega * 0.004)[1]
    wavelet = polarity * pulse * np.sin(omega * 0.005) * np.sin(omega * 0.006) / (1 - 0.35 * np.exp(-0.09j * omega))
    spectra = sum(
        strength / (arrivals := np.hypot(time, offsets / speed)[:, None]) * np.exp(-1j * omega * arrivals)
        for strength, time, speed in events
    )
    return np.fft.irfft(spectra * wavelet)[:, :size]


def marine(seed):
    """A sea floor at 240 ms with its multiples, and two beds."""
    shot, channel = np.indices((30, 16)).reshape(2, -1)
    sources, offsets = 30.0 * shot + 0j, 60 + 30.0 * channel
    events = [(0.4, 0.24, 1500), (-0.16, 0.48, 1500), (0.064, 0.72, 1500), (0.1, 0.39, 1650), (-0.1, 0.6, 1900)]
    samples = gun_records(offsets, events, 200)
    return _survey(samples, sources, sources - offsets, shot, channel, np.random.default_rng(seed), 1e-4)


def area(seed):
    receivers = (50 * np.arange(12) + 150j * np.arange(4)[:, None]).ravel()
    sources = (25 + 150 * np.arange(4)[:, None] + 1j * (25 + 50 * np.arange(9))).ravel()
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    samples = hyperbolas(np.abs(receivers[channel] - sources[shot]), [(0.24, 1800), (0.42, 2000)], 150, peak=25)
    return _survey(samples, sources[shot], receivers[channel], shot, channel, np.random.default_rng(seed), 0.1, 90)


def converted(seed):
    """Three components. The wave moves the ground away from the source."""
    shot, channel, component = np.indices((12, 24, 3)).reshape(3, -1)
    sources, receivers = 60.0 * shot + 0j, 30.0 * channel + 15 + 0j
    offsets = (receivers - sources).real
    samples = hyperbolas(offsets, [(0.4, 1300)], 180, peak=20) * (np.sign(offsets) * (component == 2))[:, None]
    return _survey(samples, sources, receivers, shot, channel, np.random.default_rng(seed), 0.05, 0, 12 + component)
