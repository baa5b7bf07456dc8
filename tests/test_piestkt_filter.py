"""The pie filter, on sections whose answer is known."""

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck
from tests.support.files import noise, read_usp, write_usp
from tests.support.plain import assert_close, rms

DX, DZ, VMIN = 10.0, 5.0, 2000.0
SPACING = {"Dx1000": 10_000, "Dz1000": 5000}
MODELS = ["constant", "varying"]


def model(kind, traces, samples):
    """A velocity, and the stretched depth of each sample by the exact integral."""
    x, z = np.arange(traces)[:, None] * DX, np.arange(samples) * DZ
    if kind == "constant":
        return np.full((traces, samples), VMIN), z + 0 * x
    top, gradient = VMIN + 600 * x / x.max(), (0.3 + 0.2 * np.sin(3 * x / x.max())) * 3000 / z.max()
    return top + gradient * z, VMIN / gradient * np.log1p(gradient * z / top)


def packet(stretched, angle, frequency):
    """A plane wave under a Gaussian window, in stretched depth. A positive angle rises toward higher traces."""
    x, bottom = np.arange(len(stretched))[:, None] * DX, stretched[:, -1].min()
    k, dip = 4 * np.pi * frequency / VMIN, np.radians(angle)
    window = np.exp(-((((x - x.max() / 2) / x.max()) ** 2 + ((stretched - bottom / 2) / bottom) ** 2) * 7**2 / 2))
    return window * np.cos(k * (x * np.sin(dip) + stretched * np.cos(dip)))


def filtered(section, velocity, angle=0, width=10, corners=(4, 10, 45, 60), ramp=None, pad=0):
    write_usp("in.usp", section, line=SPACING)
    write_usp("v.usp", velocity, line=SPACING)
    cards = deck((1, 0, 0, 0, pad), filt=(None, None, *corners, ramp), angles=[(1, angle, width, 1)])
    uspjob.piestkt("in.usp", "out.usp", velocity="v.usp", cards=cards)
    return read_usp("out.usp").samples


@pytest.mark.parametrize("pad", [0, 1])
@pytest.mark.parametrize("angle", [-20, 0, 20])
@pytest.mark.parametrize("kind", MODELS)
def test_of_three_plane_waves_only_the_one_at_angle_comes_back(kind, angle, pad):
    velocity, stretched = model(kind, 300, 700)
    waves = {each: packet(stretched, each, 30) for each in (-20, 0, 20)}
    wanted = waves.pop(angle)
    assert rms(filtered(wanted + sum(waves.values()), velocity, angle, pad=pad) - wanted) < 0.03 * rms(wanted)
    assert rms(filtered(sum(waves.values()), velocity, angle, pad=pad)) < 0.003 * rms(wanted)


def test_a_positive_angle_keeps_a_reflector_that_rises_toward_higher_traces():
    x, z = np.arange(200)[:, None] * DX, np.arange(300) * DZ
    phase = (np.pi * (z - (1100 - np.tan(np.radians(20)) * x)) / 35) ** 2
    rising = (1 - 2 * phase) * np.exp(-phase)
    assert rising[0].argmax() > rising[-1].argmax()
    assert rms(filtered(rising, np.full(300, VMIN), 20)) > 0.8 * rms(rising)
    assert rms(filtered(rising, np.full(300, VMIN), -20)) < 0.05 * rms(rising)


def gain(kind, dip, frequency, **design):
    velocity, stretched = model(kind, 600, 1400)
    wave = packet(stretched, dip, frequency)
    return float(np.sum(filtered(wave, velocity, **design) * wave) / np.sum(wave * wave))


@pytest.mark.parametrize("frequency", [3, 6, 10, 14, 18, 22, 30, 38, 42, 47, 52, 57, 60, 63])
@pytest.mark.parametrize("kind", MODELS)
def test_the_gain_follows_the_trapezoid(kind, frequency):
    wanted = np.interp(frequency, (5, 20, 40, 60), (0, 1, 1, 0))
    found = gain(kind, 10, frequency, angle=10, width=60, corners=(5, 20, 40, 60))
    assert found == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize("dip", [-18, -12, -7, -3, 5, 15, 26, 29, 32, 36, 41])
@pytest.mark.parametrize("ramp", [None, 1.5])
@pytest.mark.parametrize("kind", MODELS)
def test_the_gain_follows_the_taper_of_the_wedge(kind, ramp, dip):
    taper = 12 * (ramp or 1)
    wanted = 0.5 + 0.5 * np.cos(np.pi * np.clip((abs(dip - 12) - 12) / taper, 0, 1))
    k4 = 2 * np.pi * 60 / (VMIN / 2)
    found = gain(kind, dip, 40, angle=12, width=24, ramp=ramp and round(ramp * k4, 6))
    assert found == pytest.approx(wanted, abs=0.03)


