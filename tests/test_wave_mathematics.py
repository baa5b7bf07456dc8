"""The parts of pwsynth, pwtomo, shotsrme, trdecon and trfilt, against formulas and slow versions."""

import numpy as np
import pytest
from scipy import signal

from tests.support.files import noise
from tests.support.land import ricker
from tests.support.plain import rms
from uspjob import DataError
from uspjob.programs.pwsynth import terms
from uspjob.programs.pwsynth.angles import suited
from uspjob.programs.pwtomo import flooding, gathers, inversion, moveout
from uspjob.programs.shotsrme import matching
from uspjob.programs.shotsrme.prediction import Mesh
from uspjob.programs.trdecon.sea_floor import spiking_filter
from uspjob.programs.tredit import sweeps
from uspjob.programs.trfilt.filtering import Filter
from uspjob.seismic.signals import resampling
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.waves.extrapolation import vertical_times
from uspjob.seismic.waves.meshes import Wanted, plan_meshes, resampled
from uspjob.seismic.waves.slabs import Crossing

DEPTHS = np.arange(200.0)


def test_the_angles_reach_the_incidence_and_the_dip_in_steps_that_repeat_no_shot():
    """At 600 m an offset of 400 m meets a reflector at 18.4°; with the dip, at 33.4° in 3000 m/s; so 21.5° in 2000."""
    fan = suited(400, 200, np.full(100, 3000.0), 100.0 * np.arange(1, 101), 2000)
    assert fan.step == 1.4 and fan.last == -fan.first == 21
    assert suited(400, 5, np.full(100, 3000.0), 100.0 * np.arange(1, 101), 2000).step == 3.6


def test_the_terms_of_an_end_on_line():
    sources, offsets = (each.ravel() for each in np.meshgrid(40.0 * np.arange(80), 20.0 * np.arange(1, 41)))
    ones = np.ones(len(sources))
    columns = np.arange(len(sources)), sources, sources + offsets, sources + offsets / 2, offsets, ones / 2, 0 * ones
    found = terms.terms_of(terms.LineTraces(*columns, None, 40, 20), 20, 4)

    def weight(source, offset):
        return found.weights[(found.positions == source + offset) & (found.offsets == offset)].item()

    assert [weight(1600, 100), weight(1600, -80), weight(1600, 760)] == pytest.approx([0.5, 0.25, 0.25])
    assert weight(40, 100) == pytest.approx(np.sin(np.pi / 2 * 2 / 5) ** 2 / 2)


@pytest.mark.parametrize("spacing", [7, 25])
def test_resampling_along_the_line_keeps_what_both_grids_hold(spacing):
    given, wanted = Stations(5, 10, 300), Stations(600, spacing, 60)
    too_short = np.cos(given.positions / 4.5) * (spacing > 10)
    found = resampled((np.cos(given.positions / 30) + too_short).astype(np.float32), given, wanted)
    assert np.abs(found - np.cos(wanted.positions / 30)).max() < 0.005


def test_vertical_times_in_a_gradient():
    depths = 10 + 2 * DEPTHS
    wanted = 10 / 1510 + np.log((1500 + depths) / 1510)
    assert np.allclose(vertical_times((1500 + depths)[None], depths), wanted, rtol=1e-5)


def test_the_prediction_of_a_flat_floors_multiple_is_its_wavelet_twice_over():
    """By stationary phase: the sum over the surface turns the phase by 45°, and its size falls as 1 / √ω."""
    axis, spacing = TimeAxis(40, 4, 200), 10
    mesh = Mesh(0, spacing, 300, 121, axis, 1500, 1, 400, slice(1, 110), 1)
    offsets = spacing * np.arange(121.0)
    floor = ricker(axis.times / 1000 - np.hypot(0.25, offsets / 1500)[:, None], 15).astype(np.float32)
    rows = np.fft.rfft(floor, 400)[:, mesh.band].astype(np.complex64)

    def spectra(stations, part):
        return np.tile(rows[:, part], (len(stations), 1))

    found = mesh.predicted(spectra, spectra, np.array([1600.0]), np.array([200.0]))[0]
    frequencies = np.fft.rfftfreq(400, 0.004)
    wavelet = frequencies**2 * np.exp(-((frequencies / 15) ** 2))
    delay = np.hypot(0.5, 200 / 1500) - 0.04
    wanted = np.fft.irfft(wavelet**2 * np.exp(-2j * np.pi * frequencies * delay))[:200]
    assert rms(found / found.max() - wanted / wanted.max()) < 0.02 * rms(wanted / wanted.max())


