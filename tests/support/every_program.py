"""A small input for each program, and flags with which it runs there, if it needs any."""

import warnings
from pathlib import Path

import numpy as np

import uspjob
from tests.support.commands import deck
from tests.support.files import noise
from tests.support.land import hyperbolas, ricker, write_survey
from uspjob import programs

FLAGS = dict.fromkeys(programs.names(), "") | {
    "azfilt": "-as90 -ae270 --printout counts",
    "cmpdix": "-VTtable",
    "cmpmigrate": "-VTtable --fmax 40",
    "cmpnmo": "-VTtable",
    "cmpsignal": "-VTtable",
    "cmpstatic": "-VTtable",
    "piestkt": "--cards deck -VTspeed",
    "pwmigrate": "-VTspeed --fmax 30",
    "pwsynth": "--reference-velocity 1500 --angles=-10:10:5",
    "pwtomo": "-VTspeed --steps 1",
    "shotroll": "--velocity 1000",
    "shottomo": "--picks picks --steps 2",
    "trdecon": "--average shot",
    "trdepth": "-VTtable --dz 5",
    "tredit": "--despike --kill-noisy --interval 8 --keep PrTrNm=2:",
    "trfilt": "--whiten",
    "trgain": "--agc 200",
    "trgeom": "--sources stations --receivers stations --source-station DphInd --receiver-station PrTrNm",
    "trhead": "--set=SrPtXC=SrPtXC+n/4 --set=CDP=DphInd+1",
    "trmath": "--formula=a+t+offset",
    "trmute": "-VTtable --coherence",
    "trsort": "--by=DphInd,-DstSgn",
    "trstatic": "--replacement-velocity 1500",
}
# What these write is text.
MAKE_TABLES = ("cmpvel", "shotpick")
NEEDS_SECTIONS = ("pwmigrate", "pwtomo")


def write_side_inputs():
    Path("table").write_text("10 300 1800\n10 550 2050\n30 300 1850\n")
    Path("stations").write_text("0 1000 200 50\n40 2000.5 230 60\n")
    offsets = {(shot + 1, n + 1): abs(25 * n - 50 * shot) for shot in range(16) for n in range(32)}
    rows = (f"{s},{n},{min(x / 0.9, 30 + x / 2):.2f},{950 + 50 * s},{975 + 25 * n}\n" for (s, n), x in offsets.items())
    Path("picks").write_text("record,channel,time,source_x,receiver_x\n" + "".join(rows))
    Path("deck").write_text(deck(filt=(10, 5, 4, 10, 45, 60)))
    uspjob.write("speed", uspjob.DataSet(np.full(60, 2000), line={"Dz1000": 10_000}))


def write_inputs(name, kind):
    """`in` is SEG-Y of that kind: 16 shots into a fixed spread, with CMP numbers, or their stack or sections."""
    write_side_inputs()
    shot, channel = np.nonzero(noise(16, 32) < (1.3 if kind == "ragged" else 9))
    sources, receivers = 1000 + 50.0 * shot, 1000 + 25.0 * channel
    samples = 9000 * hyperbolas(receivers - sources, [(0.3, 1800), (0.55, 2050)], 180) + 500 * noise(len(shot), 180)
    words = {
        (13, "i"): channel + 1,
        (21, "i"): 2 * shot + channel + 1,
        (41, "i"): 50 + channel % 5,
        (45, "i"): 50 + 2 * shot % 5,
    }
    if name == "shotpick":
        samples += 20_000 * ricker(np.arange(180) * 0.004 - 0.03 - np.abs(receivers - sources)[:, None] / 2500)
    if name == "shotroll":
        samples += 20_000 * ricker(np.arange(180) * 0.004 - 0.05 - np.abs(receivers - sources)[:, None] / 500, 10)
    if name == "trrotate":
        words[29, "h"], receivers = 13 + channel % 2, 1000 + 50.0 * (channel // 2)
    write_survey("in", samples.round(), sources, receivers, words, code=3 if kind == "int16" else 1)
    if name in ("cmpdeliver", "cmpmigrate"):
        uspjob.stack3d("in", "in", format="segy")
    if name in NEEDS_SECTIONS:
        with warnings.catch_warnings(action="ignore"):
            uspjob.pwsynth("in", "in", reference_velocity=1500, angles="-12:12:3")
