"""Inline and crossline numbers at other bytes: each file gives what its clean twin gives, or names the flags."""

import json
import warnings

import numpy as np
import pytest

import uspjob
from tests.support.commands import given_as, listing, sh
from tests.support.files import ibm_words, noise, read_usp, text_header, write_segy, write_su
from tests.support.plain import assert_close


def cards(*lines):
    return text_header("".join(f"C{number:2} {line}".ljust(80) for number, line in enumerate(lines, 1)))


def cube(lines=6, crosslines=5, fold=3, coordinates=False, turn=0.4):
    """Indices, the other header words, and the samples."""
    line, crossline, channel = np.indices((lines, crosslines, fold)).reshape(3, -1)
    offsets = (200 + 300 * channel) * (fold > 1)
    words = {(37, "i"): offsets}
    if coordinates:
        middle = (25 * crossline + 50j * line) * np.exp(1j * turn) + 500_000 + 6_000_000j
        for byte, end in ((73, middle - offsets / 2), (81, middle + offsets / 2)):
            words |= {(byte, "i"): np.rint(end.real), (byte + 4, "i"): np.rint(end.imag)}
    return line + 101, 2 * crossline + 300, words, noise(len(line), 12)


def assert_stacks(name, line, crossline, samples, **options):
    stack = uspjob.stack3d(name, **options)
    bins = sorted(set(zip(line, crossline, strict=True)))
    assert list(zip(stack.headers["LinInd"], stack.headers["DphInd"], strict=True)) == bins
    assert_close(stack.samples, [samples[(line == a) & (crossline == b)].sum(axis=0) for a, b in bins])


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("coordinates", [False, True])
@pytest.mark.parametrize(
    "places", [(221, 21), (221, 225), (9, 21), (17, 21), (189, 225), (181, 185), (205, 209)], ids=str
)
def test_gathers_whose_numbers_lie_elsewhere(places, coordinates, way):
    line, crossline, words, samples = cube(coordinates=coordinates)
    write_segy("in", samples, words | {(places[0], "i"): line, (places[1], "i"): crossline})
    said = "--header LinInd={} --header DphInd={} ".format(*places)
    with pytest.warns(uspjob.DataWarning, match=said), given_as(way, "in") as name:
        assert_stacks(name, line, crossline, samples)
    assert_stacks("in", line, crossline, samples, header=dict(zip(("LinInd", "DphInd"), places, strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        ["INLINE BYTES 213-216", "CROSSLINE BYTES 229-232"],
        ["In-line number: byte 213, X-line number: byte 229"],
        ["BYTES 213-216: 3D INLINE   BYTES 229-232: 3D CROSSLINE"],
        ["TRACE HEADER POSITIONS", "ITEM        START  LENGTH", "ILINE       213    4", "XLINE       229    4"],
        ["INLINES 101-106, CROSSLINES 300-308", "IL/XL BYTE LOCATIONS: 213/229"],
        ["INLINE_NO (4 BYTES) AT BYTE 213", "XLINE_NO (4 BYTES) AT BYTE 229"],
        ["Header byte locations: INL 213:216 I4   CRL 229:232 I4"],
    ],
    ids=range(7),
)
def test_the_text_header_decides_between_readings(text):
    line, crossline, words, samples = cube()
    words |= {(213, "i"): line, (229, "i"): crossline, (221, "i"): line // 2}
    write_segy("in", samples, words)
    said = sh("stack3d -Nin -Oout", 1).err
    assert all(f"--header LinInd={byte} --header DphInd=229" in said for byte in (213, 221)) and listing() == ["in"]
    with pytest.warns(uspjob.DataWarning, match="as its text header says"):
        assert_stacks(write_segy("in", samples, words, text=cards(*text)), line, crossline, samples)


def test_a_text_header_that_the_data_does_not_bear_out_is_not_believed():
    line, crossline, words, samples = cube()
    text = cards("INLINE BYTES 9-12", "CROSSLINE BYTES 21-24")
    write_segy("in", samples, words | {(189, "i"): line, (193, "i"): crossline, (9, "i"): range(90)}, text=text)
    assert_stacks("in", line, crossline, samples)


def test_giving_one_word_still_finds_the_other():
    line, crossline, words, samples = cube()
    write_segy("in", samples, words | {(221, "i"): line, (225, "i"): crossline})
    with pytest.warns(uspjob.DataWarning, match="DphInd=225"):
        assert_stacks("in", line, crossline, samples, header={"LinInd": 221})


def test_a_post_stack_cube_is_smoothed_read_converted_and_described_as_its_twin():
    line, crossline, _, samples = cube(9, 8, 1)
    write_segy("twin", samples, {(189, "i"): line, (193, "i"): crossline})
    write_segy("in", samples, {(221, "i"): line, (225, "i"): crossline, (21, "i"): range(1, 73)})
    assert "byte 221" in sh("stat3d -Nin -Oout.usp; stat3d -Ntwin -Owanted.usp; uspjob convert in copy.usp").err
    assert np.array_equal(read_usp("out.usp").samples, read_usp("wanted.usp").samples)
    assert np.array_equal(read_usp("copy.usp").words["LinInd"], line) and read_usp("copy.usp").line["NumRec"] == 9
    with pytest.warns(uspjob.DataWarning, match="byte 221"):
        data = uspjob.read("in")
    assert data.records().shape == (9, 8, 12) and np.array_equal(data.headers["DphInd"], crossline)
    assert "9 x 8: LinInd at byte 221, 101 to 109 by 1; DphInd at byte 225, 300 to 314 by 2" in sh("uspjob info in").out
    assert json.loads(sh("uspjob info --json in").out)["bins"]["DphInd"]["byte"] == 225


def test_a_doubt_stops_a_stack_of_a_data_set_in_memory_too():
    line, crossline, words, samples = cube()
    write_segy("in", samples, words | {(213, "i"): line, (221, "i"): line // 2, (21, "i"): crossline})
    with pytest.warns(uspjob.DataWarning, match="several pairs"):
        data = uspjob.read("in")
    with pytest.raises(uspjob.DataError, match="--header LinInd=213"):
        uspjob.stack3d(data)


@pytest.mark.parametrize("size", [400, 2**22])
@pytest.mark.parametrize("places", [(189, 193), (201, 21)], ids=str)
def test_su_on_a_pipe_whose_first_inline_is_longer_than_what_is_seen(places, size, block_bytes):
    """segyread leaves SEG-Y's numbers where SU has floats."""
    block_bytes(size)
    line, crossline, words, samples = cube()
    write_su("in", samples, words | {(places[0], "i"): line, (places[1], "i"): crossline, (181, "i"): 2**30 + line})
    with pytest.warns(uspjob.DataWarning, match=f"byte {places[0]}"), given_as("pipe", "in") as name:
        assert_stacks(name, line, crossline, samples)


@pytest.mark.parametrize("size", [400, 2**22])
@pytest.mark.parametrize("places", [(189, 193), (221, 225)], ids=str)
@pytest.mark.parametrize("first", [1, 64, 2000])
def test_segyread_leaves_the_end_of_the_header_big_endian(first, places, size, block_bytes):
    block_bytes(size)
    line, crossline, words, samples = cube()
    tail = {
        places[0]: (line := line - 101 + first),
        places[1]: crossline,
        181: 0x7A141 + crossline,
        185: 6_000_000 + line,
    }
    write_su("in", samples, words | {(byte, "i"): values.astype("i4").byteswap() for byte, values in tail.items()})
    with pytest.warns(uspjob.DataWarning, match=f"LinInd={places[0]}:i4:swapped"), given_as("pipe", "in") as name:
        assert_stacks(name, line, crossline, samples)
    header = {"LinInd": f"{places[0]}:i4:swapped", "DphInd": f"{places[1]}:i4:swapped"}
    assert_stacks("in", line, crossline, samples, header=header)
    assert uspjob.read("in", header=header).axis[1] == 4


def test_sus_own_floats_are_not_taken_for_numbers():
    _, crossline, words, samples = cube(1, 40)
    words |= {(21, "i"): crossline, (189, "f"): 8.0, (193, "f"): 12.5 * (crossline - 300)}
    assert_stacks(write_su("in", samples, words), 0 * crossline, crossline, samples)


def test_bins_whose_midpoints_lie_far_apart_get_a_warning_where_nothing_fits_better():
    _, crossline, words, samples = cube(coordinates=True)
    with pytest.warns(uspjob.DataWarning, match="lie far apart"):
        uspjob.stack3d(write_segy("in", samples, words | {(21, "i"): crossline}))


@pytest.mark.parametrize("seed", range(120))
def test_any_layout_of_the_two_words(seed):
    random = np.random.default_rng(seed)
    shape, coordinates = random.integers([2, 3, 1], [40, 40, 5]), random.random() < 0.5
    line, crossline, words, samples = cube(*shape, coordinates, random.uniform(0, 6))
    first, second = sorted(random.choice([201, 205, 209, 221, 225, 229, 233, 237], 2, replace=False))
    kind = random.choice(["i", "i", "h", "f", "ibm"])
    for byte, values in ((first, line), (random.choice([second, 21]) if kind == "i" else second, crossline)):
        words |= {(byte, "I"): ibm_words(values)} if kind == "ibm" else {(byte, kind): values}
    words |= {(1, "i"): np.arange(len(line)) + 1, (25, "i"): np.arange(len(line)) % shape[2] + 1}
    order = random.permutation(len(line)) if seed % 4 == 0 else np.arange(len(line))
    shuffled = {word: np.asarray(values)[order] for word, values in words.items()}
    write_segy("in", samples[order], shuffled, order=random.choice([*"<>"]))
    with pytest.warns(uspjob.DataWarning, match=f"LinInd={first}"):
        assert_stacks("in", line, crossline, samples)


@pytest.mark.parametrize("seed", range(80))
def test_a_2d_line_runs_without_a_word(seed):
    """Straight, crooked or feathered; in any order; stacked or not; with the words that such lines carry."""
    random = np.random.default_rng(seed)
    shot, channel = np.indices(random.integers([3, 4], [60, 48])).reshape(2, -1)
    source, receiver, bend = 50.0 * shot, 50.0 * shot + 25 * (channel - seed % 2 * 9), random.choice([0, 40, 150])
    cdp, turn = 4 * shot + channel + 100, np.exp(1j * random.uniform(0, 6))
    ends = [(each + 1j * bend * np.sin(each / 500)) * turn + 4e5 + 5e6j for each in (source, receiver)]
    ends[1] += 1j * turn * (receiver - source) * random.choice([0, 0.15])
    words = {
        (9, "i"): shot + 1,
        (13, "i"): channel + 1,
        (17, "i"): shot + 1001,
        (197, "i"): shot + 1001,
        (21, "i"): cdp,
    }
    words |= {(37, "i"): (receiver - source) * (seed % 5 > 0), (189, "i"): np.full(len(cdp), seed % 3)}
    for byte, end in zip((73, 81, 181), (*ends, sum(ends) / 2), strict=True) if seed % 4 else ():
        words |= {(byte, "i"): np.rint(end.real), (byte + 4, "i"): np.rint(end.imag)}
    orders = [
        np.arange(len(cdp)),
        np.lexsort((shot, cdp)),
        np.lexsort((cdp, channel)),
        np.unique(cdp, return_index=True)[1],
    ]
    order, samples = orders[random.integers(4)], noise(len(cdp), 6)
    words = {word: values[order] for word, values in words.items()} | {(1, "i"): np.arange(len(order)) + 1}
    stack = uspjob.stack3d(write_segy("in", samples[order], words))
    assert list(stack.headers["DphInd"]) == sorted(set(cdp))
    assert_close(stack.samples.sum(axis=0), samples[order].sum(axis=0), 1e-4)


def test_no_real_file_raises_a_false_alarm(shared):
    known = ("scalar", "start at different times", "sample interval is", "layout stanza", "each shot is stacked")
    for path in (path for folder in ("segy", "su", "usp") for path in (shared / folder).iterdir()):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            if path.stem != "broken":
                uspjob.stack3d(uspjob.read(path)) if path.stem != "long" else uspjob.read(path)
        assert [str(each.message) for each in said if not any(map(str(each.message).__contains__, known))] == []
