"""SEG-Y and SU as they are found, lies included."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import given_as
from tests.support.files import noise, text_header, write_segy, write_su

SAMPLES = np.abs(np.rint(noise(7, 30) * 20))
SIGNED = np.rint(noise(7, 30) * 20)
STANZAS = text_header("((SEG: Location Data ver 1.0))") * 2 + text_header("((SEG: EndText))")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_sample_format(code, order):
    samples = SAMPLES if code in (10, 11, 12, 15, 16) else SIGNED
    data = uspjob.read(write_segy("in", samples, {(37, "i"): np.arange(7) - 3}, order=order, code=code))
    assert np.array_equal(data.samples, samples) and list(data.headers["DstSgn"]) == list(range(-3, 4))


def test_ibm_floats_over_the_whole_range_of_float32():
    words = np.random.default_rng(0).integers(0, 2**32, (50, 400), dtype=np.uint32)
    wanted = (1 - 2.0 * (words >> 31)) * (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 127).astype(int) - 70)
    write_segy("in", words, code=10)
    with pytest.warns(uspjob.DataWarning, match="NaN or infinite"), np.errstate(over="ignore"):
        found, wanted = uspjob.read("in", sample_format=1).samples, wanted.astype(np.float32)
    np.testing.assert_allclose(found, wanted, rtol=0, atol=3e-45)


LIES = {
    "wrong count in every trace": {"words": {(115, "H"): 462}},
    "no count in any trace": {"words": {(115, "H"): 0}},
    "no count in the binary header": {"binary": {(3221, "H"): 0}},
    "wrong count in the binary header": {"binary": {(3221, "H"): 1001}},
    "no interval in the binary header": {"binary": {(3217, "H"): 0}},
    "junk count of text headers in revision 0": {"binary": {(3501, "B"): 0, (3505, "h"): 12336}},
    "small junk count of text headers": {"binary": {(3501, "B"): 0, (3505, "h"): 1}},
    "junk revision": {"binary": {(3501, "H"): 0x4040, (3507, "i"): 0x40404040, (3269, "i"): 0x40404040}},
    "revision as a whole number": {"binary": {(3501, "H"): 1}},
    "ascii text": {"text": text_header(encoding="ascii")},
    "no text": {"text": bytes(3200)},
    "blank ascii text": {"text": b" " * 3200},
    "text headers": {"binary": {(3505, "h"): 3}, "extended": STANZAS},
    "text headers to a stanza": {"binary": {(3505, "h"): -1}, "extended": STANZAS},
    "text headers that are not declared": {"extended": STANZAS},
    "text headers of zeros": {"binary": {(3505, "h"): 2}, "extended": bytes(6400)},
    "revision 2 count": {"binary": {(3501, "B"): 2, (3221, "H"): 0, (3269, "i"): 30}, "words": {(115, "H"): 0}},
    "revision 2 extra trace headers": {"binary": {(3501, "B"): 2, (3507, "i"): 2}, "extra_headers": 2},
    "revision 2 first trace offset": {"binary": {(3501, "B"): 2, (3521, "Q"): 4000}, "extended": bytes(400)},
    "long count with only the byte-order mark": {
        "binary": {(3221, "H"): 7, (3269, "i"): 30, (3297, "i"): 0x01020304},
        "words": {(115, "H"): range(38, 45)},
    },
    "traces of varying length declared": {"binary": {(3503, "h"): 0}},
}


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("lie", LIES)
def test_odd_headers(lie, order, way):
    with given_as(way, write_segy("in.usp", SIGNED, order=order, **LIES[lie])) as name:
        data = uspjob.read(name)
    assert np.array_equal(data.samples, SIGNED) and data.axis[1] == 4


@pytest.mark.parametrize("length", [1, 257, 32768, 40000, 65535])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("write", [write_segy, write_su])
@pytest.mark.parametrize("traces", [1, 3])
def test_any_trace_length(write, order, length, traces):
    samples = noise(traces, length)
    assert np.array_equal(uspjob.read(write("in", samples, order=order)).samples, samples)


def test_a_text_header_is_not_taken_for_traces_when_a_file_cut_short_would_then_fit():
    write_segy("in", noise(12, 12), binary={(3505, "h"): 1}, extended=text_header("((SEG: EndText))"))
    Path("in").write_bytes(Path("in").read_bytes()[: 3600 + 17 * 288])
    with pytest.raises(uspjob.DataError, match="trace 6 is cut short"):
        uspjob.read("in")


@pytest.mark.parametrize(
    "oddity, warning",
    [
        ({"binary": {(3217, "h"): -2}}, "65534 at byte 3217 but 4000 in trace 1; 4000 is used"),
        ({"words": {(117, "H"): 2000}}, "4000 at byte 3217 but 2000 in trace 1; 4000 is used"),
        ({"words": {(109, "h"): range(7)}}, "start at different times"),
        ({"binary": {(3505, "h"): 1}, "extended": text_header("((SEG:Layout:text/xml))")}, "layout stanza"),
    ],
)
def test_a_doubt_is_warned_of(oddity, warning):
    with pytest.warns(uspjob.DataWarning, match=warning):
        data = uspjob.read(write_segy("in", SIGNED, **oddity))
    assert np.array_equal(data.samples, SIGNED) and data.axis[1] == 4


def test_ieee_samples_that_claim_to_be_ibm():
    write_segy("in", noise(9, 300), binary={(3225, "h"): 1})
    with pytest.warns(uspjob.DataWarning, match="--sample-format 5"):
        uspjob.read("in")
    assert np.array_equal(uspjob.read("in", sample_format=5).samples, noise(9, 300))


def test_header_words_by_mnemonic():
    words = {(71, "h"): [-100, 10, 0, 1, -1, 1, 1], (73, "i"): 12345, (181, "i"): 700, (37, "i"): -70000}
    words |= {(29, "h"): [1, 2, 3, 12, 13, 14, 0], (189, "i"): 100_000, (21, "i"): 5, (109, "h"): 25, (215, "h"): -10}
    data = uspjob.read(write_segy("in", SIGNED, words))
    assert list(data.headers["SrPtXC"][:5]) == [123.45, 123450, 12345, 12345, 12345]
    assert list(np.flatnonzero(data.dead)) == [1, 2] and list(data.headers["RcComp"]) == [0, 0, 0, 3, 1, 2, 0]
    first = [data.headers[name][0] for name in ("CDPBCX", "DstSgn", "DstUsg", "LinInd", "DphInd")]
    assert first == [7, -70000, 70000, 100_000, 5] and data.axis[0] == 2.5
    assert uspjob.read(write_segy("in", SIGNED, words | {(193, "i"): 8})).headers["DphInd"][0] == 8
    moved = uspjob.read("in", header={"LinInd": 21, "DphInd": "109:i2", "DstSgn": None}).headers
    assert [moved[name][0] for name in ("LinInd", "DphInd", "DstSgn")] == [5, 25, 0]


@pytest.mark.parametrize("size", [700, 2**22])
@pytest.mark.parametrize(
    "words, options, lengths",
    [
        ({189: [1] * 6 + [2] * 6, 193: [1, 1, 1, 2, 2, 2] * 2}, {}, [3, 3, 3, 3]),
        ({189: [1] * 4 + [2] * 4 + [3] * 4, 193: [1, 2, 3, 4] * 3, 9: [1] * 6 + [2] * 6}, {}, [4, 4, 4]),
        ({9: [7] * 5 + [8] * 3 + [9] * 4, 21: range(12)}, {}, [5, 3, 4]),
        ({9: range(12)}, {}, [12]),
        ({9: [7] * 6 + [8] * 6, 37: [1] * 2 + [2] * 10}, {"record_key": "DstSgn"}, [2, 10]),
        ({9: [7] * 6 + [8] * 6}, {"traces_per_record": 5}, [5, 5, 2]),
    ],
)
def test_records_are_found_from_the_headers(words, options, lengths, size, block_bytes):
    block_bytes(size)
    samples = noise(12, 8)
    write_segy("in", samples, {(byte, "i"): values for byte, values in words.items()})
    wanted = [part.sum(axis=0) for part in np.split(samples, np.cumsum(lengths)[:-1])]
    np.testing.assert_allclose(uspjob.stackc("in", **options).samples, wanted, atol=1e-5)


@pytest.mark.parametrize("size", [700, 2**22])
@pytest.mark.parametrize("step", [2, -2])
def test_a_ragged_outline_is_placed_on_its_grid(size, step, block_bytes):
    block_bytes(size)
    present = np.random.default_rng(3).random((6, 9)) < 0.7
    line, crossline = np.nonzero(present)
    volume = noise(6, 9, 8) * present[..., None]
    data = uspjob.read(write_segy("in", volume[present], {(189, "i"): line + 100, (193, "i"): step * crossline + 50}))
    assert np.array_equal(data.records(), volume[:, :: np.sign(step)])
    assert np.array_equal(uspjob.stat3d("in").dead.reshape(6, 9), ~present[:, :: np.sign(step)])


@pytest.mark.filterwarnings("ignore")
def test_the_real_files_equal_segyio(shared):
    paths = [path for path in (shared / "segy").iterdir() if path.stem not in ("broken", "stanzas-unknown-count")]
    assert len(paths) >= 14
    for path in paths:
        with segyio.open(path, ignore_geometry=True, endian="little" if "lsb" in path.name else "big") as file:
            data = uspjob.read(path)
            assert np.array_equal(data.samples, file.trace.raw[:].astype(np.float32)), path
            assert np.array_equal(data.headers["DstSgn"], file.attributes(37)[:]), path
    for name, endian in (("land-shot.su", "big"), ("viking-nmo-shots.su", "little")):
        with segyio.su.open(shared / "su" / name, ignore_geometry=True, endian=endian) as file:
            assert np.array_equal(uspjob.read(shared / "su" / name).samples, file.trace.raw[:])


def test_the_two_real_files_for_which_segyio_is_no_oracle(shared):
    assert uspjob.read(shared / "segy/stanzas-unknown-count.sgy").samples.shape == (6, 4)
    with pytest.raises(uspjob.DataError, match=r"(?s)broken.sgy: trace \d+ is cut short.*bytes left over"):
        uspjob.read(shared / "segy/broken.sgy")
