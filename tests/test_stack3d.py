import numpy as np
import pytest

import uspjob
from tests.support import plain
from tests.support.commands import given_as, sh
from tests.support.files import DEAD, noise, read_usp, write_usp
from uspjob.programs.stack3d import bin_sums, work

LINES, CROSSLINES = [10, 12, 14, 16], [-3, 0, 3, 6, 9]
OPTIONS = [
    {},
    {"d1pos": 300, "d2pos": 700},
    {"d2neg": -600, "d1neg": -200, "d2pos": 0},
    {"d2neg": -500, "d1pos": 100, "per_trace": True},
    *({"power": power} for power in (2, 3, 4, 0.5, 1.5)),
    *({name: True} for name in ("hamming", "blackman", "by_distance", "per_trace", "per_sample", "semblance")),
    {"semblance_weighted": True},
    {"hamming": True, "by_distance": True, "per_trace": True, "d2pos": 500},
    {"blackman": True, "per_sample": True, "power": 2},
    {"blackman": True, "by_distance": True, "semblance": True, "power": 3},
    {"hamming": True, "semblance_weighted": True, "per_sample": True, "power": 4},
]


def survey(seed=0, most=9):
    """Gathers of any length in line order, with empty bins, mutes, and dead traces that are full of NaN."""
    random = np.random.default_rng(seed)
    folds = random.integers(0, most, 20)
    folds[[0, 1, 5, 19]], folds[7] = 5, 0
    line, crossline = (each.ravel().repeat(folds) for each in np.meshgrid(LINES, CROSSLINES, indexing="ij"))
    count = len(line)
    dead = random.random(count) < 0.15
    samples = noise(count, 12, seed=seed) * (np.arange(12) >= random.integers(1, 6, (count, 1)))
    samples[dead] = np.nan
    headers = {"LinInd": line * ~dead, "DphInd": crossline * ~dead, "StaCor": np.where(dead, DEAD, 7)}
    headers |= {"DstSgn": 100 * random.integers(-9, 10, count), "DstUsg": np.full(count, 5), "SGRDat": np.arange(count)}
    headers |= {name: random.integers(2e9, 2**31, count) for name in ("SrPtXC", "SrPtYC", "RcPtXC", "RcPtYC")}
    return samples, headers


def reordered(samples, headers, order):
    return samples[order], {name: values[order] for name, values in headers.items()}


def stacked(samples, headers, way="file", line=None, **options):
    write_usp("in.usp", samples, headers, {"NumTrc": 1, "NumRec": 1, **(line or {})})
    with given_as(way, "in.usp") as name:
        uspjob.stack3d(name, "out.usp", **options)
    return read_usp("out.usp")


def check(found, samples, headers, options, bins=None):
    bins = bins or [(line, crossline) for line in LINES for crossline in CROSSLINES]
    assert list(zip(found.words["LinInd"], found.words["DphInd"], strict=True)) == bins
    wanted = np.zeros(found.samples.shape)
    for at, place in enumerate(bins):
        used = [
            row
            for row in range(len(samples))
            if (headers["LinInd"][row], headers["DphInd"][row]) == place
            and headers["StaCor"][row] != DEAD
            and plain.is_selected(headers["DstSgn"][row], **options)
        ]
        words = {name: values[at] for name, values in found.words.items()}
        assert (words["FoldNm"], words["DstSgn"], words["DstUsg"]) == (len(used), 0, 0)
        assert (words["RecNum"] - 1, words["TrcNum"] - 1) == divmod(at, found.line["NumTrc"])
        assert (words["StaCor"], words["SGRDat"]) == ((7, headers["SGRDat"][used[0]]) if used else (DEAD, 0))
        if used:
            wanted[at] = plain.stack(samples[used], headers["DstSgn"][used], **options)
        for axis in "XY" if used and options.get("bin_centres") else "":
            middle = np.mean(headers[f"SrPt{axis}C"][used] + headers[f"RcPt{axis}C"][used]) / 2
            assert words[f"CDPBC{axis}"] == int(middle + 0.5)
    plain.assert_close(found.samples, wanted)
    assert found.line["NumTrc"] * found.line["NumRec"] == len(bins)


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("options", [*OPTIONS, {"bin_centres": True, "d1pos": 200}], ids=str)
def test_each_option_equals_its_formula(options, way):
    check(stacked(*survey(), way, **options), *survey(), options)