@pytest.mark.filterwarnings("ignore:F4")
@pytest.mark.parametrize("corners", [(0, 0, 90, 100), (0, 0, 100, 130)])
def test_the_top_of_the_band_is_not_eaten(corners):
    assert gain("constant", 0, 85, width=180, corners=corners) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("tilt", [0, 0.1])
def test_noise_above_the_band_in_a_fast_layer_does_not_alias_into_it(tilt):
    """In the layer this noise is 90 to 285 Hz. A stretched grid that kept DZ would fold 140 to 260 into the band."""
    depth = np.arange(900) - tilt * np.arange(128)[:, None]
    velocity = np.where(depth > 150, 3 * VMIN, VMIN)
    spectrum = np.fft.rfft(noise(128, 900))
    share = np.linspace(0, 1, spectrum.shape[1])
    above = np.fft.irfft(spectrum * ((share > 0.3) & (share < 0.95))) * np.exp(-(((depth - 520) / 150) ** 4))
    assert rms(filtered(above, velocity, width=180)) < 0.03 * rms(above)


@pytest.mark.parametrize("angle, width", [(0, 180), (25, 20), (-80, 30), (100, 30), (385, 20)])
def test_in_constant_velocity_it_is_the_plain_fourier_filter(angle, width):
    section = noise(96, 160)
    kx, kz = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(*axis) for axis in ((96, DX), (160, DZ))), indexing="ij")
    radial = np.interp(np.hypot(kx, kz) * VMIN / (4 * np.pi), (4, 10, 35, 45), (0, 1, 1, 0))
    away = np.abs((np.degrees(np.arctan2(kx, kz)) - angle + 90) % 180 - 90)
    wedge = 0.5 + 0.5 * np.cos(np.pi * np.clip((away - width / 2) / (width / 2), 0, 1))
    wanted = np.fft.ifft2(np.fft.fft2(section) * radial * wedge).real
    assert_close(filtered(section, np.full(160, VMIN), angle, width, (4, 10, 35, 45)), wanted, 5e-3)


def test_padding_keeps_one_edge_from_wrapping_to_the_other():
    section = np.zeros((128, 128))
    section[:3, 62:66] = [1, 2, -2, -1]
    wrapped, padded = (filtered(section, np.full(128, VMIN), 0, 40, pad=pad) for pad in (0, 1))
    assert rms(padded[-3:]) < 0.001 * rms(padded[:3])
    # The wedge is symmetric, so what wraps on the left mirrors what spreads on the right.
    assert_close(wrapped[-3:], wrapped[5:2:-1], 1e-3)


def test_one_trace_of_velocity_serves_all():
    column = np.linspace(VMIN, 4000, 120)
    assert_close(filtered(noise(40, 120), column), filtered(noise(40, 120), np.tile(column, (40, 1))))


def test_a_coarser_and_smaller_velocity_is_resampled_and_its_edges_held():
    def plane(x, z):
        return VMIN + 0.5 * np.minimum(x, 300)[:, None] + np.minimum(z, 500)

    wanted = filtered(noise(40, 120), plane(np.arange(40) * DX, np.arange(120) * DZ))
    write_usp("v.usp", plane(np.arange(11) * 30, np.arange(21) * 25), line={"Dx1000": 30_000, "Dz1000": 25_000})
    with pytest.warns(uspjob.DataWarning, match="names record 2, but the last is 1"):
        assert_close(uspjob.piestkt("in.usp", velocity="v.usp", cards=deck()).samples, wanted, 1e-3)


def test_the_spectrum_shows_a_wave_at_its_frequency_and_its_dip(monkeypatch):
    figures = []
    monkeypatch.setattr("uspjob.pictures.canvas.save", lambda figure, _: figures.append(figure))
    x, z = np.meshgrid(10.0 * np.arange(96), 5.0 * np.arange(128), indexing="ij")
    wave = 700 * np.cos(4 * np.pi * 25 / 2000 * (x * np.sin(np.radians(30)) + z * np.cos(np.radians(30))))
    section = uspjob.DataSet(wave * np.outer(np.hanning(96), np.hanning(128)), line={"Dx1000": 10_000, "Dz1000": 5000})
    cards = [uspjob.Pies(1), uspjob.Filt(10, 5, 4, 10, 45, 60), uspjob.Angles(1, 30, 10, 1)]
    uspjob.piestkt(section, velocity=np.full(128, 2000), cards=cards, plot="spectrum.png")
    axes = figures[0].axes[0]
    decibels, corners = axes.collections[0].get_array(), axes.collections[0].get_coordinates()
    row, column = np.unravel_index(decibels.argmax(), decibels.shape)
    assert np.allclose(corners[row : row + 2, column : column + 2].mean(axis=(0, 1)), [12.5, 21.65], atol=0.7)
    assert abs(np.percentile(decibels.data, 99.9)) < 0.5
    for label in axes.texts:
        assert np.degrees(np.arctan2(*label.get_position())) == pytest.approx(float(label.get_text()[:-1]))
