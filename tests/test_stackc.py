from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import plain
from tests.support.commands import given_as, sh
from tests.support.files import DEAD, noise, read_usp, write_usp

RECORDS, LENGTH = 7, 12
PAIRS = [(1, 2), (1, 3), (3, 1)]
OPTIONS = [
    {},
    {"rs": 2, "re": 5},
    {"ns": 3, "ne": 8},
    {"rs": 7, "ns": 12},
    {"tr": 4},
    {"tr": 50, "re": 2},
    {"gath": 5},
    {"gath": 1, "tr": 3},
    {"gath": 30, "tr": 2, "per_trace": True},
    {"gath": 84},
    {"gath": 12, "rs": 3, "ne": 9},
    {"power": 3, "per_trace": True},
    {"d2neg": -500, "d1neg": -200, "d1pos": 0, "d2pos": 400, "power": 2},
]


def records(seed=0, words=("RcComp", "SrComp")):
    random = np.random.default_rng(seed)
    pairs = np.array(PAIRS)[np.append([2, 1, 0], random.integers(0, 3, RECORDS * LENGTH - 3))]
    dead = (random.random(len(pairs)) < 0.2) & (np.arange(len(pairs)) > 2)
    headers = {words[0]: pairs[:, 0] * ~dead, words[1]: pairs[:, 1] * ~dead, "StaCor": DEAD * dead}
    headers |= {"DstSgn": 100 * random.integers(-8, 9, len(pairs)), "SGRDat": np.arange(len(pairs)) + 1}
    return np.where(dead[:, None], np.nan, noise(len(pairs), 10, seed=seed)), headers


def stacked(samples, headers=None, way="file", line=None, **options):
    write_usp("in.usp", samples.reshape(-1, LENGTH, samples.shape[-1]), headers, line)
    with given_as(way, "in.usp") as name:
        uspjob.stackc(name, "out.usp", **options)
    return read_usp("out.usp")