@pytest.mark.parametrize("seed", range(150))
def test_any_order_block_size_and_thread_count_gives_the_same_stack(seed, block_bytes, monkeypatch):
    random = np.random.default_rng(seed)
    block_bytes(int(random.choice([300, 1000, 5000, 2**22])))
    monkeypatch.setattr(work, "_MOST_PASSES", random.choice([0, 40]))
    monkeypatch.setattr(work, "_CACHED_SHARE", 0 if seed % 4 == 3 else 0.5)
    monkeypatch.setattr(bin_sums, "_RESIDENT_BLOCKS", random.choice([0.3, 2, 16]))
    options, way = OPTIONS[seed % len(OPTIONS)] | {"bin_centres": True}, random.choice(["file", "pipe"])
    data = survey(seed, most=int(random.choice([4, 40])))
    if seed % 3 and not (way == "pipe" and {"hamming", "blackman"} & set(options)):
        data = reordered(*data, random.permutation(len(data[0])))
    check(stacked(*data, way, threads=int(random.integers(1, 5)), **options), *data, options)


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("size", [500, 2**22])
def test_records_run_along_the_index_that_changes_more_slowly(way, size, block_bytes):
    block_bytes(size)
    samples, headers = survey()
    data = reordered(samples, headers, np.lexsort((headers["LinInd"], headers["DphInd"])))
    found = stacked(*data, way)
    check(found, *data, {}, [(line, crossline) for crossline in CROSSLINES for line in LINES])
    assert (found.line["NumRec"], found.line["NumTrc"]) == (5, 4)


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_the_line_header_gives_the_limits(way):
    limits = {"MnLnIn": 9, "MxLnIn": 17, "MnDpIn": -4, "MxDpIn": 9}
    bins = [(line, crossline) for line in range(9, 18) for crossline in range(-4, 10)]
    check(stacked(*survey(), way, limits), *survey(), {}, bins)
    first = np.argmax(survey()[1]["LinInd"] == 16) + 1
    with pytest.raises(uspjob.DataError, match=f"trace {first}: LinInd 16 lies outside .* MxLnIn 15"):
        stacked(*survey(), way, limits | {"MxLnIn": 15})


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("size", [300, 2000, 2**22])
@pytest.mark.parametrize("options", [{}, {"hamming": True}])
def test_without_indices_each_record_is_a_gather(way, size, options, block_bytes):
    block_bytes(size)
    samples, offsets = noise(30, 6, 12), np.tile(np.arange(6) * 100, 30)
    found = stacked(samples, {"DstSgn": offsets}, way, {"NumTrc": 6, "NumRec": 30}, **options)
    plain.assert_close(found.samples, [plain.stack(record, offsets[:6], **options) for record in samples])
    assert (found.line["NumRec"], found.line["NumTrc"]) == (1, 30)


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("size", [300, 2**22])
def test_dead_records_keep_their_places_and_no_index_is_made_up(way, size, block_bytes):
    block_bytes(size)
    live = np.isin(np.arange(30), [0, 1, 7, 28, 29], invert=True)
    samples, line = noise(30, 3, 12), {"NumTrc": 3, "NumRec": 30, "MxLnIn": 6}
    found = stacked(samples, {"StaCor": DEAD * ~live.repeat(3)}, way, line)
    plain.assert_close(found.samples, samples.sum(axis=1) * live[:, None])
    assert list(found.words["StaCor"]) == list(DEAD * ~live) and list(found.words["TrcNum"]) == [*range(1, 31)]
    assert not (found.words["LinInd"].any() or found.words["DphInd"].any())
    assert (found.line["MxLnIn"], found.line["MxDpIn"]) == (6, 0)


