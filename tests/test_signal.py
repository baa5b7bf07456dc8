"""cmpsignal: its parts against slow versions, and its result on lines whose truth is known."""

import numpy as np
import pytest
from scipy import ndimage, signal

import uspjob
from tests.support.files import noise
from tests.support.land import hyperbolas, ricker, write_survey
from uspjob import Vels
from uspjob.arrays import Range
from uspjob.programs.cmpsignal.mesh import SignalMesh
from uspjob.seismic.agreement import measure
from uspjob.seismic.agreement.extent import Extent
from uspjob.seismic.agreement.parts import GatherTraces, Products, TimeCells, products_of
from uspjob.seismic.bins.index_grid import IndexGrid
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.model_files import Model
from uspjob.tools.runs.results import signal_in

ALONG = 1000 + 25.0 * np.arange(70)
SOURCES, RECEIVERS = ALONG[np.array(np.nonzero(np.abs(ALONG[::2, None] - ALONG) <= 800)) * [[2], [1]]]
OFFSETS, TIMES = np.abs(RECEIVERS - SOURCES), 0.004 * np.arange(280)
PICKS = [Vels(1, 300, 1800), Vels(1, 1050, 2600)]


def binned(samples):
    return uspjob.trfilt(uspjob.cmpbin(write_survey("in", samples, SOURCES, RECEIVERS)), band="5,10,60,75")


def test_the_products_are_those_of_the_halves_of_each_gather():
    """The first gather's last trace is so loud that it alone is the far half. In the second, two have one offset."""
    values, numbers = noise(9, 64), np.repeat([0, 1], [5, 4])
    values *= np.array([1, 1, 1, 1, 9, 1, 1, 1, 2], np.float32)[:, None] / np.abs(values)
    is_odd, is_near = np.array([0, 1, 0, 1, 0, 1, 0, 0, 1], bool), np.array([1, 1, 1, 1, 0, 1, 1, 1, 0], bool)
    rings = np.array([0, 1, 2, 3, 4, 5, 6, 6, 7])
    gathers = GatherTraces(values, values, np.zeros(9), numbers, rings, is_odd, np.full((2, 64), 2000, np.float32))
    found = products_of(gathers, TimeCells(TimeAxis(0, 4, 64), 4), 20)

    def stacks(signs):
        return np.array([(values * signs[:, None])[numbers == each].sum(axis=0) for each in (0, 1)])

    def by_cell(*products):
        return np.reshape(products, (len(products), 2, 16, 4)).sum(axis=3)

    for pair, first, second in ((found.shots, ~is_odd, is_odd), (found.offsets, is_near, ~is_near)):
        a, b = stacks(first), stacks(second)
        assert np.allclose(pair, by_cell(a * b, a * a, b * b), atol=1e-3)
    near, far = (stacks((2 * is_odd - 1) * side) for side in (is_near, ~is_near))
    turned = signal.hilbert(near, 80)[:, :64].imag
    assert np.allclose(found.noise, by_cell(turned * far, turned**2, far**2), atol=1e-2)
    # At no offset, a line is the hyperbola.
    assert np.allclose(found.shapes[1:], found.shapes[0], atol=1e-3) and not found.slopes[0].any()


