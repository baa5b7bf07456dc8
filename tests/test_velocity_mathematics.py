"""The parts of cmpvel, cmpdix, cmpstatic and the coherence mute, against formulas and slow versions."""

import itertools

import numpy as np
import pytest

from tests.support.files import noise
from uspjob.arrays import pair_keys
from uspjob.programs.cmpdix import to_depth
from uspjob.programs.cmpstatic import stack_power
from uspjob.programs.cmpvel import layers, paths, picking, smooth_field
from uspjob.programs.trmute import coherence
from uspjob.seismic.semblance import evidence
from uspjob.seismic.semblance.scan import VelocityScan
from uspjob.seismic.signals.sampling import TimeAxis

OMEGA = (2 * np.pi * np.arange(10, 55) / 1000).astype(np.float32)


def spectra(*shape, seed=0):
    return noise(*shape, 2 * len(OMEGA), seed=seed).view(np.complex64)


def test_semblance_is_its_formula_along_each_hyperbola():
    axis, offsets, speeds = TimeAxis(8, 4, 120), np.array([50.0, 130, 210, 290, 370]), np.array([1530.0, 2470])
    times, gather = 61 + 16.0 * np.arange(20), noise(5, 120)
    scan = VelocityScan(axis, offsets, speeds, times, 2, 40)
    terms = np.zeros((3, 20, 2))
    for (row, time), (column, speed), substep in itertools.product(enumerate(times), enumerate(speeds), (-4, 4)):
        arrivals = np.hypot(time + substep, 1000 * offsets / speed)
        kept = np.flatnonzero(arrivals <= min(1.4 * (time + substep), axis.last))
        values = gather[kept, np.rint((arrivals[kept] - 8) / 4).astype(int)]
        energy = values @ values
        terms[:, row, column] += values.sum() ** 2 - energy, max(len(kept) - 1, 0) * energy, energy
    apart = np.abs(np.arange(20)[:, None] - np.arange(20))
    cross, pairs, energy = (apart <= 1) @ terms
    around = (apart <= 6) @ pairs.mean(axis=1, keepdims=True) / (apart <= 6).sum(axis=1, keepdims=True)
    found = scan.panels(gather[..., None], np.ones((1, 1), np.float32))[0]
    assert np.allclose(found, cross / (pairs + 3 * energy + 0.2 * around), atol=1e-5)


@pytest.mark.parametrize("fold, semblance", [(4, 0.5), (24, 0.88)])
def test_a_lone_perfect_event_has_the_semblance_that_the_manual_gives(fold, semblance):
    gather = np.tile(np.arange(100) == 50, (fold, 1)).astype(np.float32)
    scan = VelocityScan(TimeAxis(0, 4, 100), np.ones(fold), np.array([np.inf]), 8.0 * np.arange(1, 49), 1, 50)
    found = scan.panels(gather[..., None], np.ones((1, 1), np.float32)).max()
    assert semblance - 0.05 < found < semblance + 0.005


@pytest.mark.parametrize("seed", range(4))
def test_the_path_is_the_best_of_all_that_layers_allow(seed):
    times, logs = 40.0 * np.arange(9, 13), np.log(2000) + 0.06 * np.arange(4)
    rewards = np.abs(noise(4, 4, seed=seed))
    states = logs[0] + 0.02 * np.arange(10)
    gains = [np.interp(states, logs, row) / rewards.max(axis=1).mean() for row in rewards]

    def total(path):
        moves = np.diff(path)
        leverage = 40 / (2 * times[1:]) / 0.02
        if (moves < np.floor(leverage * (0.8**2 - 1))).any() or (moves > np.ceil(leverage * (2.2**2 - 1))).any():
            return -np.inf
        costs = 0.05 * np.abs(moves / leverage - (1.15**2 - 1)) * np.where(moves < 0, 4, 1)
        return sum(row[state] for row, state in zip(gains, path, strict=True)) - costs.sum()

    first = np.rint((paths.best_paths(rewards, times, logs) - logs[0]) / 0.02).astype(int)
    rest = itertools.product(range(10), repeat=3)
    assert total(first) == pytest.approx(max(total((first[0], *each)) for each in rest), abs=1e-5)


