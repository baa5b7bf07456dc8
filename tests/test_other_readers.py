"""What we write, as segyio, ObsPy and Seismic Unix read it; and what a cluster's machines need."""

import fcntl
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import environment, sh, startjob
from tests.support.every_program import FLAGS, write_inputs
from tests.support.files import noise, write_segy, write_usp
from uspjob import machine, programs
from uspjob.formats.files import locks, output


@pytest.mark.filterwarnings("ignore::uspjob.errors.DataWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", sorted(set(programs.names()) - {"cmpvel", "shotpick"}))
def test_segyio_and_obspy_read_every_programs_segy(name):
    from obspy import read

    write_inputs(name, "ibm"), Path("job").write_text(f"{name} {FLAGS[name]} -Nin -Oout.sgy"), uspjob.run_job("job")
    wanted, stream = uspjob.read("out.sgy"), read("out.sgy", "SEGY")
    step = wanted.axis[1] - wanted.axis[0]
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert np.allclose(file.trace.raw[:], wanted.samples) and np.allclose(file.samples, wanted.axis)
        assert bytes(file.text[0]).count(b"END TEXTUAL") <= 1
        if name in ("stack3d", "stackc", "piestkt"):
            assert (file.bin[segyio.BinField.SortingCode], file.bin[segyio.BinField.EnsembleFold]) == (4, 1)
    assert np.allclose([each.data for each in stream], wanted.samples) and np.isclose(
        stream[0].stats.delta, step / 1000
    )


def test_an_interval_that_they_misread_is_warned_of():
    with pytest.warns(uspjob.DataWarning, match="segyio misreads"):
        uspjob.write("out.sgy", uspjob.DataSet(noise(2, 3), line={"Dz1000": 40_000}))


@pytest.mark.parametrize(
    "line", ["stack3d -Nin -O", "stack3d -BC -Nin -O", "stat3d -Nin -O", "stat3d -fdead -Nin -O", "cat in | stack3d -O"]
)
def test_padding_has_its_true_centre_and_the_scalar_of_the_others(line):
    inline, crossline = np.indices((5, 6)).reshape(2, -1)
    x, y, kept = (
        5_000_000 + 200 * crossline - 150 * inline,
        60_000_000 + 150 * crossline + 200 * inline,
        ~np.isin(np.arange(30), [0, 14]),
    )
    words = (
        {(189, "i"): inline + 1, (193, "i"): crossline + 1}
        | {(byte, "i"): x for byte in (73, 81, 181)}
        | {(byte, "i"): y for byte in (77, 85, 185)}
    )
    write_segy("in", noise(28, 8), {place: values[kept] for place, values in words.items()} | {(71, "h"): -10})
    sh(f"{line}out.sgy")
    with segyio.open("out.sgy") as file:
        assert [list(file.attributes(byte)[:]) for byte in (181, 185, 71)] == [list(x), list(y), [-10] * 30]


def test_new_bins_from_python_make_a_cube():
    data = uspjob.read(write_segy("in", noise(6, 4), {(21, "i"): range(1, 7)}))
    data.headers["LinInd"], data.headers["DphInd"] = np.indices((2, 3)).reshape(2, -1) + 1
    uspjob.write("out.sgy", data)
    assert segyio.tools.cube("out.sgy").shape == (2, 3, 4)


def test_a_copy_keeps_the_survey_type_and_one_closing_card():
    write_segy("in", noise(2, 4), binary={(3501, "B"): 2, (3502, "B"): 1, (3509, "h"): 1})
    write_usp("first", noise(2, 4))
    sh("uspjob convert in out; uspjob convert first a.sgy; uspjob convert a.sgy b.usp; uspjob convert b.usp c.sgy")
    assert Path("out").read_bytes() == Path("in").read_bytes()
    assert Path("c.sgy").read_bytes()[:3200].decode("cp037").count("END TEXTUAL HEADER") == 1


def test_su_has_the_depth_code_and_the_byte_order_of_the_environment():
    write_usp("in", noise(2, 4), {"StaCor": [0, 30000]}, {"Dz1000": 5000})
    startjob("export USPJOB_SU_BYTE_ORDER=big\nstat3d -Nin -Oout.su\nuspjob convert out.su back.sgy")
    assert [struct.unpack_from(">h", Path("out.su").read_bytes(), at)[0] for at in (28, 284)] == [130, 2]
    assert Path("back.sgy").read_bytes()[3628:3630] == b"\0\1"
    assert "must be one of big" in sh("stackc -Nin -Ox.su", 2, environment(USPJOB_SU_BYTE_ORDER="xdr")).err


@pytest.mark.skipif(not locks.HAS_RANGES, reason="this system has no locks on open files")
def test_a_worker_locks_the_pages_that_it_writes_and_the_run_leaves_those_free(monkeypatch):
    def is_free(descriptor, offset):
        request = struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, offset, 1, 0)
        return struct.unpack_from("h", fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, request))[0] == fcntl.F_UNLCK

    seen, write = [], os.pwrite
    with output.open_destination("out") as file, open(file.path, "r+b") as worker, open(file.path, "r+b") as other:
        monkeypatch.setattr(
            os,
            "pwrite",
            lambda *given: seen.extend(is_free(other, at) for at in (0, 65536, 131071, 131072)) or write(*given),
        )
        output.write_shared(worker.fileno(), file.path, memoryview(b"abc"), "out", 70_000)
        assert seen == [True, False, False, True] and is_free(other, 70_000)
    assert Path("out").read_bytes()[70_000:] == b"abc"


@pytest.mark.parametrize("version", [1, 2])
def test_the_limits_of_a_control_group_above_this_one_hold(version, tmp_path):
    limits = (
        {"memory.max": "2000000000", "cpu.max": "50000 100000"}
        if version == 2
        else {"memory.limit_in_bytes": "2000000000", "cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "100000"}
    )
    os.makedirs("groups/job/step")
    for name, value in limits.items():
        (
            Path("groups/job", name).write_text(value),
            Path("groups/job/step", name).write_text("max" if version == 2 else "-1"),
        )
    Path("cgroup").write_text("0::/slurm/job/step\n" if version == 2 else "4:cpu,memory:/slurm/job/step\n")
    Path("mountinfo").write_text(
        f"30 25 0:26 /slurm {tmp_path}/groups rw shared:4 - "
        f"{'cgroup2 x rw' if version == 2 else 'cgroup x rw,cpu,memory'}\n"
    )
    assert (machine.memory_bytes(str(tmp_path)), machine.usable_cores(str(tmp_path))) == (2 * 10**9, 1)


@pytest.mark.parametrize("megabytes", [60, 200, 260])
def test_a_tight_address_limit_ends_in_a_message(megabytes):
    (
        write_inputs("pwsynth", "ibm"),
        Path("job").write_text("pwsynth -Nin --reference-velocity 1500 | pwmigrate -VTspeed -Oout"),
    )
    done = sh(f"ulimit -v {megabytes * 1000}; timeout 20 startjob job", None)
    assert os.path.exists("out") == (done.returncode == 0) and (not done.returncode or "memory" in done.err.lower())


def test_a_velocity_in_kilometres_fails_the_check():
    Path("in").touch()
    assert "must be km/s" in startjob("pwsynth -Nin -Oout --reference-velocity 1.5", 2, "--check").err
