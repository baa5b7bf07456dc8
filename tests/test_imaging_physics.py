"""pwsynth and pwmigrate against closed forms, and against shots modelled by another program."""

import importlib
import shutil

import numpy as np
import pytest

import uspjob
from tests.support import surveys
from tests.support.commands import sh, startjob
from tests.support.files import noise
from tests.support.plain import assert_close, rms
from tests.support.surveys import DEPTHS, DT, DX, DZ, LENGTH, SAMPLES, SPEED, correlation, event, image_of

MIDDLE = LENGTH // DX // 2


@pytest.mark.parametrize("kind", ["point", "line"])
def test_a_flat_reflector_is_at_its_depth_zero_phase_and_positive_at_every_angle(kind):
    sources, receivers = surveys.geometry()
    shots = surveys.write_shots("shots", surveys.reflections(sources, receivers, 403, kind=kind), sources, receivers)
    for trace in image_of(shots, angles="-30:30:7.5", sources=kind)[:, MIDDLE]:
        depth, phase = event(trace)
        assert abs(depth - 403) < DZ and abs(phase) < 20 and abs(DEPTHS[trace.argmax()] - 403) < DZ


@pytest.mark.parametrize("dip", [30, -30])
def test_a_dipping_reflector_has_its_dip_and_is_brightest_at_normal_incidence(dip):
    sources, receivers = surveys.geometry()
    shots = surveys.write_shots("shots", surveys.reflections(sources, receivers, dip=dip), sources, receivers)
    image, traces = image_of(shots, angles="-30:30:30"), np.arange(MIDDLE - 12, MIDDLE + 13)
    # A wave toward higher x meets a reflector that rises that way.
    facing = image[0 if dip > 0 else 2]
    slope, depth = np.polyfit((traces - MIDDLE) * DX, [event(facing[trace])[0] for trace in traces], 1)
    assert np.degrees(np.arctan(slope)) == pytest.approx(dip, abs=0.5) and depth == pytest.approx(400, abs=DZ)
    assert rms(facing[traces]) > rms(image[2 if dip > 0 else 0, traces])