def test_the_last_layer_goes_on_and_no_layer_is_impossible():
    times = 100.0 * np.arange(1, 13)
    true = np.sqrt((1500**2 * np.minimum(times, 300) + 2500**2 * (times - 300).clip(0)) / times)
    assert np.allclose(layers.continued(times, np.where(times > 800, 1, true), 800), true)
    found = layers.possible(np.array([100.0, 400, 500]), np.array([1000.0, 9000, 1]))
    intervals = np.sqrt(np.diff(found**2 * [100, 400, 500]) / [300, 100])
    assert np.allclose(intervals / found[:2], [2.2, 0.8])


def test_a_multiple_loses_by_the_strength_of_its_primary():
    times, panels = 20.0 * np.arange(1, 41), np.zeros((1, 1, 40, 20))
    panels[0, 0, [9, 19, 29, 19], [4, 4, 4, 15]] = 0.4, 0.8, 0.2, 0.5
    found = picking.without_multiples(panels, times)[0, 0, [9, 19, 29, 19], [4, 4, 4, 15]]
    assert np.allclose(found, [0.4, 0.8 - 0.9 * 0.4, 0.02, 0.5], atol=1e-5)


def test_a_smooth_field_follows_a_trend_and_ignores_a_wild_pick():
    times = 20.0 * np.arange(1, 101)
    knots = smooth_field.knots_over(times)
    assert len(knots) == 24 and knots[-1] == 2000 and (np.diff(knots, 2) >= -1).all() and knots[0] == 50
    picks = np.tile(7.5 + times / 5000, (1, 6, 1))
    picks[0, 2, 50] += 2
    found = smooth_field.fitted(picks, np.ones_like(picks), times, knots, 1500)
    assert np.abs(found - 7.5 - knots / 5000)[..., (knots > 200) & (knots < 1200)].max() < 0.004
    assert np.ptp(found[..., knots >= 1500]) < 0.03


def test_the_scan_covers_the_usual_event_and_the_extremes():
    velocities, panels = 100.0 * np.arange(1, 101), np.zeros((2, 30, 100))
    panels[:, 10, 19] = 1
    assert evidence.range_of(panels, np.zeros((2, 30)), velocities) == pytest.approx((2000 / 1.9, 6400))
    panels[:, [3, 20], [4, 79]] = 0.5
    assert evidence.range_of(panels, np.zeros((2, 30)), velocities) == pytest.approx((500 / 1.4, 12_000))
    flat = panels.max(axis=2)
    assert [evidence.has_moveout(panels, share * flat) for share in (0.93, 0.95)] == [True, False]


def test_depths_are_half_the_two_way_path_and_their_step_is_round():
    assert np.allclose(to_depth.depths_of(np.array([[1000.0, 3000]]), 100), [[25, 125]])
    assert [to_depth.depth_step(speed, 50) for speed in (1500, 520, 30)] == [5, 2.5, 0.1]


def test_no_trace_is_in_its_own_pilot():
    traces, bins = spectra(5), np.array([0, 0, 0, 1, 2])
    stacks = stack_power.summed(bins, traces)[1]
    found = stack_power.cross_spectra(traces, stacks[bins])
    assert np.allclose(found[0], (traces[1] + traces[2]) * traces[0].conj(), atol=1e-5) and not found[3:].any()


def test_a_pilot_has_the_bins_around_it():
    keys = pair_keys(np.array([1, 1, 1, 1, 2, 2, 3]), np.array([4, 5, 7, 8, 5, 6, 6]))
    assert np.allclose(stack_power.mixer_of(keys).toarray()[1], [0.8, 1, 0.4, 0, 0.8, 0.4, 0])


def test_the_best_shift_is_the_lag_behind_the_pilot_within_the_limit():
    lags = np.array([-7.3, 0.4, 11, 11])
    pilot = np.ones(len(OMEGA), np.complex64)
    cross = pilot * stack_power.shifted(pilot, OMEGA, lags).conj()
    found = stack_power.best_shifts(cross, OMEGA, np.array([0, 0, 0, -15.0]), 20, 5)
    assert np.allclose(found[:3], -lags[:3], atol=0.05) and found[3] > -20 + 15 - 3


class InMemory:
    def __init__(self, traces, shots, receivers):
        self.traces, self.stations, self.bins = (
            traces,
            (shots, receivers, 0 * shots),
            shots + receivers,
        )

    def shifted(self, statics):
        return stack_power.shifted(self.traces, OMEGA, sum(map(np.take, statics, self.stations)))

    def stacks(self, statics):
        return stack_power.summed(self.bins, self.shifted(statics))[1]

    def correlations(self, statics, pilots):
        cross = stack_power.cross_spectra(self.shifted(statics), pilots[self.bins])
        return [stack_power.summed(each, cross)[1] for each in self.stations]


