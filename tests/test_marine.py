"""shotsrme, trdecon --sea-floor and pwtomo, against closed forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import catpat
import uspjob
from tests.support import surveys
from tests.support.commands import listing, sh, startjob
from tests.support.files import noise
from tests.support.land import land_line, peak_times, ricker, write_survey
from tests.support.plain import rms
from tests.support.twins import gun_records
from uspjob.programs.pwtomo import inversion

SOURCES, OFFSETS = (each.ravel() for each in np.meshgrid(np.arange(70) * 20.0, np.arange(80, 701, 20.0), indexing="ij"))
TIMES, MIDDLE = np.arange(300) * 0.004, (SOURCES > 400) & (SOURCES < 800)


def echo(time, speed=1500, offsets=OFFSETS):
    arrivals = np.hypot(time, offsets / speed)[:, None]
    return ricker(TIMES - arrivals, 18) / arrivals


FLOOR, PRIMARY = 0.4 * echo(0.3), 0.08 * echo(0.66, 1900)
MULTIPLES = sum(-((-0.4) ** order) * echo(0.3 * order) for order in (2, 3, 4))
MULTIPLES -= 2 * 0.4 * 0.08 * echo(0.96, np.sqrt((0.66 * 1900**2 + 0.3 * 1500**2) / 0.96))


def sea(samples, direction=-1, name="in"):
    return write_survey(name, samples, 5000 + SOURCES, 5000 + SOURCES + direction * OFFSETS)


@pytest.mark.parametrize("direction", [-1, 1])
def test_the_multiples_of_a_flat_sea_floor_fall_and_the_primary_under_them_stays(direction):
    given = FLOOR + PRIMARY + MULTIPLES
    found = uspjob.shotsrme(sea(given, direction)).samples
    assert 20 * np.log10(rms((found - FLOOR - PRIMARY)[MIDDLE]) / rms(MULTIPLES[MIDDLE])) < -15
    assert abs(np.vdot((found - FLOOR)[MIDDLE], PRIMARY[MIDDLE]) / np.vdot(PRIMARY[MIDDLE], PRIMARY[MIDDLE]) - 1) < 0.1
    assert np.allclose(found + uspjob.shotsrme("in", multiples=True).samples, given, atol=1e-5)


def test_a_line_without_multiples_is_left_nearly_as_it_is():
    assert rms(uspjob.shotsrme(sea(FLOOR + PRIMARY)).samples - FLOOR - PRIMARY) < 0.04 * rms(FLOOR + PRIMARY)


@pytest.mark.parametrize(
    "kind, cause", [("land", "it is land data"), ("3D", "it is a 3D survey"), ("sparse", "too sparse")]
)
def test_shotsrme_refuses_what_it_cannot_predict_from(kind, cause):
    rows = SOURCES % (140 if kind == "sparse" else 20) == 0
    write_survey(
        "in", FLOOR[rows], SOURCES[rows], (SOURCES + OFFSETS + 100j * (OFFSETS % 40 > 0) * (kind == "3D"))[rows]
    )
    land_line("in", hills=10, stations=20) if kind == "land" else None
    assert cause in sh("shotsrme -Nin -Oout", 1).err and listing() == ["in"]


def gun(polarity=1):
    events = [(0.4, 0.3, 1500), (-0.16, 0.6, 1500), (0.064, 0.9, 1500), (0.05, 0.47, 1650), (-0.05, 0.78, 1900)]
    return gun_records(OFFSETS, events, 300, polarity) + 1e-4 * noise(len(OFFSETS), 300)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_sea_floor_becomes_a_zero_phase_peak_at_its_true_time(polarity):
    trace, true = uspjob.trdecon(sea(gun(polarity)), sea_floor=True).samples[3], np.hypot(0.3, OFFSETS[3] / 1500)
    fine = signal.hilbert(signal.resample(trace, 4800))
    at = np.abs(fine).argmax()
    assert abs(at / 4000 - true) < 0.002 and abs(np.degrees(np.angle(fine[at]))) < 15
    assert np.abs(fine[at + 300 : at + 480]).max() < 0.08 * np.abs(fine[at])


@pytest.mark.parametrize("floor, has_bubble", [(0.1, False), (0.15, True)])
def test_in_shallow_water_the_multiple_is_not_taken_into_the_wavelet(floor, has_bubble):
    events = [(-((-0.4) ** order), floor * order, 1500) for order in range(1, 7)]
    arrivals = [(size, np.hypot(time, OFFSETS / 1500)[:, None]) for size, time, _ in events]
    pulses = sum(size / at * ricker(TIMES - at, 30) for size, at in arrivals)
    samples = gun_records(OFFSETS, events, 300) if has_bubble else pulses
    fine = signal.resample(uspjob.trdecon(sea(samples), sea_floor=True).samples[0], 4800)
    first, second = np.hypot([floor, 2 * floor], OFFSETS[0] / 1500)
    assert abs(fine.argmax() / 4000 - first) < 0.0015
    assert abs(fine[round(4000 * second)] / fine.max() / (-0.4 * first / second) - 1) < 0.15


def test_a_direct_wave_that_hides_the_sea_floor_gets_a_warning():
    samples = gun_records(OFFSETS, [(1, 0, 1500), (0.4, 0.15, 1500), (-0.16, 0.3, 1500)], 300)
    assert "a stronger wave comes just before" in sh(f"trdecon -N{sea(samples)} --sea-floor -Oout").err


def test_the_marine_pattern_finds_the_sea_floor_and_the_water():
    sea(gun(), name="shots")
    startjob(catpat.pattern("marine"), arguments="shots")
    image, model = uspjob.read("image.sgy"), uspjob.read("velocity.sgy")
    middle = len(image.samples) // 2
    assert (
        abs(image.axis[image.samples[middle].argmax()] - 225) <= 6
        and (model.samples[middle, model.axis < 210] == 1500).all()
    )
    assert abs(peak_times(uspjob.read("stack.sgy").samples[80], 0.3)[0] - 0.3) < 0.003 and "line.png" in listing()


def truth(x, z):
    return 1800 + 0.7 * z - 180 * np.exp(-(((x - 1200) / 350) ** 2) - ((z - 260) / 110) ** 2)


@pytest.fixture(scope="module")
def sections():
    """Of flat reflectors under a gradient and a slow lens, by times along circular rays, which Fermat's principle
    allows."""
    sources, receivers = surveys.geometry(np.arange(-1000, 1001, 20), 20)
    samples, shares = 0, (np.arange(40) + 0.5) / 40
    for depth in (150, 400, 560, 720):
        # The rays of the gradient alone are arcs about a centre 1800 / 0.7 above the surface.
        half, top = np.abs(receivers - sources)[:, None] / 2 + 1e-3, 1800 / 0.7
        centre = (half**2 + (top + depth) ** 2 - top**2) / (2 * half)
        along = centre - np.sqrt(centre**2 + top**2 - (top + depth * np.linspace(0, 1, 41)) ** 2)
        lengths, along, side = (
            np.hypot(np.diff(along), depth / 40),
            (along[:, 1:] + along[:, :-1]) / 2,
            np.sign(receivers - sources)[:, None],
        )
        times = sum(
            lengths / truth(end[:, None] + way * side * along, depth * shares)
            for end, way in ((sources, 1), (receivers, -1))
        ).sum(axis=1)
        samples = samples + ricker(np.arange(280) * 0.004 - times[:, None], 22) * (half < 1.1 * depth)
    data = uspjob.DataSet(
        samples, {"SrPtXC": sources, "RcPtXC": receivers, "SrPtYC": 1, "RcPtYC": 1}, {"SmpInt": 4, "UnitFl": 1}
    )
    return uspjob.pwsynth(data, reference_velocity=1800, angles="-30:30:4")


@pytest.mark.parametrize("start, lens, limit", [(0.9, 0, 0.012), (1.1, 0, 0.012), (1, 1, 0.006)])
def test_pwtomo_recovers_a_gradient_and_a_lens_and_leaves_the_truth(sections, start, lens, limit):
    x, z = np.arange(121)[:, None] * 20.0, np.arange(81) * 10.0
    given = start * (truth(x, z) if lens else truth(x + 1e5, z))
    found = uspjob.pwtomo(sections, velocity=given, velocity_dx=20, velocity_dz=10).samples
    errors = ((1 / found).cumsum(axis=1) / (1 / truth(x, z)).cumsum(axis=1) - 1)[30:91, [40, 56, 72]]
    assert rms(errors) < limit and found[60, 15:40].mean() < found[[35, 85], 15:40].mean() - 40


def test_the_tomography_passes_the_dot_test():
    random = np.random.default_rng(0)
    cells = inversion.Cells(random.uniform(1500, 2500, (12, 9)), random.random((12, 9)) < 0.8, 80, 10, 3)
    rays = inversion.sensitivities(
        cells,
        random.integers(0, 12, 60),
        random.integers(0, 9, 60),
        random.uniform(-3e-4, 3e-4, 60),
        random.normal(0, 0.2, 60),
    )
    smooth = inversion.smoother(random.normal(0, 0.5, (12, 9)), 3, 1)
    linear = inversion.operator(rays, np.arange(60) // 5, random.uniform(0.1, 1, 60), cells.is_free.ravel(), smooth)
    field, depths = random.normal(size=108), random.normal(size=60)
    assert np.isclose(linear.matvec(field) @ depths, field @ linear.rmatvec(depths), rtol=1e-4)


def test_pwtomo_needs_angles_and_events(sections):
    model = {"velocity": np.full(80, 2000), "velocity_dz": 10}
    with pytest.raises(uspjob.DataError, match="too few angles"):
        uspjob.pwtomo(sections[: 3 * 121], "out", **model)
    silent = sections[:]
    silent.samples[:] = noise(*silent.samples.shape)
    with pytest.raises(uspjob.DataError, match="no coherent event"):
        uspjob.pwtomo(silent, "out", **model)
    assert not listing()


def test_a_low_cut_takes_out_swell_up_to_the_ends_of_the_record():
    swell = 50 * np.sin(2 * np.pi * 1.3 * TIMES + 1)
    found = uspjob.trfilt(uspjob.DataSet(swell + ricker(TIMES - 0.6), line={"SmpInt": 4}), low_cut=8).samples[0]
    assert np.abs(found - ricker(TIMES - 0.6)).max() < 0.02 * swell.max()


def test_a_strong_direct_wave_before_the_floor_is_not_taken_for_it():
    uspjob.trdecon(sea(FLOOR + MULTIPLES + 0.3 * echo(0)), sea_floor=True, printout="said")
    time = float(re.search(r"the sea floor lies at (\d+) ms", Path("said").read_text())[1])
    assert abs(time - 1000 * np.hypot(0.3, OFFSETS[0] / 1500)) < 3
