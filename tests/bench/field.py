"""The benchmark's field records: gathers with events, 3D shots, and the shared lines."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.bench.cases import RAW_LINE
from tests.support.files import noise, segy_file_header, su_bytes
from tests.support.land import hyperbolas

EVENTS = [(0.3 * n, 1500 + 130 * n) for n in range(1, 20)]


def events(name, scale):
    """240 gathers of 60 traces."""
    offsets = 100 + 50 * np.arange(60)
    samples = hyperbolas(offsets, EVENTS, 1500)
    for cmp in range(240 * scale):
        yield su_bytes(samples + noise(60, 1500, seed=cmp), {(21, "i"): cmp + 1, (37, "i"): offsets}, "=")


def breaks(name, scale):
    """150 shots into a rolling spread of 160 stations, over slow ground of changing thickness."""
    yield segy_file_header(450)
    times, offsets = np.arange(450) * 0.004, 20 * np.r_[-80:0, 1:81]
    for shot in range(150 * scale):
        source = 2000 + 40 * shot
        delays = 0.05 + 0.01 * (np.sin(source / 300) + np.sin((source + offsets) / 300))
        cycles = 30 * (times - np.minimum(np.abs(offsets) / 900, np.abs(offsets) / 2300 + delays)[:, None]).clip(0)
        words = {(9, "i"): shot + 1, (13, "i"): 1 + np.arange(160), (73, "i"): source, (81, "i"): source + offsets}
        yield su_bytes(np.sin(2 * np.pi * cycles) * np.exp(-cycles) + 0.05 * noise(160, 450, seed=shot), words, ">")


def patch(name, scale):
    """280 shots into a rolling patch of 10 lines by 60 stations. Seismic Unix gets the bins too."""
    samples, (line, station) = noise(600, 1500), np.indices((10, 60)).reshape(2, -1)
    for shot in range(280 * scale):
        column, row = divmod(shot, 40)
        source, receivers = (
            1525 + 200 * column + 1j * (725 + 50 * row),
            50 * (station + 4 * column) + 200j * (line + row // 4),
        )
        words = {
            (9, "i"): shot + 1,
            (73, "i"): source.real,
            (77, "i"): source.imag,
            (81, "i"): receivers.real,
            (85, "i"): receivers.imag,
        }
        if name.startswith("binned"):
            words[21, "i"] = (source + receivers).imag // 50 * 10_000 + (source + receivers).real // 50
            words[37, "i"] = np.abs(receivers - source)
        yield su_bytes(samples, words, "=")


def shots(name, scale):
    """200 shots of 120 channels, whose positions may scatter by a metre."""
    random, samples = np.random.default_rng(0), hyperbolas(25 * np.arange(-60, 60), EVENTS, 750)
    yield segy_file_header(750)
    for shot in range(200 * scale):
        source, receivers = (
            100 * each + name.startswith("scattered") * random.normal(0, 100, np.shape(each))
            for each in (25 * shot + 2000, 25 * (shot + np.arange(20, 140)))
        )
        yield su_bytes(samples, {(9, "i"): shot + 1, (71, "h"): -100, (73, "i"): source, (81, "i"): receivers}, ">")


def modelled(name, scale):
    """The marine line or the hill line of seed 1, end to end as often as the scale says."""
    script, spacing = {"marine.sgy": (RAW_LINE, 24), "hills.sgy": (RAW_LINE.with_name("hill_line.py"), 40)}[name]
    with tempfile.TemporaryDirectory() as folder:
        if not (known := Path("..", name)).exists():
            subprocess.run([sys.executable, script, folder, "1"], check=True)
        content = (known if known.exists() else Path(folder, "shots.sgy")).read_bytes()
    rows = (
        np.frombuffer(content, np.uint8, offset=3600).reshape(-1, 240 + 4 * int.from_bytes(content[3220:3222])).copy()
    )
    words = rows[:, :240].view(">i4")
    steps = {2: words[:, 2].max(), **dict.fromkeys((18, 20), words[:, 18].max() - words[:, [18, 20]].min() + spacing)}
    yield content[:3600]
    for _ in range(scale):
        yield rows.tobytes()
        for word, step in steps.items():
            words[:, word] += step


MAKERS = {"breaks.sgy": breaks, "events.su": events, "patch.su": patch, "binned-patch.su": patch}
MAKERS |= {"regular.sgy": shots, "scattered.sgy": shots, "marine.sgy": modelled, "hills.sgy": modelled}