def test_the_search_undoes_statics_and_leaves_noise():
    shots, receivers = np.indices((16, 16)).reshape(2, -1)
    delays = 3 * noise(2, 16).astype(float)
    late = stack_power.shifted(spectra(1), OMEGA, delays[0, shots] + delays[1, receivers])

    def search(traces):
        sums = InMemory(traces, shots, receivers)
        return stack_power.Search(sums, OMEGA, stack_power.mixer_of(np.arange(31)), (16, 16, 1), 15).statics(12)

    found, gain = search(late)
    left = (found.shots + delays[0])[shots] + (found.receivers + delays[1])[receivers]
    assert np.std(left - np.polyval(np.polyfit(shots + receivers, left, 1), shots + receivers)) < 0.2
    before = np.abs(stack_power.summed(shots + receivers, late)[1]) ** 2
    best = (np.bincount(shots + receivers) ** 2).sum() * (np.abs(spectra(1)) ** 2).sum()
    assert gain == pytest.approx(best / before.sum(), rel=0.01) and abs(found.shots.mean()) < 1e-9
    assert search(spectra(256)) == (None, 1)


@pytest.mark.parametrize(
    "level, scatter, gains", [(0.004, 0, False), (0.006, 0, True), (0.1, 0.3, False), (0.1, 0.28, True)]
)
def test_a_gain_must_be_worth_while_and_stand_above_its_error(level, scatter, gains):
    after = 1 + level + scatter * (-1.0) ** np.arange(100)[:, None]
    assert stack_power.has_gained(np.ones((100, 1)), after) == gains


def test_the_coherence_sums_are_those_of_each_trace_with_the_others_of_its_bin():
    values, weights = noise(6, 9), np.abs(noise(2, 9, seed=1))
    values[1, :4] = 0
    bins, classes = np.array([0, 0, 0, 1, 1, 2]), np.array([0, 1, 1, 0, 1, 0])
    wanted = np.zeros((2, 4, 2, 9))
    for row, own in enumerate(values):
        others = [n for n in range(6) if bins[n] == bins[row] and n != row]
        pilot = sum(values[n] * weights[classes[n]] for n in others) * (own != 0)
        wanted[bins[row] % 2, :, classes[row]] += own * pilot, own**2, pilot**2, own != 0
    assert np.allclose(coherence.pilot_sums(values, bins, bins % 2, classes, weights), wanted, atol=1e-5)


@pytest.mark.parametrize("count, wanted", [(1e9, [1, 0.25]), (1e-9, [0.53, 0.485]), (19.95, [0.98, 0.34])])
def test_coherence_weights_are_shares_of_the_best_or_even_where_little_is_known(count, wanted):
    """With 19.95 samples the doubt is 0.1, so the best is 0.6, and 36/37 of it is known."""
    sums = np.ones((4, 40, 5)) * np.reshape([6, 4, 9, count], (4, 1, 1))
    sums[0] *= np.repeat([0.8, 0.2], 20)[:, None]
    assert np.allclose(coherence.weights_from(sums, 1)[[0, -1], 2], wanted, atol=0.01)


@pytest.mark.parametrize("length", [41, 300, 20_000])
def test_smoothing_over_more_than_the_line_is_still_a_gaussian_with_the_edges_held(length):
    values, places = noise(40).astype(float), np.arange(-2 * length, 2 * length + 40)
    weights = np.exp(-0.5 * ((places - np.arange(40)[:, None]) / (length / 4)) ** 2)
    wanted = weights @ values[places.clip(0, 39)] / weights.sum(axis=1)
    assert np.abs(to_depth.smoothed(values, length, 0) - wanted).max() < 1e-3


def test_a_last_event_at_the_second_knot_has_the_layer_above_it():
    times = np.array([100.0, 120, 400])
    true = np.sqrt((1500**2 * 100 + 2500**2 * (times - 100)) / times)
    assert np.allclose(layers.continued(times, true * [1, 1, 0], 120), true)
    assert np.array_equal(layers.continued(times, true, 100), true)


def test_no_knot_lies_at_time_zero():
    assert smooth_field.knots_over(np.array([-40.0, 500]))[0] == 0.1
