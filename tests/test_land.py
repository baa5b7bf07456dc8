"""The land pattern, several files as one input, and lines that are not straight."""

import os
import re
import resource
import sys
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support import sps, surveys
from tests.support.commands import ROOT, environment, listing, sh, startjob
from tests.support.files import noise, write_segy, write_su
from tests.support.land import land_line, peak_times, write_survey
from tests.support.patterns import to_the_stack
from tests.test_midpoints import picked
from uspjob.seismic.velocities.table_files import read_table

FIELD = ROOT.parent / "shared/field"


def test_a_folder_is_one_input_in_natural_order_with_its_auxiliary_traces_counted():
    os.mkdir("shots"), Path("shots/notes.txt").write_text("windy, 3 May\n" * 400)
    for number in range(1, 121):
        write_segy(f"shots/s{number}.sgy", np.full((3, 8), number), {(29, "h"): [6, 1, 1], (9, "i"): number})
    said = sh("stackc -Nshots -Oout", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))).err
    assert "notes.txt" in said and said.count("120 auxiliary traces") == 1
    assert list(uspjob.read("out").samples[:, 0]) == [*range(2, 242, 2)]
    sh("uspjob convert shots/s2.sgy shots/s1.sgy both.usp; uspjob convert both.usp both.sgy")
    assert np.array_equal(uspjob.read(["shots/s2.sgy", "shots/s1.sgy"]).samples, uspjob.read("both.sgy").samples)
    assert Path("both.sgy").read_bytes()[3628:3630] == b"\0\6"


def test_files_of_different_sampling_are_named():
    write_su("a", noise(2, 8)), write_su("b", noise(2, 8), {(117, "H"): 2000})
    assert "b: it has 8 samples, every 2 ms" in sh("trgain --balance -N a b -Oout", 1).err and listing() == ["a", "b"]


@pytest.mark.parametrize("layout", ["bent", "aside", "scattered"])
def test_a_flat_reflector_images_at_its_depth_whatever_the_course_of_the_line(layout):
    sources, receivers = (each.astype(complex) for each in surveys.geometry(shot_spacing=40))
    if layout == "bent":
        sources, receivers = (2000 * np.exp(1j * (each.real / 2000 + 1)) for each in (sources, receivers))
    sources += 260j * (layout == "aside")
    receivers += (layout == "scattered") * np.random.default_rng(0).normal(0, 1, len(receivers))
    write_survey("in", surveys.arrivals(np.hypot(np.abs(receivers - sources), 800)), sources, receivers)
    sections = uspjob.pwsynth("in", velocity=np.full(141, 2000), velocity_dz=5, angles="auto")
    image = uspjob.pwmigrate(sections, velocity=np.full(141, 2000), velocity_dz=5).records().sum(axis=0)
    assert all(abs(surveys.event(trace, 400)[0] - 400) < 3 for trace in image[40:80:8])


