"""Commands seldom collect garbage, so a piece of work must let go of its arrays without that."""

import gc
import tracemalloc

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck, given_as
from tests.support.files import noise, write_usp

CASES = {
    "azfilt": {"start": 10, "end": 200},
    "stack3d": {},
    "stack3d -swt": {"semblance_weighted": True, "hamming": True},
    "stackc": {"power": 2},
    "stat3d": {"fdead": True},
    "piestkt": {"cards": deck(filt=(10, 5, 4, 10, 45, 60)), "velocity": "speed"},
}


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_no_arrays_wait_for_the_garbage_collector(case, threads, way, block_bytes):
    block_bytes(40_000)
    write_usp("in", noise(30, 60, 300), {"DphInd": np.arange(1800) // 20 + 1, "SrPtXC": 5})
    write_usp("speed", np.linspace(2000, 2600, 300))

    def run():
        with given_as(way, "in") as name:
            getattr(uspjob, case.split()[0])(name, "out", threads=threads, **CASES[case])

    def array_bytes():
        of_numpy = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([of_numpy]).traces)

    run()
    gc.disable()
    tracemalloc.start()
    try:
        run()
        waiting = array_bytes()
        gc.collect()
        assert waiting == array_bytes()
    finally:
        tracemalloc.stop()
        gc.enable()
