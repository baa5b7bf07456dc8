"""No number that a flag or a card takes gives a traceback, a hang, a lack of memory or a silent blank."""

import sys
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import every_program
from tests.support.commands import ROOT, environment, sh
from uspjob import programs


@pytest.mark.parametrize("name", [*programs.names(), "plot"])
@pytest.mark.long
def test_every_numeric_flag_and_field(name):
    assert sh(f"{sys.executable} -m tests.support.absurd {name}", env=environment(PYTHONPATH=str(ROOT))).out == ""


@pytest.mark.parametrize(
    "line, status, cause",
    [
        ("cmpstatic -VTtable --max-shift 100000", 1, "--max-shift 100000 is longer than its traces, 720 ms"),
        ("cmpdix -VTtable --lateral-smoothing 1e9", 2, "--lateral-smoothing: 1e9 is past the limit of 1e+07"),
        ("cmpdix -VTtable --depth 1e300", 2, "--depth: 1e300 is past the limit"),
        ("cmpbin --coordinate-scale 1e300", 2, "--coordinate-scale: 1e300 is past the limit"),
        ("trfilt --band 0.008,0.016,0.06,0.08", 1, "lies below 1.39 Hz"),
        ("trstatic --replacement-velocity 1500 --datum 5000", 1, "at least 4946 from its surface"),
        ("stackc -pw100", 1, "too large for 32-bit floats"),
        ("pwmigrate -VTspeed --dz 0.001", 1, "give a larger --dz"),
    ],
)
def test_the_refusal_names_the_flag(line, status, cause):
    every_program.write_inputs(line.split()[0], "ibm")
    assert cause in sh(f"{line} -Nin -Oout", status).err and not Path("out").exists()


def test_a_vast_number_still_means_no_limit():
    every_program.write_inputs("stackc", "ibm")
    assert np.array_equal(uspjob.stackc("in", d2neg=-1e30, d2pos=1e30).samples, uspjob.stackc("in").samples)
