import os
import pty
import sys
import termios

import pytest

from tests.support.commands import PROGRAMS, environment, listing, sh, start
from tests.support.files import noise, read_usp, write_usp
from uspjob import programs
from uspjob.errors import Mistakes
from uspjob.parameters.scanning import Argument


def parse(line):
    name, *words = line.split()
    return programs.load(name).parse([Argument(word) for word in words]).parameters


@pytest.mark.parametrize(
    "line, wanted",
    [
        ("stack3d -Nin -d2neg-3000", {"input": ("in",), "d2neg": -3000}),
        ("stack3d -N in -d2neg -3000", {"input": ("in",), "d2neg": -3000}),
        ("stack3d -BC", {"bin_centres": True, "blackman": False}),
        ("stack3d -B -V --threads=3", {"bin_centres": False, "blackman": True, "verbose": True, "threads": 3}),
        ("stackc -ns2 -ne 4.0 -pw1.5D0", {"ns": 2, "ne": 4, "power": 1.5}),
        ("azfilt -as-10 -ae10", {"start": -10, "end": 10, "bin_size": 10}),
        ("stat3d -AMEAN out -tskip8", {"output": "out", "tskip": 8}),
    ],
)
def test_a_value_follows_its_flag_directly_or_after_a_blank(line, wanted):
    assert {name: getattr(parse(line), name) for name in wanted} == wanted


@pytest.mark.parametrize(
    "line, cause",
    [
        ("stack3d -pw0", "-pw: it must be above 0"),
        ("stack3d -pw", "-pw: it needs a value"),
        ("stack3d -N -S", "-N: it needs a value"),
        ("stack3d -pw2,5", "decimal comma"),
        ("stack3d -pwnan", "not a number"),
        ("stack3d -pw2 -pw3", "given twice"),
        ("stack3d -d2neg3000", "-d2neg cannot be positive"),
        ("stackc -d1pos-5", "-d1pos cannot be negative"),
        ("stackc -d1pos500 -d2pos100", "-d1pos .* farther out than -d2pos"),
        ("stackc -d1neg-500 -d2neg-100", "-d1neg .* farther out than -d2neg"),
        ("stack3d -H -B", "-H and -B cannot"),
        ("stack3d -S -L", "-S and -L cannot"),
        ("stack3d -sem -swt", "-sem and -swt cannot"),
        ("stack3d -smb", "unknown flag -smb; did you mean -sem"),
        ("stack3d --thread 2", "did you mean --threads"),
        ("stack3d in.usp", "follows no flag"),
        ("stack3d \u2013S", "typographic dash"),
        ("stack3d --header Lin=9", "did you mean LinInd"),
        ("stack3d --header LinInd=239", "outside bytes 1 to 240"),
        ("stack3d --header LinInd", "is not WORD=BYTE"),
        ("stack3d --header StaCor=none", "cannot be dropped"),
        ("stack3d --header LinInd=9 --header LinInd=13", "gives one word two places"),
        ("stack3d --sample-format 13", "13 is not one of the codes"),
        ("stack3d --trace-length 5000000", "the limit is 4194304 samples"),
        ("stack3d --format segd", "'segd' is not one of usp, segy, su"),
        ("stack3d --threads 1025", "--threads is above the limit of 1024"),
        ("stackc --components 257", "--components is above the limit of 256"),
        ("azfilt -as0 -ae9 -bs361", "-bs must be from 0.01 to 360"),
        ("piestkt -Nin --plot-record 2", "--plot-record needs --plot"),
        ("piestkt -Nin --stretch-smoothing -5", "cannot be negative"),
        ("piestkt -Nin --cards absent", "absent: cannot read it"),
        ("pwmigrate -Nin", "-VT is required"),
        ("pwmigrate -VTv --fmin 9 --fmax 5", "--fmin 9 must be below --fmax 5"),
        ("pwmigrate -VTv --velocity-shape 384", "is not NXxNZ"),
        ("pwsynth --reference-velocity 1500 --angles 1:2", "neither FIRST:LAST:STEP nor one angle"),
        ("pwsynth --reference-velocity 1500 --angles 1:9:-2", "does not lead from 1 to 9"),
        ("stack3d --scheduler a --workers 2", "cannot be used together"),
        ("stackc -rs5 -re2", "-rs 5 is past -re 2"),
        ("stackc -ns5 -ne2", "-ns 5 is past -ne 2"),
        ("stackc -tr0", "-tr: it must be above 0"),
        ("stackc -gath2.5", "not a whole number"),
        ("stat3d -tstart500 -tend100", "-tend 100 must be greater than -tstart 500"),
        ("stat3d -ildm0", "-ildm: it must be above 0"),
        ("azfilt -as10", "-ae is required"),
        ("azfilt -as0 -ae9 -bs0", "-bs: it must be above 0"),
        ("azfilt -as0 -ae9 -Nin --printout in", "--printout and -N name the same file"),
        ("piestkt -Nin", "the cards are missing"),
    ],
)
def test_flags_that_make_no_sense_are_named(line, cause):
    with pytest.raises(Mistakes, match=cause):
        parse(line)


