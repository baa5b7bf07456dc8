"""cmpbin, trstatic, cmpvel, cmpnmo, cmpstatic and cmpdix, on lines whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import listing, sh
from tests.support.files import DEAD, noise
from tests.support.land import EVENTS, SURFACE, hyperbolas, land_line, peak_times, ricker, write_survey
from tests.support.plain import assert_close, rms
from uspjob import DataSet, Vels

TRUE = [Vels(1, 1000 * time, speed) for time, speed in EVENTS]


def picked(cards, cmp, times):
    nearest = min({card.cmp for card in cards}, key=lambda each: abs(each - cmp))
    return np.interp(times, *zip(*((card.time, card.velocity) for card in cards if card.cmp == nearest), strict=True))


@pytest.mark.parametrize("format", ["usp", "segy", "su"])
def test_bins_offsets_and_the_grid_travel_to_a_stack_of_a_part(format):
    line = land_line(stations=30)
    sh(f"cmpbin -Nshots --format {format} | tredit --keep DphInd=10:12,20:30 | cat | stack3d -Ostack.sgy")
    found = uspjob.cmpbin("shots").headers
    assert np.array_equal(found["DphInd"], line.source + line.receiver + 1) and np.allclose(
        found["DstSgn"], line.offsets, atol=0.02
    )
    with segyio.open("stack.sgy") as file:
        assert (list(file.ilines), list(file.xlines)) == ([1], [*range(1, 59)]) == ([1], list(file.attributes(21)[:]))
    stack = uspjob.read("stack.sgy")
    centres = stack.headers["CDPBCX"] + 1j * stack.headers["CDPBCY"]
    assert np.abs(centres - 4e5 - 5e6j - 12.5 * np.arange(58) * np.exp(1j * np.radians(30))).max() < 2
    assert (~stack.dead).sum() == 14 and stack.line["ILClIn"] == 12.5


def test_the_bins_of_a_bending_line_follow_it():
    stations = 2500 * np.exp(1j * (np.arange(120) * 0.01 + 1))
    source, receiver = np.nonzero(np.abs(np.arange(120)[:, None] - np.arange(120)) <= 20)
    found = uspjob.cmpbin(write_survey("in", noise(len(source), 4), stations[source], stations[receiver])).headers
    assert np.abs(np.abs(found["DstSgn"]) - np.abs(stations[source] - stations[receiver])).max() < 0.02
    assert np.abs(np.hypot(found["CDPBCX"], found["CDPBCY"]) - 2495).max() < 8
    assert np.abs(found["DphInd"] - (239 - source - receiver)).max() <= 1


@pytest.mark.parametrize("delay", [0, 100, -40])
def test_a_hyperbola_lies_flat_with_its_amplitude_kept_and_comes_back(delay):
    offsets = np.arange(-1000, 1001, 50)
    samples = hyperbolas(offsets, [(0.6, 2000)], delays=-delay / 1000, peak=35)
    data, table = DataSet(samples, {"DstSgn": offsets}, {"SmpInt": 4, "TmMsFS": delay}), [Vels(1, 0, 2000)]
    flat, times = uspjob.cmpnmo(data, velocity=table), data.axis / 1000
    wanted = ricker(np.hypot(times, offsets[:, None] / 2000) - np.hypot(0.6, offsets / 2000)[:, None], 35)
    assert np.abs(flat.samples - wanted * (times > 0)).max() < 0.004
    assert np.abs(uspjob.cmpnmo(flat, cards=table, inverse=True).samples - samples).max() < 0.01


def test_the_stretch_mute_and_the_velocities_between_picks():
    ramps = np.tile(np.arange(500.0), (4, 1))
    data = DataSet(ramps, {"DstSgn": 1000, "DphInd": [5, 10, 15, 40], "LinInd": [1, 1, 2, 3]}, {"SmpInt": 4})
    cards = [Vels(10, 400, 2000, 1), Vels(None, 1200, 3000), Vels(20, 0, 4000), Vels(7, 0, 1500, 3)]
    first = np.interp(data.axis, [400, 1200], [2000, 3000])
    arrivals = np.hypot(data.axis, 1e6 / np.array([first, first, (first + 4000) / 4 + 750, 0 * first + 1500]))
    found, stretch = uspjob.cmpnmo(data, cards=cards, stretch=30).samples, arrivals / data.axis.clip(1e-9)
    is_kept = (stretch < 1.28) & (arrivals < 1950)
    assert np.abs(found - arrivals / 4)[is_kept].max() < 0.2 and not found[stretch > 1.3].any()


def test_elevations_go_to_a_flat_datum_once_and_are_recorded():
    line = land_line(hills=12, every=8)
    uspjob.trstatic("shots", "flat.sgy", datum=520, replacement_velocity=SURFACE)
    flat = uspjob.read("flat.sgy")
    assert np.abs(flat.samples - hyperbolas(line.offsets, delays=0.025)).max() < 0.03
    assert np.abs(flat.headers["InStAp"] - (520 - line.heights[line.source]) / 1.6).max() < 0.55
    assert np.abs(flat.headers["StaCor"] - flat.headers["InStAp"] - flat.headers["RcStAp"]).max() <= 1
    assert np.array_equal(uspjob.trstatic("flat.sgy", datum=520).samples, flat.samples)
    for format in ("usp", "segy", "su"):
        assert "on a datum already" in sh(f"uspjob convert flat.sgy - --format {format} | trstatic -Oagain").err
        assert np.array_equal((again := uspjob.read("again")).samples[~again.dead], flat.samples)


def test_by_way_of_the_floating_datum_a_stack_and_an_image_reach_the_flat_one():
    land_line(hills=12, roll=3, noise=0.02)
    floating = uspjob.trstatic(uspjob.cmpbin("shots"))
    assert (
        abs(floating.line["RepVel"] - SURFACE) <= 100 and np.abs(floating.headers["RfSrEl"] - 500)[500:-500].max() < 2
    )
    stack = uspjob.trstatic(
        uspjob.stack3d(uspjob.cmpnmo(floating, cards=TRUE)), datum=540, replacement_velocity=SURFACE
    )
    assert np.abs(peak_times(stack.samples[40:-40], 0.85) - 0.85).max() < 0.002
    image = DataSet(np.eye(100)[[20, 30]], {"RfSrEl": [500, 510]}, {"Dz1000": 5000})
    assert list(uspjob.trstatic(image, datum=540).samples.argmax(axis=1)) == [28, 36]


def test_statics_from_the_headers_are_applied_once_and_no_elevations_are_said():
    offsets = np.arange(6) * 100.0
    write_survey("in", hyperbolas(offsets), 0 * offsets, offsets, {(99, "h"): 5, (101, "h"): np.arange(6) - 9})
    found = uspjob.trstatic("in", from_headers=True)
    assert np.abs(found.samples - hyperbolas(offsets, delays=(np.arange(6) - 4) / 1000)).max() < 0.002
    with pytest.warns(uspjob.DataWarning, match="no static that has not been applied"):
        assert np.array_equal(uspjob.trstatic(found, from_headers=True).samples, found.samples)
    assert "it has no elevations" in sh("trstatic -Nin -Oout").err
    assert np.array_equal(uspjob.read("out").samples, uspjob.read("in").samples)


@pytest.mark.parametrize("options", [{}, {"feet": True, "every": 6}, {"dt": 0.001, "stations": 60}], ids=str)
def test_velocities_and_statics_are_recovered_under_hills_ground_roll_and_noise(options):
    line, scale = (
        land_line(hills=10, statics=0.004, noise=0.3, roll=6, **options),
        1 / 0.3048 if "feet" in options else 1,
    )
    data = uspjob.trstatic(uspjob.cmpbin("shots"), datum=500 * scale, replacement_velocity=SURFACE * scale)
    data = uspjob.trgain(uspjob.trfilt(data, band="12,22,60,80"), agc=500)
    aligned = uspjob.cmpstatic(data, velocity=uspjob.cmpvel(data))
    times, speeds = np.array(EVENTS).T
    assert np.abs(picked(uspjob.cmpvel(aligned), 70, 1000 * times) / speeds / scale - 1).max() < 0.02
    # What is smooth along the line moves the reflectors, and no stack can show it.
    left, bins = aligned.headers["StaCor"] - data.headers["StaCor"] + 1000 * line.residual, data.headers["DphInd"]
    assert rms(left - np.polyval(np.polyfit(bins / 100, left, 6), bins / 100)) < 1.3 < rms(1000 * line.residual) / 3


def test_picks_are_not_drawn_to_multiples():
    line = land_line()
    data = uspjob.cmpbin("shots")
    data.samples[:] = hyperbolas(line.offsets, [(0.3, 1500), (0.62, 1900), (1.0, 2300)]) + 0.2 * noise(
        *data.samples.shape
    )
    data.samples += 2 * hyperbolas(line.offsets, [(0.6, 1500), (0.9, 1500), (1.2, 1500)])
    assert np.abs(picked(uspjob.cmpvel(data), 80, [300, 620, 1000]) / [1500, 1900, 2300] - 1).max() < 0.03


def test_picks_follow_a_velocity_that_changes_along_the_line():
    line = land_line(stations=160)
    data, factor = uspjob.cmpbin("shots"), 1 + (line.source + line.receiver) / 2000
    data.samples[:] = hyperbolas(line.offsets / factor) + 0.3 * noise(*data.samples.shape)
    cards = uspjob.cmpvel(data, plot="picks.png")
    for cmp in (60, 160, 260):
        assert np.abs(picked(cards, cmp, [550, 800]) / [2050, 2300] / (1 + cmp / 2000) - 1).max() < 0.015
    assert Path("picks.png").read_bytes().startswith(b"\x89PNG")


def test_a_line_too_thin_or_all_noise_is_not_picked():
    land_line()
    sh("cmpbin -Nshots | tredit --keep DstSgn=100:150 -Othin")
    data = uspjob.cmpbin("shots")
    data.samples[:] = noise(*data.samples.shape)
    uspjob.write("noise", data)
    assert "too thin to pick" in sh("cmpvel -Nthin -Oout", 1).err
    assert "no event is coherent" in sh("cmpvel -Nnoise -Oout", 1).err and "out" not in listing()


def test_dix_returns_known_layers_under_the_whole_spread():
    land_line()
    speeds, thicknesses = np.array([1600, 2200, 1900, 3100]), np.array([240, 330, 380, 500])
    times = (2 * thicknesses / speeds).cumsum()
    cards = [
        Vels(1, 1000 * time, speed)
        for time, speed in zip(times, np.sqrt((2 * thicknesses * speeds).cumsum() / times), strict=True)
    ]
    data = uspjob.cmpbin("shots")
    data.headers["StaCor"] = np.where((data.headers["DstSgn"] > 300), 0, DEAD)
    for smoothing, tolerance in ((0, 1e-4), (120, 5e-3)):
        model = uspjob.cmpdix(data, velocity=cards, dz=5, smoothing=smoothing)
        middles = ((thicknesses.cumsum() - thicknesses / 2) / 5).astype(int)
        assert_close(model.samples[:, middles], np.tile(speeds, (len(model.samples), 1)), tolerance)
    assert model.headers["CDPBCX"].min() <= 4e5 and model.headers["CDPBCX"].max() >= data.headers["RcPtXC"].max()
    assert (
        np.abs(np.flatnonzero(np.diff(uspjob.cmpdix(data, cards=cards, dz=5, smoothing=0).samples[9]) > 100)[0] - 48)
        <= 1
    )


def test_the_inverse_changes_nothing_at_zero_offset():
    data = uspjob.DataSet(noise(2, 50), {"DstSgn": [0, 100]}, line={"SmpInt": 4})
    assert np.allclose(uspjob.cmpnmo(data, velocity=[Vels(1, 0, 2000)], inverse=True).samples[0], data.samples[0])
