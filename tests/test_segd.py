"""SEG-D, against a plain writer here, real files and Seismic Unix's segdread."""

import os
import re
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import given_as, sh
from tests.support.files import noise, write_su
from tests.support.segd import CODES, Channels, floats, label, random_trace, record, record_parts

SHOT = noise(5, 12).astype(np.float32)
SWEEP = noise(2, 12, seed=1).astype(np.float32)
BOTH = np.vstack([SWEEP, SHOT])


def read(content, **flags):
    Path("in").write_bytes(content)
    return uspjob.read("in", **flags)


def usual_parts(file_number=7, **more):
    return record_parts([floats(SWEEP, kind=0x20), floats(SHOT)], file_number, **more)


def usual(file_number=7, **more):
    return b"".join(usual_parts(file_number, **more))


def random_record(code, revision, seed=0):
    """With the values of its two channel sets, descaled."""
    random = np.random.default_rng([code, seed])
    sets, values = [], []
    for count, power in ((2, 3.25), (3, -11.8564453125)):
        stored, own = zip(*(random_trace(code, 400, random) for _ in range(count)), strict=True)
        sets.append(Channels(stored, 400, power=power))
        values.append(np.array(own) * 2**power)
    return record(sets, code=code, revision=revision), np.vstack(values)


@pytest.mark.parametrize("revision", (1, 2, 3))
@pytest.mark.parametrize("code", CODES)
def test_every_code_in_every_revision_is_read_and_descaled(code, revision):
    content, wanted = random_record(code, revision)
    data = read(content)
    assert np.allclose(data.samples, wanted, rtol=3e-7, atol=0) and list(data.axis[:2]) == [0, 2]


@pytest.mark.parametrize(
    "code, stored, values",
    [
        (8015, "0f31 4000 4000 bfff ffff", [0.5, 16384, -4, 0]),
        (8022, "08 78 87 a0", [0.5, 8192, -0.5, -15]),
        (8024, "0800 7001 97ff 8ffe", [0.5, 4, -2, -(2**-12)]),
        (8036, "000001 7fffff 800000 ffffff", [1, 2**23 - 1, -(2**23), -1]),
        (8042, "10 70 90 a1", [0.5, 2048, -0.5, -0.5]),
        (8044, "1000 6001 9000 c002", [0.5, 0.5, -0.5, -(2**-4)]),
        (8048, "41100000 c276a000 40800000 00000000", [1, -118.625, 0.5, 0]),
    ],
)
def test_samples_that_were_worked_out_bit_by_bit(code, stored, values):
    assert read(record([Channels([bytes.fromhex(stored)], 4)], code=code)).samples.tolist() == [values]


@pytest.mark.skipif(not shutil.which("segdread"), reason="Seismic Unix's segdread is not on PATH")
@pytest.mark.parametrize("code", CODES)
def test_segdread_reads_the_same(code):
    ours = read(random_record(code, 1, seed=1)[0]).samples
    sh("segdread tape=in use_stdio=1 gain=1 > theirs.su")
    assert np.allclose(ours, uspjob.read("theirs.su", sample_interval=2).samples, rtol=1e-6, atol=0)


@pytest.mark.parametrize(
    "name, shape, interval, power, values",
    [
        ("sercel", (86, 2001), 1, -11.8564453125, [-20.421875, -17.421875, -6.421875]),
        ("smartsolo", (359, 251), 4, -1, [-0.1513958, -0.5120039, -0.5570054]),
    ],
)
def test_the_real_files(shared, name, shape, interval, power, values):
    path = shared / "segd" / f"{name}.segd"
    sh(f"cat {path} | uspjob convert - piped.usp; trgain -N{path} --power 0 -Ogained.su")
    for data in map(uspjob.read, (path, "piped.usp", "gained.su")):
        assert data.samples.shape == shape and data.axis[1] == interval
        assert np.allclose(data.samples[-1, 100:103], np.multiply(values, 2**power), rtol=1e-6)
        assert list(np.flatnonzero(data.dead)) == ([0, 1] if name == "sercel" else [])
        assert list(data.headers["PrTrNm"][~data.dead]) == list(range(1, 1 + np.count_nonzero(~data.dead)))
    assert "SEG-D, read as SEG-Y" in sh(f"uspjob info {path}").out
    assert np.isfinite(uspjob.stackc(path).samples).all()


