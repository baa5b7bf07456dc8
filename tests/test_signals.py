"""The shared signal tools and the parts of a fit, against formulas and slow versions."""

import numpy as np
import pytest
from scipy import signal

from tests.support.files import noise
from tests.support.land import ricker
from uspjob.seismic.fitting.reweighting import robust_solution
from uspjob.seismic.fitting.roughness import roughness, roughness_along
from uspjob.seismic.signals import first_breaks, linear, peaks, spikes, tapers
from uspjob.seismic.signals.baselines import Baselines
from uspjob.seismic.signals.fourier import analytic
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.shifting import shifted
from uspjob.seismic.signals.spectrum import Spectrum, band_of

AXIS = TimeAxis(0, 2, 1000)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_roughness_is_the_sum_of_squared_differences(axis, order):
    field = noise(4, 5, 6).astype(float)
    costs = 1.0 + np.arange(field.shape[axis] - order)
    wanted = (np.moveaxis(np.diff(field, order, axis), axis, -1) ** 2 * costs).sum()
    assert field.ravel() @ roughness(field.shape, axis, order, costs) @ field.ravel() == pytest.approx(wanted)


def test_roughness_along_the_layers_compares_each_cell_with_the_next_on_its_layer():
    field, slopes = noise(5, 12).astype(float), noise(5, 12, seed=3).clip(-1, 1).astype(float)
    slopes[:, [0, -1]] = [0.3, -0.3]
    depths = np.arange(12)
    wanted = sum(((np.interp(depths + slopes[x], depths, field[x + 1]) - field[x]) ** 2).sum() for x in range(4))
    assert field.ravel() @ roughness_along(slopes) @ field.ravel() == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("scale", [3, None])
def test_reweighting_takes_cauchys_weights(scale):
    data = np.array([0.0, 1, 2, 3, 94])

    def fit(trust):
        return (mean := np.average(data, weights=trust)), data - mean

    halving = scale or 2 * 19
    assert robust_solution(fit, 5, 2, scale) == pytest.approx(fit(halving**2 / (halving**2 + (data - 20) ** 2))[0])
    assert abs(robust_solution(fit, 5, 20, scale) - 1.5) < 0.1


def test_a_profile_goes_on_along_the_trend_at_each_end():
    given = 3.0 * np.arange(30) + 7
    wanted = np.array([-5, 10, 50, 94, 120.0])
    assert np.allclose(linear.extended(wanted, given, 2 * np.abs(given - 49) + 1), 2 * np.abs(wanted - 49) + 1)


def test_tapers():
    assert np.allclose(tapers.ramp(np.array([-1, 1 / 3, 0.5, 2])), [0, 0.25, 0.5, 1])
    assert np.allclose(tapers.trapezoid(np.array([1, 3, 7, 13, 20]), (2, 6, 10, 14)), [0, 0.25, 1, 0.25, 0])
    assert np.allclose(tapers.end_taper(12, 4)[[0, 1, 2, 9, 10, 11]], [0.25, 0.75, 1, 1, 0.75, 0.25])


def test_the_analytic_signal_is_scipys():
    values = ricker(AXIS.times / 1000 - 1)
    assert np.allclose(analytic(values), signal.hilbert(values), atol=1e-5)


def test_the_first_strong_peak_is_the_top_of_its_parabola():
    samples = np.arange(60.0)
    envelope = np.max([size - (samples - at) ** 2 / 9 for size, at in ((0.4, 8), (0.6, 20.3), (1, 40))], axis=0)
    assert peaks.first_strong_peaks(envelope.clip(0)[None]) == pytest.approx([20.3])


@pytest.mark.parametrize("share, error", [(0.1, 5e-4), (0.3, 2e-3), (0.6, 1e-2)])
def test_interpolation_is_exact_within_its_band(share, error):
    places = np.random.default_rng(0).uniform(10, 90, (1, 500)).astype(np.float32)
    found = interpolated(np.cos(np.pi * share * np.arange(100) + 1).astype(np.float32)[None], places.copy())
    assert np.abs(found - np.cos(np.pi * share * places.astype(float) + 1)).max() < error


def test_energy_rises_by_the_log_of_the_ratio_after_and_before():
    values = noise(2, 50) * np.where(np.arange(50) < 20, np.float32(0.1), np.float32(3))
    energy = values.astype(float) ** 2
    wanted = [
        np.log(energy[:, n : n + 7].mean(1) / (energy[:, : n + 1].mean(1) + 0.02 * energy.mean(1))) for n in range(43)
    ]
    assert np.allclose(first_breaks.energy_rises(values, 3)[:, :43], np.transpose(wanted).clip(0), atol=1e-4)


