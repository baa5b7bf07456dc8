"""A copy's count of samples that are not finite, whose first look is at one byte of each."""

import itertools

import numpy as np
import pytest

from tests.support.commands import sh
from tests.support.files import noise, write_segy
from uspjob.formats.traces.layout import Layout
from uspjob.formats.writing.trace_buffer import TraceBuffer


def is_finite(word, kind):
    if kind == "f4":
        return word >> 23 & 0xFF != 0xFF
    return (word & 0xFFFFFF) * 16.0 ** ((word >> 24 & 0x7F) - 70) < 2.0**128


@pytest.mark.parametrize("kind, order, given", list(itertools.product(["f4", "ibm4"], "<>", "<>")))
def test_one_sample_with_any_sign_and_exponent_is_judged_alone(kind, order, given):
    random = np.random.default_rng(1)
    rows = TraceBuffer(Layout("segy", order, 37, kind), 4, np.dtype(given + "f4"))
    for top, rest in itertools.product(range(256), [0, 1, 0x7FFFFF, 0x800000, 0x800001, 0xFFFFFF]):
        # The headers, and the row that is not in use, look like NaNs.
        rows.content[:] = 0xFF
        words = rows.stored.view(order + "u4")
        words[:3] = random.integers(0x3C000000, 0x44000000, (3, 37))
        trace, word = random.integers(3), top << 24 | rest
        words[trace, random.choice([0, 1, 20, 36])] = word
        with np.errstate(all="ignore"):
            counts = rows.count_not_finite(3)
        wanted = [int(each == trace and not is_finite(word, kind)) for each in range(3)]
        assert ([0, 0, 0] if counts is None else counts.tolist()) == wanted, hex(word)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("written", ["big", "little"])
def test_infinities_do_not_cancel_and_a_null_is_finite(order, written):
    samples = noise(3, 50)
    samples[0, 0], samples[1, 4:6], samples[2, -1] = -3.4e38, (np.inf, -np.inf), 1e30
    write_segy("in", samples, order=order)
    assert "2 live samples are NaN or infinite" in sh(f"uspjob convert in out.su --byte-order {written}").err
    stored = np.fromfile("out.su", (">" if written == "big" else "<") + "f4").reshape(3, 110)[:, 60:]
    assert np.array_equal(stored, samples)
