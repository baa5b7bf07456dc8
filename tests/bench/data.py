"""Writes one of the benchmark's inputs: python -m tests.bench.data NAME SCALE, in the current folder."""

import sys
from pathlib import Path

import numpy as np

from tests.bench import delivery, field, stacks
from tests.bench.imaging import MAKERS
from tests.support.files import DEAD, noise, segy_file_header, su_bytes, usp_line_bytes, usp_trace_bytes

FOLD, CROSSLINES, LINES, SAMPLES = 60, 56, 50, 1500


def gathers(name, scale):
    """2800 gathers of 60 traces. Shot order is a rolling patch; in random order any trace may be in any bin."""
    random, size, count = np.random.default_rng(0), FOLD * CROSSLINES, FOLD * CROSSLINES * LINES * scale
    samples, order = noise(size, SAMPLES), np.arange(count)
    if name == "shots.usp":
        order = np.argsort(order // size + random.uniform(0, 10, count))
    elif name == "random.usp":
        order = random.permutation(count)
    if name.endswith(".usp"):
        yield usp_line_bytes({"NumTrc": FOLD, "NumRec": count // FOLD, "NumSmp": SAMPLES})
    elif name.endswith(".sgy"):
        yield segy_file_header(SAMPLES, code=1)
    for traces in order.reshape(-1, size):
        gather, offsets = traces // FOLD, 100 + 50 * (traces % FOLD)
        x, y = random.integers(-3000, 3000, (2, size))
        line, crossline = gather // CROSSLINES + 1, gather % CROSSLINES + 1
        if name.endswith(".usp"):
            headers = {"LinInd": line, "DphInd": crossline, "DstSgn": offsets, "SrPtXC": x, "SrPtYC": y, "RcPtXC": 1}
            headers["StaCor"] = DEAD * (random.random(size) < 0.1) * (name == "dead-gathers.usp")
            yield usp_trace_bytes(samples, headers)
        elif name.endswith(".su"):
            yield su_bytes(samples, {(21, "i"): gather + 1, (37, "i"): offsets}, "=")
        else:
            words = {(189, "i"): line, (193, "i"): crossline, (37, "i"): offsets, (73, "i"): x, (77, "i"): y}
            yield su_bytes(samples, words, ">", code=1)


def volume(name, scale):
    random, samples = np.random.default_rng(0), noise(4000, 800)
    yield usp_line_bytes({"NumTrc": 400, "NumRec": 400 * scale, "NumSmp": 800, "ILClIn": 25, "CLClIn": 25})
    for _ in range(40 * scale):
        yield usp_trace_bytes(samples, {"StaCor": DEAD * (random.random(4000) < 0.1) * name.startswith("dead")})


def sections(name, scale):
    line = {"NumTrc": 2000, "NumSmp": 1500, "Dx1000": 12_500, "Dz1000": 5000}
    x, z = np.linspace(0, 1, 2000)[:, None], np.linspace(0, 1, 1500)
    is_velocity = name == "velocity.usp"
    records = 1 if is_velocity else 31 * scale
    yield usp_line_bytes(line | {"NumRec": records})
    values = 1500 + 3000 * z + 400 * np.sin(6 * x) ** 2 * (0.3 + z) if is_velocity else noise(2000, 1500)
    yield from [usp_trace_bytes(values, {})] * records


def tiny(name, scale):
    yield usp_line_bytes({"NumTrc": 6, "NumRec": 4, "NumSmp": 10})
    yield usp_trace_bytes(noise(24, 10), {})


def main(name, scale):
    if name in delivery.FOLDER_MAKERS:
        Path(f"{name}.part").mkdir(exist_ok=True)
        for number, content in enumerate(delivery.FOLDER_MAKERS[name](name, int(scale)), 1):
            Path(f"{name}.part", f"{number}{Path(name).suffix}").write_bytes(content)
        return
    make = volume if "volume" in name else sections if name in ("angles.usp", "velocity.usp") else gathers
    make = (MAKERS | delivery.MAKERS | field.MAKERS | stacks.MAKERS | {"tiny.usp": tiny}).get(name, make)
    with open(f"{name}.part", "wb") as file:
        file.writelines(make(name, int(scale)))


if __name__ == "__main__":
    main(*sys.argv[1:])
