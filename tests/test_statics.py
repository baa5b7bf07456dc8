"""Statics that must not be applied twice, elevations that are missing or only seem so, and upholes."""

import numpy as np
import pytest

import uspjob
from tests.support.files import noise
from tests.support.hearing import said_by
from tests.support.land import EVENTS, land_line, peak_times, ricker, write_survey
from uspjob import Vels

SHOT, CHANNEL = np.indices((12, 13)).reshape(2, -1)
SOURCES = 1000 + 40.0 * SHOT
RECEIVERS = SOURCES + 20 * (CHANNEL - 6)
SOURCE_HEIGHT, RECEIVER_HEIGHT, DEPTH, UPHOLE = (45, "i"), (41, "i"), (49, "i"), (95, "h")


def times_after(flags, times, words, format="segy"):
    """In ms, of an event that was recorded at those; and what was said."""
    samples = ricker(np.arange(250) * 0.002 - np.broadcast_to(times, len(SHOT))[:, None] / 1000)
    write_survey("in", samples, SOURCES, RECEIVERS, words, 0.002)
    said = said_by(f"uspjob convert in given --format {format}\ntrstatic -Ngiven -Oout {flags}")
    found = uspjob.read("out").samples
    return 1000 * peak_times(found, 0.002 * found.argmax(axis=1), 0.002), said


def statics(source, receiver, total):
    return {(99, "h"): source, (101, "h"): receiver, (103, "h"): total}


@pytest.mark.parametrize(
    "words, flags, shift, cause",
    [
        (statics(0, 0, -20), "", 0, "as --convention su does"),
        (statics(-5, -3, -20), "", 0, "is not their InStAp and RcStAp"),
        (statics(-5, -3, -20), "--force", -8, ""),
        (statics(-5, -9, -5), "", -9, ""),
        (statics(-5, -9, -14 * (SHOT % 2)), "", -14 * (1 - SHOT % 2), ""),
        (statics(1, 0, 0), "", 1, ""),
        (statics(0, 0, 20), "--convention su", -20, ""),
        (statics(4, 6, 0), "--convention su", -10, ""),
    ],
)
def test_header_statics_apply_only_what_is_left(words, flags, shift, cause):
    times, said = times_after(f"--from-headers {flags}", 200, words)
    assert np.abs(times - 200 - shift).max() < 0.1 and cause in said and ("warning" in said) == bool(cause)


def test_who_brings_su_headers_is_told_of_sustatic():
    times, said = times_after("--from-headers", 200, statics(4, 6, 0), "su")
    assert np.abs(times - 210).max() < 0.1 and "sustatic shifts the other way" in said


def test_our_own_rounding_is_not_applied_and_both_datums_are_written():
    land_line(hills=12, statics=0.004, every=4, stations=40)
    table = [Vels(1, 1000 * time, speed) for time, speed in EVENTS]
    uspjob.cmpstatic(uspjob.trstatic(uspjob.cmpbin("shots"), datum=520, replacement_velocity=1600), "a", velocity=table)
    first = uspjob.read("a")
    assert (first.headers["InStAp"] + first.headers["RcStAp"] != first.headers["StaCor"]).any()
    assert set(first.headers[53]) == set(first.headers[57]) == {5200}
    assert "nothing is shifted" in said_by("trstatic -Na --from-headers -Ob")
    assert np.array_equal(uspjob.read("b").samples, first.samples)


@pytest.mark.parametrize("format", ["segy", "usp"])
@pytest.mark.parametrize("datum", ["", "--datum 100"])
def test_uphole_times_take_out_the_slow_layer_under_each_receiver(datum, format):
    """Holes 20 deep, whose time grows along the line. The wave goes down from their bottom, and up through it all."""
    upholes = np.interp(np.array([SOURCES, RECEIVERS]), [1000, 1440], [30, 52])
    words = {SOURCE_HEIGHT: 100, RECEIVER_HEIGHT: 100, DEPTH: 20, UPHOLE: upholes[0]}
    times, _ = times_after(f"--replacement-velocity 2000 {datum}", 180 + upholes[1], words, format)
    errors = np.abs(times - 200)
    assert errors[(RECEIVERS >= 1000) & (RECEIVERS <= 1440)].max() < 0.1 and errors.max() < 1


def test_an_uphole_time_without_a_hole_is_named_and_not_used():
    words = {SOURCE_HEIGHT: 100, RECEIVER_HEIGHT: 100, UPHOLE: 40}
    times, said = times_after("--replacement-velocity 2000", 200, words)
    assert np.abs(times - 200).max() < 0.1 and "trace 1 has an uphole time (UphlTm) of 40" in said


@pytest.mark.parametrize("flags", ["", "--datum 0 --replacement-velocity 1500"])
@pytest.mark.parametrize("words", [{DEPTH: 6}, {DEPTH: 6, (61, "i"): 150}, {SOURCE_HEIGHT: -6, (61, "i"): 150}])
def test_an_elevation_of_zero_is_true_at_sea(words, flags):
    times, said = times_after(flags, 200 - 14 / 1.5, words | {RECEIVER_HEIGHT: -8})
    assert np.abs(times - 200).max() < 0.1 and "warning" not in said


@pytest.mark.parametrize("null, stations", [(-999, 1), (0, 1), (9999, 6), (-32768, 12), (30, 1), (3000, 1)])
def test_a_missing_elevation_is_named_and_taken_from_its_neighbours(null, stations):
    source, receiver = (300 + (each - 1000) / 20 for each in (SOURCES, RECEIVERS))
    is_lost = (RECEIVERS >= 1200) & (1200 + 20 * stations > RECEIVERS)
    words = {SOURCE_HEIGHT: source, RECEIVER_HEIGHT: np.where(is_lost, null, receiver)}
    times, said = times_after("--datum 300 --replacement-velocity 2000", 200 + (source + receiver - 600) / 2, words)
    assert np.abs(times - 200).max() < 0.3 and f"has an elevation (GrpElv) of {null}," in said


@pytest.mark.parametrize("lowest", [0, -6, 990])
def test_a_slope_through_zero_or_999_has_no_missing_elevation(lowest):
    source, receiver = (lowest + (each - 880) / 20 for each in (SOURCES, RECEIVERS))
    words, raw = {SOURCE_HEIGHT: source, RECEIVER_HEIGHT: receiver}, 200 + (source + receiver) / 2 - lowest
    times, said = times_after(f"--datum={lowest} --replacement-velocity 2000", raw, words)
    assert np.abs(times - 200).max() < 0.1 and "warning" not in said


@pytest.mark.parametrize("kind", ["noise", "filtered noise", "clean", "aligned"])
def test_cmpstatic_changes_nothing_where_it_does_not_help(kind):
    data = uspjob.cmpbin(land_line(noise=0.3 * (kind == "aligned"), stations=50).name)
    if "noise" in kind:
        data.samples[:] = noise(*data.samples.shape)
        data = uspjob.trfilt(data, band="10,20,40,50") if "filtered" in kind else data
    found = uspjob.cmpstatic(data, velocity=[Vels(1, 1000 * time, speed) for time, speed in EVENTS], printout="said")
    assert np.array_equal(found.samples, data.samples) and not found.headers["StaCor"].any()
    with open("said") as said:
        assert "no statics are applied" in said.read()