@pytest.mark.parametrize("revision", (1, 3))
def test_the_numbers_of_file_channel_line_and_point_are_kept_also_through_segy(revision):
    stations = [(12, 101), (12, 101.5), (-3.25, -1), (5646, 534550), (0, 0)]
    sets = [floats(SWEEP, kind=0x30), floats(SHOT, stations=stations), floats(SHOT[:2], stations=stations)]
    Path("in").write_bytes(record(sets, 123456, revision=revision, source=(5713, 99.75)))
    sh("uspjob convert in out.sgy")
    for words in (uspjob.read(name).headers for name in ("in", "out.sgy")):
        assert set(words["PrRcNm"]) == {123456} and list(words["PrTrNm"]) == [1, 2, 1, 2, 3, 4, 5, 6, 7]
        assert [set(words[byte]) for byte in (17, 197, 201, 225)] == [{100}, {9975}, {-100}, {571300}]
        assert list(words[233][2:7]) == [1200, 1200, -325, 564600, 0]
        assert list(words[237][2:7]) == [10100, 10150, -100, 53455000, 0]
        assert list(words[171][2:7]) == [101, 102, -1, 0, 0]
        assert [words[byte][0] for byte in range(157, 167, 2)] == [2019, 123, 14, 5, 59]


def test_channels_that_are_numbered_through_keep_their_numbers_also_past_9999():
    sets = [floats(SHOT, first_number=9990), floats(SHOT, first_number=9998)]
    sets.append(floats(SHOT[:2], first_number=70_000))
    wanted = [*range(9990, 9995), *range(9998, 10003), 70_000, 70_001]
    assert list(read(record(sets, revision=3)).headers["PrTrNm"]) == wanted


@pytest.mark.parametrize("kind, use", [(0x2F, 2), (0x6F, 2), (0x8F, 1)])
def test_a_test_record_is_marked_as_one(kind, use):
    content = usual()
    assert set(read(content[:25] + bytes([kind]) + content[26:]).headers[35]) == {use}


def test_a_second_scan_type_is_refused_unless_it_is_empty():
    header, *rest = record_parts([floats(SHOT)], skews=1)
    first = header[:27] + b"\2" + header[28:]
    assert np.array_equal(read(first + bytes(64) + b"".join(rest)).samples, SHOT)
    with pytest.raises(uspjob.DataError, match="it has 2 scan types"):
        read(first + header[-64:] + b"".join(rest))


def test_auxiliary_zeroed_and_component_traces_get_their_codes():
    kinds = {0x20: 4, 0x30: 5, 0x40: 8, 0x50: 7, 0x70: -1, 0x90: 9, 0x96: 6, 0xC0: -1}
    sensors = {0: 1, 1: 11, 2: 12, 3: 14, 4: 13, 5: 1, 6: 12, 7: 14, 8: 13, 200: 1}
    sets = [floats(SHOT[:1], kind=kind, sensor=2) for kind in kinds]
    sets += [floats(SHOT[:1], sensor=sensor) for sensor in sensors] + [floats(SHOT[:4], edits={1: 1, 2: 2, 3: 3})]
    data = read(record(sets, revision=3))
    assert list(data.headers[29]) == [*kinds.values(), *sensors.values(), 1, 2, 2, 1]
    assert list(data.dead) == [True] * 8 + [False] * 11 + [True, True, False]


def in_blocks(parts, size, filling):
    """As on a tape of fixed blocks, where no trace lies in two."""
    content = b""
    for part in parts:
        content += filling * (-len(content) % size) * (len(content) % size + len(part) > size) + part
    return content + filling * (-len(content) % size)


CONTENTS = b"SEGD TOC FILE SD3.0".ljust(438) + b"2".rjust(10) + b" " * 256
SHAPES = {
    "bare": lambda: usual(1) + usual(2),
    "label": lambda: label() + usual(1) + usual(2),
    "files joined": lambda: label() + usual(1) + label() + usual(2),
    "zeros between and after": lambda: usual(1) + bytes(70_000) + usual(2) + bytes(333),
    "every header": lambda: b"".join(usual(n, skews=2, extended=120, external=300, trailer=3) for n in (1, 2)),
    "every header of 3": lambda: b"".join(
        usual(n, revision=3, skews=101, extended=120, external=300, trailer=3, notes=14) for n in (1, 2)
    ),
    "uncounted trailer": lambda: b"".join(usual(n, revision=3, trailer=3, uncounted=True) for n in (1, 2)),
    "a size that counts more": lambda: b"".join(
        own[:44] + bytes(4) + own[48:] for own in (usual(n, revision=3, trailer=3) for n in (1, 2))
    ),
    "contents": lambda: label("3.0") + CONTENTS + usual(1, revision=3) + usual(2, revision=3) + CONTENTS,
    "fixed blocks": lambda: b"".join(
        in_blocks(parts, 330, b"\xa5") for parts in ([label(block=330)], usual_parts(1), usual_parts(2))
    ),
    "no extensions": lambda: b"".join(
        record([floats(SWEEP, kind=0x20, extensions=0), floats(SHOT, extensions=0)], n, has_last=n == 1) for n in (1, 2)
    ),
    "many extensions": lambda: b"".join(
        record([floats(SWEEP, kind=0x20, extensions=3), floats(SHOT, extensions=15)], n) for n in (1, 2)
    ),
}


