"""What a stack or an adaptive filter would hide: a polarity, a sign, the shape of a taper."""

import numpy as np
import pytest

import uspjob
from tests.support.files import noise
from tests.support.land import peak_times, ricker, write_survey
from uspjob import DataSet, Vels

RADIAL, TRANSVERSE = 17, 16


@pytest.mark.parametrize("depth", [10, 30])
def test_a_buried_shot_is_delayed_by_the_time_from_the_surface_down_to_it(depth):
    sources, receivers = 1000 + 40.0 * np.arange(24).repeat(2), 1100 + 20.0 * np.arange(48)
    words = {(45, "i"): 100, (41, "i"): 100, (49, "i"): depth}
    write_survey("in", ricker(np.arange(200) * 0.002 - np.full((48, 1), 0.2)), sources, receivers, words, 0.002)
    found = uspjob.trstatic("in", datum=100, replacement_velocity=2000)
    assert np.abs(peak_times(found.samples, 0.2, 0.002) - 0.2 - depth / 2000).max() < 1e-4
    assert (found.headers["InStAp"] == depth / 2).all() and not found.headers["RcStAp"].any()


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("bearing", [0, 70, 200])
def test_radial_points_away_from_the_source_and_transverse_to_the_right_of_that(bearing, side):
    """Directions are complex, east + i north, so a turn to the right is a factor of -i."""
    away = np.exp(2j * np.pi * np.arange(12) / 12)
    motion = 3 * away + 2 * -1j * away
    inline = np.exp(1j * np.radians(90 - bearing))
    axes = np.array([inline, inline * (-1j if side == "right" else 1j)])
    recorded = (motion[:, None] * axes.conj()).real.reshape(-1, 1) * np.ones(8)
    sources = np.full(24, 5000 + 5000j)
    write_survey("in", recorded, sources, sources + 300 * away.repeat(2), {(29, "h"): np.tile([14, 13], 12)})
    found = uspjob.trrotate("in", bearing=bearing, crossline=side)
    assert np.allclose(found.samples[found.headers["RcComp"] == RADIAL], np.full((12, 8), 3), atol=1e-3)
    assert np.allclose(found.samples[found.headers["RcComp"] == TRANSVERSE], np.full((12, 8), 2), atol=1e-3)


@pytest.mark.parametrize("share", [0.5, 0.8, 0.85, 0.9, 0.95])
def test_resampling_falls_as_a_half_cosine_from_four_fifths_of_the_new_nyquist(share):
    wave = np.cos(2 * np.pi * share * 125 * np.arange(4000) * 0.001)
    found = uspjob.tredit(DataSet(wave[None], line={"SmpInt": 1}), interval=4).samples[0]
    gain = (1 + np.cos(np.pi * max(share - 0.8, 0) / 0.2)) / 2
    assert np.abs(found - gain * wave[::4])[200:-200].max() < 0.005


def test_noise_does_not_predict_itself_in_the_coherence_mute():
    """With a trace in its own pilot, the offset whose noise is the most peaked would seem to hold signal."""
    headers = {"DphInd": np.arange(1200) // 4 + 1, "DstSgn": 10 + 10 * (np.arange(1200) % 4)}
    data = DataSet(noise(1200, 200), headers, line={"SmpInt": 4})
    found = uspjob.trmute(data, table=[Vels(1, 0, 5000)], coherence=True)
    assert np.array_equal(found.samples[:, 50:], data.samples[:, 50:])