def check(found, samples, headers, options, words=("RcComp", "SrComp")):
    length, per_record = options.get("gath", LENGTH), options.get("tr", 1)
    gathers = [range(len(samples))[at : at + length] for at in range(0, len(samples), length)]
    wanted, labels = [], []
    for gather in gathers[options.get("rs", 1) - 1 : options.get("re")]:
        for pair in PAIRS:
            used = [
                row
                for row in gather[options.get("ns", 1) - 1 : options.get("ne")]
                if (headers[words[0]][row], headers[words[1]][row]) == pair
                and plain.is_selected(headers["DstSgn"][row], **options)
            ]
            wanted.append(plain.stack(samples[used], headers["DstSgn"][used], **options) if used else np.zeros(10))
            labels.append((*pair, len(used), 0 if used else DEAD, used[0] + 1 if used else 0))
    padding = -len(wanted) % per_record
    plain.assert_close(found.samples, wanted + [np.zeros(10)] * padding)
    columns = (found.words[name] for name in (*words, "FoldNm", "StaCor", "SGRDat"))
    assert list(zip(*columns, strict=True)) == labels + [(0, 0, 0, DEAD, 0)] * padding
    assert (found.line["NumTrc"], found.line["NumRec"]) == (per_record, len(found.samples) // per_record)
    assert list((found.words["RecNum"] - 1) * per_record + found.words["TrcNum"]) == [*range(1, len(found.samples) + 1)]


@pytest.mark.parametrize("size, threads", [(2**22, 1), (300, 3), (2500, 2)])
@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_option_equals_its_formula(options, way, size, threads, block_bytes):
    block_bytes(size)
    check(stacked(*records(size), way, threads=threads, **options), *records(size), options)


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_older_data_keeps_its_codes_in_other_words(way):
    words = ("ToStUn", "ToTmAU")
    check(stacked(*records(words=words), way), *records(words=words), {}, words)


def test_statics_in_those_words_are_not_taken_for_codes():
    samples = noise(2, LENGTH, 10)
    found = stacked(samples, {"ToStUn": np.arange(24) % 4 + 1, "ToTmAU": np.ones(24)})
    plain.assert_close(found.samples, samples.sum(axis=1))


def test_components_without_codes():
    samples = noise(2, LENGTH, 10)
    with pytest.warns(uspjob.DataWarning, match="NumCmp is 3.*--components"):
        plain.assert_close(stacked(samples, line={"NumCmp": 3}).samples, samples.sum(axis=1))
    found = stacked(samples, line={"NumCmp": 3}, components=3, ns=2)
    samples[:, 0] = 0
    plain.assert_close(found.samples, samples.reshape(2, 4, 3, 10).sum(axis=1).reshape(6, 10))


def test_a_component_that_comes_late_is_counted_in_a_file_and_refused_on_a_pipe(block_bytes):
    block_bytes(600)
    headers = {"RcComp": 1 + (np.arange(120) == 110)}
    assert list(stacked(noise(120, 10), headers).words["FoldNm"][-4:]) == [12, 0, 11, 1]
    with pytest.raises(uspjob.DataError, match="trace 111: the component RcComp 2, SrComp 0 comes too late"):
        stacked(noise(120, 10), headers, "pipe")


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("output", ["out.usp", "out.sgy", None])
@pytest.mark.parametrize(
    "headers, folds",
    [
        ({"RcComp": np.where(np.arange(240) == 230, 2, 1)}, [12, 0] * 19 + [11, 1]),
        # What looked like three older codes turns out to be statics, so the true output is the shorter.
        ({"ToStUn": np.where(np.arange(240) == 230, 40, np.arange(240) % 3 + 1), "ToTmAU": 1}, [12] * 20),
        ({"RcComp": np.arange(240) >= 228}, [12, 0] * 19 + [0, 12]),
    ],
)
def test_a_file_whose_start_misleads_is_stacked_again_and_leaves_no_trace_of_the_first_try(
    headers, folds, output, threads, block_bytes, recwarn
):
    block_bytes(600)
    samples = noise(20, LENGTH, 10)
    samples[0, 0, 0] = np.nan
    write_usp("in.usp", samples, headers, {"NumCmp": 2 * ("RcComp" in headers)})
    found = uspjob.stackc("in.usp", output, threads=threads)
    assert [str(each.message) for each in recwarn] == ["in.usp: 1 live sample is NaN or infinite"]
    found = found or uspjob.read(output)
    assert list(found.headers["FoldNm"]) == folds
    np.testing.assert_allclose(found.samples.reshape(20, -1, 10).sum(axis=1), samples.sum(axis=1), atol=1e-5)


@pytest.mark.parametrize("line", ["stackc -Nin.usp | cat", "stackc -Nin.usp -re1", "printf kept; stackc -Nin.usp"])
def test_a_component_past_the_first_32_mb_of_a_file_is_counted_whatever_the_output(line):
    write_usp("in.usp", np.ones((3, 2, 2**21), np.float32), {"RcComp": [1, 1, 1, 1, 1, 2]})
    assert sh(f"({line}) > out").err == ""
    content = Path("out").read_bytes()
    assert content.startswith(b"kept") == ("kept" in line)
    Path("out").write_bytes(content.removeprefix(b"kept"))
    folds = [2, 0, 2, 0, 1, 1][: 2 if "-re" in line else 6]
    assert list(read_usp("out").words["FoldNm"]) == list(read_usp("out").samples[:, -1]) == folds


@pytest.mark.parametrize("options", [{}, {"gath": 5}, {"ns": 2}])
def test_a_file_is_read_once(options, block_bytes, traces_read):
    block_bytes(600)
    stacked(noise(600, 10), {"RcComp": np.arange(600) % 2 + 1}, **options)
    assert 600 <= sum(traces_read) < 650


def test_a_selection_that_does_not_fit_the_data():
    with pytest.raises(uspjob.UsageError, match="-gath 5 differs .* -rs, -re, -ns and -ne"):
        stacked(*records(), gath=5, rs=2)
    with pytest.raises(uspjob.DataError, match="-rs 8 is past the last record, 7"):
        stacked(*records(), rs=8)
    with pytest.warns(uspjob.DataWarning, match="-re 9 is past the last record"):
        check(stacked(*records(), re=9), *records(), {})
