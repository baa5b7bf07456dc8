"""A DataSet's arithmetic, copies, joins, printed headers and pictures; and that no edit of a header is lost."""

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import sh
from tests.support.files import DEAD, noise, write_segy
from uspjob import DataError, DataSet, UsageError, Vels

SAMPLES = noise(6, 20)


def shot(name="in.sgy", offsets=(50, -100, 0, 100, -50, 150), **options):
    write_segy(name, SAMPLES, {(9, "i"): 3, (37, "i"): offsets, (73, "i"): 40, (17, "i"): 99}, **options)
    return uspjob.read(name)


def test_arithmetic_keeps_the_headers_and_leaves_its_operands_alone():
    data = shot()
    gain = np.linspace(1, 2, 20)
    found = abs(2 - gain * data / 4) ** 0.5 + np.sin(-data)
    assert np.allclose(found.samples, np.abs(2 - gain * SAMPLES / 4) ** 0.5 - np.sin(SAMPLES), atol=1e-6)
    assert found.samples.dtype == np.float32 and found.headers[17][0] == 99 and np.array_equal(data.samples, SAMPLES)
    same = data
    data *= 2
    assert same is data and np.array_equal(data.samples, 2 * SAMPLES) and np.max(data) == 2 * SAMPLES.max()
    assert (data > 0).dtype == bool and data in {data} and data != found
    with pytest.raises(UsageError, match=r"\(6, 20\) would become \(2, 6, 20\)"):
        data + np.ones((2, 1, 1))


def test_two_data_sets_must_have_the_same_traces_and_a_dead_one_counts_as_zeros():
    first, second = shot(), shot()
    first.headers["StaCor"][:2] = DEAD
    second.headers["StaCor"][1:3] = DEAD
    found = first - 3 * second
    assert list(found.dead) == [False, True, *[False] * 4]
    assert np.allclose(found.samples[[0, 2, 3]], SAMPLES[[0, 2, 3]] * [[-3], [1], [-2]])
    with pytest.raises(DataError, match="data set 1 and data set 2 differ in the place of trace 4"):
        first + shot(offsets=(50, -100, 0, 150, -50, 150))
    with pytest.raises(DataError, match="number of traces: 6 and 1"):
        first + second[0]


def test_a_copy_shares_nothing():
    data = shot()
    twin = data.copy()
    twin.samples[:], twin.headers["DstSgn"][:], twin.headers[17][:], twin.line["SmpInt"] = 0, 0, 0, 9
    twin.history.append("mine")
    assert np.array_equal(data.samples, SAMPLES) and data.headers["DstSgn"][0] == 50 and data.headers[17][0] == 99
    assert data.line["SmpInt"] != 9 and "mine" not in data.history


def test_a_join_keeps_each_ones_words_whatever_its_format():
    other = DataSet(SAMPLES[:2], {"SrPtXC": 7.25, "DstSgn": 5, "StaCor": [0, DEAD]}, {"SmpInt": 4})
    joined = DataSet.join([shot(), shot("little.sgy", order="<"), other])
    uspjob.write("out.sgy", joined)
    found = uspjob.read("out.sgy")
    assert list(found.headers["SrPtXC"]) == [40] * 12 + [7.25] * 2 and list(found.headers[17]) == [99] * 12 + [0] * 2
    assert np.array_equal(found.samples, np.vstack([SAMPLES, SAMPLES, SAMPLES[:2]])) and found.dead.sum() == 1
    assert DataSet.join([other] * 3).records().shape == (3, 2, 20) and len(DataSet.join([other, joined]).records()) == 1
    with pytest.raises(DataError, match="data set 1 and data set 2 differ in their sample interval"):
        DataSet.join([other, DataSet(SAMPLES, line={"SmpInt": 2})])


def test_headers_print_as_a_table():
    data = DataSet(np.zeros((30, 2)), {"DstSgn": np.arange(30) * 5, "SrPtXC": 0.25})
    rows = [row.split() for row in str(data.headers).splitlines()]
    assert rows[:2] == [["SrPtXC", "DstSgn"], ["0", "0.25", "0"]] and rows[6] == ["..."] * 3
    assert rows[11] == ["29", "0.25", "145"] and "30 traces" in str(data.headers)
    assert "17:EnergySourcePoint" in repr(shot().headers)


