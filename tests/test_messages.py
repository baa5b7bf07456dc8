"""What the programs say of inputs that they refuse or doubt, beyond the faults of whole files."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck, given_as, listing
from tests.support.files import DEAD, noise, read_usp, write_segy, write_usp
from tests.support.plain import assert_close

SAMPLES, DEPTH = noise(4, 6, 20), {"Dx1000": 10_000, "Dz1000": 5000}


@pytest.mark.parametrize(
    "cards, options, cause",
    [
        ("", {}, "there are no cards"),
        (deck(filt=None), {}, "ITYPE 1 needs a FILT card"),
        (deck(), {"velocity": None}, "ITYPE 1 needs a velocity"),
        (deck(filt=(10, 5, 4, 10)), {}, "ITYPE 1 needs F3"),
        (deck(filt=(10, 5, 4, 10, 45)), {}, "ITYPE 1 needs F4"),
        (deck(filt=(10, 5, 4, 50, 45, 60)), {}, "F3 45 is below F2 50"),
        (deck(filt=(10, 5, 9, 9, 9, 9)), {}, "F4 must be above F1"),
        (deck(pies=(0,)), {"plot": "a.png"}, "ITYPE 0 does not use"),
        (deck(pies=(1, 2)), {"plot": "a.png", "plot_record": 1}, "--plot-record 1 is not among the records"),
        (deck(), {"velocity": np.full(7, 2000.0)}, "it has 7 samples and the section has 20.*--velocity-dz"),
    ],
)
def test_piestkt_refuses(cards, options, cause):
    write_usp("in", SAMPLES, line=DEPTH)
    with pytest.raises(uspjob.Error, match=cause):
        uspjob.piestkt("in", "out", cards=cards, **{"velocity": np.full(20, 2000.0)} | options)
    assert listing() == ["in"]


@pytest.mark.parametrize(
    "program, options, headers, line, doubt",
    [
        ("stack3d", {}, {"DphInd": 1}, {"MnDpIn": 5, "MxDpIn": 2}, "MnDpIn 5 is above MxDpIn 2, so both are ignored"),
        ("stack3d", {"bin_centres": True}, {"DphInd": 1}, {}, "no stacked trace has coordinates"),
        ("stackc", {"components": 3, "gath": 24}, {"RcComp": 1}, {}, "give 1 components; --components 3 is ignored"),
        ("stackc", {"gath": 24}, {}, {"NumCmp": 3}, "NumCmp is 3"),
    ],
)
def test_a_doubt_leaves_the_stack_whole(program, options, headers, line, doubt):
    write_usp("in", SAMPLES, headers, line)
    with pytest.warns(uspjob.DataWarning, match=doubt) as said:
        found = getattr(uspjob, program)("in", **options)
    assert len(said) == 1
    assert_close(found.samples, [SAMPLES.sum(axis=(0, 1))])


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", [uspjob.stack3d, uspjob.stackc])
@pytest.mark.parametrize("statics, options", [(DEAD, {}), (0, {"d1pos": 5})])
def test_a_stack_of_nothing_is_dead_and_says_so(program, statics, options, way):
    write_usp("in", SAMPLES, {"StaCor": statics})
    with pytest.warns(uspjob.DataWarning, match="no trace is both live and selected"), given_as(way, "in") as name:
        found = program(name, **options)
    assert found.dead.tolist() == [True] * 4 and not found.samples.any()


@pytest.mark.parametrize("size", [300, 2**22])
def test_words_with_too_many_values_are_no_components(size, block_bytes):
    block_bytes(size)
    write_usp("in", noise(30, 10, 4), {"SrComp": np.arange(300)})
    with pytest.raises(uspjob.DataError, match="more than 256 different pairs.*--header RcComp=none"):
        uspjob.stackc("in", "out")
    assert listing() == ["in"]


def test_azfilt_counts_the_traces_without_coordinates():
    write_usp("in", SAMPLES, {"SrPtYC": np.arange(24) >= 5})
    with pytest.warns(uspjob.DataWarning, match="5 of 24 live traces have no coordinates"):
        found = uspjob.azfilt("in", start=-1, end=1)
    assert found.samples.any(axis=1).tolist() == [False] * 5 + [True] * 19


@pytest.mark.parametrize("program", [uspjob.stack3d, uspjob.stackc, uspjob.stat3d])
def test_records_past_the_promised_ones_are_taken_from_a_file_and_refused_on_a_pipe(program, block_bytes):
    block_bytes(600)
    write_usp("whole", np.tile(SAMPLES, (5, 1, 1)))
    write_usp("in", np.tile(SAMPLES, (5, 1, 1)), line={"NumRec": 18})
    with pytest.warns(uspjob.DataWarning, match="all 20 records are taken"):
        assert_close(program("in").samples, program("whole").samples)
    with pytest.raises(uspjob.DataError, match="ends after trace 120.* promises 108"), given_as("pipe", "in") as name:
        program(name, "out")
    assert listing() == ["in", "whole"]


@pytest.mark.parametrize(
    "line, cause",
    [
        ({"Format": 9}, "Format is 9; only 1, 2 and 3"),
        ({"NumSmp": 0}, "NumSmp is 0"),
        ({"NumSmp": 21}, "its green word is 336, but NumSmp 21 makes a trace 340 bytes"),
    ],
)
def test_a_line_header_that_the_traces_cannot_fit(line, cause):
    write_usp("in", SAMPLES, line=line)
    with pytest.raises(uspjob.DataError, match=cause):
        uspjob.read("in")


def test_a_folder_is_neither_an_input_nor_an_output():
    write_usp("in", SAMPLES), Path("folder").mkdir()
    with pytest.raises(uspjob.DataError, match="folder: it is a folder"):
        uspjob.stackc("folder")
    with pytest.raises(uspjob.DataError, match="not the name of a file"):
        uspjob.stackc("in", "folder/")


def test_a_sample_format_of_another_size_is_ignored():
    write_usp("in", SAMPLES)
    with pytest.warns(uspjob.DataWarning, match="take 4 bytes, so --sample-format is ignored"):
        assert np.array_equal(uspjob.read("in", sample_format=3).samples, read_usp("in").samples)


def test_two_traces_cannot_share_a_place_on_the_grid(block_bytes):
    """The repeat lies across two blocks, so that neither shows it alone."""
    block_bytes(5 * 320 // 4)
    write_segy("in", noise(12, 20), {(189, "i"): [1] * 8 + [2] * 4, (193, "i"): [1, 2, 3, 4, 5, 5, 6, 7, 1, 2, 3, 4]})
    with pytest.raises(uspjob.DataError, match="two traces claim one place"):
        uspjob.stat3d("in", "out", record_key="LinInd")


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda data: data.headers.update(DstSgn=np.nan), "DstSgn of trace 1 is not finite"),
        (lambda data: data.headers.update(DstSign=1), "did you mean DstSgn"),
        (lambda data: data.line.update(Numtrc=1), "did you mean NumTrc"),
        (lambda data: data.line.update(NumCmp=2**15), "NumCmp 32768 does not fit"),
        (lambda data: setattr(data, "samples", data.samples[1:]), "do not go with 24 trace headers"),
    ],
)
def test_a_data_set_that_cannot_be_written(change, cause):
    with pytest.raises(uspjob.Error, match=cause):
        change(data := uspjob.DataSet(SAMPLES))
        uspjob.write("out.usp", data)
    assert listing() == []
