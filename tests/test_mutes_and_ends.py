"""What must survive, or not appear, at the edges of a trace's live samples: mutes, biases, and crossing hyperbolas."""

import numpy as np
import pytest

import uspjob
from tests.support import twins
from tests.support.files import noise
from tests.support.land import hyperbolas, ricker, write_survey
from uspjob import DataSet, Vels

TIMES, OFFSETS = np.arange(500) * 0.002, 50.0 * np.arange(1, 25)
STEPS = {
    "band": lambda data: uspjob.trfilt(data, band="2,4,90,120"),
    "notch": lambda data: uspjob.trfilt(data, notch=150),
    "low cut": lambda data: uspjob.trfilt(data, low_cut=4),
    "whiten": lambda data: uspjob.trfilt(data, whiten=True),
    "coarser": lambda data: uspjob.tredit(data, interval=4),
    "finer": lambda data: uspjob.tredit(data, interval=1.5, window=(10, 990)),
    "static": lambda data: uspjob.trstatic(data, from_headers=True),
    "moveout": lambda data: uspjob.cmpnmo(data, velocity=[Vels(1, 0, 1e5)], stretch=0),
    "inverse": lambda data: uspjob.cmpnmo(data, velocity=[Vels(1, 0, 1e5)], inverse=True),
    **{
        f"decon by {each}": lambda data, each=each: uspjob.trdecon(data, gap=40, length=40, average=each)
        for each in ("trace", "shot", "line")
    },
}


def gather(samples):
    headers = {"DstSgn": OFFSETS[: len(samples)], "DphInd": 1, "InStAp": 0.7}
    return DataSet(samples, headers, {"SmpInt": 2})


@pytest.mark.parametrize("step", STEPS)
def test_a_mute_at_the_top_the_bottom_or_inside_lasts(step):
    random = np.random.default_rng(0)
    edges = np.sort(random.choice(np.arange(20, 480, 20), (24, 4), replace=True), axis=1) + [0, 5, 15, 19]
    is_live = (np.arange(500)[None, :, None] >= edges[:, None]).sum(axis=2) % 2 == 1
    found = STEPS[step](gather(noise(24, 500) * is_live))
    shares = np.array([np.interp(found.axis, 1000 * TIMES, row) for row in is_live.astype(float)])
    is_deep = np.lib.stride_tricks.sliding_window_view(np.pad(shares, ((0, 0), (2, 2)), "edge"), 5, axis=1)
    assert not found.samples[is_deep.max(axis=2) == 0].any() and found.samples[is_deep.min(axis=2) == 1].all()


@pytest.mark.parametrize("step", ["band", "coarser", "static"])
def test_an_event_of_one_stacks_to_one_after_a_mute(step):
    flat = gather(np.tile(ricker(TIMES - 0.2) + ricker(TIMES - 0.8), (24, 1)) + 1e-4 * noise(24, 500))
    stack = uspjob.stack3d(STEPS[step](uspjob.trmute(flat, velocity=2000)), per_sample=True)
    assert np.abs(np.interp([200, 800], stack.axis, stack.samples[0]) - 1).max() < 0.04


def test_the_prediction_of_multiples_does_not_fill_a_mute():
    data = uspjob.read(twins.Twin().write("in", twins.marine(0)))
    data.samples[:, 110:135] = 0
    assert not uspjob.shotsrme(data).samples[:, 110:135].any()


def test_a_spike_has_no_mute_and_gives_the_filters_response():
    found = uspjob.trfilt(gather(np.eye(500)[[250]]), band="0,0,100,150").samples[0]
    lags = TIMES - 0.5
    assert np.abs(found - 0.5 * np.sinc(250 * lags) * np.sinc(50 * lags)).max() < 1e-3