def test_differential_moveout_and_the_mute_of_the_direct_wave():
    axis = TimeAxis(0, 4, 200)
    mesh = Mesh(0, 10, 9, 9, axis, 1500, 80, 200, slice(0, 101), 2)
    values = ricker(axis.times / 1000 - np.hypot(0.4, 300 / 1500), 15).astype(np.float32)[None]
    moved = mesh.moved(values, np.array([300.0]), np.array([90.0]))
    assert np.allclose(
        moved, ricker(np.sqrt((axis.times / 1000) ** 2 + 0.04 - 0.0036) - np.hypot(0.4, 0.2), 15), atol=2e-3
    )
    muted = np.fft.irfft(mesh.spectra(np.ones((1, 200), np.float32), np.array([300.0]), np.array([300.0])))[0]
    assert np.allclose(muted, np.interp(axis.times, [240, 280], [0, 0.5]), atol=1e-5)


@pytest.mark.parametrize("change, primary_time, left", [(0, 0.62, 0.01), (1, 0.3, 0.12)])
def test_matching_finds_the_wavelet_and_a_slow_change_beside_a_strong_primary(change, primary_time, left):
    """The first primary crosses a multiple. One filter alone would leave a fifth of the multiples that change."""
    times, offsets = np.arange(400) * 0.004, np.linspace(100, 900, 96)
    events = np.array([ricker(times - np.hypot(time, offsets / 1500)[:, None], 20) for time in (0.5, 0.9, 1.3)])
    steps = change * np.arange(3)[:, None, None]
    wavelets = (30 - 5 * steps) * np.exp(1j * (1 + 0.15 * steps))
    multiples = np.roll((signal.hilbert(events) * wavelets).real.sum(axis=0), 3, axis=1)
    primary = 100 * ricker(times - np.hypot(primary_time, offsets / 2600)[:, None], 20)
    found = matching.matched(np.float32(multiples + primary), np.float32(0.01 * events.sum(axis=0)), offsets, 12.5)[0]
    assert rms(found - multiples) < left * rms(multiples)


def test_the_spiking_filter_inverts_a_minimum_phase_wavelet_and_leaves_a_late_echo():
    wavelet = np.pad([1, -0.6, 0.2], (0, 197))
    trace = wavelet + 0.4 * np.roll(wavelet, 60)
    found = np.fft.irfft(np.fft.rfft(trace, 512) * spiking_filter(trace[None], 512, 40, 0))
    assert np.allclose(found, (np.arange(512) == 0) + 0.4 * (np.arange(512) == 60), atol=1e-4)


def test_a_sweep_ends_with_its_last_loud_sample_and_an_interval_doubles_while_the_band_fits():
    assert sweeps.length_of(np.pad(np.cos(np.arange(150.0) * np.pi / 4), (0, 50))) == 150
    assert [resampling.interval_for(hertz, 0.5) for hertz in (100, 101, 200, 201, 401)] == [4, 2, 2, 1, 0.5]


def test_whitening_keeps_the_energy_of_the_band():
    axis, band = TimeAxis(0, 4, 500), (5, 10, 50, 60)
    values = ricker(axis.times / 1000 - 1, 20).astype(np.float32)[None] * 7 + 1e-9
    plain, white = (Filter.designed(axis, band, 0, 0, whitens).applied(values.copy()) for whitens in (False, True))
    assert rms(white) == pytest.approx(rms(plain), rel=0.01) and white.max() > 1.05 * plain.max()


def angle_gathers(errors, slope=0.0):
    """Events at the depths 60 and 140 under trace 0, which each angle has deeper by its (angles, 2) errors."""
    tops = np.array([60, 140]) + errors[:, None] + slope * np.arange(48)[:, None]
    return ricker(DEPTHS - tops[..., None], 0.08).sum(axis=2).astype(np.float32)


