"""SEG-2, against a plain writer here and against ObsPy."""

import contextlib
import os
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import sh
from tests.support.files import noise

SAMPLES = np.rint(noise(3, 8) * 900)


def seg2_bytes(order="<", code=4, units="FEET", source=5.25, more=(), samples=SAMPLES):
    """`more` are lines for each trace, which overrule the usual ones."""

    def text(*lines):
        packed = b"".join(struct.pack(order + "H", len(line) + 3) + line.encode() + b"\0" for line in lines) + b"\0\0"
        return packed + bytes(-len(packed) % 4)

    own, blocks = text("ACQUISITION_DATE 07/MAR/2018", "ACQUISITION_TIME 3:12:45", f"UNITS {units}"), []
    for number, trace in enumerate(samples):
        lines = text(
            f"CHANNEL_NUMBER {number + 7}",
            "DELAY -0.0105",
            "SAMPLE_INTERVAL 0.000125",
            "DESCALING_FACTOR 0.5",
            f"RECEIVER_LOCATION {2.5 * number} 1 30.5",
            f"SOURCE_LOCATION {source}",
            *(line.format("XYZ"[number]) for line in more),
        )
        words = np.hstack([np.full((2, 1), 0x3210), (trace - (trace < 0)).reshape(2, 4)]) if code == 3 else trace
        data = words.astype(order + {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}[code]).tobytes()
        blocks.append(
            struct.pack(order + "HHIIB19x", 0x4422, 32 + len(lines), len(data), len(trace), code) + lines + data
        )
    pointers = 48 + len(own) + np.cumsum([0, *map(len, blocks[:-1])])
    return struct.pack(order + "4H6B18x4I", 0x3A55, 1, 16, 3, 1, 0, 0, 1, 10, 0, *pointers, 0) + own + b"".join(blocks)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", range(1, 6))
def test_every_sample_format_with_positions_delay_and_descaling(code, order):
    Path("12.dat").write_bytes(seg2_bytes(order, code))
    sh("cat 12.dat | uspjob convert - piped.sgy")
    for data in map(uspjob.read, ("piped.sgy", "12.dat")):
        assert np.array_equal(data.samples, SAMPLES / 2 * (2 ** (np.arange(8) % 4) if code == 3 else 1))
        assert list(data.axis[:2]) == [-10.5, -10.375] and data.line["UnitFl"] == 0
    assert [list(data.headers[word]) for word in ("RcPtXC", "SrPtXC", "GrpElv", "PrTrNm", "PrRcNm")] == [
        [0, 2.5, 5],
        [5.25] * 3,
        [30.5] * 3,
        [7, 8, 9],
        [12] * 3,
    ]


def test_a_folder_of_shots_is_one_input():
    os.mkdir("line")
    for number in (9, 10):
        Path(f"line/{number}.dat").write_bytes(seg2_bytes(source=number))
    assert list(uspjob.stackc("line").headers["SrPtXC"]) == [9, 10] and "SEG-2" in sh("uspjob info line").out


def test_a_real_file_equals_obspys_reading():
    with warnings.catch_warnings(action="ignore"):
        import obspy

        path = Path(obspy.__file__).parent / "io/seg2/tests/data/20180307_031245000.0.seg2"
        if not path.exists():
            pytest.skip("ObsPy's sample file is absent")
        wanted = obspy.read(path)
    found = uspjob.read(path)
    assert np.allclose(found.samples, [each.data * each.stats.calib for each in wanted])
    assert np.isclose(np.diff(found.axis)[0], 1000 * wanted[0].stats.delta)


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda whole: whole[:-5], "trace 3 is cut short"),
        (lambda whole: whole.replace(b"\x22\x44", b"\0\0"), "trace 1: there is no SEG-2 trace descriptor"),
        (lambda whole: whole.replace(b"0.000125", b"0.000x25"), "its SAMPLE_INTERVAL, '0.000x25'"),
    ],
)
def test_damage_is_named(spoil, cause):
    Path("in").write_bytes(spoil(seg2_bytes()))
    assert cause in sh("stackc -Nin -Oout", 1).err


@pytest.mark.filterwarnings("ignore::uspjob.errors.DataWarning")
@pytest.mark.parametrize("seed", range(8))
def test_any_damage_gives_data_or_our_own_error(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        content = np.frombuffer(seg2_bytes(code=seed % 5 + 1), np.uint8).copy()
        content[random.integers(4, len(content), 3)] = random.choice([0, 1, 45, 57, 101, 255], 3)
        content[: random.choice([len(content), random.integers(len(content))])].tofile("in")
        with contextlib.suppress(uspjob.Error):
            assert len(uspjob.read("in")) <= 4


def read_with(*lines, **options):
    Path("in").write_bytes(seg2_bytes(more=lines, **options))
    return uspjob.read("in")


def test_the_keywords_reach_their_words_and_a_copy():
    lines = ("POLARITY -1", "STACK 5", "DATUM 101.5", "STATIC_CORRECTIONS 0.0025 -0.004 0", "CDP_NUMBER 77")
    stations = ("SOURCE_STATION_NUMBER 12", "RECEIVER_STATION_NUMBER 34", "REGISTRATION_DIRECTION {}")
    data = read_with(*lines, *stations, units="METER")
    uspjob.write("copy.sgy", data)
    for found in (data, uspjob.read("copy.sgy")):
        assert np.array_equal(found.samples, -SAMPLES / 2) and found.line["UnitFl"] == 1 and found.axis[0] == -10.5
        words = ("RfSrEl", "InStAp", "RcStAp", "StaCor", "DphInd", 17, 171, 31)
        assert [found.headers[word][0] for word in words] == [101.5, 2.5, -4, 0, 77, 12, 34, 5]
        assert list(found.headers["RcComp"]) == [2, 1, 3]
    assert (data.headers["SoPtNm"][0], data.headers["RecInd"][0]) == (12, 34)


def test_what_follows_a_lines_terminator_is_no_value():
    found = read_with("RECEIVER_LOCATION 4\0 7 350")
    assert [found.headers[word][0] for word in ("RcPtXC", "RcPtYC", "GrpElv")] == [4, 0, 0]
    with pytest.warns(uspjob.DataWarning, match="its DATUM, 'NONE', is not a number"):
        assert len(read_with("DATUM NONE")) == 3


@pytest.mark.parametrize(
    "instrument, onset, start, cause",
    [
        ("SUMMIT X One", 210, -200, "as time before the shot"),
        ("SUMMIT X One", 30, 200, "as time after the shot, since waves arrive from its start"),
        ("GEODE", 210, 200, "though nothing arrives for just that long"),
        ("GEODE", 30, 200, ""),
    ],
)
def test_a_summits_delay_is_time_before_the_shot(instrument, onset, start, cause):
    samples = noise(3, 500) * np.where(np.abs(np.arange(500) - onset - 30) < 30, 100, 1)
    with pytest.warns(uspjob.DataWarning, match=cause) if cause else contextlib.nullcontext():
        found = read_with(f"INSTRUMENT {instrument}", "DELAY 0.2", "SAMPLE_INTERVAL 0.001", samples=samples)
    assert found.axis[0] == start and uspjob.read("in", start_time=-start).axis[0] == -start
