"""cmpmigrate against closed forms: planes and diffractions, under a constant velocity and under linear gradients."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import scipy.special

import uspjob
from tests.support.commands import sh
from tests.support.files import DEAD, noise
from tests.support.plain import assert_close
from uspjob import DataSet, DataWarning, Vels
from uspjob.programs.cmpmigrate.phase_shift import Rays
from uspjob.seismic.signals.sampling import TimeAxis

SPEED = 2000
CONSTANT = [Vels(1, 0, SPEED)]
# It differs by too little to matter, and so has the same answers through the method for velocities that vary sideways.
NEARLY_CONSTANT = [Vels(1, 0, SPEED), Vels(100, 0, SPEED + 0.1)]
EITHER_METHOD = pytest.mark.parametrize("table", [CONSTANT, NEARLY_CONSTANT], ids=["uniform", "varying"])


def ricker(times, frequency=25):
    square = (np.pi * frequency * times / 1000) ** 2
    return (1 - 2 * square) * np.exp(-square)


def stack(arrivals, samples, dx=10, dy=10, weights=1, frequency=25, start=0):
    """`arrivals` are in ms, (bins,) or (lines, bins)."""
    values = np.atleast_2d(weights)[..., None] * ricker(start + 4 * np.arange(samples) - arrivals[..., None], frequency)
    line, crossline = np.indices(values.shape[:2]) + 1
    words = {"SmpInt": 4, "TmMsFS": start, "ILClIn": dx, "CLClIn": dy}
    return DataSet(values, {"LinInd": line, "DphInd": crossline}, words)


def model(velocities, dz=5, dx=10):
    return DataSet(velocities, line={"Dz1000": 1000 * dz, "Dx1000": 1000 * dx})


def best_fit(data, trace, frequency):
    """The time and the size of the wavelet that fits a trace best."""
    times = np.arange(0, data.axis[-1] / 2, 0.25)
    wavelets = ricker(data.axis - times[:, None], frequency)
    best = (wavelets @ data.samples[trace]).argmax()
    return times[best], wavelets[best] @ data.samples[trace] / (wavelets[best] @ wavelets[best])


def focus(data, shape, reach):
    """The place of the envelope's top, and the share of the energy within so many cells of it."""
    power = np.abs(scipy.signal.hilbert(data.samples)).reshape(*shape, -1) ** 2
    top = np.unravel_index(power.argmax(), power.shape)
    near = power[tuple(slice(max(at - half, 0), at + half + 1) for at, half in zip(top, reach, strict=True))]
    return (*top[:-1], data.axis[top[-1]]), near.sum() / power.sum()


def in_a_gradient(x, z, point, top, gradient):
    """The two-way time from a point to the surface, where v = top + gradient · (x, z)."""
    size = np.hypot(*gradient)
    speeds = (top + gradient[0] * point[0] + gradient[1] * point[1]) * (top + gradient[0] * x + gradient[1] * z)
    return 2000 / size * np.arccosh(1 + size**2 * ((x - point[0]) ** 2 + (z - point[1]) ** 2) / (2 * speeds))


def table_of_a_gradient(top, gradient, cmp=1):
    """v = top · exp(gradient · t / 2), whose mean square is known."""
    times = np.arange(20, 2001, 20.0)
    growth = gradient * times / 1000
    return [Vels(cmp, t, v) for t, v in zip(times, top * np.sqrt(np.expm1(growth) / growth), strict=True)]


@EITHER_METHOD
@pytest.mark.parametrize("dip, least", [(0, 0.99), (40, 0.93), (-40, 0.93), (60, 0.8)])
def test_a_plane_lands_at_its_true_time_and_keeps_its_strength(table, dip, least):
    x = 8 * np.arange(260)[:: 1 if dip >= 0 else -1]
    slope = np.radians(abs(dip))
    data = stack(100 + 2000 * x * np.sin(slope) / SPEED, 520, dx=8, frequency=20)
    image = uspjob.cmpmigrate(data, velocity=table)
    for trace in np.flatnonzero(np.isin(x, (160, 200, 240))):
        time, value = best_fit(image, trace, 20 * np.cos(slope))
        assert abs(time - (100 / np.cos(slope) + 2000 * x[trace] * np.tan(slope) / SPEED)) < 1
        assert least < value < 1.06


@EITHER_METHOD
@pytest.mark.parametrize("start", [0, 202, -50])
def test_a_diffraction_collapses_on_a_line(table, start):
    arrivals = np.hypot(500, 2000 * 10 * (np.arange(128) - 50) / SPEED)
    image = uspjob.cmpmigrate(stack(arrivals, 220, start=start), velocity=table)
    (trace, time), share = focus(image, (128,), (4, 12))
    assert trace == 50 and abs(time - 500) <= 4 and share > 0.9 and image.axis[0] == start


