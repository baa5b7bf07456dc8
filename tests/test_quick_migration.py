"""pwmigrate's --quick and --signal, against the exact migration and against plain sums."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import uspjob
from tests.support.files import noise
from tests.support.land import ricker, write_survey
from tests.support.plain import rms
from uspjob.seismic.signals.fourier import even_phasors
from uspjob.seismic.survey import station_lines
from uspjob.seismic.waves.conditions import NarrowBand
from uspjob.seismic.waves.extrapolation import Earth, migrate_band

pytestmark = pytest.mark.filterwarnings("ignore:.*alias")
ALONG = 20.0 * np.arange(70)


def sections(depths=(300, 900), dip=10):
    """Of planes under 2000 m/s, which lie at those depths below the middle."""
    shot, channel = np.nonzero(np.abs(ALONG[::2, None] - ALONG) <= 600)
    sources, receivers = ALONG[2 * shot] + 0j, ALONG[channel] + 0j
    turn, samples = np.exp(1j * np.radians(dip)), 0
    for point in 700 + 1j * np.array(depths):
        mirrored = point + turn**2 * (sources - point).conj()
        samples += ricker(0.004 * np.arange(330) - np.abs(receivers - mirrored)[:, None] / 2000, 25)
    return uspjob.pwsynth(write_survey("in", samples, sources, receivers), reference_velocity=2000, angles="-40:40:5")


def image(data, sideways=0, **flags):
    speeds = 2000 * (1 + sideways * np.linspace(-1, 1, 141))[:, None] + np.zeros(240)
    model = uspjob.DataSet(speeds, {"CDPBCX": 10.0 * np.arange(141)}, {"Dz1000": 5000})
    return uspjob.pwmigrate(data, velocity=model, printout="said", **flags).records()[:, 25:-25]


@pytest.mark.parametrize("dip, sideways", [(0, 0), (20, 0), (-10, 0.03), (10, 0.2)])
def test_the_quick_image_is_nearly_the_exact_one(dip, sideways):
    data = sections(dip=dip)
    exact, quick = image(data, sideways), image(data, sideways, quick=True)
    assert rms((quick - exact).sum(axis=0)) < 0.1 * rms(exact.sum(axis=0))


@pytest.mark.parametrize("ray", [-4e-4, 1e-4, 4e-4])
def test_a_plane_wave_that_the_traces_alias_images_a_flat_reflector(ray):
    """At 60 Hz, traces 25 m apart hold a ray parameter of only 3.3e-4."""
    frequencies, depths = 56 + 0.5 * np.arange(16), 2.0 * np.arange(60)
    vertical = np.sqrt(2000.0**-2 - ray**2)
    spectra = np.exp(-4j * np.pi * frequencies * vertical * 80)[None, :, None] * np.ones(120)
    earth = Earth(np.outer(depths / 2000, np.ones(120)).astype(np.float32), 25, 2)
    found = migrate_band(spectra.astype(np.complex64), frequencies, np.array([ray]), earth, is_quick=True)[0, :, 60]
    wanted = np.cos(4 * np.pi * np.outer(depths - 80, frequencies) * vertical).sum(axis=1)
    assert np.corrcoef(found, wanted)[0, 1] > 0.95 and found.max() > 0.7 * 16


@pytest.mark.parametrize("count", [3, 8, 15])
def test_a_narrow_band_is_summed_as_its_frequencies_are(count):
    random = np.random.default_rng(count)
    omega = (2 * np.pi * (50 + 0.3 * np.arange(count))).astype(np.float32)[:, None]
    sources = (2 * np.exp(1j * omega * random.uniform(0, 2, (4, 1, 9)))).astype(np.complex64)
    recorded = (noise(4, count, 9) + 1j * noise(4, count, 9, seed=1)).astype(np.complex64)
    delays = (np.linspace(-0.012, 0.002, 5)[:, None] * random.uniform(0.8, 1, 9)).astype(np.float32)
    blend = np.array([0.3, 0.6, 1, 0.6, 0.3], np.float32)
    found = NarrowBand.at(omega, delays, blend, 2).image(sources[:, NarrowBand.pair_in(count)], recorded)
    wanted = ((sources * recorded)[:, None] * np.exp(1j * omega * delays[:, None])).real.sum(axis=2) * blend[:, None]
    assert rms((found - wanted)[:, 2]) < 1e-3 * rms(wanted) and rms(found - wanted) < 0.04 * rms(wanted)


def signal(until, **words):
    values = np.tile(4 * np.arange(330) <= until, (20, 1)) * 0.8
    return uspjob.DataSet(values, words, {"SmpInt": 4, "RepVel": 1000 if words else 0})


def test_below_the_signal_only_the_low_frequencies_are_migrated():
    data = sections(dip=0)
    whole, found = (image(data, fmax=60, fmin=0, **flags).sum(axis=0) for flags in ({}, {"signal": signal(400)}))
    assert "the signal ends at 400 ms" in Path("said").read_text()
    assert rms((found - whole)[:, :80]) < 0.03 * rms(whole[:, :80])
    spectra = [np.abs(np.fft.rfft(each[:, 130:230] * np.hanning(100))).mean(axis=0) for each in (found, whole)]
    # A step of these is 2 Hz.
    assert np.allclose(*(each[5:9] for each in spectra), rtol=0.1) and spectra[0][15] < 0.05 * spectra[1][15]


def test_the_high_frequencies_fade_in_the_records_and_in_the_image():
    """Each fade is halfway at the deep plane."""
    data = sections(dip=0)
    is_vertical = data.headers["DstSgn"][:: len(data) // 17] == 0
    found, whole = (image(data, fmax=60, fmin=0, **flags)[is_vertical][0] for flags in ({"signal": signal(800)}, {}))
    faded, full = (np.abs(np.fft.rfft(each[:, 130:230] * np.hanning(100))).mean(axis=0)[17] for each in (found, whole))
    assert faded / full == pytest.approx(0.25, abs=0.08)


def test_a_signal_on_another_datum_or_with_nothing_to_leave_out():
    data = sections()
    image(data, signal=signal(600, RfSrEl=300, GrpElv=200))
    assert "the signal ends at 400 ms" in Path("said").read_text()
    lifted = uspjob.DataSet(data.samples, {**data.headers, "RfSrEl": 400, "GrpElv": 400}, {**data.line, "RepVel": 1000})
    image(lifted, signal=signal(600, RfSrEl=300, GrpElv=200))
    assert "the signal ends at 800 ms" in Path("said").read_text()
    assert all(np.array_equal(image(data, signal=signal(until)), image(data)) for until in (-1, 1100))
    with pytest.raises(uspjob.DataError, match="do not run from 0 to 1"):
        image(data, signal=data)


@pytest.mark.parametrize("count", [1, 2, 17, 64])
def test_even_phasors(count):
    omega, times = (3 + 0.7 * np.arange(count)).astype(np.float32), noise(3, 4).astype(np.float32)
    assert np.allclose(even_phasors(omega, times), np.exp(1j * omega[:, None, None] * times), atol=1e-4)


@pytest.mark.parametrize("count", [5, 300, 1200])
def test_the_nearest_receivers_are_those_of_a_tree(count):
    plane = 5e6 + 100 * noise(count, 2).astype(float)
    assert np.array_equal(station_lines._nearest(plane @ (1, 1j), 4), KDTree(plane).query(plane, 5)[1][:, 1:])
