"""What tredit does for records as the recorder leaves them: delays, sweeps, opposite blows, bursts and weak traces."""

import numpy as np
import pytest
from scipy import signal

import uspjob
from tests.support.commands import ROOT
from tests.support.files import noise, write_segy
from tests.support.hearing import said_by
from tests.support.land import hyperbolas, land_line, ricker, write_survey
from tests.support.plain import assert_close
from uspjob import DataError, DataSet, DataWarning, Vels

TIMES = np.arange(250) * 0.002
SHOT, CHANNEL = np.indices((8, 12)).reshape(2, -1)
OFFSETS = 50.0 * (CHANNEL + 1)


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
@pytest.mark.parametrize("late", [30, -13, 31])
def test_files_that_start_at_different_times_are_aligned(format, late):
    for name, delay in (("a", 0), ("b", late)):
        samples = np.tile(ricker(TIMES + delay / 1000 - 0.3), (3, 1))
        uspjob.write(name, DataSet(samples, line={"SmpInt": 2, "TmMsFS": delay}), format=format)
    with pytest.raises(DataError, match="tredit takes them together"):
        uspjob.stackc(["a", "b"])
    uspjob.tredit(["a", "b"], "out")
    found = uspjob.read("out")
    assert found.axis[0] == min(late, 0) and found.axis[-1] >= 498 + max(late, 0)
    assert_close(found.samples, np.tile(ricker(found.axis / 1000 - 0.3), (6, 1)), 1e-3)


def test_delays_within_a_file_are_aligned_for_the_programs_after_tredit():
    delays = 30 * (SHOT % 2)
    write_survey(
        "in",
        ricker(TIMES + delays[:, None] / 1000 - 0.3),
        50.0 * SHOT,
        50 * SHOT + OFFSETS,
        {(109, "h"): delays},
        0.002,
    )
    assert "warning" not in said_by("tredit -Nin | cmpbin | stack3d -S -Oout")
    assert np.allclose(uspjob.read("out").samples[:, 150], 1)
    assert "tredit aligns them" in said_by("cmpbin -Nin -Oout")
    assert set(uspjob.tredit("in", start_time=-10).headers[109]) == {-10}
    write_segy("in", noise(2, 50), {(109, "h"): [0, 30000]})
    with pytest.raises(DataError, match="trace 2 starts at 30000 and .* give --start-time"):
        uspjob.tredit("in")


def vibroseis(pilots=True, stated=1, correlated=False):
    """Sweeps that differ in phase from shot to shot, unless there are no pilots to show that."""
    times = np.arange(400) * 0.004
    sweeps = np.array([signal.chirp(times, 10, 1.6, 60, phi=40 * shot * pilots - 90) for shot in range(8)])
    spikes = np.zeros((96, 200))
    spikes[np.arange(96), 60 + CHANNEL], spikes[:, 150] = 1, -0.5
    raw = signal.fftconvolve(spikes, sweeps[SHOT], axes=1)
    wanted = np.array(
        [np.correlate(row, sweeps[n], "valid") / (sweeps[n] @ sweeps[n]) for row, n in zip(raw, SHOT, strict=True)]
    )
    samples = np.pad(wanted, ((0, 0), (0, 399))) if correlated else raw
    extra = np.arange(8 * pilots)
    words = {(9, "i"): np.r_[SHOT, extra] + 1, (29, "h"): np.r_[1 + 0 * SHOT, 6 + 0 * extra], (125, "h"): stated}
    words |= {(127, "h"): 10, (129, "h"): 60, (131, "h"): 1600} if stated else {}
    write_segy("in", np.vstack([samples, np.pad(sweeps[extra], ((0, 0), (0, 199)))]), words)
    return wanted


@pytest.mark.parametrize("stated", [0, 1])
@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_each_record_is_correlated_with_its_own_sweep_and_only_once(format, stated):
    wanted = vibroseis(stated=stated)
    said = said_by(f"uspjob convert in raw --format {format}\ntredit -Nraw -Oout\ntredit -Nout | stackc -Oagain")
    found = uspjob.read("out")
    assert said.count("are correlated with their sweeps") == 1 and "has not been correlated" not in said
    assert_close(found.samples[~found.dead][:, :200], wanted, 1e-3)


def test_without_a_pilot_the_headers_give_the_sweep():
    wanted = vibroseis(pilots=False)
    with pytest.warns(DataWarning, match="whose phase is a guess"):
        found = uspjob.tredit("in")
    assert_close(found.samples, wanted, 1e-3)
    assert set(found.headers[125]) == {2} and uspjob.tredit("in", correlate="no").samples.shape == (96, 599)
    assert "has not been correlated; tredit does that" in said_by("trgain -Nin --balance -Oout")