@EITHER_METHOD
@pytest.mark.parametrize("by", ["LinInd", "DphInd"])
def test_a_diffraction_collapses_in_a_volume_of_oblong_bins(table, by):
    line, crossline = np.indices((30, 48))
    arrivals = np.hypot(200, 2000 * np.hypot(20 * (line - 13), 12.5 * (crossline - 25)) / SPEED)
    data = uspjob.trsort(stack(arrivals, 100, 12.5, 20, 200 / arrivals, frequency=16), by=by)
    image = uspjob.trsort(uspjob.cmpmigrate(data, velocity=table, fmax=40), by="LinInd")
    (*place, time), share = focus(image, (30, 48), (2, 3, 15))
    assert place == [13, 25] and abs(time - 200) <= 4 and share > 0.8
    swapped = uspjob.cmpmigrate(data, velocity=CONSTANT, dx=20, dy=12.5)
    assert np.abs(swapped.samples).max() < 0.4 * np.abs(image.samples).max()


def plain_stolt(values, dx, dt):
    """With a Fourier sum in place of the interpolation."""
    kx = 2 * np.pi * np.fft.fftfreq(8 * len(values), dx)
    vertical = 2 * np.pi * np.fft.rfftfreq(4 * values.shape[1], dt)
    omega = np.hypot(vertical, kx[:, None] * SPEED / 2)
    by_kx = np.fft.fft(values, len(kx), axis=0)
    times = dt * np.arange(values.shape[1])
    spectra = np.array([np.exp(-1j * np.outer(own, times)) @ row for own, row in zip(omega, by_kx, strict=True)])
    spectra *= (omega < np.pi / dt) * vertical / np.maximum(omega, 1e-9)
    return np.fft.irfft(np.fft.ifft(spectra, axis=0))[: len(values), : values.shape[1]]


@EITHER_METHOD
def test_random_events_migrate_as_in_a_plain_stolt_migration(table):
    random = np.random.default_rng(3)
    x = np.arange(48) - 24
    events = (
        stack(random.uniform(150, 250) + random.uniform(-5, 5) * x, 100, weights=np.hanning(48)) for _ in range(5)
    )
    data = sum(events)
    wanted = plain_stolt(data.samples, 10, 0.004)
    assert_close(uspjob.cmpmigrate(data, velocity=table).samples, wanted, 0.03)


@EITHER_METHOD
def test_nothing_wraps_around(table):
    data = stack(np.full(150, 600.0), 160, weights=np.arange(150) == 2)
    image = np.abs(uspjob.cmpmigrate(data, velocity=table).samples)
    distance = np.hypot(10 * np.abs(np.arange(150) - 2)[:, None], 4 * np.arange(160))
    assert image[np.abs(distance - 600) > 130].max() < 0.03 * image.max()


def test_a_wave_is_dropped_where_it_has_moved_past_the_survey():
    """At a dip θ it moves by the depth times tan θ."""
    axis = TimeAxis(0, 4, 200)
    rays = Rays.traced(axis, np.full(200, 2000.0), 0.3, 1e6, (200, 300))
    sines = rays.slope_step * np.arange(len(rays.lengths))[:, None]
    is_gentle = sines[:, 0] < 0.8
    sideways = axis.times * np.tan(np.arcsin(sines[is_gentle]))
    weights = rays.table[2, is_gentle]
    assert weights[sideways < 199].min() > 0.999 and not weights[sideways > 301].any() and 295 < rays.reach <= 300


def test_both_ends_of_a_line_are_treated_alike():
    data = stack(np.hypot(200, 10 * np.minimum(np.arange(60), np.arange(60)[::-1])), 100)
    table = [Vels(1, 0, 1800), Vels(30, 0, 2200), Vels(31, 0, 2200), Vels(60, 0, 1800)]
    image = uspjob.cmpmigrate(data, velocity=table).samples
    assert_close(image, image[::-1], 1e-3)


