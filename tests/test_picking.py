"""cmpvel where there is little to go on: slow ground, a short spread, a narrow scan, and noise below the last event."""

import numpy as np
import pytest

import uspjob
from tests.support.files import noise
from tests.support.land import hyperbolas, write_survey
from tests.test_midpoints import picked
from uspjob import DataError, DataWarning, Vels

THREE_EVENTS = [(0.2, 2000), (0.35, 2000), (0.5, 2000)]


def line(spacing, events=THREE_EVENTS, level=0.1, seed=0, peak=30):
    shot, channel = np.indices((12, 25)).reshape(2, -1)
    sources, offsets = 1000.0 + spacing * shot, spacing * (channel - 12.0)
    samples = hyperbolas(offsets, events, 500, 0.002, peak=peak) + level * noise(300, 500, seed=seed)
    return uspjob.cmpbin(write_survey("in", samples, sources, sources + offsets, dt=0.002))


@pytest.mark.parametrize("seed", range(4))
def test_picks_do_not_follow_the_noise_below_the_last_event(seed):
    speeds = np.array([card.velocity for card in uspjob.cmpvel(line(50, level=0.3, seed=seed))])
    assert np.abs(speeds / 2000 - 1).max() < 0.06


def test_below_the_last_event_its_layer_goes_on():
    """A layer of 3000 under 200 ms of 1800."""
    times = np.array([0.2, 0.35, 0.5, 0.95])
    speeds = np.sqrt((1800**2 * 0.2 + 3000**2 * (times - 0.2)) / times)
    cards = uspjob.cmpvel(line(50, list(zip(times[:3], speeds, strict=False))))
    assert np.abs(picked(cards, 24, 1000 * times) / speeds - 1).max() < 0.04


def test_shear_waves_under_a_spread_of_24_metres():
    cards = uspjob.cmpvel(line(2, [(0.08, 130), (0.18, 160), (0.3, 190)], peak=45))
    assert np.abs(picked(cards, 24, [80, 180, 300]) / [130, 160, 190] - 1).max() < 0.03


@pytest.mark.parametrize("velocities", [None, "1000:7000"])
def test_a_short_spread_and_corrected_traces_are_refused(velocities):
    for data in (line(3), uspjob.cmpnmo(line(50), velocity=[Vels(1, 0, 2000)])):
        with pytest.raises(DataError, match="the spread is too short to show a velocity, or the moveout has been"):
            uspjob.cmpvel(data, velocities=velocities)


def test_a_narrow_scan_works_and_one_that_misses_says_so():
    assert np.abs(picked(uspjob.cmpvel(line(50), velocities="1500:2200"), 24, [200, 500]) / 2000 - 1).max() < 0.02
    assert len(uspjob.cmpvel(line(50), velocities="1900:2100"))
    with pytest.warns(DataWarning, match="run along an end of the scan"):
        uspjob.cmpvel(line(50), velocities="2200:4000")


@pytest.mark.parametrize("seed", range(6))
def test_noise_is_not_picked_at_any_scale(seed):
    with pytest.raises(DataError, match="no event is coherent"):
        uspjob.cmpvel(line(50 / 3**seed * 4, [(0.2, 2000)], level=1e6, seed=seed))