@pytest.mark.parametrize("name", PROGRAMS)
def test_usage_and_exit_status(name):
    for flag in ("'-?'", "-h", "--help"):
        done = sh(f"{name} {flag}")
        assert done.err.startswith(f"usage: {name}") and "--threads" in done.err and not done.out
    assert "unknown flag -zz" in sh(f"{name} -zz", 2).err


@pytest.mark.parametrize("line", ["catpat piestkt", "startjob -h", "uspjob -h", *(f"{name} -h" for name in PROGRAMS)])
def test_help_and_patterns_load_no_heavy_library(line):
    imported = sh(line, env=environment(PYTHONPROFILEIMPORTTIME="1")).err
    assert "import time" in imported and " numpy" not in imported and " lark" not in imported


def test_a_stack_loads_only_numpy():
    imported = sh(f"stack3d -N{write_usp('in', noise(2, 3))} -Oout", env=environment(PYTHONPROFILEIMPORTTIME="1")).err
    assert [name for name in ("numpy", "lark", "scipy", "segyio", "tqdm", "dask") if f" {name}" in imported] == [
        "numpy"
    ]
    assert "formats.usp" in imported and "formats.segy" not in imported and "formats.su" not in imported


def test_verbose_goes_to_standard_error_and_data_to_standard_output():
    done = sh(f"stackc -N{write_usp('in', noise(2, 3, 4))} -V -pw2")
    assert read_usp(done.stdout).samples.shape == (2, 4)
    assert {"-pw 2", "-tr 1", "NumSmp 4"} <= {" ".join(line.split()) for line in done.err.splitlines()}


@pytest.mark.parametrize("line, stream", [("stackc -Oout", "stdin"), ("stackc -Nin", "stdout")])
def test_a_terminal_is_neither_read_nor_written(line, stream):
    write_usp("in", noise(2, 3))
    ours, theirs = pty.openpty()
    child = start(line, **{stream: theirs})
    assert b"is a terminal" in child.communicate(timeout=60)[1] and child.returncode == 2 and listing() == ["in"]
    os.close(ours), os.close(theirs)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_on_long_work_and_only_on_a_terminal(on_terminal):
    write_usp("in", noise(40, 100, 3000))
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    if on_terminal:
        termios.tcsetwinsize(theirs, (24, 80))
    slowly = "head -c 40000000 in; sleep 1; tail -c +40000001 in"
    child = start(f"sh -c '({slowly}) | stackc -Oout'", stderr=theirs)
    assert child.wait(60) == 0
    os.write(theirs, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(ours, 65536)
    assert (b"stackc" in shown and b"traces" in shown) if on_terminal else shown == b"end"
    os.close(ours), os.close(theirs)


@pytest.mark.parametrize(
    "line, module, extra",
    [("stackc -Nin -Oout --workers 2", "distributed", "cluster"), ("uspjob plot in -o a.png", "matplotlib", "plot")],
)
def test_a_missing_extra_is_named(line, module, extra, tmp_path):
    write_usp("in", noise(2, 3))
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(f"import sys; sys.modules['{module}'] = None")
    done = sh(line, 2, environment(PYTHONPATH=os.pathsep.join(["site", *sys.path[1:]])))
    assert f"pip install '.[{extra}]'" in done.err and listing() == ["in", "site"]
