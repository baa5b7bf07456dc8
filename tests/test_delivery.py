"""The files that a client gets: cmpdeliver, and our text header."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import sh
from tests.support.files import noise, write_segy
from tests.support.land import land_line, peak_times, ricker
from uspjob.formats.segy import described
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import Contents, LineHeader

FILES = ("stack", "signal", "migrated", "velocity", "image")
SURFACE = 100 + np.arange(30) // 2


def text_of(name):
    return Path(name).read_bytes()[:3200].decode("cp037")


def as_loaded(path):
    """By each reader: the CMP numbers, x and y; and the samples."""
    import xarray

    with warnings.catch_warnings(action="ignore"):
        import obspy

        stream = obspy.read(path, "SEGY")
    heads = [each.stats.segy.trace_header for each in stream]
    words = ("ensemble_number", *(f"{axis}_coordinate_of_ensemble_position_of_this_trace" for axis in "xy"))
    scale = [1, *[-1 / heads[0].scalar_to_be_applied_to_all_coordinates] * 2]
    yield [[head[word] for word in words] for head in heads] * np.array(scale), [each.data for each in stream]
    with segyio.open(path) as file:
        scale = [1, *[-1 / file.header[0][71]] * 2]
        yield np.array([file.attributes(byte)[:] for byte in (193, 181, 185)]).T * scale, file.trace.raw[:]
    fields = {"dim_byte_fields": {"cdp": 21}, "extra_byte_fields": {"cdp_x": 181, "cdp_y": 185}}
    section = xarray.open_dataset(path, engine="sgy_engine", **fields)
    section.segysak.scale_coords()
    yield np.array([section.cdp, section.cdp_x, section.cdp_y]).T, section.data.values


def test_three_readers_load_the_five_files_of_a_job_at_the_same_places(demo):
    """The demo's line has stations every 20 m from x = 500,000."""
    for name in FILES:
        path = str(demo / f"land/{name}.sgy")
        for places, samples in as_loaded(path):
            assert np.allclose(places, [(n + 1, 500_000 + 10 * n, 4_000_000) for n in range(199)], rtol=0, atol=0.01)
            assert np.array_equal(samples, uspjob.read(path).samples)
        text = text_of(path)
        wanted = ("INPUT: ../field.sgy", "trgain --agc=auto", "DATUM: FLOATING", "METRES", "M/S", "CMP X 181-184")
        assert all(each in text for each in wanted) and ("DOMAIN: DEPTH" in text) == (name in FILES[3:])


def stack():
    """Bins every 10 m under a floating datum, with an event at 200 ms. The sixth is empty."""
    samples = (ricker(np.arange(100) * 0.004 - 0.2 + np.zeros((30, 1))) + 1e-4) * (np.arange(100) > 9)
    words = {"DphInd": np.arange(1, 31), "CDPBCX": 5000 + 10 * np.arange(30), "CDPBCY": 7000, "FoldNm": 4}
    words |= {"RfSrEl": SURFACE * (np.arange(30) != 5), "StaCor": 30000 * (np.arange(30) == 5)}
    return uspjob.DataSet(samples, words | {"SrPtXC": 1, "PrRcNm": 9, "ShtDep": 3}, {"SmpInt": 4, "RepVel": 2000})


def section(samples, first, step):
    places = {"CDPBCX": first + step * np.arange(len(samples)), "CDPBCY": 7000}
    return uspjob.DataSet(samples, places, {"Dz1000": 2000})


def test_a_stack_goes_to_its_datum_with_the_standards_words_and_no_others():
    uspjob.write("in", stack(), format="segy", byte_order="little")
    uspjob.cmpdeliver(stack(), "out", datum=130)
    live, lifts = np.arange(30) != 5, 130 - SURFACE
    with segyio.open("out", ignore_geometry=True) as file:
        assert np.allclose(peak_times(file.trace.raw[:], 0.22)[live], (0.2 + lifts / 1000)[live], atol=3e-4)
        assert len(file.samples) == 108 and file.header[5][29] == 2
        found = {int(byte): value for byte, value in file.header[4].items() if value}
    wanted = {1: 5, 5: 5, 21: 5, 193: 5, 29: 1, 33: 4, 69: -100, 71: -100, 89: 1, 115: 108, 117: 4000, 93: 2000}
    wanted |= {41: 10200, 45: 10200, 53: 13000, 57: 13000, 99: 14, 101: 14, 103: 28, 113: 68}
    assert found == wanted | dict.fromkeys((73, 81, 181), 504_000) | dict.fromkeys((77, 85, 185), 700_000)
    assert "FLAT, AT AN ELEVATION OF 130" in text_of("out")
    sh("cmpdeliver -Nin -Obig; cmpdeliver -Nout --datum 114 -Olower")
    assert Path("big").read_bytes()[3224:3226] == b"\0\5" and uspjob.read("big").headers["RfSrEl"][5] == 102.5
    assert np.allclose(peak_times(uspjob.read("lower").samples, 0.2)[live], (0.184 + lifts / 1000)[live], atol=3e-4)


