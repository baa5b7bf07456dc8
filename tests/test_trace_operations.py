"""tredit, trgain, trfilt, trdecon and trmute, against closed forms and slow plain versions."""

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

import uspjob
from tests.support.commands import listing, sh
from tests.support.files import DEAD, noise, read_usp, write_segy, write_usp
from tests.support.land import hyperbolas, land_line, ricker
from tests.support.plain import assert_close, rms
from uspjob import DataSet, Mute, Vels

TIMES = np.arange(500) * 0.004


def traces(samples, interval=4, **headers):
    return DataSet(samples, headers, {"SmpInt": interval})


@pytest.mark.parametrize("seed", range(8))
def test_agc_divides_by_the_rms_of_the_live_samples_around(seed):
    random = np.random.default_rng(seed)
    samples, half = noise(3, 90, seed=seed) * np.geomspace(1e20, 1e8, 90, dtype="f4"), random.integers(1, 99)
    samples[1, : random.integers(60)], samples[2] = 0, 0
    wanted = np.zeros(samples.shape)
    for row, at in zip(*samples.nonzero(), strict=True):
        window = samples[row, max(at - half, 0) : at + half + 1].astype(float)
        wanted[row, at] = samples[row, at] / rms(window[window != 0])
    assert_close(uspjob.trgain(traces(samples), agc=8 * half).samples, wanted)


def test_a_power_of_time_counts_from_the_delay_and_balance_skips_the_mute():
    samples = noise(2, 50) * (np.arange(50) > 19)
    data = DataSet(samples, line={"SmpInt": 4, "TmMsFS": 100})
    assert_close(uspjob.trgain(data, power=2).samples, samples * (0.1 + TIMES[:50]) ** 2)
    assert_close(uspjob.trgain(data, balance=True).samples, samples / samples[:, 20:].std(1, keepdims=True, mean=0))


@pytest.mark.parametrize("hertz, gain", [(4, 0), (15, 0.5), (30, 1), (50, 0), (70, 0.5), (100, 0)])
def test_the_band_is_a_zero_phase_trapezoid_and_the_notch_a_hole(hertz, gain):
    wave = np.cos(2 * np.pi * hertz * np.arange(2000) * 0.004)
    found = uspjob.trfilt(traces(wave), band=(10, 20, 60, 80), notch=50).samples[0]
    assert np.abs(found - gain * wave)[700:1300].max() < 0.003


def test_nothing_wraps_around_a_filter():
    found = uspjob.trfilt(traces(np.eye(500)[-1]), band="4,8,60,80").samples[0]
    assert np.abs(found[:100]).max() < 2e-4 * found.max()


def test_whitening_flattens_the_band_and_keeps_the_phase():
    found = uspjob.trfilt(traces(ricker(TIMES - 1, 15)), band=(6, 10, 30, 36), whiten=True).samples[0]
    spectrum = np.abs(np.fft.rfft(found))[24:57]
    assert spectrum.max() < 1.35 * spectrum.min() and found.argmax() == 250
    assert_close(found[251:350], found[249:150:-1], 1e-3)


def test_a_bare_filter_keeps_the_signal_and_cuts_white_noise():
    signal = hyperbolas(np.arange(40) * 20.0)
    found = uspjob.trfilt(traces(signal + 0.03 * noise(40, 330))).samples
    assert rms(found - signal) < 0.2 * rms(signal) and np.abs(np.fft.rfft(found))[:, 130:].mean() < 0.05


@pytest.mark.parametrize("average", ["trace", "shot", "line"])
@pytest.mark.parametrize("gap, design", [(1, None), (5, (200, 900))])
def test_deconvolution_equals_scipys_toeplitz_solution(average, gap, design):
    samples, shots = noise(7, 300).cumsum(axis=1) * 0.2 + noise(7, 300, seed=1), np.array([1, 2, 1, 1, 2, 3, 2])
    window = samples[:, 50:226].astype(float) if design else samples.astype(float)
    lags = np.array([np.correlate(row, row, "full")[len(row) - 1 :][: gap + 20] / (row @ row) for row in window])
    wanted = []
    for row, trace in enumerate(samples):
        own = lags[{"trace": [row], "shot": shots == shots[row], "line": shots > 0}[average]].mean(axis=0)
        prediction = solve_toeplitz(np.r_[1.01 * own[0], own[1:20]], own[gap:])
        wanted.append(np.convolve(trace, np.r_[1, np.zeros(gap - 1), -prediction])[:300])
    options = {"length": 80, "gap": 4 * gap, "design": design, "white_noise": 1, "average": average}
    assert_close(uspjob.trdecon(traces(samples, PrRcNm=shots), **options).samples, np.array(wanted), 1e-4)


def test_a_reverberation_is_removed():
    ringing = sum((-0.6) ** n * ricker(TIMES - 0.2 - 0.16 * n) for n in range(12))
    found = uspjob.trdecon(traces(ringing), gap=100, length=120, white_noise=0.01).samples[0]
    assert rms(found - ricker(TIMES - 0.2)) < 0.02 * rms(ringing)


def test_mutes_by_cards_by_velocity_and_by_stretch():
    data, times = traces(np.ones((4, 500)), DstSgn=[0, -500, 1000, 3000]), 1000 * TIMES

    def kept(**options):
        found = uspjob.trmute(data, taper=0, **options).samples
        return [(times[row > 0][0], times[row > 0][-1]) for row in found]

    assert kept(cards=[Mute(0, 100, 400), Mute(1000, 500, 1200), Mute(2000, 600)]) == [
        (100, 400),
        (300, 800),
        (500, 1200),
        (600, 1996),
    ]
    assert [top for top, _ in kept(velocity=2500, delay=40)] == [40, 240, 440, 1240]
    # t / t0 = 1.25 where t = 5/3 of offset / velocity.
    tops = np.array([top for top, _ in kept(table=[Vels(1, 0, 3000)], stretch=25)])
    assert np.abs(tops - np.array([0, 500, 1000, 3000]) / 3 * 5 / 3).max() < 8
    assert_close(
        uspjob.trmute(data, delay=100, taper=40).samples[0], np.sin(np.pi / 2 * ((times - 100) / 40).clip(0, 1)) ** 2
    )


