"""Scores shotpick and shottomo on the shared lines, in the current folder. pyGIMLi runs beside them if it is installed
in the Python that PYGIMLI names."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import uspjob
from tests.bench.cases import FIELD, MODELLER
from tests.support.refraction import velocities_at

MISTIMED = (6, 8, 9, 25)
PEERS_FLAGS = {
    "koenigsee.sgt": (5e-4, {"secNodes": 3, "paraMaxCellSize": 5, "zWeight": 0.2}),
    "refrapy/picks.sgt": (1e-3, {"lam": 100, "zWeight": 0.2, "vTop": 300, "vBottom": 3000}),
}
PEER = """
from pygimli.physics import traveltime
data = traveltime.load("kept.sgt")
data["err"] = [{}] * data.size()
manager = traveltime.TravelTimeManager(data)
speeds = manager.invert(**{})
times = traveltime.simulate(manager.paraDomain, traveltime.load("all.sgt"), vel=speeds, secNodes=3, returnArray=True)
open("theirs", "w").write(" ".join(map(str, times)))
"""


def unified(path):
    """Its lines up to the count of the times; its points; and its rows of source, receiver and time."""
    lines = Path(path).read_text().splitlines()
    count = int(lines[0].split()[0])
    return lines[: count + 2], np.loadtxt(lines[2 : count + 2]), np.loadtxt(lines[count + 4 :])[:, :3]


def share_within(picks, keys, wanted):
    """Of 2 ms. A trace that is left out counts as a miss."""
    found = dict(zip(keys, picks["time"], strict=True))
    return np.mean([abs(found.get(key, np.inf) - 1000 * seconds) <= 2 for key, seconds in wanted.items()])


def fontaines():
    folder = FIELD / "fontaines"
    tables = {"sources": folder / "shots.geo", "receivers": folder / "receivers.geo"}
    picks = uspjob.shotpick(uspjob.trgeom(folder, cards=[uspjob.Record(23, source=21)], **tables))
    records = np.unique(picks["record"])
    theirs = {(records[int(shot) - 1], channel): t for shot, channel, t, *_ in np.loadtxt(folder / "picks.dat")}
    wanted = {key: t for key, t in theirs.items() if key[0] not in MISTIMED}
    return share_within(picks, picks[["record", "channel"]].tolist(), wanted)


def refrapy():
    picks = uspjob.shotpick(FIELD / "refrapy")
    _, points, rows = unified(FIELD / "refrapy/picks.sgt")
    wanted = {(points[int(s) - 1, 0], points[int(g) - 1, 0]): t for s, g, t in rows}
    return share_within(picks, picks[["source_x", "receiver_x"]].tolist(), wanted)


def withheld(name):
    """In ms: the rms misfit of every fifth pick, in a model of the others; and the seconds that the model took."""
    head, _, rows = unified(FIELD / name)
    for path, own in (("all.sgt", rows), ("kept.sgt", np.delete(rows, np.s_[::5], 0))):
        np.savetxt(path, own, "%.10g", header="\n".join([*head, str(len(own)), "#s g t"]), comments="")
    begun = time.perf_counter()
    command = Path(sys.executable).with_name("shottomo")
    subprocess.run([command, "--picks", "kept.sgt", "-Omodel.sgy"], check=True, capture_output=True)
    seconds = time.perf_counter() - begun
    uspjob.shottomo(picks="all.sgt", velocity="model.sgy", steps=0, times="ours.sgt")
    return misfit(unified("ours.sgt")[2][:, 2], rows), seconds


def misfit(times, rows):
    return 1000 * np.sqrt(np.mean((times - rows[:, 2])[::5] ** 2))


def line_302():
    """The number of its picks, and their median misfit."""
    picks = uspjob.shotpick(FIELD / "forge-302")
    uspjob.shottomo(picks=picks, times="times.csv")
    return len(picks), np.median(np.abs(np.loadtxt("times.csv", delimiter=",", skiprows=1)[:, 2] - picks["time"]))


def hill_line(seed):
    """Its folder."""
    if not os.path.exists(f"hill{seed}/earth.npz"):
        subprocess.run([sys.executable, MODELLER.with_name("hill_line.py"), f"hill{seed}", str(seed)], check=True)
    return f"hill{seed}"


def hills(seed):
    """The share of the traces that are picked, and the error in the time down through the top 100 m, about its mean."""
    folder = hill_line(seed)
    shots, earth = uspjob.read(f"{folder}/shots.sgy"), np.load(f"{folder}/earth.npz")
    picks, columns = uspjob.shotpick(shots), np.arange(100, 1100, 4)
    found = velocities_at(uspjob.shottomo(picks=picks), 400_000 + 5 * columns, np.arange(2.5, 100, 5))
    true = earth["velocity"][columns[:, None], earth["ground"][columns, None] + np.arange(20)]
    errors = (5000 / found - 5000 / true).sum(axis=1)
    return len(picks) / len(shots), errors.mean(), errors.std(), (5000 / true).sum(axis=1).std()


def scores():
    warnings.simplefilter("ignore", uspjob.DataWarning)
    print(f"picks within 2 ms of the people's: Fontaines {fontaines():.2f}, Refrapy {refrapy():.2f}")
    for name, flags in PEERS_FLAGS.items():
        print("{}: withheld picks miss by {:.2f} ms, in {:.2f} s".format(name, *withheld(name)), flush=True)
        if python := os.environ.get("PYGIMLI"):
            begun = time.perf_counter()
            subprocess.run([python, "-c", PEER.format(*flags)], check=True, capture_output=True)
            seconds = time.perf_counter() - begun
            print(f"  pyGIMLi: {misfit(np.loadtxt('theirs'), unified('all.sgt')[2]):.2f} ms, in {seconds:.1f} s")
    print("line 302: {} picks, with a median misfit of {:.1f} ms".format(*line_302()))
    for seed in range(1, 6):
        text = "hill line {}: {:.0%} picked; the top 100 m err by {:.1f} ms, and {:.1f} about that, of {:.1f}"
        print(text.format(seed, *hills(seed)), flush=True)