@pytest.mark.parametrize("way", ("file", "pipe"))
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_file_gives_the_same_records(shape, way, block_bytes):
    block_bytes(900)
    Path("in").write_bytes(SHAPES[shape]())
    with given_as(way, "in") as name:
        data = uspjob.read(name)
    assert np.array_equal(data.samples, np.vstack([BOTH, BOTH]))
    assert list(data.headers["PrRcNm"]) == [1] * 7 + [2] * 7
    assert list(data.headers["PrTrNm"]) == [1, 2, 1, 2, 3, 4, 5] * 2


def test_over_99_channel_sets_with_unused_ones_among_them():
    sets = [floats(SHOT[:1] * n) if n % 3 else Channels([], 12) for n in range(120)]
    data = read(record(sets))
    assert np.array_equal(data.samples, [SHOT[0] * n for n in range(120) if n % 3])
    assert list(data.headers["PrTrNm"]) == list(range(1, 81))


@pytest.mark.parametrize("order", [(3, 4, 5, 0, 1, 2), (0, 3, 1, 4, 2, 5)])
def test_traces_out_of_the_order_of_their_sets_keep_their_own_scale_and_channel(order):
    header, *traces, _ = record_parts([floats(SHOT[:3]), floats(SHOT[2:], power=2, extensions=2)])
    data = read(header + b"".join(traces[each] for each in order))
    assert np.array_equal(data.samples, np.vstack([SHOT[:3], 4 * SHOT[2:]])[list(order)])
    assert list(data.headers["PrTrNm"] - 1) == list(order)


@pytest.mark.parametrize("revision, interval, start", [(2, 0.25, 200), (3, 0.1, -12.5), (3, 20, 0)])
def test_the_interval_and_the_start_time(revision, interval, start):
    data = read(record([floats(SHOT, interval=interval, start=start)], revision=revision))
    assert np.allclose(data.axis, start + interval * np.arange(12))


def test_the_data_sets_the_sampling_and_auxiliary_traces_give_way():
    sets = [floats(noise(1, 24), kind=0x30, interval=1), floats(np.tile(SWEEP, 2), kind=0x20), floats(SHOT)]
    with pytest.warns(uspjob.DataWarning) as said:
        data = read(record(sets))
    assert np.array_equal(data.samples, BOTH) and data.axis[1] == 2
    assert "are left out" in str(said[0].message) and "cut from 24 samples" in str(said[1].message)
    with pytest.warns(uspjob.DataWarning, match="filled with zeros to 12"):
        data = read(record([floats(SHOT[:, :8])], 1) + record([floats(SHOT)], 2))
    assert np.array_equal(data.samples, np.vstack([np.pad(SHOT[:, :8], ((0, 0), (0, 4))), SHOT]))


def test_a_folder_of_records_is_one_input_on_threads_and_for_single_traces():
    os.mkdir("line")
    for number in (9, 10):
        Path(f"line/{number}.sgd").write_bytes(record([floats(SHOT * number)], number))
    Path("line/notes.txt").write_text("Rain after noon.\n")
    assert np.array_equal(uspjob.read("line", traces=[7, 2]).samples, [SHOT[2] * 10, SHOT[2] * 9])
    assert np.array_equal(uspjob.trsort("line", by="-PrRcNm", threads=2).samples, np.vstack([SHOT * 10, SHOT * 9]))


def test_a_low_file_number_is_not_taken_for_usp_nor_a_trace_number_for_segd():
    for number in (0, 1):
        content = record([floats(noise(60, 600))], number)
        # What USP's line header would have as its Format and NumSmp.
        assert read(content[:64] + struct.pack(">ih", 256, 1) + content[70:]).samples.shape == (60, 600)
    for first in (0x8058, 0x58, 0x15):
        for count in (1, 5):
            write_su("in", SHOT[:count], {(1, "i"): first, (25, "i"): 1, (29, "h"): 1}, ">")
            assert np.array_equal(uspjob.read("in").samples, SHOT[:count])


def changed(content, at, new):
    return content[:at] + new + content[at + len(new) :]