@pytest.mark.parametrize("drift, muted", [(0, 0), (30, 0), (0, 90)])
@pytest.mark.parametrize(
    "step, passed", [("band", 0), ("low cut", 0), ("notch", 1), ("coarser", 1), ("finer", 1), ("static", 1)]
)
def test_a_bias_or_a_drift_makes_no_pulse(step, passed, drift, muted):
    event = ricker(TIMES - 0.5) + 1e-4 * noise(1, 500)
    is_live = np.arange(500) >= muted
    wanted, found = (STEPS[step](gather(each * is_live)) for each in (event, event + 20 - drift * TIMES))
    baseline = passed * (20 - drift * (found.axis - 0.7 * (step == "static")) / 1000) * (wanted.samples != 0)
    assert np.abs(found.samples - wanted.samples - baseline).max() < (0.1 if drift else 0.01)


@pytest.mark.parametrize("step", ["whiten", "decon by trace", "decon by line", "decon by shot"])
def test_a_bias_does_not_rule_a_filter_that_is_made_from_the_data(step):
    event = ricker(TIMES - 0.5) + 0.02 * noise(4, 500)
    wanted, found = (STEPS[step](gather(each)).samples for each in (event, event + 20))
    assert np.abs(found - wanted).max() < 0.1 * np.abs(wanted).max()


WATER_TABLE = [Vels(1, 60, 500), Vels(1, 100, 1400), Vels(1, 300, 1800)]


def mapped_times(offsets, table, **limits):
    """A trace whose samples are their own times shows where each output sample came from."""
    data = DataSet(
        np.tile(1 + np.arange(600) / 2, (len(offsets), 1)), {"DstSgn": offsets}, {"SmpInt": 500, "UnitSc": 1e-6}
    )
    ones = DataSet(np.ones_like(data.samples), {"DstSgn": offsets}, data.line)
    times, kept = (uspjob.cmpnmo(each, velocity=table, **limits).samples for each in (data, ones))
    return [row[weights > 0.999] - 1 for row, weights in zip(times, kept, strict=True)]


@pytest.mark.parametrize("stretch", [0, 50, 300])
@pytest.mark.parametrize("seed", range(4))
def test_no_time_is_mapped_twice(seed, stretch):
    random = np.random.default_rng(seed)
    steps = zip(random.uniform(15, 60, 4).cumsum(), random.uniform(100, 700, 4).cumsum(), strict=True)
    table = [Vels(1, time, speed) for time, speed in steps] if seed else WATER_TABLE
    assert all(
        len(row) > 100 and np.diff(row).min() > -1e-3
        for row in mapped_times(np.arange(0, 61, 2), table, stretch=stretch)
    )


def test_the_true_stretch_has_a_limit_of_its_own_and_trmute_knows_it():
    offsets = np.arange(2, 61, 2)
    for limit, wanted in ((None, (7, np.inf)), (100, (1.9, 2.02))):
        rows = mapped_times(offsets, WATER_TABLE, wavelet_stretch=limit)
        assert wanted[0] < max(0.5 / np.diff(row).min() for row in rows) < wanted[1]
    ones = DataSet(np.ones((30, 600)), {"DstSgn": offsets}, {"SmpInt": 500, "UnitSc": 1e-6})
    muted = uspjob.trmute(ones, table=WATER_TABLE, wavelet_stretch=100, taper=0).samples
    assert np.abs(muted.argmax(axis=1) / 2 - [row[0] for row in rows]).max() < 2


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_offsets_of_a_quarter_of_a_metre_are_not_rounded(format):
    sources, offsets = (each.ravel() / 4 for each in np.indices((12, 24)))
    samples = hyperbolas(offsets + 0.25, [(0.02, 300)], 400, 0.000125, peak=400)
    write_survey("in", samples, sources + 0j, sources + offsets + 0.25, dt=0.000125)
    uspjob.cmpbin("in", "binned", format=format)
    stack = uspjob.stack3d(uspjob.cmpnmo("binned", velocity=[Vels(1, 0, 300)]), per_sample=True)
    assert stack.samples[:, 160].min() > 0.99
