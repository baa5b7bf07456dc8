"""Runs a job in this process, which is far quicker than starting commands, and gives what it said."""

import warnings
from pathlib import Path

import uspjob


def said_by(text):
    """The job's log, which has its printouts and its warnings."""
    Path("heard.log").unlink(missing_ok=True)
    Path("heard").write_text(text + "\n")
    with warnings.catch_warnings(action="ignore"):
        uspjob.run_job("heard")
    return Path("heard.log").read_text()