@pytest.mark.parametrize("slope", [0, 0.4, -0.6])
@pytest.mark.parametrize("share", [0.1, -0.05])
def test_residual_moveout_is_each_angles_error_in_depth(share, slope):
    """Beside the curve of a wrong velocity, each angle has a small error of its own."""
    sines = np.linspace(-0.6, 0.6, 13)
    middle = np.array([60, 140]) + slope * 25.5
    errors = share * middle / (1 - sines[:, None] ** 2) + 0.4 * noise(13, 2)
    errors -= errors.mean(axis=0)
    values = angle_gathers(errors, slope)
    spread_out = np.broadcast_to(np.float32(sines[:, None, None]), values.shape)
    found = moveout.measure(values, np.ones_like(values), spread_out, gathers.wavelength(values), 0.5)
    at = np.rint(middle).astype(int)
    shifts = found.shifts[:, 6, at]
    assert np.abs(shifts - shifts.mean(axis=0) - errors).max() < 0.35 and np.abs(shifts.mean(axis=0)).max() < 0.3
    assert np.allclose(found.slopes[6, at], slope, atol=0.03) and found.weights[:, 6, at].min() > 0.6


def test_an_angle_that_holds_only_noise_has_little_weight():
    values = angle_gathers(np.zeros((9, 2)))
    values[4] = noise(48, 200) / 2
    mute = np.ones_like(values) * np.float32([0.5, *[1] * 8])[:, None, None]
    sines = np.broadcast_to(np.linspace(-0.3, 0.3, 9, dtype=np.float32)[:, None, None], values.shape)
    weights = np.median(moveout.measure(values, mute, sines, 12, 0.5).weights[:, :, 60], axis=1)
    agreeing = np.sqrt(7.5 / 9.5)
    assert weights[4] < 0.15 and np.allclose(weights[:3], agreeing * np.array([0.5, 1, 1]), atol=0.04)


def test_flatness_wavelength_and_level():
    waves = np.cos(2 * np.pi * DEPTHS / 10) * np.ones((5, 3, 1))
    mute = np.ones(waves.shape)
    assert gathers.wavelength(waves) == pytest.approx(10) and gathers.flatness(waves, mute) == pytest.approx(1)
    mute[0] = 0.5
    assert gathers.flatness(waves * mute, mute) == pytest.approx(1)
    assert gathers.flatness(waves * np.reshape([1, 1, 1, -1, -1], (5, 1, 1)), np.ones(waves.shape)) == pytest.approx(
        -0.2
    )
    sines = np.reshape([0, 0.5, -0.725, 0.8, 0.9], (5, 1, 1)) * np.ones(waves.shape)
    values, mute = gathers.levelled(9 * waves * np.exp(-DEPTHS / 100), sines, 10)
    assert np.allclose(mute[:, 0, 0], [1, 1, 0.5, 0, 0], atol=1e-6) and rms(values[0, :, 60:140]) == pytest.approx(
        0.96, abs=0.02
    )


@pytest.mark.parametrize("degrees, dip", [(0, 0), (25, 0), (25, 10), (-20, 15)])
def test_a_ray_moves_its_image_by_its_time_over_the_two_cosines(degrees, dip):
    cells = inversion.Cells(np.full((200, 30), 2000.0), np.ones((200, 30), bool), 10, 5, 4)
    angles = np.radians([-degrees, degrees + 2 * dip])
    ray = np.sin(np.radians([degrees])) / 2000
    row = (
        inversion.sensitivities(cells, np.array([100]), np.array([20]), ray, np.radians([dip]))
        .toarray()
        .reshape(200, 30)
    )
    assert row.sum() == pytest.approx(410 * (1 / np.cos(angles)).sum() / np.cos(angles).sum(), rel=1e-5)
    assert set(np.flatnonzero(row[:, 0])) == set(np.rint(100 + 40 * np.tan(angles)))


