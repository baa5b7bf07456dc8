import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import uspjob
from tests.support import plain
from tests.support.commands import given_as, sh
from tests.support.files import DEAD, noise, read_usp, write_usp

LINE = {"ILClIn": 12.5, "CLClIn": 25.0, "SmpInt": 4, "TmMsFS": 100.0}
VOLUME = noise(9, 11, 26)


def smoothed(volume=VOLUME, live=None, line=None, way="file", **options):
    headers = {"SGRDat": np.arange(volume[..., 0].size), "StaCor": 0 if live is None else np.where(live, 0, DEAD)}
    write_usp("in.usp", volume, headers, LINE | (line or {}))
    with given_as(way, "in.usp") as name:
        uspjob.stat3d(name, "out.usp", **options)
    found = read_usp("out.usp")
    assert list(found.words["SGRDat"]) == list(headers["SGRDat"])
    found.volume = found.samples.reshape(*volume.shape[:2], -1)
    return found


def wanted(volume, halves):
    return plain.box_mean(volume, np.ones(volume.shape[:2], bool), halves)[0]


@pytest.mark.parametrize(
    "options, halves",
    [
        ({}, (3, 3, 3)),
        ({"apheight": 11.9, "aplength": 25, "apwidth": 25}, (1, 2, 2)),
        ({"apheight": 1, "aplength": 0, "apwidth": -5}, (1, 1, 1)),
        ({"apheight": 20, "aplength": 49, "apwidth": 110}, (4, 3, 5)),
        ({"aplength": 40, "ildm": 10, "apwidth": 0.3, "cldm": 0.1}, (3, 4, 3)),
        ({"apheight": 1e9, "aplength": 1e9, "apwidth": 1e9}, (99, 99, 99)),
    ],
)
def test_aperture_rules(options, halves):
    plain.assert_close(smoothed(**options).volume, wanted(VOLUME, halves))


@pytest.mark.parametrize(
    "options, chosen, height",
    [
        ({"tstart": 50}, range(26), 3),
        ({"tstart": 108}, range(2, 26), 3),
        ({"tstart": 109}, range(3, 26), 3),
        ({"tend": 100}, range(26), 3),
        ({"tend": 0, "tstart": 120}, range(5, 26), 3),
        ({"tend": 143}, range(11), 3),
        ({"tend": 9999}, range(26), 3),
        ({"tskip": -4}, range(26), 3),
        ({"tskip": 3}, range(26), 3),
        ({"tskip": 11}, range(0, 26, 2), 3),
        ({"tskip": 5000}, range(0, 26, 25), 3),
        ({"tstart": 104, "tskip": 12, "tend": 190, "apheight": 35}, range(1, 23, 3), 2),
    ],
)
def test_time_selection_rules(options, chosen, height):
    found = smoothed(**options)
    plain.assert_close(found.volume, wanted(VOLUME[..., chosen], (3, 3, height)))
    sampling = [found.line[name] for name in ("NumSmp", "SmpInt", "TmMsFS")]
    assert sampling == [len(chosen), 4 * chosen.step, 100 + 4 * chosen.start]


def test_tstart_past_the_end_is_the_last_sample():
    with pytest.warns(uspjob.DataWarning, match="past the last sample"):
        plain.assert_close(smoothed(tstart=900).volume, wanted(VOLUME[..., -1:], (3, 3, 3)))


def test_rounding_survives_binary_fractions():
    line = {"SmpInt": 100, "UnitSc": 1e-6, "TmMsFS": 0.0, "ILClIn": 0.1}
    found = smoothed(line=line, tstart=0.3, tskip=0.3, tend=2.1, apheight=0.6, aplength=0.3)
    plain.assert_close(found.volume, wanted(VOLUME[..., 3:22:3], (3, 3, 2)))
    assert (found.line["SmpInt"], found.line["TmMsFS"]) == (300, 300)


@pytest.mark.parametrize("seed", range(60))
def test_edges_and_dead_traces_at_any_shape_block_size_and_thread_count(seed, block_bytes):
    random = np.random.default_rng(seed)
    block_bytes(int(random.choice([300, 4000, 40_000, 200_000, 2**22])))
    shape, halves = random.integers(1, [40, 9, 14]), random.integers(1, 6, 3)
    live, fills = random.random(shape[:2]) > random.choice([0, 0.2, 0.5]), bool(seed % 2)
    volume = np.where(live[..., None], noise(*shape, seed=seed), np.nan)
    apertures = dict(zip(("apwidth", "aplength", "apheight"), halves * [25, 12.5, 4], strict=True))
    way, threads = random.choice(["file", "pipe"]), random.integers(1, 5)
    found = smoothed(volume, live, way=way, fdead=fills, threads=threads, **apertures)
    means, alive = plain.box_mean(volume, live, halves, fills)
    plain.assert_close(found.volume, means)
    assert list(found.words["StaCor"]) == list(np.where(alive, 0, DEAD).ravel())


