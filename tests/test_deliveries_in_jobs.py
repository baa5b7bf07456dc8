"""The patterns' variable geometry: a folder of SEG-D with its SPS files gives what records with coordinates give."""

import contextlib
import os
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support import segd, sps, twins
from tests.support.commands import environment, sh

SURVEYS = {"land": twins.land, "marine": twins.marine, "sectors": twins.area, "components": twins.converted}
# By SEG-Y's trace code.
SENSORS = {1: 0, 12: 2, 14: 3, 13: 4}


def deliver(data):
    """One file for each record, with a channel set for each trace, and the SPS files among them."""
    words, stations, relations = data.headers, {"S": {}, "R": {}}, []
    for number in np.unique(words["PrRcNm"]).tolist():
        sets = []
        for channel, row in enumerate(np.flatnonzero(words["PrRcNm"] == number), 1):
            ends = []
            for letter, names in (("S", "SrPtXC SrPtYC SrPtEl"), ("R", "RcPtXC RcPtYC GrpElv")):
                place = tuple(words[name][row] for name in names.split())
                ends.append(stations[letter].setdefault(place, sps.Point(1, len(stations[letter]) + 1, *place)))
            relations.append(sps.Relation(number, ends[0], (channel, channel), ends[1], ends[1]))
            sets.append(segd.floats(data.samples[[row]] / 4, interval=4, power=2, sensor=SENSORS[words[29][row]]))
        sets.append(segd.floats(np.ones_like(data.samples[:1]), interval=4, kind=0x20))
        Path(f"{number}.sgd").write_bytes(segd.record(sets, number))
    sps.write_sps(stations["S"].values(), stations["R"].values(), relations)


@pytest.mark.parametrize("name, runner", [*((name, "startjob") for name in SURVEYS), ("land", "sh")])
def test_the_cleaned_traces_are_the_same(name, runner):
    survey = SURVEYS[name](0)
    records = survey.words[9, "i"]
    channels = 1 + np.arange(len(records)) - np.searchsorted(records, records)
    survey = survey._replace(heights=survey.heights.round(1), words=survey.words | {(13, "i"): channels})
    twins.Twin().write("shots.sgy", survey)
    os.mkdir("crew")
    with contextlib.chdir("crew"):
        deliver(uspjob.read("../shots.sgy"))
    Path("job").write_text(catpat.pattern(name).partition("-Ocleaned.sgy\nfi\n")[0] + "-Ocleaned.sgy\nfi\n")
    sh(f"{runner} job shots.sgy")
    wanted = uspjob.read("cleaned.sgy")
    said = sh(f"{runner} job crew", env=environment(geometry="--sps crew/a.s crew/a.r crew/a.x")).err
    found = uspjob.read("cleaned.sgy")
    assert f"{len(wanted)} live traces in" in said and "warning" not in said
    assert np.allclose(found.samples, wanted.samples, rtol=0, atol=1e-5 * np.abs(wanted.samples).max())
    for word in ("SrPtXC", "RcPtYC", "GrpElv", "DstSgn", "DphInd", "LinInd", "StaCor", "RcComp"):
        assert np.array_equal(found.headers[word], wanted.headers[word]), word
    assert any("trgeom" in entry for entry in found.history)