@pytest.mark.parametrize("origin", [0, -200])
def test_the_first_breaks_velocity_is_that_of_the_fast_line(origin):
    axis, offsets = AXIS._replace(origin=origin), 20.0 * np.arange(1, 61)
    times = axis.times / 1000 - 0.04
    values = ricker(times - offsets[:, None] / 2400) + 1.5 * ricker(times - offsets[:, None] / 500)
    values = (values + 0.01 * noise(*values.shape)).astype(np.float32)
    assert first_breaks.velocity_of(values, offsets, axis, 33, "m") == pytest.approx(2400, rel=0.04)
    assert first_breaks.velocity_of(noise(*values.shape), offsets, axis, 33, "m") == 0


def test_a_spectrums_centre_band_and_corners():
    frequencies = np.arange(101.0)
    power = 0.01 + 4 * (frequencies == 10) + (frequencies == 40)
    spectrum = Spectrum(frequencies, np.sqrt(power), np.inf, 100)
    assert [spectrum.centre(order) for order in (0, 0.5, 1)] == pytest.approx([16, 25, 34])
    assert spectrum.period == pytest.approx(40) and spectrum.band(0.4) == band_of(power, frequencies, 0.4) == (10, 40)
    assert spectrum.highest(0.6) == pytest.approx(25) and band_of(power, frequencies, 0.6) == (10, 10)
    assert spectrum.corners == (10, 20, 32, 40)
    assert spectrum._replace(amplitudes=np.ones(101)).corners == (5.6, 11, 72, 90)
    narrow = spectrum._replace(amplitudes=1.0 * (np.abs(frequencies - 50) <= 10))
    assert narrow.corners == (15, 30, 48, 60)


def test_steady_noise_above_the_signal_is_no_part_of_the_band():
    events = sum(ricker(AXIS.times / 1000 - time, 20) for time in (0.3, 1.1))
    spectrum = Spectrum.typical((events + 0.02 * noise(64, 1000)).astype(np.float32), AXIS)
    assert 45 < spectrum.noise_from < 70 and spectrum.band()[1] <= spectrum.noise_from
    assert Spectrum.typical(noise(64, 1000), AXIS).noise_from == np.inf


def test_a_spike_on_a_cubic_is_mended_exactly_and_a_bias_is_the_median():
    clean = (0.01 * (np.arange(40, dtype=np.float32) - 20) ** 3)[None]
    values = clean + 9000 * (np.arange(40) == 25)
    rows, samples = spikes.spikes(values)
    spikes.mend(values, rows, samples)
    assert samples.tolist() == [25] and np.allclose(values, clean, atol=1e-3)
    biased = noise(3, 301) + np.float32([[0], [2], [-5]])
    assert np.array_equal(spikes.biases(biased), np.median(biased, axis=1) * [0, 1, 1])


def test_a_spike_with_a_twin_takes_the_mean_of_its_other_neighbours():
    values = np.float32([[0, 9, 18, 500, -400, 27, 45, 0]])
    spikes.mend(values, np.array([0, 0]), np.array([3, 4]))
    assert values[0, 3:5].tolist() == pytest.approx([(9 + 4 * 18 + 27) / 6, (18 + 4 * 27 + 45) / 6])


def test_zeros_come_in_behind_a_shift():
    found = shifted(noise(2, 40) + 5, np.array([2.3, -2.3]))
    assert np.flatnonzero(found[0] == 0).tolist() == [0, 1] and np.flatnonzero(found[1] == 0).tolist() == [38, 39]


def test_a_baseline_is_the_line_under_the_live_samples():
    line = 5 - 0.01 * np.arange(200)
    muted = (np.arange(200) < 40)[None]
    values = (line * ~muted).astype(np.float32)
    found = Baselines.under(values, muted)
    assert found.levels == pytest.approx(5, abs=1e-5) and found.slopes == pytest.approx(-0.01, abs=1e-7)
    found.take_out(values, muted)
    assert np.abs(values).max() < 1e-5
    found.put_back(values, np.arange(200) / 2, 3)
    assert np.allclose(values, 15 - 0.015 * np.arange(200), atol=1e-4)


def test_a_slope_up_to_the_end_of_a_trace_is_no_peak_to_measure_by():
    samples = np.arange(60.0)
    envelope = np.maximum(1 - (samples - 8) ** 2 / 9, samples - 40).clip(0)
    assert peaks.first_strong_peaks(envelope[None]) == [8]
