"""Scores the land and marine patterns and pwtomo on the shared lines, in the current folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import catpat
import uspjob
from tests.bench import refraction
from tests.bench.__main__ import once
from tests.bench.cases import FIELD, MODELLER, RAW_LINE
from tests.support.files import DEAD


def job(folder, pattern, line):
    """Prints each step's time."""
    os.makedirs(folder, exist_ok=True), Path(folder, "job").write_text(catpat.pattern(pattern))
    timing = once(Path(folder), f"{line} 2> said", watched=True)
    log = Path(folder, "job.log").read_text().rpartition(" runs job ")[2]
    for text, seconds in re.findall(r"step \d+, line \d+:(.*?)step \d+ done in ([\d.]+)", log, re.DOTALL):
        print(f"  {float(seconds):7.1f} s  {' | '.join(re.findall(r'(?m)^  (?:[|] )?([a-z0-9]+)', text))}")
    print(f"{folder}: {timing.seconds:.1f} s, {timing.megabytes:.0f} MB", flush=True)
    return timing


def of_some_traces(folder, is_kept):
    """The stack and the image that the job makes of those, with the same statics and velocities."""
    data = uspjob.read(f"{folder}/prepared.sgy")
    data.headers["StaCor"] = np.where(is_kept(data.headers), data.headers["StaCor"], DEAD)
    shutil.copytree(folder, "part", dirs_exist_ok=True)
    uspjob.write("part/prepared.sgy", data), once(Path("part"), "from=stack startjob job 2> said")
    return [uspjob.read(f"part/{name}.sgy") for name in ("stack", "image")]


def land(number):
    import score_field

    folder = f"line{number}"
    job(folder, "land", f"startjob job {FIELD}/forge-{number}")
    signal = uspjob.read(f"{folder}/signal.sgy").samples
    print(
        f"{folder}: signal {signal[:, 150:325].mean():.2f} from 0.6 to 1.3 s, {signal[:, -125:].mean():.3f} at the end"
    )
    (odd, first), (even, second), (near, _), (far, _) = (
        of_some_traces(folder, is_kept)
        for is_kept in (
            lambda headers: np.unique(headers["SrPtXC"], return_inverse=True)[1] % 2 == 1,
            lambda headers: np.unique(headers["SrPtXC"], return_inverse=True)[1] % 2 == 0,
            lambda headers: np.abs(headers["DstSgn"]) < 750,
            lambda headers: np.abs(headers["DstSgn"]) > 850,
        )
    )
    seconds = odd.axis[1] / 1000
    print(
        f"{folder}: stack {score_field.of_stacks(odd.samples, even.samples, seconds):.3f}, "
        f"image {score_field.of_images(first.samples, second.samples, first.axis[1]):.3f}, "
        f"near against far {score_field.of_offsets(near.samples, far.samples, seconds):.3f}",
        flush=True,
    )


def hills(seed):
    import score_hills

    folder = refraction.hill_line(seed)
    job(folder, "land", "datum=1000 startjob job shots.sgy")
    image, earth = uspjob.read(f"{folder}/image.sgy"), np.load(f"{folder}/earth.npz")["velocity"]
    found = score_hills.scores(image.samples, image.headers["CDPBCX"], 1000, image.axis[1], earth)
    print("{}: focus {:.3f}, false structure {:.1f} m, too deep by {:.1f} m".format(folder, *found), flush=True)


def on_the_earths_grid(data, traces, is_image=False):
    """24 m by 12 m."""
    values, depths = data.samples, data.axis
    if is_image:
        values = np.fft.irfft(np.fft.rfft(values, 2 * len(depths)), 8 * len(depths))[:, : 4 * len(depths)]
        depths = np.arange(values.shape[1]) * depths[1] / 4
    rows = np.abs(data.headers["CDPBCX"] - 24 * np.arange(traces)[:, None]).argmin(axis=1)
    return np.array([np.interp(np.arange(0, depths[-1], 12), depths, trace) for trace in values[rows]])


def marine(seed):
    import raw_line
    import score_raw

    if not os.path.exists(f"raw{seed}/earth.npy"):
        subprocess.run([sys.executable, RAW_LINE, f"raw{seed}", str(seed)], check=True)
    whole, earth = job(f"raw{seed}", "marine", "startjob job shots.sgy"), np.load(f"raw{seed}/earth.npy")
    model, image = (
        on_the_earths_grid(uspjob.read(f"raw{seed}/{name}.sgy"), len(earth), name == "image")
        for name in ("velocity", "image")
    )
    focus, phase, shift = score_raw.focus(image, model, earth, 12, raw_line.density(earth))
    print(
        f"seed {seed}: focus {focus:.3f}, depth error {score_raw.depth_error(model, earth, 12):.2%}, "
        f"{phase:.0f} degrees, {shift} ms"
    )
    if seed == 1:
        one = once(
            Path("raw1"),
            "(pwsynth -Nprepared.sgy -VTvelocity.sgy --angles auto | pwmigrate -VTvelocity.sgy -Oout) 2> said",
            True,
        )
        print(f"the marine job / one migration: {whole.seconds / one.seconds:.2f}", flush=True)


def marmousi():
    import score_raw

    if not os.path.exists("marm/earth.npy"):
        subprocess.run([sys.executable, MODELLER, "marm"], check=True)
    earth, model = np.load("marm/earth.npy"), uspjob.read("marm/velocity.sgy")
    model.samples[:] = np.polyval(np.polyfit(np.arange(256), 1 / (1 / earth).mean(axis=0), 1), np.arange(256))
    sections = uspjob.pwsynth("marm/shots.sgy", sources="line", reference_velocity=1500)
    found = uspjob.pwtomo(sections, velocity=model, steps=30, printout="marm/said", plot="marm/tomography.png")
    errors = (score_raw.depth_error(each.samples, earth, 12) for each in (model, found))
    print("Marmousi, from a gradient: depth error {:.1%}, and after pwtomo {:.1%}".format(*errors))


if __name__ == "__main__":
    if not RAW_LINE.exists():
        sys.exit("the shared lines and their scores are absent")
    sys.path += [str(FIELD), str(RAW_LINE.parent)]
    for name, score in {
        **{f"land {n}": lambda n=n: land(n) for n in (301, 302)},
        **{f"hills {n}": lambda n=n: hills(n) for n in range(1, 6)},
        **{f"marine {n}": lambda n=n: marine(n) for n in range(1, 6)},
        "marmousi": marmousi,
        "refraction": refraction.scores,
    }.items():
        if re.search(sys.argv[1], name):
            score()