@pytest.mark.parametrize("varies", [False, True])
def test_a_diffraction_under_a_vertical_gradient_in_time_and_in_depth(varies):
    arrivals = in_a_gradient(10.0 * np.arange(200), 0, (900, 800), 1500, (0, 1.2))
    data = stack(arrivals, 330)
    table = table_of_a_gradient(1500, 1.2) + table_of_a_gradient(1500.1, 1.2, 200) * varies
    (trace, time), share = focus(uspjob.cmpmigrate(data, velocity=table), (200,), (5, 12))
    assert trace == 90 and abs(time - 2000 / 1.2 * np.log(1 + 1.2 * 800 / 1500)) <= 4 and share > 0.9
    speeds = 1500 + 1.2 * 5 * np.arange(240) + 1e-3 * varies * np.arange(200)[:, None]
    (trace, depth), share = focus(uspjob.cmpmigrate(data, velocity=model(speeds)), (200,), (5, 12))
    assert trace == 90 and abs(depth - 800) <= 5 and share > 0.9


def test_a_lateral_gradient_puts_a_diffraction_at_its_place_in_depth_and_under_its_apex_in_time():
    x = 10.0 * np.arange(200)
    arrivals = in_a_gradient(x, 0, (900, 700), 1600, (0.5, 0.6))
    data = stack(arrivals, 300, weights=np.hanning(200) ** 0.5)
    speeds = 1600 + 0.5 * x[:, None] + 0.6 * 5 * np.arange(200)
    (trace, depth), share = focus(uspjob.cmpmigrate(data, velocity=model(speeds)), (200,), (5, 12))
    assert trace == 90 and abs(depth - 700) <= 5 and share > 0.9 and arrivals.argmin() > 94
    table = [card for cmp in range(1, 202, 20) for card in table_of_a_gradient(1600 + 5 * (cmp - 1), 0.6, cmp)]
    (trace, time), share = focus(uspjob.cmpmigrate(data, velocity=table), (200,), (5, 12))
    assert abs(trace - arrivals.argmin()) <= 2 and abs(time - arrivals.min()) <= 4 and share > 0.85


def test_each_end_of_a_line_is_migrated_with_its_own_velocity():
    x = 10.0 * np.arange(240)
    data = sum(stack(np.hypot(400, 2000 * (x - at) / v), 160) for at, v in ((500, 1600), (1900, 2600)))
    table = [Vels(110, 0, 1600), Vels(120, 0, 2600)]
    image = uspjob.cmpmigrate(data, velocity=table)
    for part, apex in ((slice(0, 115), 50), (slice(115, 240), 75)):
        (trace, time), share = focus(image[part], (len(image[part]),), (5, 12))
        assert trace == apex and abs(time - 400) <= 4 and share > 0.85


def test_a_volume_in_depth_under_a_cube_with_a_gradient_across_its_lines():
    line, crossline = np.indices((36, 30))
    y, x = 20.0 * line, 20.0 * crossline
    arrivals = in_a_gradient(y, 0, (300, 250), 1500, (1.5, 0.0))
    # The same formula, with the distance across the gradient added.
    spread = 1.5**2 * (x - 280) ** 2 / (2 * (1500 + 1.5 * 300) * (1500 + 1.5 * y))
    arrivals = 2000 / 1.5 * np.arccosh(np.cosh(arrivals * 1.5 / 2000) + spread)
    data = stack(arrivals, 110, 20, 20, arrivals.min() / arrivals, frequency=12)
    rows = np.arange(1, 37, 5)
    words = {"LinInd": rows.repeat(2), "DphInd": np.tile([1, 30], len(rows))}
    cube = DataSet(np.broadcast_to((1470 + 30 * rows)[:, None, None], (len(rows), 2, 37)), words, {"Dz1000": 10_000})
    (*place, depth), share = focus(uspjob.cmpmigrate(data, velocity=cube, fmax=30), (36, 30), (3, 3, 8))
    assert place == [15, 14] and abs(depth - 250) <= 10 and share > 0.8


@EITHER_METHOD
def test_holes_order_unit_and_the_cut_of_the_work_change_nothing(table, block_bytes):
    data = stack(np.zeros((7, 12)), 50, 25, 40)
    data.samples[:] = noise(84, 50)
    is_hole = np.isin(np.arange(84), [5, 30, 31])
    whole = data * ~is_hole[:, None]
    wanted = uspjob.cmpmigrate(whole, velocity=table).samples
    data.headers["StaCor"] = DEAD * is_hole
    found = uspjob.cmpmigrate(data, velocity=table)
    assert np.array_equal(found.dead, is_hole) and not found.samples[is_hole].any()
    assert_close(found.samples[~is_hole], wanted[~is_hole], 1e-3)
    order = np.random.default_rng(0).permutation(np.flatnonzero(~is_hole))
    shuffled = data[order]
    shuffled.line |= {"ILClIn": 25 / 0.3048, "CLClIn": 40 / 0.3048}
    block_bytes(20_000)
    in_feet = [Vels(card.cmp, card.time, card.velocity / 0.3048) for card in table]
    assert_close(uspjob.cmpmigrate(shuffled, velocity=in_feet).samples, wanted[order], 1e-3)


