"""SPS lines, written by the standard's Fortran formats, and a small area to describe with them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np


class Point(NamedTuple):
    line: float | str
    point: float
    x: float
    y: float
    elevation: float
    index: int = 1
    static: int = 0
    depth: float = 0
    uphole: int = 0
    code: str = "G1"


class Relation(NamedTuple):
    record: int
    source: Point
    channels: tuple
    first: Point
    last: Point
    increment: int = 1


def _name(line, point, revision):
    if revision == "2.1":
        return f"{line:10.2f}{point:10.2f}"
    return f"{line if isinstance(line, str) else format(line, 'g'):<16}{point:8.8g}"


def point_line(letter, own, revision="2.1"):
    is_new = revision == "2.1"
    return (
        f"{letter}{_name(own.line, own.point, revision)}{'  ' * is_new}{own.index}{own.code:2}{own.static:4}"
        f"{own.depth:4.1f}{350:4}{own.uphole:2}{'':{6 if is_new else 4}}{own.x:9.1f}{own.y:10.1f}{own.elevation:6.1f}"
        "123235959"
    )


def relation_line(own, revision="2.1"):
    record, channel = (8, 5) if revision == "2.1" else (4, 4)
    last = f"{own.last.point:10.2f}" if revision == "2.1" else f"{own.last.point:8.8g}"
    return (
        f"XB79480{own.record:{record}}11{_name(own.source.line, own.source.point, revision)}{own.source.index}"
        f"{own.channels[0]:{channel}}{own.channels[1]:{channel}}{own.increment}"
        f"{_name(own.first.line, own.first.point, revision)}{last}{own.first.index}"
    )


def header(revision="2.1", unit="METRES"):
    stated = "SPS 2.1;" if revision == "2.1" else "SPS001,01.10.90;"
    return [f"{'H00 SPS format version num.':32}{stated}", f"{'H20 Description of grid units':32}{unit};"]


def sps_texts(sources, receivers, relations, revision="2.1", unit="METRES"):
    lines = {
        "a.s": [point_line("S", each, revision) for each in sources],
        "a.r": [point_line("R", each, revision) for each in receivers],
        "a.x": [relation_line(each, revision) for each in relations],
    }
    return {name: "".join(f"{line:80}\n" for line in header(revision, unit) + own) for name, own in lines.items()}


def write_sps(*parts, **more):
    texts = sps_texts(*parts, **more)
    for name, text in texts.items():
        Path(name).write_text(text)
    return list(texts)


def area(seed=0):
    """Sources, receivers and relations; and for each trace its record, channel, source and receiver. The second line is
    cabled backwards. The points step by a quarter. The last shot is fired again, after a geophone has been moved."""
    random = np.random.default_rng(seed)

    def point(line, number, x, y, index=1, **more):
        x, y, elevation = np.round((500_000 + x, 4_100_000 + y, 400) + random.uniform(-4, 4, 3), 1).tolist()
        return Point(line, number, x, y, elevation, index, int(random.integers(-40, 0)), **more)

    lines = [[point(10 + 2.5 * row, 101 + step / 4, 25 * step, 200 * row) for step in range(12)] for row in range(3)]
    moved = point(10, 101.75, 75, 9, index=2)
    holes = [{"depth": depth, "uphole": uphole, "code": "E1"} for depth, uphole in ((12.5, 14), (9, 11), (6.1, 8))]
    sources = [point(501, 7.5 + shot, 60, 50 + 100 * shot, **holes[shot]) for shot in range(3)]
    sources.append(point(501, 9.5, 70, 255, index=2, **holes[0]))
    relations, traces = [], []
    for shot, source in enumerate(sources):
        live = [own[shot : shot + 8] for own in lines]
        runs = [live[0], live[1][::-1], live[2]] if shot < 3 else [[moved], live[0][1:], live[1][::-1], live[2]]
        channel = 1
        for run in runs:
            relations.append(Relation(41 + shot, source, (channel, channel + len(run) - 1), run[0], run[-1]))
            traces += [(41 + shot, channel + at, source, receiver) for at, receiver in enumerate(run)]
            channel += len(run)
    return sources, [each for own in lines for each in own] + [moved], relations, traces