def test_a_diffractor_focuses():
    sources, receivers = surveys.geometry()
    paths = np.hypot(sources - 1200, 400) + np.hypot(receivers - 1200, 400)
    energy = image_of(surveys.write_shots("shots", surveys.arrivals(paths), sources, receivers)).sum(axis=0) ** 2
    trace, sample = np.unravel_index(energy.argmax(), energy.shape)
    assert trace == MIDDLE and abs(DEPTHS[sample] - 400) <= 2 * DZ
    assert energy[MIDDLE - 2 : MIDDLE + 3, 70:91].sum() > 0.85 * energy.sum()


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_gathers_curve_as_the_formula_says_when_the_velocity_is_wrong(factor):
    sines = np.sin(np.radians([-30, -15, 0, 15, 30]))
    wanted = 400 * factor * np.sqrt((1 - sines**2) / (1 - (factor * sines) ** 2))
    found = [event(trace)[0] for trace in image_of(surveys.flat_shots(), factor * SPEED, "-30:30:15")[:, MIDDLE]]
    assert np.abs(found - wanted).max() < DZ and np.sign(found[0] - found[2]) == np.sign(factor - 1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:.*alias")
def test_the_sections_equal_the_plain_sum_over_shots(seed):
    """Any offsets, any delays and any order; only traces inside the tapers have samples."""
    random = np.random.default_rng(seed)
    sources, receivers = surveys.geometry(np.arange(-400, 401, DX), 40, 1200)
    sources = sources + np.round(random.uniform(-9, 9, 31), 2)[sources // 40] * (seed % 2)
    delays = random.integers(0, 9, len(sources)) * 3 * (seed > 2)
    inside = (np.abs(receivers - sources) < 300) & (np.abs(sources - 600) < 400) & (random.random(len(sources)) < 0.2)
    times, dead = random.uniform(0.1, 0.9, len(sources)), random.random(len(sources)) < 0.1
    samples = surveys.ricker(np.arange(SAMPLES) * DT + delays[:, None] / 1000 - times[:, None]) * inside[:, None]
    order = random.permutation(len(sources))
    words = {(109, "h"): delays[order], (29, "h"): 1 + dead[order]}
    surveys.write_shots(
        "shots", np.where(dead[:, None], np.nan, samples)[order], sources[order], receivers[order], words=words
    )
    found = uspjob.pwsynth("shots", angles=(-25, 25, 12.5), reference_velocity=SPEED, sources="line").records()
    wanted, axis = np.zeros(found.shape), np.arange(found.shape[2]) * DT
    for record, angle in enumerate(np.radians([-25, -12.5, 0, 12.5, 25])):
        for row in np.flatnonzero(inside & ~dead):
            lag = axis + np.sin(angle) / SPEED * (receivers[row] - sources[row]) - times[row]
            wanted[record, receivers[row] // DX] += (surveys.ricker(lag + 1e-6) - surveys.ricker(lag - 1e-6)) / 2e-6
    assert_close(found, wanted, 3e-3)


@pytest.mark.parametrize("tapered, first", [(0, 1), (1, 0.5), (2, 0.25)])
def test_the_end_shots_fade_in_along_a_half_cosine(tapered, first):
    sources, receivers = surveys.geometry(np.arange(-400, 401, DX), 40, 1200)
    samples = surveys.ricker(np.arange(SAMPLES) * DT - 0.3) * (receivers == sources)[:, None]
    surveys.write_shots("shots", samples, sources, receivers)
    found = uspjob.pwsynth("shots", angles=(0, 0, 1), reference_velocity=SPEED, sources="line", end_taper=tapered)
    sizes = np.abs(found.samples).max(axis=1)[:: 40 // DX]
    assert sizes[[0, tapered, -1]] / sizes[15] == pytest.approx([first, 1, first], abs=0.01)


def test_shuffled_traces_give_the_same_result():
    sources, receivers = surveys.geometry()
    samples, order = surveys.reflections(sources, receivers, dip=10), np.random.default_rng(0).permutation(len(sources))
    wanted = image_of(surveys.write_shots("a", samples, sources, receivers))
    assert_close(image_of(surveys.write_shots("b", samples[order], sources[order], receivers[order])), wanted, 1e-4)


@pytest.mark.parametrize("shot_spacing", [20, 40])
@pytest.mark.parametrize(
    "spread", [surveys.END_ON, -surveys.END_ON, np.arange(-200, 1001, DX)], ids=["push", "pull", "uneven"]
)
def test_an_end_on_survey_gives_the_image_of_the_split_spread(spread, shot_spacing):
    middle = np.s_[:, MIDDLE - 10 : MIDDLE + 11]
    wanted = image_of(surveys.flat_shots(shot_spacing=shot_spacing))[middle]
    found = image_of(surveys.flat_shots(spread=spread, shot_spacing=shot_spacing))[middle]
    assert rms(found - wanted) < 0.05 * rms(wanted)


@pytest.mark.parametrize("bearing", [37, 0, 127, 217])
def test_the_bearing_of_the_line_does_not_matter(bearing):
    sources, receivers = surveys.geometry()
    samples, x = surveys.reflections(sources, receivers, dip=15), np.arange(0, LENGTH + 1, DX)
    speeds, images = SPEED + np.add.outer(x / 20, 0 * DEPTHS), []
    for each in (90, bearing):
        surveys.write_shots("shots", samples, sources, receivers, each, (500_000, 6_000_000))
        east, north = np.rint([500_000 + x * np.sin(np.radians(each)), 6_000_000 + x * np.cos(np.radians(each))])
        surveys.write_model("model", speeds, east, y=north)
        sections = uspjob.pwsynth("shots", angles="-20:20:20", reference_velocity=SPEED)
        images.append(uspjob.pwmigrate(sections, velocity="model").records())
    # Traces run toward higher x, so a line that was shot the other way is mirrored.
    assert_close(images[1][::-1, ::-1] if bearing > 180 else images[1], images[0], 0.01)


def sections_of(samples, angle=0, dx=DX):
    line = {"RefVel": SPEED, "AnglSt": angle, "Dx1000": 1000 * dx, "SmpInt": 4}
    return uspjob.DataSet(samples, line=line)


def test_a_reflector_is_flat_under_a_salt_flank_and_in_a_gradient():
    """Vertical waves, away from the flank: the times are the sums of the slownesses."""
    x, times = np.arange(200)[:, None], np.arange(SAMPLES) * DT
    speeds = np.where((x >= 100) & (DEPTHS > 100) & (DEPTHS < 400), 4500, 1800 + DEPTHS)
    two_way = 2 * np.trapezoid(1 / speeds[:, :121], dx=DZ)
    image = uspjob.pwmigrate(sections_of(surveys.ricker(times - two_way[:, None])), velocity=speeds, velocity_dz=DZ)
    for trace in (30, 60, 140, 170):
        depth, phase = event(image.samples[trace])
        assert abs(depth - 600) < DZ and abs(phase) < 20 and image.samples[trace].max() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("angle", [0, 20, 40])
def test_an_oblique_wave_in_a_lateral_gradient_is_imaged_on_its_ray(angle):
    """With v = v0 + g·x, the time between two points is arccosh(1 + g²r²/(2·v1·v2))/g. A spike of data is imaged
    where the source's time and that one add up, so a diffractor's curve must collapse on the diffractor."""
    x, gradient, times = np.arange(161) * 10.0, 0.6, np.arange(400) * DT
    speeds = 1600 + gradient * x
    paths = np.arccosh(1 + gradient**2 * ((x - 800) ** 2 + 450**2) / (2 * speeds * speeds[80])) / gradient
    ray = np.sin(np.radians(angle)) / SPEED
    data = surveys.ricker(times - ((paths + ray * x).min() + paths - ray * x)[:, None])
    image = uspjob.pwmigrate(
        sections_of(data, angle, 10), velocity=np.add.outer(speeds, 0 * DEPTHS), velocity_dz=DZ
    ).samples
    trace = np.abs(image).max(axis=1).argmax()
    assert abs(trace - 80) <= 1 and abs(event(image[80])[0] - 450) <= DZ


def test_nothing_wraps_around_the_sides_or_in_time():
    data = np.zeros((120, SAMPLES))
    data[2] = surveys.ricker(np.arange(SAMPLES) * DT - 0.5)
    image = uspjob.pwmigrate(sections_of(data), velocity=np.full(600, SPEED), velocity_dz=DZ, fmax=45).samples
    # Its image is a parabola, 500 deep and 1000 wide on each side.
    assert np.abs(image[70:]).max() < 0.03 * np.abs(image).max()
    assert np.abs(image[:, 130:]).max() < 0.03 * np.abs(image).max()


def test_an_angle_that_turns_evanescent_fades_out_and_is_no_error():
    data = np.tile(surveys.ricker(np.arange(SAMPLES) * DT - np.array([[0.1], [0.5]])).sum(axis=0), (200, 1))
    speeds = np.where(DEPTHS < 250, SPEED, 5000)
    image = uspjob.pwmigrate(sections_of(data, 40), velocity=speeds, velocity_dz=DZ).samples[90:110]
    assert abs(event(image[10], 130)[0] - 100 / np.cos(np.radians(40))) < DZ
    assert np.abs(image[:, 100:]).max() < 0.05 * np.abs(image).max()


@pytest.mark.parametrize("dx, dz", [(10, 2.5), (40, 10), (15, 7)])
@pytest.mark.filterwarnings("ignore:a depth step of 10 aliases")
def test_the_image_is_the_same_on_another_grid(dx, dz):
    sources, receivers = surveys.geometry()
    shots = surveys.write_shots("shots", surveys.reflections(sources, receivers, dip=10), sources, receivers)
    image = image_of(shots, angles=0, dx=dx, dz=dz)[0]
    for x in (960, 1200, 1440):
        assert abs(image[x // dx].argmax() * dz - 400 - (x - 1200) * np.tan(np.radians(10))) <= dz


def test_each_angle_is_migrated_on_its_own_and_threads_change_nothing():
    data = uspjob.DataSet(
        noise(3, 40, 60), line={"RefVel": SPEED, "AnglSt": -10, "AngInc": 12.5, "Dx1000": 10_000, "SmpInt": 4}
    )
    options = {"velocity": SPEED + 20 * np.abs(noise(40, 30)).cumsum(axis=0), "velocity_dz": DZ, "fmin": 5, "fmax": 50}
    wanted = uspjob.pwmigrate(data, threads=1, **options).records()
    assert np.array_equal(uspjob.pwmigrate(data, threads=3, **options).records(), wanted)
    assert_close(uspjob.pwmigrate(sections_of(data.records()[1], 2.5, 10), **options).samples, wanted[1], 1e-4)


@pytest.fixture
def yardstick(shared, monkeypatch):
    if not (shared.parent / "imaging").is_dir() or not shutil.which("gcc"):
        pytest.skip("the modelling scripts, or gcc, are absent")
    monkeypatch.syspath_prepend(shared.parent / "imaging")
    return importlib.import_module("marmousi"), importlib.import_module("score_image").likeness


def likenesses(likeness):
    """Of the plain sum, and of the image that the pattern gives for line sources."""
    startjob(sh("catpat imaging").out.replace("--sources point", "--sources line"))
    sh("pwsynth -Nshots.sgy --sources line --reference-velocity 1500 | pwmigrate -VTvelocity.sgy -Oangles.usp")
    images = uspjob.read("angles.usp").records().sum(axis=0), uspjob.read("image.sgy").samples
    return [likeness(image, np.load("earth.npy"), 12, 13) for image in images]


def likeness_of_the_migrated_stack(likeness):
    """The offsets up to 48 m need no moveout, and fill the bins of 12 m. A line source half integrates its wavelet."""
    near = uspjob.tredit("shots.sgy", where="DstUsg <= 48")
    near = uspjob.trhead(near, set={"LinInd": 1, "DphInd": "1 + (SrPtXC + RcPtXC) / 24"})
    stack = uspjob.stack3d(near, per_sample=True, bin_centres=True)
    spectra = np.fft.rfft(stack.samples, 1024) * np.sqrt(1j * np.arange(513))
    stack.samples[:] = np.fft.irfft(spectra)[:, : len(stack.axis)]
    image = uspjob.cmpmigrate(stack, velocity="velocity.sgy", fmax=30).samples
    return likeness(np.pad(image, ((0, 1), (0, 0)))[::2], np.load("earth.npy"), 12, 13)


@pytest.mark.long
def test_marmousi(yardstick, tmp_path):
    modeller, likeness = yardstick
    modeller.write_all(tmp_path, modeller.marmousi(), range(0, 768, 4), np.arange(-200, 201, 2), 375)
    plain, filtered = likenesses(likeness)
    assert plain >= 0.82 and filtered >= 0.85
    assert likeness_of_the_migrated_stack(likeness) >= 0.78


@pytest.mark.long
def test_another_earth_with_salt_under_an_end_on_spread(yardstick, tmp_path):
    modeller, likeness = yardstick
    x, z = np.indices((400, 150)) * 12.0
    layers = np.floor((z + 120 * np.sin(x / 700)) / 110).astype(int)
    earth = np.where(z < 150, 1500, 1600 + 75 * layers + np.random.default_rng(0).uniform(-90, 90, 30)[layers])
    earth[((x - 2500) / 700) ** 2 + ((z - 950) / 220) ** 2 < 1] = 4200
    modeller.write_all(tmp_path, earth.astype("f4"), range(0, 400, 4), np.arange(-160, -3, 2), 275)
    plain, filtered = likenesses(likeness)
    assert plain >= 0.79 and filtered >= 0.82


def test_the_demo_image_is_like_its_earth(demo):
    speeds, image = (uspjob.read(demo / name).samples for name in ("velocity.sgy", "image.sgy"))
    times = 2 * DZ * np.cumsum(1 / speeds, axis=1)
    strengths = np.diff(np.log(speeds), axis=1)
    ideal = [
        surveys.ricker(0.75 * (time[:, None] - time[:-1])) @ each for time, each in zip(times, strengths, strict=True)
    ]
    assert correlation(image[20:100], ideal[20:100]) > 0.85