# Of `usual`: the bytes before its first trace, those of a trace, and all.
HEADER, TRACE, RECORD = 160, 100, 860


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda whole: whole[:-1], r"record 2 \(file number 8\), trace 7 is cut short; .* --keep-whole-traces"),
        (lambda whole: whole[: -2 * TRACE], r"record 2 \(file number 8\), trace 6 is cut short"),
        (lambda whole: whole[: HEADER + 30], r"record 1 \(file number 7\), trace 1 is cut short$"),
        (lambda whole: whole[: RECORD + 70], "record 2, in its header before trace 1, is cut short"),
        (lambda whole: whole[:20], "record 1, in its header before trace 1, is cut short"),
        (lambda whole: changed(whole, RECORD + 45, b"\1"), "record 2 .*, in its trailer after trace 7, is cut"),
        (lambda whole: changed(whole, HEADER + 4 * TRACE, bytes(20)), "record 1 .*, trace 5: there is no header"),
        (lambda whole: changed(whole, HEADER + 4 * TRACE + 5, b"\x1c"), "record 1 .*, trace 5: there is no header"),
        (lambda whole: changed(whole, 2 * RECORD - TRACE, b"\x99"), "record 2 .*, trace 7: .* at byte 1621"),
        (lambda whole: whole[:500] + whole[504:], "record 1 .*, trace 5: there is no header"),
        (lambda whole: changed(whole, 136, b"\x99\x99"), "record 1 .*, trace 8: there is no header"),
        (
            lambda whole: changed(whole, 136, b"\0\4"),
            "record 2, before trace 1: there is no general header at byte 761",
        ),
        (lambda whole: changed(whole, 136, b"\0\x4f"), "record 1, before trace 1: its count of channels .* 004F"),
        (lambda whole: changed(whole, 28, b"\xa2"), "record 1, before trace 1: its count of channel sets, A2,"),
        (lambda whole: changed(whole, 129, b"\1"), "record 1 .*two of its channel sets have one number"),
        (lambda whole: changed(whole, RECORD + 22, b"\x10"), "record 2 .*, trace 3: it has a sample every 1 ms"),
        (lambda whole: changed(whole, 42, b"\4"), "record 1, before trace 1: it is of revision 4"),
        (lambda whole: changed(whole, 27, b"\2\1"), "record 1, before trace 1: it has 2 scan types"),
        (lambda whole: changed(whole, 2, b"\0\x15"), "format code 0015, which is multiplexed, is not read"),
        (lambda whole: changed(whole, 2, b"\x80\x80"), "format code 8080 is not read; only 8015, "),
        (lambda whole: whole + b"END OF TAPE" * 9, "record 3, before trace 1: there is no general header at byte 1721"),
        (lambda whole: label(), "has no record"),
    ],
)
def test_a_cut_or_damaged_file_names_the_record_and_the_trace(spoil, cause):
    Path("in").write_bytes(spoil(usual(7) + usual(8)))
    with pytest.raises(uspjob.DataError, match=f"^in: .*{cause}"):
        uspjob.trgain("in", "out.sgy", power=0)
    assert not os.path.exists("out.sgy")


def test_a_file_that_is_cut_anywhere_is_refused_or_gives_its_whole_traces():
    whole = usual(7) + usual(8)
    for size in range(HEADER + 3 * TRACE, len(whole), 13):
        with pytest.raises(uspjob.DataError, match=r"record \d.*trace \d.* is cut short") as error:
            read(whole[:size])
        with pytest.warns(uspjob.DataWarning, match="is left out"):
            data = uspjob.read("in", keep_whole_traces=True)
        number, trace = map(int, re.search(r"record (\d).*trace (\d)", str(error.value)).groups())
        count = size // RECORD * 7 + max(size % RECORD - HEADER, 0) // TRACE
        assert 7 * (number - 1) + trace - 1 == count and np.array_equal(data.samples, np.vstack([BOTH, BOTH])[:count])


@pytest.mark.parametrize(
    "places",
    [
        {11: b"\xf1", 54: b"\xff\xff"},
        {27: b"\x99\xff", 35: b"\xff\xff"},
        {30: b"\xff\xff", 37: b"\xff\xff\xff", 59: b"\xff\xff\xff"},
        {140: b"\xff\xff\xff\xff"},
        {140: b"\0\x3f\xff\xff"},
        {148: b"\xff\xff\xff"},
        {72: b"\x7f" * 8},
    ],
)
def test_no_count_is_believed_beyond_the_size_of_the_file(places):
    content = record([floats(SHOT)], revision=3)
    for at, new in places.items():
        content = changed(content, at, new)
    with pytest.raises(uspjob.DataError, match="record 1.* trace"):
        read(content)


def test_one_long_trace_cannot_have_many_short_ones_filled_up():
    with pytest.raises(uspjob.DataError, match="trace 1: it has 50000 samples, and most others far fewer"):
        read(record([floats(noise(1, 50_000)), floats(noise(99, 1))], revision=3))
