"""A bad day, through the installed commands: nothing is lost and nothing is left behind."""

import os
import resource
import signal
import stat
import subprocess
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import every_program
from tests.support.commands import PROGRAMS, deck, environment, listing, sh, start, startjob
from tests.support.files import DEAD, noise, read_usp, write_segy, write_su, write_usp
from tests.support.plain import assert_close
from tests.support.waiting import processes_here, wait_until
from uspjob import programs

FLAGS = every_program.FLAGS | {"azfilt": "-as0 -ae90 -P"}
STRIDE = 260 + 4 * 500
OLDER = b"an older result"


def prepare(records=6, samples=None, **headers):
    """Writes `in`, the side inputs and an older `out`; returns the names that should be there after a failure."""
    count, line = records * 20, {"Dx1000": 10_000, "Dz1000": 5000}
    headers = {"DphInd": np.arange(count) // 4 + 1, "SrPtXC": 5, "SrPtYC": 5, **headers}
    write_usp("in", noise(records, 20, 500) if samples is None else samples, headers, line)
    write_usp("speed", np.full(500, 2000))
    Path("deck").write_text(deck())
    Path("out").write_bytes(OLDER)
    return listing()


def command(program, way="file", output="out"):
    flags = f"{FLAGS.get(program, '')} -O{output}"
    return f"{program} -Nin {flags}" if way == "file" else f"cat in | {program} {flags}"


def assert_untouched(before):
    assert [name for name in listing() if name not in ("job", "job.log")] == before
    assert Path("out").read_bytes() == OLDER


DAMAGE = {
    "cut in a trace": (lambda whole: whole[:-100], "trace 120 is cut short"),
    "empty": (lambda whole: b"", "it is empty"),
    "of no known format": (lambda whole: np.random.default_rng(0).bytes(9000), "of no known format"),
    "bad green word": (lambda whole: whole[: -50 * STRIDE] + b"\1" + whole[1 - 50 * STRIDE :], "trace 71: its green"),
}


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_input(damage, program, way):
    before, (spoil, cause) = prepare(), DAMAGE[damage]
    Path("in").write_bytes(spoil(Path("in").read_bytes()))
    done = sh(command(program, way), 1)
    assert done.err.startswith(f"{program}: {'in' if way == 'file' else 'standard input'}: ") and cause in done.err
    assert_untouched(before)


@pytest.mark.parametrize(
    "make, cause",
    [
        ("head -c 600 in", "cut short in the USP line header"),
        ("head -c 1008 in", "ends before trace 1"),
        ("gzip < in", "compressed with gzip"),
        ("seq 5000", "it is text"),
        ("head -c 5000 su", "trace 3 is cut short"),
        ("head -c 9000 segy", "trace 3 is cut short"),
    ],
)
def test_other_inputs_that_cannot_be_read(make, cause):
    prepare(), write_su("su", noise(4, 500)), write_segy("segy", noise(4, 500))
    assert cause in sh(f"{make} > bad; stackc -Nbad -Oout", 1).err


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_fewer_traces_than_promised_is_an_error_only_where_records_matter(program, way):
    before = prepare()
    os.truncate("in", os.path.getsize("in") - 20 * STRIDE)
    records_matter = program in ("piestkt", "stackc", "stat3d")
    done = sh(command(program, way, "out" if way == "file" or records_matter else "new"), int(records_matter))
    assert "ends after trace 100, but its line header promises 120" in done.err
    assert ("warning" in done.err) != records_matter
    if records_matter:
        assert_untouched(before)


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_file_size_limit(program, way):
    before = prepare()
    done = sh(command(program, way), 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
    assert "cannot write" in done.err and "too large" in done.err
    assert_untouched(before)


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_full_disk(program):
    before = prepare()
    assert "/dev/full: cannot write: No space left" in sh(command(program, output="/dev/full"), 1).err
    assert_untouched(before)


def test_a_folder_that_is_missing_or_unwritable():
    before = prepare()
    for output in ("absent/out", "in/out", "/proc/out", "."):
        assert f"{output}: cannot write" in sh(command("stackc", output=output), 1).err
    assert "absent/counts: cannot write" in sh(command("azfilt") + " --printout absent/counts", 1).err
    assert_untouched(before)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=str)
@pytest.mark.parametrize(
    "job", [None, "stat3d -Oout", "cat | azfilt -as0 -ae9 | stat3d | stackc -Oout", "sh -c 'sleep 99; :' > out"]
)
def test_a_signal_in_the_middle_of_a_run(job, number):
    before = prepare(records=60)
    Path("job").write_text(job or "")
    line = "startjob job" if job else "stat3d -Oout"
    child = start(line, stdin=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    if "sleep" in (job or ""):
        wait_until(lambda: any(each.startswith(b"sleep") for each in processes_here()))
    else:
        child.stdin.write(Path("in").read_bytes()[:-9000])
    assert any(name.endswith(".part") for name in listing())
    child.send_signal(number)
    assert child.wait(60) == -number
    assert child.stderr.read().decode().strip().endswith(f"stopped by {number.name}")
    wait_until(lambda: not processes_here())
    child.stdin.close()
    assert_untouched(before)


@pytest.mark.parametrize(
    "line, blamed",
    [
        ("sh -c 'cat in; exit 3' | stat3d | stackc -Oout", "sh: it ended with status 3"),
        ("stat3d -Nin | sh -c 'cat; exit 3' | stackc -Oout", "sh: it ended with status 3"),
        ("stat3d -Nin | sh -c 'cat; exit 3' > out", "sh: it ended with status 3"),
        ("stat3d -Nin | sh -c 'cat; kill -9 $$' | stackc -Oout", "sh: it was killed"),
        ("stat3d -Ndeck | cat | stackc -Oout", "stat3d: deck:"),
        ("cat in | stackc -rs99 | azfilt -as0 -ae9 -Oout", "stackc: the pipe from cat: -rs 99"),
        ("azfilt -Nin -as0 -ae9 | stat3d -apwidth9 -Oout", "-apwidth needs -cldm"),
        ("sleep 99 | false > out", "false: it ended with status 1"),
        ("sh -c 'cat in; exit 3' >> out", "status 3"),
    ],
)
def test_a_failing_stage_anywhere_in_a_pipeline(line, blamed):
    before = prepare(records=60)
    assert blamed in startjob(line, 1).err
    assert not processes_here()
    assert_untouched(before)


def test_under_a_shell_a_stage_that_fails_late_makes_the_next_one_fail_too():
    before = prepare(SrPtXC=0, SrPtYC=0)
    done = sh("azfilt -Nin -as0 -ae9 | stack3d -Oout", 1)
    assert "no live trace has coordinates" in done.err and "cut short" in done.err
    assert_untouched(before)


@pytest.mark.parametrize("line", ["stat3d -Nin", "azfilt -Nin -as0 -ae9", "uspjob convert in -", "startjob job"])
def test_a_reader_that_leaves_early_ends_the_writer_quietly(line):
    before = prepare(records=200)
    Path("job").write_text("stat3d -Nin")
    done = sh(f"{line} | head -c 100")
    assert (len(done.stdout), done.err) == (100, "")
    assert_untouched(before)


def test_output_onto_its_own_input():
    prepare()
    sh("stat3d -Nin -Oout; cp in twin; stat3d -Nin -Oin; stat3d -Otwin < twin")
    assert all(np.array_equal(read_usp(name).samples, read_usp("out").samples) for name in ("in", "twin"))


def test_a_job_may_redirect_onto_its_own_input():
    prepare()
    startjob("stackc < in > in")
    assert_close(read_usp("in").samples, noise(6, 20, 500).sum(axis=1))


def test_output_through_a_symbolic_link_keeps_the_link_and_the_permissions():
    prepare()
    os.symlink("out", "link"), os.symlink("new", "dangling"), os.chmod("out", 0o640)
    sh("stackc -Nin -Olink; stackc -Nin -Odangling")
    assert os.path.islink("link") and os.path.islink("dangling") and stat.S_IMODE(os.stat("out").st_mode) == 0o640
    assert len(read_usp("out").samples) == len(read_usp("new").samples) == 6


def test_output_to_a_device_or_a_fifo():
    prepare()
    os.mkfifo("fifo")
    sh("stackc -Nin -O/dev/null; cat fifo > caught & stackc -Nin -Ofifo; wait; stackc -Nin -O/dev/stdout | cat > out")
    assert stat.S_ISCHR(os.stat("/dev/null").st_mode) and stat.S_ISFIFO(os.stat("fifo").st_mode)
    assert len(read_usp("caught").samples) == len(read_usp("out").samples) == 6


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_nan_and_infinity_in_live_samples(program, way):
    samples, statics = noise(6, 20, 500), np.zeros((6, 20))
    samples[1, 2, 3], samples[4, 5, 6:8], samples[3, 3], statics[3, 3] = np.nan, np.inf, np.nan, DEAD
    before = prepare(samples=samples, StaCor=statics)
    if program == "piestkt":
        assert "record 2, trace 3, sample 4 is nan" in sh(command(program, way), 1).err
        assert_untouched(before)
    else:
        assert "3 live samples are NaN or infinite" in sh(command(program, way)).err


def test_scratch_files_have_no_name_and_a_bad_folder_for_them_is_named():
    before = prepare()
    line = "uspjob convert in - --format segy | stackc"
    assert "TMPDIR" in sh(f"{line} -Oout", 1, environment(TMPDIR="absent")).err
    sh(f"{line} -O/dev/null", env=environment(TMPDIR="."))
    assert_untouched(before)


@pytest.mark.parametrize("program", programs.names())
def test_every_program_on_a_bad_day(program):
    """A cut file, a full disk, and a NaN, which is either carried along or refused, but always named."""
    every_program.write_inputs(program, "ibm"), uspjob.write("in", uspjob.read("in"), format="segy")
    Path("out").write_bytes(OLDER), Path("cut").write_bytes(Path("in").read_bytes()[:-100])
    data = uspjob.read("in")
    data.samples[len(data.samples) // 2 + 5, 90] = np.nan
    with pytest.warns(uspjob.DataWarning, match="NaN"):
        uspjob.write("nan", data)
    before, line = listing(), f"{program} {FLAGS[program]}"
    assert "is cut short" in sh(f"cat cut | {line} {'-N-' * (program == 'shottomo')} -Oout", 1).err
    assert "/dev/full: cannot write: No space left" in sh(f"{line} -Nin -O/dev/full", 1).err
    assert_untouched(before)
    # cmpdix reads only headers, and a sample of the traces for their band. shottomo reads only headers.
    assert "NaN" in sh(f"{line} -Nnan -Oout", None).err or program in ("cmpdix", "shottomo")