def test_an_edit_of_a_header_is_written_or_refused():
    data = shot()
    offsets, points = data.headers["DstSgn"], data.headers["EnergySourcePoint"]
    data.headers["SrPtXC"][0] = 40.5
    data.headers["CDP_TRACE"] = 4
    data.headers["DstSgn"] *= 0
    data.headers["DstSgn"] += 7
    offsets[1], points[1] = 8, 9
    uspjob.write("out.sgy", data)
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert [file.header[1][byte] for byte in (17, 25, 37)] == [9, 4, 8] and file.header[0][37] == 7
        assert [file.header[0][byte] for byte in (71, 73)] == [-10, 405]
    with pytest.raises(ValueError, match="read-only"):
        data.dead.fill(True)
    with pytest.raises(UsageError, match="it is the sample interval"):
        data.headers["TRACE_SAMPLE_INTERVAL"] = 2000
    data.headers[115][:] = 5
    with pytest.raises(UsageError, match="it is the number of samples"):
        uspjob.write("out.sgy", data)


@pytest.mark.parametrize("first, second", [("DstSgn", "PrTrNm"), ("CDP_TRACE", "EnergySourcePoint")])
def test_an_assignment_leaves_the_old_array_alone_so_that_two_words_can_be_swapped(first, second):
    headers = shot().headers
    headers[first], headers[second] = 1, 2
    headers[first], headers[second] = headers[second], headers[first]
    assert set(headers[first]) == {2} and set(headers[second]) == {1}


def test_a_word_that_is_taken_out_of_the_line_header_stays_out():
    uspjob.write("a", DataSet(SAMPLES, line={"Dx1000": 5000}))
    data = uspjob.read("a")
    del data.line["Dx1000"]
    uspjob.write("a", data)
    assert not uspjob.read("a").line.get("Dx1000")


def test_a_gather_is_drawn_by_offset_under_its_title_colours_and_gain():
    figure = shot().plot(title="$5 a shot$", size=(9, 4), cmap="seismic", window=(8, 40), record=1)
    (image,) = figure.axes[0].images
    assert figure.get_suptitle() == "$5 a shot$" and tuple(figure.get_size_inches()) == (9, 4)
    assert image.get_cmap().name == "seismic" and image.get_extent()[:2] == [-125, 175]
    assert np.allclose(image.get_array(), SAMPLES[[1, 4, 2, 0, 3, 5], 2:11].T.clip(*image.get_clim()))
    title = shot().plot(agc=40, balance=True).axes[0].get_title()
    assert "AGC of 40 ms" in title and "each trace at one level" in title
    assert not shot().plot(difference=shot()).axes[2].images[0].get_array().any()
    with pytest.raises(TypeError, match="did you mean title"):
        shot().plot(titel="a")
    assert "did you mean seismic?" in sh("uspjob plot in.sgy --cmap siesmic -o a.png", 2).err


def test_velocities_are_laid_over_a_section_in_time_or_in_depth():
    model = DataSet(np.where(np.arange(20) < 6, 1000, 3000), line={"Dz1000": 5000})
    tints = DataSet(SAMPLES, line={"Dz1000": 2500}).plot(velocity=model).axes[0].images[1].get_array()
    assert np.allclose(tints[:10], 1000) and np.allclose(tints[13:], 3000)
    section = DataSet(SAMPLES, {"DphInd": np.arange(1, 7)}, {"SmpInt": 4})
    tints = section.plot(velocity=[Vels(1, 0, 1500), Vels(6, 0, 2000)]).axes[0].images[1].get_array()
    assert np.allclose(tints, np.linspace(1500, 2000, 6), 1e-3)


@pytest.mark.parametrize("own_scales", [False, True])
def test_no_colour_bar_lies_over_another_or_over_a_panel(own_scales):
    data = DataSet(noise(9, 50), line={"SmpInt": 4})
    figure = data.plot(difference=2 * data, velocity=[Vels(1, 0, 2000)], own_scales=own_scales)
    figure.draw_without_rendering()
    boxes = [axes.get_position() for axes in figure.axes]
    assert len(boxes) == (7 if own_scales else 5)
    assert not any(box.overlaps(other) for n, box in enumerate(boxes) for other in boxes[:n])
