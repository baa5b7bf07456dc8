"""Warnings of what would spoil the image: relief without statics, spikes, a bias, and shots too far apart."""

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.programs.pwsynth.slant_stack import SlantStack
from uspjob.running import samples
from uspjob.seismic.signals import spikes
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.spectrum import band_of
from uspjob.seismic.survey.checked import Survey

# In periods: statics that differ by less still stack in phase.
_HARMLESS_STATIC = 0.25
# A spike harms the image if it is this many times the usual peak. Empirical.
_HARMFUL_SPIKE = 10
# A bias does if it is this many times the usual distance of the samples from it. Empirical.
_HARMFUL_BIAS = 2
# It must also be this share of the usual peak. Empirical.
_VISIBLE_BIAS = 1 / 30
# About so many samples of a trace are looked at for a bias.
_BIAS_SAMPLES = 128
# Aliasing matters where the amplitude is at least this share of the largest. Empirical.
_ALIASED_LEVEL = 0.1


def warn_of_relief(survey: Survey, reader: Reader, velocity: float) -> None:
    source = survey.source
    relief = survey.relief
    if not relief or source.line.get("RepVel") or survey.rows["StaCor"].any():
        return
    if 2000 * relief / velocity > _HARMLESS_STATIC * samples.spectrum_of(source, reader).period:
        report.warn(
            f"{source.name}: its elevations vary by {relief:.3g}, but no statics have been applied; run trstatic first"
        )


def warn_of_damage(source: Source, values: Array, traces: Array) -> None:
    peaks = peak_sizes(values)[:, 0]
    loud = np.flatnonzero(peaks > _HARMFUL_SPIKE * np.median(peaks[values.any(axis=1)] if values.any() else peaks))
    for row, sample in zip(*(each[:1] for each in spikes.spikes(values[loud])), strict=True):
        cause = f"has a spike of {values[loud[row], sample]:.3g} at sample {sample + 1}"
        report.warn(
            f"{source.place_of(traces[loud[row]])} {cause}, which spoils the image; tredit --despike takes such out",
            "spike",
        )
    biases = spikes.biases(values[:, :: values.shape[1] // _BIAS_SAMPLES + 1], _HARMFUL_BIAS)
    for row in np.flatnonzero(np.abs(biases) > _VISIBLE_BIAS * np.median(peaks))[:1]:
        cause = f"has a constant bias of {biases[row]:.3g}"
        report.warn(
            f"{source.place_of(traces[row])} {cause}, which spoils the image; tredit --despike takes that out", "bias"
        )


def warn_if_aliased(name: str, stack: SlantStack, power: Array, shot_spacing: float) -> None:
    """A row of shots makes one plane wave only while neighbours fire less than half a period apart."""
    lag = shot_spacing * float(np.abs(stack.rays).max())
    highest = band_of(power, stack.frequencies, _ALIASED_LEVEL)[1] if power.any() else 0
    if 2 * lag * highest > 1:
        report.warn(
            f"{name}: shots {shot_spacing:g} apart alias the largest angle above {1 / (2 * lag):.1f} Hz, "
            f"and the data reaches {highest:.0f} Hz; use smaller angles, or give pwmigrate a lower --fmax"
        )