def test_the_pattern_on_a_modelled_line_in_feet_and_from_its_own_results():
    land_line(hills=10, statics=0.003, noise=0.3, roll=6, every=3, feet=True)
    done = startjob(catpat.pattern("land"), arguments="shots", env=environment(datum="1700"))
    assert "warning" not in done.err + done.out
    assert {"prepared.sgy", "stacking.vel", "stack.sgy", "velocity.sgy", "image.sgy", "line.png"} < set(listing())
    stack, image, lift = uspjob.read("stack.sgy"), uspjob.read("image.sgy"), 1700 * 0.3048 - 500
    assert np.abs(peak_times(stack.samples[50:110], 0.57) - 0.55 - lift / 800).max() < 0.005
    assert stack.records().shape == (1, *stack.samples.shape)
    migrated = uspjob.read("migrated.sgy")
    assert np.abs(peak_times(migrated.samples[50:110], 0.57) - 0.55 - lift / 800).max() < 0.005
    middle = image.samples[len(image.samples) // 2] * (np.abs(image.axis * 0.3048 - 580) < 100)
    assert abs(image.axis[middle.argmax()] * 0.3048 - lift - 560) < 15
    depths = re.search(r"they lie from (\d+) to (\d+) ft", Path("summary.txt").read_text())
    assert 100 < int(depths[1]) * 0.3048 - lift < 270 and 1300 < int(depths[2]) * 0.3048 - lift < 1700
    for name in ("signal", "migrated", "velocity", "image"):
        words = uspjob.read(f"{name}.sgy").headers
        assert all(
            np.array_equal(words[each], stack.headers[each]) for each in ("DphInd", "CDPBCX", "CDPBCY", "RfSrEl")
        )
    sh("from=stack datum=1700 startjob job")
    assert np.array_equal(uspjob.read("stack.sgy").samples, stack.samples) and "line.png" in listing()
    assert np.array_equal(uspjob.read("image.sgy").samples, image.samples)


@pytest.mark.skipif(not FIELD.is_dir(), reason="the real land line is absent")
@pytest.mark.long
def test_the_stack_and_the_picks_of_line_301():
    """The image takes minutes, and is scored by the benchmark."""
    sys.path.append(str(FIELD))
    import score_field

    startjob(to_the_stack("land"), arguments=str(FIELD / "forge-301"))
    cards, data = [card for card, _ in read_table("stacking.vel")], uspjob.read("prepared.sgy")
    assert np.abs(picked(cards, 160, [360, 620, 1060]) / [1700, 2050, 2375] - 1).max() < 0.07
    signal = uspjob.read("signal.sgy").samples
    assert signal[:, 150:325].mean() > signal[:, 500:].mean() + 0.1 and signal[:, 500:].mean() < 0.02
    shots, statics, halves = np.unique(data.headers["SrPtXC"], return_inverse=True)[1], data.headers["StaCor"], []
    for parity in (0, 1):
        data.headers["StaCor"] = np.where(shots % 2 == parity, 30000, statics)
        halves.append(uspjob.stack3d(uspjob.cmpnmo(data, velocity=cards), per_sample=True).samples)
    assert score_field.of_stacks(*halves, 0.004) > 0.55


def delivered(paths):
    """Each file, of little-endian SEG-Y, goes to bare/ without its places. Those go into SPS files."""
    os.mkdir("bare")
    stations, relations = {"S": {}, "R": {}}, []
    for path in paths:
        words = uspjob.read(path).headers
        for row in np.flatnonzero(words["PrTrNm"] > 0):
            ends = []
            for letter, names in (("S", "SrPtXC SrPtYC SrPtEl"), ("R", "RcPtXC RcPtYC GrpElv")):
                place = tuple(words[name][row] for name in names.split())
                ends.append(stations[letter].setdefault(place, sps.Point(1, len(stations[letter]) + 1, *place)))
            relations.append(sps.Relation(words["PrRcNm"][row], ends[0], [words["PrTrNm"][row]] * 2, ends[1], ends[1]))
        content = np.fromfile(path, np.uint8)
        traces = content[3600:].reshape(len(words["PrTrNm"]), -1)
        traces[:, 36:48] = traces[:, 68:90] = 0
        content.tofile(Path("bare", path.name))
    return sps.write_sps(stations["S"].values(), stations["R"].values(), relations)


@pytest.mark.skipif(not FIELD.is_dir(), reason="the real land line is absent")
@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*is not a power of ten")
def test_line_301_gives_the_same_stack_from_sps_files():
    files = delivered(sorted((FIELD / "forge-301").glob("*.sgy")))
    startjob(to_the_stack("land"), arguments=str(FIELD / "forge-301"))
    wanted = uspjob.read("stack.sgy")
    startjob(to_the_stack("land"), arguments="bare", env=environment(geometry=f"--sps {' '.join(files)}"))
    found = uspjob.read("stack.sgy")
    assert np.array_equal(found.samples, wanted.samples)
    assert all(np.array_equal(found.headers[word], wanted.headers[word]) for word in ("CDPBCX", "CDPBCY", "GrpElv"))


@pytest.mark.skipif(not FIELD.is_dir(), reason="the real land line is absent")
@pytest.mark.long
def test_line_302_is_stacked_by_its_first_breaks_with_no_claim_of_deep_reflectors():
    done = startjob(to_the_stack("land"), arguments=str(FIELD / "forge-302"))
    summary = re.sub(r".*a guess below.*", "", done.out)
    assert int(re.search(r"shottomo: (\d+) picks", done.err)[1]) > 8000
    assert float(re.findall(r"with a median of ([\d.]+)", done.err)[-1]) < 4
    assert uspjob.read("stack.sgy").samples.any() and "warning: " in summary
    assert all(int(time) < 500 for time in re.findall(r" to (\d+) ms", summary))
