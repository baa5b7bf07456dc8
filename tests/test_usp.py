import struct
import sys
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import given_as, sh
from tests.support.files import noise, read_usp, write_usp

SAMPLES = np.rint(noise(3, 4, 10) * 1000)
HEADERS = {"SrPtXC": np.arange(12) * -100_000, "DstSgn": np.arange(12) - 5}


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3])
@pytest.mark.parametrize("shape", [{}, {"padding": 24}, {"green": False}], ids=str)
def test_every_kind_of_usp_is_read(way, order, code, shape):
    line = {"Format": code, "SmpInt": 500, "UnitSc": 1e-6, "TmMsFS": 2000.0, "ILClIn": 12.5}
    write_usp("in", SAMPLES, HEADERS, line, order, [b"one", b"and two"], **shape)
    with given_as(way, "in") as name:
        data = uspjob.read(name)
    assert np.array_equal(data.records(), SAMPLES) and data.history == ["one", "and two"]
    assert all(np.array_equal(data.headers[name], values) for name, values in HEADERS.items())
    assert list(data.axis[:2]) == [2, 2.5] and data.line["ILClIn"] == 12.5


def test_files_are_big_endian_and_pipes_are_in_the_order_of_the_host():
    write_usp("in", SAMPLES, HEADERS, order="<")
    host = "<" if sys.byteorder == "little" else ">"
    for line, order in [
        ("stat3d -Nin -AMEANout", ">"),
        ("stat3d -Nin > out", ">"),
        ("stat3d -Nin | cat > out", host),
        ("stat3d -Nin --byte-order big | cat > out", ">"),
        ("stat3d -Nin -AMEANout --byte-order little", "<"),
    ]:
        sh(line)
        assert read_usp("out").order == order and list(read_usp("out").words["DstSgn"]) == list(HEADERS["DstSgn"])


def test_bytes_of_no_known_word_pass_through_both_byte_orders():
    content = bytearray(Path(write_usp("in", SAMPLES, line={"UnitSc": 0.001})).read_bytes())
    random = np.random.default_rng(0)
    for start, stop in [
        (4, 52),
        (70, 156),
        (232, 700),
        (704, 1004),
        *((at, at + 256) for at in range(1012, 4600, 300)),
    ]:
        content[start:stop] = random.bytes(stop - start)
    Path("in").write_bytes(content)
    sh("uspjob convert in little --byte-order little; uspjob convert little out")
    given, found = read_usp("in"), read_usp("out")
    assert np.array_equal(found.rows, given.rows) and found.line_bytes[:1000] == given.line_bytes[:1000]
    assert read_usp("little").line_bytes[696:700] == bytes.fromhex("833a6f12")


def test_history_gains_an_entry_and_stays_within_what_other_tools_hold():
    write_usp("in", SAMPLES, history=[b"first"])
    sh("stackc -Nin -Oout -pw2 -S")
    assert read_usp("out").history == ["first", "stackc -Nin -pw2 -S"]
    write_usp("in", SAMPLES, history=[b"%04d" % n * 250 for n in range(18)] + [b"x" * 1500])
    assert "history is full" in sh("stackc -Nin -Oout").err
    found = read_usp("out")
    assert len(found.line_bytes) + 4 < 19_000 and max(map(len, found.history)) + 2 < 1024
    assert found.history[-1] == "stackc -Nin" and "".join(found.history[-3:-1]) == "x" * 1500


def test_a_stream_of_unknown_length_gets_its_record_count_afterwards():
    write_usp("in", SAMPLES, line={"NumRec": 0})
    sh("cat in | stackc -gath2 -Oout")
    assert read_usp("out").line["NumRec"] == 6


def test_moving_a_word_is_said_to_do_nothing_between_usp_files():
    write_usp("in", SAMPLES)
    assert "--header LinInd=9 has no effect" in sh("stack3d -Nin -Oout --header LinInd=9").err
    assert sh("stack3d -Nin -Oout.sgy --header LinInd=9").err == ""


def test_the_files_that_freedds_wrote(shared):
    for path in (shared / "usp").glob("*.usp"):
        data, wanted = uspjob.read(path), read_usp(path)
        assert np.array_equal(data.samples, wanted.samples) and len(data.history) == len(wanted.history)
        assert all(np.array_equal(data.headers[name], values) for name, values in wanted.words.items())
    on_disk, from_pipe = (uspjob.read(shared / "usp" / name) for name in ("f3.usp", "f3-pipe.usp"))
    assert np.array_equal(from_pipe.axis, np.arange(75) * 4.0) and from_pipe.line == on_disk.line
    assert from_pipe.records().shape == (23, 18, 75) and np.array_equal(from_pipe.samples, on_disk.samples)
    velocity = uspjob.read(shared / "usp/marmousi-velocity.usp")
    assert (velocity.samples.shape, velocity.samples.min(), velocity.samples.max()) == ((384, 122), 1500, 5500)
    assert velocity.axis[1] == 24


def test_our_little_endian_stream_is_the_one_that_freedds_writes(shared):
    sh(f"uspjob convert {shared}/usp/f3.usp out --byte-order little")
    found, wanted = read_usp("out"), read_usp(shared / "usp/f3-pipe.usp")
    assert np.array_equal(found.rows, wanted.rows) and found.line_bytes[48:1000] == wanted.line_bytes[48:1000]
    assert struct.unpack("<f", found.line_bytes[696:700])[0] == pytest.approx(7.5e-28, rel=0.01)
