"""Ctrl-C at any moment, and files with awkward names."""

import signal
import sys
from pathlib import Path

import pytest

import uspjob
from tests.support.commands import environment, sh, startjob
from tests.support.files import noise, write_segy, write_usp

# Python runs this before the command's script.
HOOK = """
import os, signal, sys

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        {how}

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
"""
PLAIN = "signal.raise_signal(signal.SIGINT)"
# As a compiled module does when it is interrupted while it loads.
DISGUISED = f"exec('try: {PLAIN}\\nexcept BaseException: raise ImportError from None')"


@pytest.mark.parametrize(
    "line, module, how",
    [
        *((line, "uspjob.version", PLAIN) for line in ("stack3d", "startjob job", "uspjob info -", "catpat land")),
        ("trgain --balance", "uspjob.parameters", PLAIN),
        *(("stackc -Oout", "numpy", how) for how in (PLAIN, DISGUISED, "Finalized()")),
    ],
)
def test_ctrl_c_while_a_command_loads(line, module, how):
    Path("sitecustomize.py").write_text(HOOK.format(module=module, how=how))
    done = sh(f"exec {line}", -signal.SIGINT, environment(PYTHONPATH="."))
    assert "Exception" not in done.err and not Path("out").exists()


def test_a_program_that_uses_the_library_keeps_its_own_ctrl_c():
    code = "import signal; signal.signal(2, signal.default_int_handler); import uspjob; print(signal.getsignal(2))"
    assert "default_int_handler" in sh(f"{sys.executable} -c '{code}'").out


def test_a_newline_in_a_name_stays_out_of_the_headers():
    write_usp("two\nlines\t", noise(3, 8), history=[b"another tool's\r\nentry"])
    uspjob.tredit("two\nlines\t", "out.sgy")
    text = Path("out.sgy").read_bytes()[:3200].decode("cp037")
    assert text.isprintable() and "-Ntwo\\nlines\\t" in text


@pytest.mark.parametrize("runner", ["sh", "startjob"])
def test_a_file_whose_name_starts_with_a_dash(runner):
    write_segy("a.sgy", noise(3, 8)), write_segy("-b.sgy", noise(2, 8))
    Path("job").write_text('tredit -N "$@" -Oout.sgy\nuspjob convert "$@" copy.sgy\n')
    sh(f"{runner} job a.sgy -b.sgy")
    assert len(uspjob.read("out.sgy")) == len(uspjob.read("copy.sgy")) == 5
    assert "unknown flag -c.sgy" in startjob("tredit -N a.sgy -c.sgy -Oout.sgy", 2).err