@pytest.mark.parametrize(
    "memory, fold, is_indexed, readings", [(10**9, 10, 1, 2), (10**5, 10, 1, 1), (10**5, 1, 1, 2), (10**5, 10, 0, 2)]
)
def test_a_file_too_large_for_the_cache_is_read_once_if_its_sums_are_few(
    memory, fold, is_indexed, readings, block_bytes, traces_read, monkeypatch
):
    block_bytes(1000)
    monkeypatch.setattr(work, "memory_bytes", lambda: memory)
    samples, line = noise(600 // fold, fold, 12), {"NumTrc": fold, "NumRec": 600 // fold}
    found = stacked(samples, {"DphInd": (np.arange(600) // fold + 1) * is_indexed}, line=line)
    plain.assert_close(found.samples, samples.sum(axis=1))
    assert round(sum(traces_read) / 600) == readings


def test_any_number_of_records_is_a_grid(monkeypatch):
    monkeypatch.setattr("uspjob.seismic.bins.bin_keys._FREE_BINS", 10)
    found = stacked(noise(2000, 2), {"StaCor": DEAD * (np.arange(2000) > 0)}, line={"NumRec": 2000})
    assert list(found.words["FoldNm"]) == [1] + [0] * 1999


def test_an_index_that_comes_too_late_on_a_pipe_is_refused(block_bytes):
    block_bytes(1000)
    with pytest.raises(uspjob.DataError, match="trace 171 is the first with LinInd"):
        stacked(noise(180, 12), {"LinInd": np.arange(180) >= 170}, "pipe", {"NumTrc": 6, "NumRec": 30})


@pytest.mark.parametrize("size", [500, 2**22])
@pytest.mark.parametrize("name, flag", [("hamming", "-H"), ("blackman", "-B")])
def test_a_taper_on_a_pipe_needs_sorted_input(name, flag, size, block_bytes):
    block_bytes(size)
    samples, headers = survey()
    with pytest.raises(uspjob.DataError, match=f"{flag} needs input sorted by bin"):
        stacked(*reordered(samples, headers, np.argsort(headers["DstSgn"])), "pipe", **{name: True})


def test_a_nan_spoils_only_its_own_sample_and_is_counted():
    samples = noise(8, 12)
    samples[2, 5] = np.nan
    with pytest.warns(uspjob.DataWarning, match="1 live sample is NaN"):
        found = stacked(samples, {"DphInd": np.arange(8) // 2 + 1})
    assert np.argwhere(np.isnan(found.samples)).tolist() == [[1, 5]]


def test_semblance_of_huge_and_tiny_amplitudes():
    for size in (1e30, 1e-30):
        found = stacked(np.array([[1.0], [3.0]]) * size, {"DphInd": [1, 1]}, semblance=True)
        assert found.samples[0, 0] == pytest.approx(16 / 20)


def test_a_grid_from_words_that_are_no_indices_is_refused():
    with pytest.raises(uspjob.DataError, match="--header"):
        stacked(noise(3, 4), {"LinInd": [1, 2, 30000], "DphInd": [1, 2, 30000]})


@pytest.mark.parametrize("flag, name", [("", "sum"), ("-L", "live_sample_mean"), ("-pw4", "fourth_root")])
@pytest.mark.parametrize("path", ["usp/viking-cdp.usp", "su/viking-nmo-shots.su"])
@pytest.mark.parametrize("line", ["stack3d -N{path} {flag} -Oout.usp", "cat {path} | stack3d {flag} -Oout.usp"])
def test_viking_equals_seismic_unix(shared, line, path, flag, name):
    sh(line.format(path=shared / path, flag=flag))
    plain.assert_close(read_usp("out.usp").samples, np.load(shared / "expected/viking-stacks.npz")[name], 1e-5)


@pytest.mark.parametrize("crosslines, limits", [([-9, -8], [-9, -8]), ([4, 6, 8], [0, 0]), ([32767, 32768], [0, 0])])
def test_limits_are_written_only_where_they_give_the_grid_again(crosslines, limits):
    stack = uspjob.stack3d(uspjob.DataSet(noise(len(crosslines), 5), {"LinInd": 1, "DphInd": crosslines}))
    assert [stack.line.get(word, 0) for word in ("MnDpIn", "MxDpIn")] == limits
