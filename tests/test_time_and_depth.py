"""trdepth against the closed forms of layers and gradients."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import uspjob
from tests.support.commands import sh
from tests.support.files import DEAD, noise
from tests.support.plain import assert_close
from uspjob import DataError, DataSet, DataWarning, Vels

TIMES = 4.0 * np.arange(400)
# 1500 m/s down to 400 ms, and 3000 below.
LAYERS = [Vels(1, 400, 1500), Vels(1, 800, np.sqrt((1500**2 + 3000**2) / 2))]


def wavelets(times):
    squares = (np.pi * 0.025 * (times[..., None] - np.array([200, 610, 1130]))) ** 2
    return ((1 - 2 * squares) * np.exp(-squares)).sum(axis=-1)


def section(traces=3, start=0, **headers):
    return DataSet(np.tile(wavelets(TIMES + start), (traces, 1)), headers, {"SmpInt": 4, "TmMsFS": start})


@pytest.mark.parametrize("start", [0, 102, -40])
def test_two_layers_from_a_table(start):
    found = uspjob.trdepth(section(start=start), velocity=LAYERS)
    depths = found.axis
    assert found.line["Dz1000"] == 2500 and depths[0] == min(start * 0.75, 0)
    assert_close(found.samples[0], wavelets(np.where(depths < 300, depths / 0.75, 400 + (depths - 300) / 1.5)), 2e-3)


@pytest.mark.parametrize("placed_by", ["coordinates", "bins", "order"])
def test_a_model_with_gradients_down_and_along(placed_by):
    tops = 1500 + 100.0 * np.arange(5)[:, None]
    speeds = DataSet(tops + 0.8 * 10 * np.arange(200), line={"Dz1000": 10_000, "Dx1000": 100_000})
    data = section(3)
    data.line["Dx1000"] = 200_000
    own = tops[::2]
    if placed_by == "coordinates":
        speeds.headers.update(CDPBCX=1000 + 60 * np.arange(5), CDPBCY=80 * np.arange(5))
        data.headers.update(CDPBCX=[1180, 1000, 1060], CDPBCY=[240, 0, 80])
        own = tops[[3, 0, 1]]
    elif placed_by == "bins":
        data.headers["DphInd"] = [12, 11, 10]
        own = own[::-1]
    found = uspjob.trdepth(data, velocity=speeds, dz=5, depth=1500)
    assert found.axis[-1] == 1500
    assert_close(found.samples, wavelets(2000 / 0.8 * np.log(1 + 0.8 * found.axis / own)), 2e-3)


def test_a_table_between_its_bins():
    found = uspjob.trdepth(section(DphInd=[10, 15, 30]), velocity=[Vels(10, 0, 2000), Vels(20, 0, 3000)])
    assert_close(found.samples, wavelets(2000 * found.axis / np.array([[2000], [2500], [3000]])), 2e-3)


@pytest.mark.parametrize("name", ["z.usp", "z.sgy", "z.su"])
@pytest.mark.parametrize("top, velocity", [(50, "layers"), (50, "gradient"), (90, "gradient")])
def test_there_and_back_changes_a_band_limited_trace_by_under_a_hundredth(name, top, velocity):
    low_pass = scipy.signal.firwin(81, top - 8, fs=250, window="blackman")
    values = scipy.signal.fftconvolve(noise(4, 400), low_pass[None], "same") * scipy.signal.windows.tukey(400, 0.2)
    uspjob.write(f"t{name}", DataSet(values, line={"SmpInt": 4}))
    velocity = LAYERS if velocity == "layers" else DataSet(1500 + 9.0 * np.arange(250), line={"Dz1000": 10_000})
    uspjob.trdepth(f"t{name}", name, velocity=velocity)
    assert uspjob.read(name).line["Dz1000"] == 2500
    uspjob.trdepth(name, f"back{name}", velocity=velocity, interval=4)
    back = uspjob.read(f"back{name}")
    assert np.array_equal(back.axis, TIMES) and not back.line.get("Dz1000")
    assert np.linalg.norm(back.samples - values) < 0.005 * np.linalg.norm(values)


def test_what_a_coarse_step_cannot_hold_is_filtered_out_and_not_aliased():
    slow, fast = (np.sin(2 * np.pi * hertz * TIMES / 1000) * np.hanning(400) for hertz in (15, 60))
    found = uspjob.trdepth(DataSet(slow + fast, line={"SmpInt": 4}), velocity=[Vels(1, 0, 2000)], dz=12)
    assert_close(found.samples[0], slow[::3], 2e-3)


def test_mutes_dead_traces_and_a_constant_stay():
    data = DataSet(np.tile(np.where(TIMES < 200, 0, 7), (2, 1)), {"StaCor": [0, DEAD]}, {"SmpInt": 4})
    found = uspjob.trdepth(data, velocity=[Vels(1, 0, 2000)], dz=8, depth=1500)
    assert not found.samples[0, :25].any() and not found.samples[1].any() and found.dead[1]
    assert_close(found.samples[0, 26:], np.full(162, 7), 0.02)


def test_a_model_that_falls_short_or_lies_elsewhere():
    speeds = DataSet(2000 + 10 * noise(5, 9), {"CDPBCX": 1000 + 50 * np.arange(5)}, {"Dz1000": 10_000})
    with pytest.warns(DataWarning, match="it does not reach trace 3"):
        uspjob.trdepth(section(CDPBCX=[1000, 1250, 1300]), velocity=speeds)
    with pytest.raises(DataError, match="it lies 500 from trace 1"):
        uspjob.trdepth(section(CDPBCX=1100, CDPBCY=500), velocity=speeds)


def test_a_cube_has_its_slowness_interpolated_and_its_edges_held():
    words = {"LinInd": [1, 1, 3, 3], "DphInd": [1, 5, 1, 5]}
    cube = DataSet(np.outer([1500, 2000, 2500, 3000], np.ones(5)), words, {"Dz1000": 500_000})
    with pytest.warns(DataWarning, match="its DphInd runs from 1 to 5"):
        found = uspjob.trdepth(section(LinInd=[2, 1, 3], DphInd=[1, 3, 13]), velocity=cube, dz=2)
    speeds = np.array([[2 / (1 / 1500 + 1 / 2500)], [2 / (1 / 1500 + 1 / 2000)], [3000]])
    assert_close(found.samples, wavelets(2000 * found.axis / speeds), 0.01)


@pytest.mark.parametrize(
    "table, flags, cause",
    [
        ("1 0 2000", "--interval 2", "is in time, so --interval does not apply"),
        ("1 0 2000", "--dz 0.001", "give another --dz or --depth"),
        ("1 0 2000\n9 0 2500", "", "it has no bin numbers"),
        ("1 500 3000\n1 600 2000", "", "imaginary"),
        ("1 0 fast", "", "table:1"),
    ],
)
def test_refusals(table, flags, cause):
    uspjob.write("in", section())
    Path("table").write_text(table)
    assert cause in sh(f"trdepth -Nin -Oout -VTtable {flags}", 1).err
