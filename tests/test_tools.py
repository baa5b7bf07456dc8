"""uspjob info and uspjob plot."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.commands import deck, listing, sh
from tests.support.files import DEAD, noise, write_segy, write_usp
from uspjob import report
from uspjob.formats.reading.sources import FileSource
from uspjob.parameters import scanning
from uspjob.pictures import canvas
from uspjob.tools import info, plot

VOLUME = noise(5, 8, 20)
LINES, CROSSLINES = np.indices((5, 8))
HEADERS = {"LinInd": LINES + 100, "DphInd": 2 * CROSSLINES + 10, "SrPtXC": 7, "SrPtYC": 7 * (LINES > 0), "FoldNm": 3}
LINE = {"TmMsFS": 100.0}


@pytest.mark.parametrize("format", ["usp", "sgy", "su"])
def test_info_is_the_same_over_many_blocks(format, block_bytes, capsys):
    write_usp("in", VOLUME, HEADERS | {"StaCor": DEAD * (LINES == 0)}, LINE)
    sh(f"uspjob convert in out.{format}")
    wanted = json.loads(sh(f"uspjob info out.{format} --json").out)
    block_bytes(200)
    info.TOOL.run(info.Info(json=True), [f"out.{format}"])
    assert json.loads(capsys.readouterr().out) == wanted
    assert (wanted["dead_traces"], wanted["bins"]["DphInd"]["size"]) == (8, 8)


def test_info():
    samples, statics = VOLUME.copy(), np.zeros((5, 8))
    samples[1, 1], statics[1, 1], samples[2, 2, 2] = 1e9, DEAD, np.nan
    write_usp("in", samples, HEADERS | {"StaCor": statics}, LINE, history=[b"first"])
    facts, live = json.loads(sh("uspjob info in --json").out), samples[statics == 0]
    wanted = {"format": "usp", "traces": 40, "records": 5, "samples": 20, "interval": 4, "first_sample": 100}
    wanted |= {"dead_traces": 1, "not_finite": 1, "history": ["first"]}
    assert {name: facts[name] for name in wanted} == wanted
    amplitude = {"min": np.nanmin(live), "max": np.nanmax(live), "rms": np.sqrt(np.nanmean(live**2))}
    assert facts["amplitude"] == pytest.approx(amplitude, rel=1e-5)
    assert facts["trace_headers"]["DphInd"] == [10, 24] and "DstSgn" not in facts["trace_headers"]
    text = sh("cat in | uspjob info -").out
    assert "5 of 8 traces" in text and "100 to 104" in text and "every 4 ms of time from 100" in text


def test_info_shows_segy_words_that_have_no_mnemonic_by_their_byte():
    write_segy("in", noise(6, 4), {(17, "i"): range(6), (9, "i"): [1, 1, 1, 1, 2, 2]}, code=1)
    facts = json.loads(sh("uspjob info --json in").out)
    assert facts["trace_headers"]["17:EnergySourcePoint"] == [0, 5] and facts["sample_format"] == "32-bit IBM float"
    assert (facts["traces_per_record"], facts["record_key"]) == ([2, 4], ["PrRcNm"])


@pytest.fixture
def drawn(monkeypatch):
    """Runs uspjob plot in this process, and gives the axes of its figure."""

    def draw(words):
        figures, save = [], canvas.save
        monkeypatch.setattr(canvas, "save", lambda figure, to: (figures.append(figure), save(figure, to)))
        found = scanning.scan(plot.Plot, [scanning.Argument(word) for word in f"{words} -o out.png".split()])
        with report.Report().active():
            plot.TOOL.run(scanning.build(plot.Plot, found), [each.text for each in found.others])
        assert Path("out.png").read_bytes().startswith(b"\x89PNG")
        return figures[0].axes

    write_usp("in", VOLUME, HEADERS, LINE)
    return draw


@pytest.mark.filterwarnings("error::UserWarning:uspjob")
@pytest.mark.parametrize(
    "words, values, across, down",
    [
        ("--record 2", VOLUME[1], ("Cross-line (DphInd)", 9, 25), ("Time (ms)", 178, 98)),
        ("--inline 103", VOLUME[3], ("Cross-line (DphInd)", 9, 25), ("Time (ms)", 178, 98)),
        ("--crossline 14", VOLUME[:, 2], ("Line (LinInd)", 99.5, 104.5), ("Time (ms)", 178, 98)),
        ("--trace 8", VOLUME[:, 7], ("Line (LinInd)", 99.5, 104.5), ("Time (ms)", 178, 98)),
        ("--time 121", VOLUME[..., 5].T, ("Cross-line (DphInd)", 9, 25), ("Line (LinInd)", 99.5, 104.5)),
        ("--fold", np.full((8, 5), 3), ("Cross-line (DphInd)", 9, 25), ("Line (LinInd)", 99.5, 104.5)),
    ],
)
def test_each_view_shows_its_samples_on_true_axes(drawn, words, values, across, down):
    axes = drawn(f"in --clip 100 {words}")[0]
    assert np.array_equal(axes.images[0].get_array().T, values)
    assert (axes.get_xlabel(), *axes.get_xlim()) == across and (axes.get_ylabel(), *axes.get_ylim()) == down


def test_several_files_share_one_clipped_scale(drawn):
    write_usp("loud", 10 * VOLUME, line={"Dz1000": 5000, "Dx1000": 12_500, "UnitFl": 1})
    left, right, _ = drawn("in loud --clip 90")
    top = np.percentile(np.abs([VOLUME[0], 10 * VOLUME[0]]), 90)
    assert left.images[0].get_clim() == right.images[0].get_clim() == pytest.approx((-top, top))
    assert (right.get_xlabel(), right.get_ylabel()) == ("Distance (m)", "Depth (m)")


@pytest.mark.filterwarnings("error::UserWarning:uspjob")
def test_wiggles_and_the_rose(drawn):
    lines = drawn("in --wiggle --clip 100")[0].lines
    np.testing.assert_allclose(lines[3].get_xdata(), 16 + 2 * VOLUME[0, 3] / np.abs(VOLUME[0]).max(), 1e-6)
    assert [bar.get_height() for bar in drawn("in --rose")[0].patches][:6] == [8, 0, 0, 0, 32, 0]


def test_only_the_traces_that_are_drawn_are_read(drawn, monkeypatch):
    counts, read = [], FileSource._read
    monkeypatch.setattr(FileSource, "_read", lambda *given: (counts.append(given[2]), read(*given))[1])
    drawn("in --record 4")
    assert sum(counts) == 8


@pytest.mark.parametrize(
    "words, status, cause",
    [
        ("--record 6 -o a.png", 1, "there is no record 6"),
        ("--time 900 -o a.png", 1, "outside its samples, 100 to 176 ms"),
        ("--inline 7 -o a.png", 1, "it runs from 100 to 104"),
        ("--fold --rose -o a.png", 2, "cannot be used together"),
        ("-o a.usp", 2, "does not end in one of"),
    ],
)
def test_plot_refusals(words, status, cause):
    write_usp("in", VOLUME, HEADERS, LINE)
    assert cause in sh(f"uspjob plot in {words}", status).err and listing() == ["in"]


@pytest.mark.parametrize("feed", ["piestkt -Nin", "cat in | piestkt"])
def test_piestkt_draws_a_spectrum_and_its_result_is_unchanged(feed):
    write_usp("in", VOLUME, line={"Dx1000": 10_000, "Dz1000": 5000}), write_usp("v", np.full(20, 2000))
    Path("deck").write_text(deck())
    assert sh(f"{feed} -VTv --cards deck -Oa --plot a.svg --plot-record 2; {feed} -VTv --cards deck -Ob").err == ""
    assert "record 2: ANGLE 10, BEAMWIDTH 10, 4-10-45-60 Hz" in Path("a.svg").read_text()
    assert Path("a").read_bytes() == Path("b").read_bytes()