def test_the_smoother_damps_a_wave_as_its_lengths_say():
    x, z = np.indices((40, 30)) + 0.5
    wave = np.cos(np.pi * 4 * x / 40) * np.cos(np.pi * 3 * z / 30)
    gain = 1 / (1 + (5**2 + 2**2) * 4 * np.sin(np.pi / 20) ** 2)
    assert np.allclose(inversion.smoother(np.zeros((40, 30)), 5, 2).solve(wave.ravel()), gain * wave.ravel(), atol=1e-3)


@pytest.mark.parametrize("is_spoilt", [False, True])
def test_the_update_undoes_an_even_error_of_the_velocity(is_spoilt):
    sines = np.linspace(-0.6, 0.6, 9)
    shifts = 0.04 * np.arange(80) / (1 - sines[:, None, None] ** 2) * np.ones((9, 30, 1))
    shifts[0, ::3] += 2 * is_spoilt
    errors = moveout.DepthErrors(shifts, np.ones(shifts.shape), np.zeros((30, 80)))
    cells = inversion.Cells(np.full((30, 20), 2000.0), np.ones((30, 20), bool), 40, 5, 4)
    change = inversion.update(cells, errors, sines / 2000, 600, 200, 8)
    assert np.abs(change[8:-8, :15] + 0.04).max() < 0.003


def test_the_sea_floor_lies_at_its_time_in_water_and_the_rock_starts_below_it():
    depths = 5 * DEPTHS
    image = np.tile(ricker(depths - 302, 0.02) + 1.5 * ricker(depths - 600, 0.02), (40, 1))
    image[7] = ricker(depths - 100, 0.02)
    image[:3] = 0.1 * ricker(depths - 450, 0.02)
    floor = flooding.sea_floor(image, np.full(image.shape, 2000.0), depths, 1500)
    assert np.allclose(floor, 302 * 1500 / 2000, atol=0.3)
    found = flooding.flooded(2000 + depths[None], depths, np.array([101.0]), 1500, 19)[0]
    assert np.allclose(found[[19, 20, 21, 30]], [1500, 1500 + 0.3 * 620, 2120, 2150])


def test_whitening_smooths_over_an_eighth_of_the_band():
    designed = Filter.designed(TimeAxis(0, 4, 500), (40, 45, 75, 80), 0, 0, True)
    assert 2 * designed.whitening_half * 250 / designed.length == pytest.approx(5, abs=0.25)


def test_the_farthest_offsets_fade_from_the_prediction():
    """A primary at zero offset, and data at one offset alone, give that offset's weight."""
    mesh = Mesh(0, 10, 300, 40, TimeAxis(0, 4, 8), 1500, 1, 16, slice(1, 2), 1)

    def only(*offsets):
        return lambda stations, part: np.tile(np.isin(np.arange(40), offsets), len(stations))[:, None] + np.complex64(0)

    sizes = [abs(mesh._multiples(only(0), only(far), range(100, 101))[0, far, 0]) for far in (30, 36, 38, 39)]
    assert np.divide(sizes, sizes[0]) == pytest.approx([1, 1, 0.5, np.sin(np.pi / 8) ** 2], abs=1e-5)


@pytest.mark.parametrize("fastest, count", [(1520, 1), (1800, 2), (3000, 5)])
def test_reference_velocities_lie_a_quarter_apart_and_their_shares_add_up(fastest, count):
    ones = np.ones((1, 64), np.float32)
    found = Crossing.of(np.linspace(1500, fastest, 64), ones[0], 1.02, 10, 100 * ones[:, :1], 0 * ones[0], ones)
    assert len(found.shares) == count and np.allclose(found.shares.sum(axis=0), 1)


def test_the_last_velocity_is_held_to_the_bottom_and_a_model_may_fall_one_trace_short():
    section = Stations(0, 10, 20)
    model = Model("m", np.full((19, 11), 2000, np.float32), dx=9.999, dz=10)
    meshes = plan_meshes(model, section, Wanted(None, None, 110, None, None), print)
    assert np.allclose(meshes.earth.times, np.arange(12)[:, None] / 200)
    with pytest.raises(DataError, match="does not cover the line"):
        plan_meshes(model._replace(dx=9.9), section, Wanted(*[None] * 5), print)