def test_the_spacings_come_from_the_bin_centres_of_a_turned_grid():
    data = stack(np.zeros((7, 12)), 50, 25, 40)
    data.samples[:] = noise(84, 50)
    wanted = uspjob.cmpmigrate(data, velocity=CONSTANT).samples
    centres = 5e5 + (25 * data.headers["DphInd"] + 40j * data.headers["LinInd"]) * np.exp(0.6j)
    data.headers.update(CDPBCX=centres.real.round(2), CDPBCY=centres.imag.round(2))
    data.headers["DphInd"] *= 2
    for stated in ({"ILClIn": 0, "CLClIn": 0}, {"ILClIn": 40, "CLClIn": 25}):
        data.line |= stated
        assert_close(uspjob.cmpmigrate(data, velocity=CONSTANT).samples, wanted, 1e-5)
    data.line |= {"ILClIn": 50, "CLClIn": 40}
    with pytest.warns(DataWarning, match="bins of 50 by 40, but its coordinates give 25 by 40"):
        assert_close(uspjob.cmpmigrate(data, velocity=CONSTANT).samples, wanted, 1e-5)


def test_a_stack_on_a_flat_datum_has_the_replacement_velocity_above_its_ground():
    x = 10.0 * np.arange(160)
    sines = np.linspace(-0.9, 0.9, 999)
    legs = [(200, sines * 1500 / 2500, 1500), (400, sines, 2500)]
    offsets = sum(height * sine / np.sqrt(1 - sine**2) for height, sine, _ in legs)
    times = sum(2000 * height / speed / np.sqrt(1 - sine**2) for height, sine, speed in legs)
    data = stack(np.interp(x - 800, offsets, times), 260)
    data.headers.update(GrpElv=100, RfSrEl=300)
    data.line["RepVel"] = 1500
    data.history.append("cmpdeliver --datum=300")
    (trace, depth), share = focus(uspjob.cmpmigrate(data, velocity=model(np.full(160, 2500))), (160,), (5, 12))
    assert trace == 80 and abs(depth - 600) <= 5 and share > 0.9


def test_a_coarse_depth_step_filters_and_says_so():
    data = stack(np.full(40, 300.0), 130, frequency=40)
    for speeds in (np.full(20, SPEED), SPEED + 0.01 * np.arange(40)[:, None] + np.zeros(20)):
        with pytest.warns(DataWarning, match="a depth step of 25 holds its band only to about 16 Hz"):
            image = uspjob.cmpmigrate(data, velocity=model(speeds, dz=25))
        # What a Ricker wavelet has below 18 Hz, the middle of the filter's fall.
        kept = scipy.special.gammainc(1.5, (18 / 40) ** 2)
        assert image.samples[20, 12] == pytest.approx(kept, rel=0.15) and np.abs(image.samples[10:30]).max() < 0.1


@pytest.mark.parametrize(
    "change, flags, cause",
    [
        ({"DphInd": np.arange(12) // 3 + 1}, "", "it holds gathers, but this migrates a stack; cmpnmo and stack3d"),
        ({"DstSgn": 25 * np.arange(12)}, "", "stack3d"),
        ({"LinInd": 50 * np.arange(12) ** 2}, "", "number them with trhead"),
        ({"RcComp": 2 + np.arange(12) % 2}, "", "several components"),
        ({"StaCor": DEAD}, "", "0 live traces"),
        ({}, "--dz 5", "a table migrates in time"),
        ({}, "--fmax 0.1", "--fmax 0.1 lies below"),
        ({"ILClIn": 0}, "", "give --dx"),
        ({"Dz1000": 5000}, "", "it is in depth"),
        ({"sample": np.nan}, "", "trace 4, sample 8 is nan"),
    ],
)
def test_refusals(change, flags, cause):
    data = stack(np.full(12, 60.0), 30)
    data.samples[3, 7] = change.pop("sample", 0)
    for word, values in change.items():
        (data.line if word in ("ILClIn", "Dz1000") else data.headers)[word] = values
    with pytest.warns() if np.isnan(data.samples).any() else np.errstate():
        uspjob.write("in.usp", data)
    Path("table").write_text("1 0 2000\n")
    assert cause in sh(f"cmpmigrate -Nin.usp -VTtable -Oout {flags}", 1).err
    assert sorted(path.name for path in Path().iterdir()) == ["in.usp", "table"]