def test_coherence_weights_down_the_offsets_that_hold_only_noise():
    line = land_line()
    data, is_near = uspjob.cmpbin(line.name), np.abs(line.offsets) < 300
    data.samples[is_near] = uspjob.trfilt(traces(noise(is_near.sum(), 330)), band="5,15,40,60").samples
    found = uspjob.trmute(data, table=[Vels(1, 300, 1800), Vels(1, 1050, 2600)], coherence=True).samples[:, 190:290]
    kept = [
        rms(found[rows]) / rms(data.samples[rows, 190:290])
        for rows in (np.abs(line.offsets) < 200, np.abs(line.offsets) > 450)
    ]
    assert kept[0] < 0.15 and kept[1] > 0.8


def test_traces_are_kept_killed_and_reversed_by_their_words():
    samples = noise(12, 9)
    write_segy(
        "in", samples, {(9, "i"): np.arange(12) // 4, (13, "i"): np.arange(12) % 4 + 1, (29, "h"): [6] + [1] * 11}
    )
    said = sh("tredit -Nin -Oout --keep PrRcNm=:1 --kill PrTrNm=2,4:9,PrRcNm=1 --reverse prtrnm=3").err
    found = uspjob.read("out")
    assert np.array_equal(found.samples, samples[1:8] * np.array([[1, -1, 1, 1, 0, -1, 0]]).T)
    assert list(found.dead.nonzero()[0]) == [4, 6] and "2 of 12 traces are killed as --kill says: 6, 8" in said


def test_usp_records_stay_whole_when_traces_are_left_out():
    write_usp("in", samples := noise(2, 3, 5), {"DstSgn": [1, 2, 3, 1, 9, 9], "RcComp": [3, 1, 2] * 2})
    uspjob.tredit("in", "near", keep={"DstSgn": (None, 3)}), uspjob.tredit("in", "z", component="vertical")
    assert list(read_usp("near").words["StaCor"]) == [0, 0, 0, 0, DEAD, DEAD]
    assert np.array_equal(read_usp("z").samples, samples[:, 0]) and read_usp("z").line["NumTrc"] == 1


@pytest.mark.parametrize("old, new", [(1, 4), (2, 3), (4, 1)])
def test_resampling_keeps_the_band_and_lets_nothing_alias(old, new):
    times = np.arange(2000 // old) * old / 1000
    beyond = ricker(times - 0.6, 5) * np.cos(2 * np.pi * 200 * times) * (new > old)
    found = uspjob.tredit(traces(ricker(times - 0.5, 25) + beyond, old), interval=new, window=(100, 1500))
    assert found.axis[0] == 100 and found.axis[1] == 100 + new and 1500 - new < found.axis[-1] <= 1500
    assert_close(found.samples[0], ricker(found.axis / 1000 - 0.5, 25), 1e-3)


@pytest.mark.parametrize("peak, interval", [(20, 4), (70, 2), (140, 1)])
def test_the_automatic_interval_follows_the_band(peak, interval):
    data = traces(hyperbolas(np.arange(9) * 50.0, samples=1300, dt=0.001, peak=peak), 1)
    assert uspjob.tredit(data, interval="auto").axis[1] == interval


def test_spikes_biases_and_bad_channels_go_and_a_clean_line_is_left_alone():
    data = uspjob.read(land_line(noise=0.05, roll=5, every=8).name)
    clean = data.samples.copy()
    assert np.array_equal(uspjob.tredit(data, despike=True, kill_noisy=True).samples, clean)
    data.samples[10, 100], data.samples[20, 200:202], data.samples[70, 7] = 1e6, -900, np.nan
    data.samples[30] += 40
    data.samples[50], data.samples[60] = noise(330), 0
    found = uspjob.tredit(data, despike=True, kill_noisy=True)
    assert list(found.dead.nonzero()[0]) == [50, 60, 70] and not found.samples[found.dead].any()
    assert np.abs(found.samples - clean)[~found.dead].max() < 0.4


@pytest.mark.parametrize(
    "line, status, cause",
    [
        ("trfilt --band 10,20,100,130", 1, "in: --band 10,20,100,130 goes past its Nyquist frequency, 125 Hz"),
        ("trfilt --band 10,5,100,110", 2, "must rise"),
        ("trdecon --design 3000:4000", 1, "--design 3000:4000 lies outside its traces"),
        ("trdecon --length 900", 1, "more than the 200 ms"),
        ("tredit --window 500:900", 1, "--window 500:900 lies outside its traces"),
        ("tredit --keep DstSgn=5", 1, "leave none of its 4 traces"),
        ("tredit --kill distance=5", 2, "is not a trace header word"),
        ("trgain --agc 0.5", 1, "it is in ms"),
        ("trgain", 2, "give --power, --agc or --balance"),
        ("trmute --velocity 1.5", 2, "must be km/s"),
        ("cmpbin", 1, "it has no coordinates"),
        ("cmpvel", 1, "run cmpbin first"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(line, status, cause):
    write_segy("in", noise(4, 50))
    assert cause in sh(f"{line} -Nin -Oout", status).err and listing() == ["in"]
