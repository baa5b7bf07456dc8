"""Shot records in a constant velocity, from closed forms, and what is measured on their images."""

import numpy as np
from scipy.signal import hilbert
from scipy.special import hankel2

import uspjob
from tests.support.files import text_header, write_segy

SPEED, PEAK, DT, SAMPLES, DX, DZ = 2000.0, 20.0, 0.004, 256, 20, 5
LENGTH, DEPTHS = 2400, np.arange(141) * DZ
SPLIT, END_ON = np.arange(-1000, 1001, DX), np.arange(0, 1001, DX)


def ricker(times):
    phase = (np.pi * PEAK * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def arrivals(distances, sources="point"):
    """A zero-phase wavelet after each distance: spherical from a point, and cylindrical from a line."""
    if sources == "point":
        return ricker(np.arange(SAMPLES) * DT - distances[:, None] / SPEED) / distances[:, None]
    frequencies = np.fft.rfftfreq(4 * SAMPLES, DT)[1:]
    wavelet = frequencies**2 * np.exp(-((frequencies / PEAK) ** 2))
    kinds, rows = np.unique(distances.round(6), return_inverse=True)
    spectra = wavelet * -0.25j * hankel2(0, 2 * np.pi * frequencies * kinds[:, None] / SPEED)
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[rows, :SAMPLES]


def geometry(spread=SPLIT, shot_spacing=DX, length=LENGTH):
    sources, offsets = (
        each.ravel() for each in np.meshgrid(np.arange(0, length + 1, shot_spacing), spread, indexing="ij")
    )
    inside = (sources + offsets >= 0) & (sources + offsets <= length)
    return sources[inside], (sources + offsets)[inside]


def reflections(sources, receivers, depth=400, dip=0, kind="point"):
    """From a plane at `depth` under the middle of the line, which deepens toward higher x: by the mirrored source."""
    normal = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))])
    above = normal[0] * (LENGTH / 2 - sources) + normal[1] * depth
    beside = normal[0] * (LENGTH / 2 - receivers) + normal[1] * depth
    distances = np.hypot(sources + 2 * above * normal[0] - receivers, 2 * above * normal[1])
    return arrivals(np.maximum(distances, 1), kind) * ((above > 60) & (beside > 60))[:, None]


def write_shots(name, samples, sources, receivers, bearing=90, origin=(0, 0), words=None):
    east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    usual = {(9, "i"): np.unique(sources, return_inverse=True)[1] + 1, (37, "i"): receivers - sources, (71, "h"): -100}
    for byte, positions in ((73, sources), (81, receivers)):
        usual[byte, "i"] = np.rint(100 * (origin[0] + east * positions))
        usual[byte + 4, "i"] = np.rint(100 * (origin[1] + north * positions))
    return write_segy(name, samples.astype(np.float32), usual | (words or {}), {(3255, "h"): 1})


def flat_shots(name="shots", **layout):
    sources, receivers = geometry(**layout)
    return write_shots(name, reflections(sources, receivers), sources, receivers)


def write_model(name, values, x=None, interval=1000 * DZ, text="C 1 VELOCITY", binary=None, y=0):
    words = {(117, "H"): interval} | ({} if x is None else {(181, "i"): x, (185, "i"): y})
    return write_segy(
        name, np.atleast_2d(values), words, {(3217, "H"): interval, **(binary or {})}, text=text_header(text)
    )


def image_of(shots, velocity=SPEED, angles="-20:20:10", sources="point", **options):
    """(angles, traces, depths), in one velocity for all."""
    sections = uspjob.pwsynth(shots, angles=angles, reference_velocity=SPEED, sources=sources)
    return uspjob.pwmigrate(sections, velocity=np.full(len(DEPTHS), velocity), velocity_dz=DZ, **options).records()


def event(trace, near=None):
    """The depth of the envelope's peak, and the phase there in degrees."""
    fine = np.fft.irfft(np.fft.rfft(trace, 4 * len(trace)), 40 * len(trace))
    analytic, depths = hilbert(fine), np.arange(len(fine)) * DZ / 10
    at = np.argmax(np.abs(analytic) * (True if near is None else np.abs(depths - near) < 100))
    return depths[at], np.degrees(np.angle(analytic[at]))


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]