@pytest.mark.parametrize("stated", [0, 1, 2])
def test_records_that_are_correlated_already_stay_so(stated):
    vibroseis(stated=stated, correlated=True)
    assert ("its samples plainly are" in said_by("tredit -Nin -Oout")) == (stated == 1)
    assert np.array_equal(uspjob.read("out").samples, uspjob.read("in").samples[:96])


@pytest.mark.parametrize("signs", [[1, -1] * 4, [1, -1, -1, 1] * 2, [1] * 8])
def test_opposite_blows_are_matched_or_named(signs):
    sources, offsets = 100.0 + SHOT // 2, CHANNEL * 2 + 2.0
    samples = hyperbolas(offsets, [(0.2, 300)], 250, 0.002) * np.array(signs)[SHOT, None] + 0.02 * noise(96, 250)
    write_survey("in", samples, sources, sources + offsets, {(9, "i"): SHOT + 1}, 0.002)
    for program in ("cmpbin", "pwsynth --reference-velocity 300"):
        assert ("give tredit --match-blows" in said_by(f"{program} -Nin -Oout")) == (-1 in signs)
    flat = uspjob.cmpnmo(uspjob.cmpbin(uspjob.tredit("in", match_blows=True)), velocity=[Vels(1, 0, 300)])
    assert np.abs(flat.samples[:, 100] - 1).max() < 0.1


@pytest.mark.parametrize("seed", range(12))
def test_a_burst_goes_and_nothing_else_changes(seed):
    random = np.random.default_rng(seed)
    data = uspjob.read(land_line(noise=0.05, roll=3, every=16).name)
    clean, length = data.samples.copy(), random.choice([5, 20, 40])
    row, first = random.integers(len(data)), random.integers(100, 331 - length)
    shapes = (random.normal(size=length), np.ones(length), np.hanning(length) * np.cos(np.arange(length)))
    data.samples[row, first : first + length] += 300 * shapes[seed % 3]
    found = uspjob.tredit(data, despike=True).samples
    assert np.array_equal(np.delete(found, row, 0), np.delete(clean, row, 0)) and np.abs(found[row]).max() < 15


def test_a_loud_or_a_weak_trace_with_arrivals_is_kept():
    data = uspjob.read(land_line(noise=0.02, roll=3, every=16).name)
    data.samples[data.headers["DstUsg"] == 0] *= 30
    data.samples[20] /= 60
    data.samples[30], data.samples[60] = noise(330) / 2000, data.samples[60] + noise(330)
    assert list(np.flatnonzero(uspjob.tredit(data, kill_noisy=True).dead)) == [30, 60]


@pytest.mark.skipif(not (ROOT.parent / "shared/field").is_dir(), reason="the real lines are absent")
def test_no_trace_that_people_picked_is_killed_and_their_times_are_ours():
    folder = ROOT.parent / "shared/field/fontaines"
    with pytest.warns(DataWarning, match="taken as time before the shot"):
        found = uspjob.tredit(folder, kill_noisy=True, despike=True)
    shots, channels, times = np.loadtxt(folder / "picks.dat")[:, :3].T
    rows = (60 * (shots - 1) + channels - 1).astype(int)
    assert not found.dead[rows].any() and found.axis[0] == -200
    sizes = np.abs(found.samples[rows])
    assert (
        0 < np.median(found.axis[(sizes > 0.1 * sizes.max(axis=1, keepdims=True)).argmax(axis=1)] - 1000 * times) < 15
    )


def test_a_burst_at_the_very_end_is_bridged_to_the_level_of_its_trace():
    data = uspjob.read(land_line(noise=0.05, every=16).name)
    data.samples[40, -4:] += 300 * np.array([1, -1, 1, -1])
    assert np.abs(uspjob.tredit(data, despike=True).samples[40, -8:]).max() < 0.5


def test_components_without_codes_are_each_compared_with_their_own_kind():
    """Three traces at each receiver, of very different levels. One is as loud as the next kind."""
    shot, receiver, kind = np.indices((3, 20, 3)).reshape(3, -1)
    samples = noise(180, 200) * 30.0 ** kind[:, None]
    samples[90] *= 30
    write_survey("in", samples, 1000.0 + 100 * shot, 1500.0 + 20 * receiver)
    assert np.flatnonzero(uspjob.tredit("in", kill_noisy=True).dead).tolist() == [90]