@pytest.mark.parametrize("seed", range(24))
def test_long_traces_at_any_shape_block_size_and_thread_count(seed, block_bytes):
    random = np.random.default_rng(seed)
    block_bytes(int(random.choice([3000, 40_000, 400_000, 2**22])))
    shape, halves = random.integers([1, 1, 250], [7, 22, 290]), random.integers(1, [4, 9, 6])
    live, fills = random.random(shape[:2]) > random.choice([0, 0.2]), bool(seed % 2)
    volume = np.where(live[..., None], noise(*shape, seed=seed), np.nan)
    apertures = dict(zip(("apwidth", "aplength", "apheight"), halves * [25, 12.5, 4], strict=True))
    way, threads = random.choice(["file", "pipe"]), random.integers(1, 4)
    found = smoothed(volume, live, way=way, fdead=fills, threads=threads, **apertures)
    plain.assert_close(found.volume, plain.box_mean(volume, live, halves, fills)[0])


@pytest.mark.parametrize("strip_samples", [18_000, 25_000, 37_000])
def test_the_width_of_the_strips_does_not_change_the_last_bit(strip_samples, monkeypatch):
    volume = noise(9, 105, 700)
    whole = smoothed(volume, threads=1).volume
    monkeypatch.setattr("uspjob.programs.stat3d.box_mean._STRIP_SAMPLES", strip_samples)
    assert np.array_equal(smoothed(volume, threads=1).volume, whole)


@pytest.mark.parametrize("value", [7.0, -1e37, 3e38, 1e-30])
def test_a_constant_volume_stays_constant(value):
    np.testing.assert_allclose(smoothed(np.full(VOLUME.shape, value)).volume, value, 1e-5)


@pytest.mark.filterwarnings("ignore:.*NaN or infinite")
@pytest.mark.parametrize("size", [4000, 2**22])
@pytest.mark.parametrize("value", [1e20, -1e37, np.nan, np.inf])
def test_a_spike_changes_only_the_windows_that_hold_it(value, size, block_bytes):
    block_bytes(size)
    volume = noise(24, 14, 20)
    before = smoothed(volume).volume
    volume[5, 12, 1] = value
    inside = np.zeros(volume.shape, bool)
    inside[2:9, 9:, :5] = True
    assert np.array_equal(smoothed(volume).volume != before, inside)


@pytest.mark.filterwarnings("ignore:.*NaN or infinite")
@pytest.mark.parametrize("trace", [6, 7])
@pytest.mark.parametrize("size", [40_000, 2**22])
@pytest.mark.parametrize("value", [1e20, np.nan])
def test_a_spike_stays_local_in_long_traces(value, size, trace, block_bytes):
    block_bytes(size)
    volume = noise(18, 14, 300)
    before = smoothed(volume).volume
    volume[5, trace, 298] = value
    inside = np.zeros(volume.shape, bool)
    inside[2:9, trace - 3 : trace + 4, 295:] = True
    assert np.array_equal(smoothed(volume).volume != before, inside)


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_a_nan_that_two_strips_read_is_counted_once(way, block_bytes):
    block_bytes(4000)
    volume = noise(16, 75, 20)
    volume[7, :, 10] = np.nan
    with pytest.warns(uspjob.DataWarning, match=": 75 live samples are NaN"):
        found = smoothed(volume, way=way, threads=2).volume
    np.testing.assert_allclose(found, wanted(volume, (3, 3, 3)), rtol=0, atol=1e-5)


def test_a_spacing_is_needed_only_with_its_aperture():
    bare = {"ILClIn": 0.0, "CLClIn": 0.0}
    plain.assert_close(smoothed(line=bare).volume, wanted(VOLUME, (3, 3, 3)))
    with pytest.raises(uspjob.DataError, match="-apwidth needs -cldm"):
        smoothed(line=bare, apwidth=50)


def test_tend_must_pass_tstart_on_the_sample_grid_too():
    with pytest.raises(uspjob.UsageError, match="-tend must be greater than -tstart"):
        smoothed(tstart=109, tend=111)


@pytest.mark.parametrize("line", ["stat3d -N{} -AMEANout.usp", "cat {} | stat3d | cat > out.usp"])
def test_f3_equals_scipy_away_from_the_edges(shared, line):
    sh(line.format(shared / "usp/f3.usp"))
    found, given = (read_usp(name).samples.reshape(23, 18, 75) for name in ("out.usp", shared / "usp/f3.usp"))
    plain.assert_close(found[3:-3, 3:-3, 3:-3], uniform_filter(given.astype(float), 7)[3:-3, 3:-3, 3:-3])
