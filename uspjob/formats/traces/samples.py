"""Stored samples as float32."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces.layout import Layout

# The samples that are converted at once, which should stay in the cache.
_IBM_TILE = 2**16


def stored_view(content: Array, layout: Layout) -> Array:
    """Rows of bytes as rows of stored samples. Three-byte samples have no numpy type and stay bytes."""
    if layout.sample_type[-1] == "3":
        return content
    return content.view(
        (layout.sample_order or layout.order) + layout.sample_type.replace("ibm", "u").replace("gain", "u")
    )


def decode(stored: Array, layout: Layout, out: Array | None = None) -> Array:
    if out is None:
        out = np.empty((len(stored), layout.samples), np.float32)
    if layout.sample_type == "f4":
        out[...] = stored
        return out
    # What float32 cannot hold becomes infinite, and is counted as such.
    with np.errstate(all="ignore"):
        if layout.sample_type == "ibm4":
            rows = max(1, _IBM_TILE // layout.samples)
            for first in range(0, len(stored), rows):
                decode_ibm(stored[first : first + rows], out[first : first + rows])
        elif layout.sample_type == "gain4":
            # A byte of gain G and a 16-bit integer I make I · 2**-G.
            words = stored.astype(np.uint32)
            np.ldexp(words.astype(np.int16), -(words >> 16 & 0xFF).astype(np.int32), out=out)
        elif layout.sample_type[-1] == "3":
            out[...] = three_byte_integers(stored, layout.sample_order or layout.order, layout.sample_type[0])
        else:
            out[...] = stored
    return out


def count_not_finite(stored: Array, layout: Layout) -> Array | None:
    """The number of NaN and infinite samples in each trace, or None if there are none."""
    if layout.sample_type[:-1] in ("u", "i", "gain") or not stored.size:
        return None
    if layout.sample_type != "f8":
        # Look at the exponents where they lie, without swapping bytes. IBM passes float32 at 16**32.
        bits = np.array(0x7F800000 if layout.sample_type == "f4" else 0x60000000, stored.dtype.byteorder + "u4")
        exponent = bits.view(np.uint32)
        if (stored.view(np.uint32) & exponent).max() != exponent:
            return None
    return np.count_nonzero(~np.isfinite(decode(stored, layout)), axis=1)


def decode_ibm(stored: Array, out: Array) -> None:
    """sign · fraction · 16**(e - 70). The seven bits of e, read as an IEEE float, are 2**(2e - 127)."""
    words = stored.astype(np.uint32)
    part = words & 0x00FFFFFF
    out[...] = part.view(np.int32)
    out *= np.float32(2.0**-26)
    out *= np.bitwise_and(words, 0x7F000000, out=part).view(np.float32)
    out *= np.bitwise_and(words, 0xFF000000, out=part).view(np.float32)


def ibm_words(values: Array) -> Array:
    fraction, exponent = np.frexp(np.abs(values).astype(np.float64))
    sixteens = -(-exponent // 4)
    digits = np.ldexp(fraction, 24 + exponent - 4 * sixteens).astype(np.uint32)
    return np.where(digits, (sixteens + 64).astype(np.uint32) << 24 | digits | (values < 0).astype(np.uint32) << 31, 0)


def three_byte_integers(stored: Array, order: str = ">", kind: str = "i") -> Array:
    """From rows of bytes. Their `kind` is i, or u for unsigned."""
    triples = stored.reshape(len(stored), stored.shape[1] // 3, 3)
    words = np.zeros((*triples.shape[:2], 4), np.uint8)
    words[..., :3] = triples if order == ">" else triples[..., ::-1]
    return words.view(f">{kind}4")[..., 0] >> 8