@pytest.mark.parametrize(
    "changes, wanted",
    [
        ({}, 2 * 0.5 / 1.5),
        ({"shots": 0.4}, 2 * 0.25 / 1.25),
        ({"noise": 0}, 2 * 0.6 / 1.6),
        ({"noise": 0.4}, 2 * 0.2 / 1.2),
        ({"straight": 1}, 0),
        ({"straight": 1, "sine": 0.1}, 2 / 3),
        ({"straight": 0.945 / 1.055}, 1 / 3),
        ({"lagged": 0.65}, 1 / 3),
    ],
)
def test_the_signal_follows_its_formula(changes, wanted):
    given = {"shots": 0.9, "noise": 0.1, "straight": 0.5, "sine": 0.5, "lagged": 0.2} | changes
    lagged = np.hypot(3 * given["lagged"], 4)
    columns = (
        [6 * given["shots"], 4, 9],
        [0.6, 1, 1],
        [given["noise"], 1, 1],
        [1, 0, given["straight"]],
        [4, 3, lagged, 9, lagged, 9, 0, 4, 0, 0, 0, 0],
        [2 * given["sine"], 2],
    )
    products = Products(*(np.reshape(each, (-1, 1, 1, 1)) * np.ones((1, 9, 9)) for each in columns))
    assert np.allclose(measure.signal_of(products, measure.LocalWindow(np.array([0, 1, 1]))), wanted, atol=1e-4)


def test_the_signal_follows_the_stacks_likeness_to_the_earth():
    random, middles, earth = np.random.default_rng(1), (SOURCES + RECEIVERS) / 2, 0
    for time in np.arange(0.15, 1, 0.02):
        sizes = random.normal() * (1.15 - time) ** 2 * (1.2 + np.sin(middles / 300))
        earth += sizes[:, None] * hyperbolas(OFFSETS, [(time, np.interp(time, [0.3, 1.05], [1800, 2600]))], 280)
    data = binned(earth + 0.8 * noise(*earth.shape))
    stack, true = (uspjob.stack3d(uspjob.cmpnmo(each, velocity=PICKS)) for each in (data, binned(earth)))
    found = uspjob.cmpsignal(data, velocity=PICKS)
    a, b = stack.samples, true.samples
    cross, own, its = (ndimage.gaussian_filter(each, (6, 8)) for each in (a * b, a * a, b * b))
    likeness = cross / np.sqrt(own * its + 1e-20)
    assert np.corrcoef(found.samples.ravel(), likeness.ravel())[0, 1] > 0.85
    assert found.samples.min() == 0 and 0.85 < found.samples.max() < 1
    for word in ("LinInd", "DphInd", "FoldNm", "CDPBCX", "CDPBCY"):
        assert np.allclose(found.headers[word], stack.headers[word], rtol=0, atol=0.01)


LATE = TIMES - 0.05 - OFFSETS[:, None] / 2200
NO_REFLECTIONS = {
    "noise": noise(*LATE.shape),
    "ringing": np.sin(2 * np.pi * 28 * LATE) * np.exp(-LATE.clip(0) / 0.2) * (LATE > 0),
    "one pulse": ricker(LATE - 0.1),
    "ground roll": ricker(TIMES - OFFSETS[:, None] / 700, 12),
}


@pytest.mark.parametrize("speed", [900, 1800, 2200])
@pytest.mark.parametrize("kind", NO_REFLECTIONS)
def test_what_is_no_reflection_is_no_signal_whatever_the_picks(kind, speed):
    data = uspjob.trgain(binned(NO_REFLECTIONS[kind] + 0.03 * noise(*LATE.shape, seed=1)), agc="auto")
    picks = [Vels(1, 300, speed)]
    prepared = uspjob.cmpstatic(uspjob.trmute(data, table=picks, coherence=True), velocity=picks)
    with pytest.warns(uspjob.DataWarning, match="no signal to speak of"):
        found = uspjob.cmpsignal(prepared, velocity=picks).samples
    assert np.quantile(found, 0.99) < 0.2 and found.mean() < 0.01


def test_an_event_that_the_picks_leave_bent_is_no_signal():
    data = binned(hyperbolas(OFFSETS, [(0.3, 1800), (0.8, 1500)], 280) + 0.2 * noise(*LATE.shape))
    found = uspjob.cmpsignal(data, velocity=PICKS).samples[40:100]
    assert found[:, 75].min() > 0.9 and found[:, 190:220].max() < 0.2


