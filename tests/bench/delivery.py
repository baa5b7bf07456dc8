"""The benchmark's delivery: the same records as SEG-D and as SEG-Y, and their SPS files."""

import math

import numpy as np

from tests.support import segd
from tests.support.files import noise, segy_file_header, su_bytes
from tests.support.sps import Point, Relation, header, point_line, relation_line

RECORDS, LINES, STATIONS, SAMPLES = 280, 10, 60, 1500


def each_record(name, scale):
    """280 of 2 auxiliary and 600 seismic channels. SEG-D has seven extensions to a trace, and must be descaled."""
    samples = noise(2 + LINES * STATIONS, SAMPLES)
    stations = [(1 + line, 1 + station) for line, station in np.ndindex(LINES, STATIONS)]
    both = {"extensions": 7, "power": -11.5}
    sets = [segd.floats(samples[:2], kind=0x20, **both), segd.floats(samples[2:], stations=stations, **both)]
    for number in range(1, 1 + RECORDS * scale):
        if name.endswith(".sgd"):
            yield segd.record(sets, number, revision=1, source=(1, number))
        else:
            words = {
                (9, "i"): number,
                (13, "i"): np.arange(-1, len(samples) - 1),
                (29, "h"): [4, 4] + [1] * len(stations),
            }
            yield su_bytes(samples, words, ">")


def one_file(name, scale):
    yield segy_file_header(SAMPLES) * name.endswith(".sgy")
    yield from each_record(name, scale)


def folder(name, scale):
    for record in each_record(name, scale):
        yield segy_file_header(SAMPLES) * name.endswith(".sgy") + record


def sps(name, scale):
    """A rolling patch. For `million`, it goes on until there are so many relations."""
    count = 10**6 // LINES if name.startswith("million") else RECORDS * scale
    across = math.isqrt(count)

    def receiver(line, station):
        return Point(1 + line, 1 + station, 500_000 + 50.1 * station, 4_000_000 + 200.1 * line, 300.5)

    shots = [divmod(number, across) for number in range(count)]
    sources = [receiver(row + 4, column + 30)._replace(depth=9.5, uphole=12) for row, column in shots]
    lines = header() + [point_line("S", each) for each in sources]
    lines += [point_line("R", receiver(*each)) for each in np.ndindex(count // across + LINES, across + STATIONS)]
    yield "".join(f"{line}\n" for line in lines).encode()
    for number, ((row, column), source) in enumerate(zip(shots, sources, strict=True), 1):
        for line in range(LINES):
            ends = receiver(row + line, column), receiver(row + line, column + STATIONS - 1)
            channels = STATIONS * line + 1, STATIONS * (line + 1)
            yield f"{relation_line(Relation(number, source, channels, *ends))}\n".encode()


MAKERS = {"records.sgd": one_file, "records.sgy": one_file, "patch.sps": sps, "million.sps": sps}
# Each gives the files of a folder.
FOLDER_MAKERS = {"folder.sgd": folder, "folder.sgy": folder}
