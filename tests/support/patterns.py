"""The patterns, cut short for a test, and as an earlier release printed them."""

import re
from pathlib import Path

import catpat


def to_the_stack(name):
    """With its signal and its summary."""
    return catpat.pattern(name).partition("cmpmigrate -N")[0] + "uspjob summary --signal signal.sgy -o summary.txt\n"


def as_released(name):
    """By commit 05aea74, without its pictures."""
    return re.sub(r"uspjob (sheet|plot) (.*\\\n)?.*", ":", (Path(__file__).parent / f"released/{name}.job").read_text())