def test_the_extent_has_the_times_that_enough_bins_share():
    believed = np.zeros((20, 100), bool)
    believed[:3, 10:20] = believed[2:5, 25:30] = believed[:4, 60:62] = believed[18:, 90:] = True
    extent = Extent.of(believed)
    assert extent == ([(10, 29), (60, 61)], 0.25) and "only 25%" in extent.doubt()
    assert extent.spans(4 * np.arange(100), "ms") == "from 40 to 116 and from 240 to 244 ms"
    assert not Extent.of(believed[:6]).doubt() and Extent.of(believed[5:18]) == ([], 0)


def test_a_stack_and_traces_without_bins_are_refused():
    data = binned(NO_REFLECTIONS["noise"])
    for given, cause in ((uspjob.stack3d(data), "it is a stack"), ("in", "run cmpbin first")):
        with pytest.raises(uspjob.DataError, match=cause):
            uspjob.cmpsignal(given, velocity=PICKS)


def test_the_straight_lines_have_the_hyperbolas_mean_time_and_its_slope_and_weights_are_undone():
    """Each trace's samples are their own times, so a stack is the sum of the times that it has taken."""
    offsets, weights, is_odd = np.array([200.0, 500, 600, 900]), np.array([1, 2, 2, 3]), np.arange(4) % 2 == 1
    times = 4.0 * np.arange(200)
    recorded, corrected = (np.outer(weights, each).astype(np.float32) for each in (times, np.ones(200)))
    speeds = np.full((1, 200), 2000, np.float32)
    gathers = GatherTraces(recorded, corrected, offsets, np.zeros(4, int), np.arange(4), is_odd, speeds)
    found = products_of(gathers, TimeCells(TimeAxis(0, 4, 200), 1), 20)
    mean = np.average(offsets, weights=weights)
    deviation = np.sqrt(np.average((offsets - mean) ** 2, weights=weights))
    mean_time = np.average(np.hypot(400, offsets / 2), weights=weights)
    for shape, touched in zip(found.shapes[1:, 0, 100], (mean, mean + deviation), strict=True):
        line = mean_time + (offsets - mean) * touched / (4 * np.hypot(400, touched / 2))
        assert shape == pytest.approx(weights.mean() ** 2 * line[is_odd].sum() * line[~is_odd].sum(), rel=1e-3)
    assert found.slopes[0, 0, 100] / found.slopes[1, 0, 100] == pytest.approx(mean / np.hypot(800, mean), rel=1e-4)


def test_noise_that_the_shots_of_one_parity_share_is_no_signal():
    is_odd = (SOURCES - 1000) // 50 % 2 == 1
    data = binned(hyperbolas(OFFSETS, [(0.3, 1800)], 280) * is_odd[:, None] + 0.2 * noise(*LATE.shape))
    with pytest.warns(uspjob.DataWarning, match="no signal"):
        assert uspjob.cmpsignal(data, velocity=PICKS).samples.max() < 0.2


def test_the_mesh_gives_a_plane_back_at_the_bins():
    mesh = SignalMesh.over(IndexGrid(Range(3, 10, 1), Range(5, 27, 2), False), TimeCells(TimeAxis(0, 4, 1), 1))
    middles = np.add.outer(100 * np.arange(3.5, 10, 2), np.arange(6, 27, 4))
    lines, cmps = np.array([4, 7, 9]), np.array([7, 13, 25])
    assert np.allclose(mesh.at(middles[..., None], lines, cmps)[:, 0], 100 * lines + cmps)


def test_the_signal_comes_to_depth_below_its_flat_datum():
    """100 m at the replacement velocity take 200 ms, and the model has 2000 m/s."""
    words = {"RfSrEl": 300, "GrpElv": 200}
    uspjob.write("in", uspjob.DataSet(np.arange(200) / 200, words, {"SmpInt": 4, "RepVel": 1000}))
    found = signal_in("in").in_depth(Model("", np.full((1, 60), 2000), dz=10), np.array([50, 100, 400]))
    assert np.allclose(found, [[0, 200 / 800, 500 / 800]])