@pytest.mark.parametrize("first, step", [(4950, 10), (4953, 7), (5400, -10)])
def test_an_image_comes_to_the_bins_by_its_coordinates(first, step):
    def image(x, lifts=0):
        return ricker(2 * np.arange(90) - (80 + lifts + (x - 5000) / 10)[:, None], 0.04)

    uspjob.cmpdeliver(stack(), "stack", datum=130)
    found = uspjob.cmpdeliver(section(image(first + step * np.arange(60)), first, step), bins="stack")
    lifts = 130 - uspjob.read("stack").headers["GrpElv"]
    assert np.allclose(found.samples[:, :90], image(5000 + 10 * np.arange(30), lifts), atol=0.01)
    assert list(found.headers["DphInd"]) == [*range(1, 31)] and not found.dead.any()


def test_a_section_elsewhere_and_traces_before_the_stack_are_refused():
    uspjob.cmpdeliver(stack(), "stack")
    with pytest.raises(uspjob.DataError, match="does not lie on the line"):
        uspjob.cmpdeliver(section(noise(9, 9), 9000, 10), bins="stack")
    with pytest.warns(uspjob.DataWarning, match="does not reach 10 of the 30 bins"):
        assert uspjob.cmpdeliver(section(noise(20, 9), 5000, 10), bins="stack").dead.sum() == 10
    with pytest.raises(uspjob.DataError, match="stack it first"):
        uspjob.cmpdeliver(uspjob.cmpbin(land_line(stations=9).name))


@pytest.mark.filterwarnings("ignore:.*(above the datum is cut off|alias)")
@pytest.mark.parametrize("datum", [540, 500])
def test_a_model_on_a_flat_datum_gives_the_image_that_it_gave_on_the_floating_one(datum):
    data = uspjob.trstatic(
        uspjob.cmpbin(land_line(stations=24, hills=15).name), replacement_velocity=3000, smoothing=99
    )
    model = uspjob.cmpdix(data, velocity=[uspjob.Vels(1, 300, 1800), uspjob.Vels(1, 800, 2300)], dz=10, depth=700)
    sections, images = uspjob.pwsynth(data, reference_velocity=1800, angles=0), []
    for flat in (None, datum):
        uspjob.cmpdeliver(uspjob.stack3d(data), "stack", datum=flat)
        uspjob.cmpdeliver(model, "model", bins="stack")
        images.append(uspjob.pwmigrate(sections, velocity="model").samples)
    assert np.allclose(images[1][:, :68], images[0][:, :68], atol=0.05 * np.abs(images[0]).max())
    found = uspjob.read("model")
    above = found.axis + 10 <= (datum - found.headers["GrpElv"])[:, None]
    assert above.any() and (found.samples[above] == 3000).all() and (found.axis[0] < 0) == (datum == 500)


def test_our_text_header_stays_true_and_the_recorders_stays_unless_asked():
    write_segy("in", noise(3, 50))
    sh("trgain -Nin --balance -Okept; trgain -Nin --balance --list-steps | tredit --interval 8 -Oout")
    assert text_of("kept") == text_of("in") and "SAMPLES: 25, INTERVAL 8 MS" in text_of("out")
    assert uspjob.read("out").history == ["trgain -Nin --balance", "tredit --interval=8"]
    uspjob.write("copy", uspjob.read("out"))
    assert Path("copy").read_bytes() == Path("out").read_bytes()
    os.rename("in", "мой $hot"), sh("trgain -N 'мой $hot' --balance --list-steps -Oout")
    assert "INPUT: ??? $hot" in text_of("out")


@pytest.mark.parametrize("seed", range(20))
def test_steps_come_back_from_their_cards_or_are_cut_where_there_is_no_room(seed):
    random = np.random.default_rng(seed)
    lengths = [random.integers(1, 30 + 90 * (seed % 2), random.integers(4)) for _ in range(1 + 2 * seed)]
    steps = [" ".join([f"step{n}", *("x" * length for length in own)]) for n, own in enumerate(lengths)]
    line = LineHeader({"SmpInt": 4}, tuple(step.encode() for step in steps))
    cards = described.cards_for(Layout("segy", ">", 9), line, Contents(), 34)
    found = described.steps_in(cards)
    assert len(cards) <= 34 and max(map(len, cards)) <= 76 and described.contents_in(cards) == Contents()
    assert found == steps or (len(steps) > 6 and "..." in "".join(found))
    assert found[0].startswith("step0") and found[-1].startswith(f"step{len(steps) - 1}")


def test_a_stack_has_the_mean_datum_of_each_bin():
    data = uspjob.trstatic(uspjob.cmpbin(land_line(stations=9).name), replacement_velocity=2000)
    data.headers["RfSrEl"] = 500 + data.headers["PrRcNm"]
    bins = data.headers["DphInd"] - 1
    wanted = np.bincount(bins, data.headers["RfSrEl"]) / np.bincount(bins)
    assert np.allclose(uspjob.stack3d(data).headers["RfSrEl"], wanted, rtol=0, atol=0.06)
