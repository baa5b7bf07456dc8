"""What is timed against what. Each is a line for sh, run in the data's folder; outputs are named out*."""

import math
from pathlib import Path
from typing import NamedTuple

import catpat

MODELLER = Path(__file__).resolve().parents[3] / "shared/imaging/marmousi.py"
RAW_LINE, FIELD = MODELLER.with_name("raw_line.py"), MODELLER.parents[1] / "field"
GATHERS_BYTES = 1.05e9
# The velocity under the diffractions is TOP + GRADIENT * depth. It is given at these two-way times, in seconds.
TOP, GRADIENT, KNOTS = 1500, 0.3, [step / 10 for step in range(1, 61)]


class Case(NamedTuple):
    """The baseline does this `share` of the work, and its time is scaled up to the whole."""

    name: str
    line: str
    baseline: str
    share: float = 1


def cat(name):
    return f"python -c 'import numpy'; cat {name} >/dev/null"


def cp(name):
    return f"cp --reflink=never {name} out"


def converted(name, format="segy"):
    return f"uspjob convert {name} out --format {format} 2> out1"


def whole_job(pattern, shots, commands="", flags=""):
    """In a folder of its own, which it removes. `commands` is the folder of another installation's."""
    return (
        f'shots={shots} && shots=$(realpath "$shots") && mkdir -p run && cd run && {commands}catpat {pattern} > job && '
        f'{commands}startjob {flags} job "$shots" > said 2>&1 && cd .. && rm -r run'
    )


def _piestkt_job(power):
    return f"""piestkt -Nangles.usp -Oout -VTvelocity.usp -piestkt.crd"\\
PIES ITYPE     MSTRT      MEND      MINC      IPAD     IGMIX      IPOW
         1         1         0         1         0         0         {power}
FILT    DX        DZ        F1        F2        F3        F4      RAMP
      12.5       5.0       4.0      10.0      45.0      60.0
ANGLES NUM     ANGLE BEAMWIDTH    WEIGHT
         1     -30.0      10.0       1.0
        31      30.0      10.0       1.0
"
"""


LOOP = "n=0\nwhile [ $n -lt {} ]; do\n  stackc -Ntiny.usp -Oout$n\n  n=$((n + 1))\ndone\n"
SCRIPTS = {
    "pipeline.job": "azfilt -Ngathers.usp -as10 -ae350 -P --printout out1 | "
    "azfilt -as170 -ae190 --printout out2 | stack3d -Oout\n",
    "chain.job": "trgain -Ngathers.su --agc 500 | trdecon --length 160 --average trace | trfilt --band 8,16,60,80 | "
    "cmpnmo -VTtable.txt | stack3d -Oout\n",
    "patch.job": "cmpbin -Npatch.su --printout out1 | cmpnmo -VTtable.txt | stack3d -Oout\n",
    "table.txt": "1 0 1500\n1 6000 4000\n",
    "gradient.txt": "".join(
        f"1 {1000 * time:g} {TOP * math.sqrt(math.expm1(GRADIENT * time) / (GRADIENT * time)):.2f}\n" for time in KNOTS
    ),
    "gradient.par": f"tmig={','.join(map(str, [0, *KNOTS]))}\n"
    f"vmig={','.join(f'{TOP * math.exp(GRADIENT * time / 2):.2f}' for time in [0, *KNOTS])}\n",
    "sideways.txt": "1 0 1500\n1 6000 2500\n2000 0 1800\n2000 6000 3000\n",
    "loop.job": LOOP.format(1000),
    "short-loop.job": LOOP.format(20),
    "loop.py": "import uspjob\nfor n in range(1000):\n    uspjob.stackc('tiny.usp', f'out{n}')\n",
    "ipow1.job": _piestkt_job(1),
    "ipow2.job": _piestkt_job(2),
    "imaging.job": catpat.pattern("imaging")
    .split("\n\n")[1]
    .replace("shots.sgy", "marmousi.sgy --printout out1")
    .replace("--sources point", "--sources line")
    .replace("velocity.sgy", "model.sgy")
    .replace("image.sgy", "out"),
    "ffts.py": """import json, numpy as np, scipy.fft
for shape, count in json.load(open("ffts.json")):
    waves = np.zeros(shape, np.complex64)
    for _ in range(count):
        scipy.fft.fft(waves, overwrite_x=True)
""",
    "transforms.py": """import numpy as np, scipy.fft
section = np.random.default_rng(0).standard_normal((2000, 1500), np.float32)
for _ in range(31):
    scipy.fft.irfft2(scipy.fft.rfft2(section), section.shape)
""",
    "uniform.py": """import numpy as np, scipy.ndimage
content = np.fromfile("volume.usp", np.uint8)
samples = content[1008:].view(">f4").reshape(400, 400, 865)[..., 65:]
samples[...] = scipy.ndimage.uniform_filter(samples.astype(np.float32), 7)
content.tofile("out")
""",
}

STACK3D, STACKC, STAT3D = "stack3d -Ngathers.usp -Oout", "stackc -Ngathers.usp -Oout", "stat3d -Nvolume.usp -AMEANout"
AZFILT, PIESTKT = "azfilt -Ngathers.usp -Oout -as30 -ae150 --printout out1", "startjob ipow1.job"
READ, SUSTACK, TRANSFORMS = cat("gathers.usp"), "sustack normpow=0 < gathers.su > out", "python transforms.py"
IMAGING = "startjob imaging.job 2> out2"
PWSYNTH = "pwsynth -Nmarmousi.sgy --sources line --reference-velocity 1500 --printout out1"
SUMIGPREPSPI = (
    "sumigprepspi nxo=384 nxshot=12 nz=256 dx=24 dz=12 fmax=13 f1=1.3 f2=3.4 f3=30.8 f4=36 lpad=20 rpad=20 "
    "vfile=model.bin < dozen.su > out 2> out2"
)
PROGRAMS = {"stack3d": STACK3D, "stackc": STACKC, "azfilt": AZFILT, "stat3d": STAT3D, "piestkt": PIESTKT}
CHAIN, PATCH = "startjob chain.job", "startjob patch.job"
LAND, MARINE = whole_job("land", "hills.sgy"), whole_job("marine", "marine.sgy")
SUNMO = "sunmo tnmo=0,6 vnmo=1500,4000"
SU_CHAIN = f"sugain agc=1 wagc=0.5 < gathers.su | supef maxlag=0.16 | sufilter f=8,16,60,80 | {SUNMO} | sustack > out"
CMPVEL = "cmpvel -Nevents.su -Oout --every 1 --mix 1 --velocities 1400:5000 --printout out1"
SCATTERED = "pwsynth -Nscattered.sgy -Oout --reference-velocity 1500 2> out1"
TRSORT = "trsort -Ngathers.su -Oout --by offset,cdp"
TRGEOM = "trgeom -Nrecords.sgy -Oout --sps patch.sps 2> out1"
REFRACTION = "shotpick -Nbreaks.sgy -Oout1 2> out2; shottomo --picks out1 -Oout 2> out2"
SEGDREAD = "segdread tape=records.sgd use_stdio=1 gain=1 aux=1 > out 2> /dev/null"
CMPMIGRATE = "cmpmigrate -Ndiffractions.su -VTgradient.txt --dx 12.5 -Oout 2> out1"
VOLUME_MIGRATION = "cmpmigrate -Nvolume.usp -VTtable.txt -Oout 2> out1"
FLOWS = {"chain": CHAIN, "patch": PATCH, "cmpvel": CMPVEL.replace(" --every 1 --mix 1", ""), "marine": MARINE}
FLOWS |= {"land": LAND}
FLOWS |= {"trsort": TRSORT, "cmpmigrate": VOLUME_MIGRATION, "trgeom": TRGEOM, "refraction": REFRACTION}
BARE_PIPE = "cat gathers.usp | cat >/dev/null"
TENFOLD_PEERS = {"stack3d": SUSTACK, "stackc": SUSTACK, "azfilt": cp("gathers.usp"), "stat3d": cp("volume.usp")}

CASES = [
    Case("chain / Seismic Unix", CHAIN, SU_CHAIN),
    Case("patch / susort sunmo sustack", PATCH, f"susort cdp < binned-patch.su | {SUNMO} | sustack > out"),
    *(
        Case(f"{name} / {other}", whole_job(name, shots, flags=flags), whole_job(name, shots, commands))
        for name, shots in (("land", FIELD / "forge-301"), ("marine", "marine.sgy"))
        for other, commands, flags in (("release", "$RELEASE/", ""), ("threads, on two workers", "", "--workers 2"))
    ),
    Case("cmpvel / suvelan", CMPVEL, "suvelan nv=64 fv=1400 dv=57 < events.su > out"),
    Case(
        "trhead / suchw",
        "trhead -Ngathers.su -Oout --set 'GroupX = 100 + 2 * offset'",
        "suchw key1=gx key2=offset a=100 b=2 < gathers.su > out",
    ),
    Case(
        "trmath / suop2",
        "trmath -Ngathers.su -Oout --formula 'a - 2 * b' --with others.su",
        "suop2 gathers.su others.su op=diff w2=2 > out",
    ),
    Case("trsort / susort", TRSORT, "susort offset cdp < gathers.su > out"),
    Case("trgeom / cp", TRGEOM, cp("records.sgy")),
    Case("trgeom / convert", TRGEOM, converted("records.sgy")),
    Case("trgeom, a million relations / few", TRGEOM.replace("patch.sps", "million.sps"), TRGEOM),
    Case("SEG-D / SEG-Y, one file", converted("records.sgd"), converted("records.sgy")),
    Case("SEG-D / SEG-Y, a folder", converted("folder.sgd"), converted("folder.sgy")),
    Case("SEG-D / segdread", converted("records.sgd", "su"), SEGDREAD),
    Case("trhead / cp", "trhead -Ngathers.su -Oout --set 'GroupX = 100 + 2 * offset'", cp("gathers.su")),
    Case("trdepth / cp", "trdepth -Ngathers.su -Oout -VTtable.txt --dz 10 2> out1", cp("gathers.su")),
    Case("cmpmigrate / sugazmig", CMPMIGRATE, "sugazmig dx=12.5 par=gradient.par < diffractions.su > out"),
    Case("cmpmigrate sideways / one function", CMPMIGRATE.replace("gradient", "sideways"), CMPMIGRATE),
    Case("cmpmigrate of a volume / cp", VOLUME_MIGRATION, cp("volume.usp")),
    Case("pwsynth scattered / regular", SCATTERED, SCATTERED.replace("scattered", "regular")),
    Case("imaging / sumigprepspi", IMAGING, SUMIGPREPSPI, 12 / 192),
    Case("imaging, one thread / bare FFTs", IMAGING.replace(" ", " --threads 1 ", 1), "python ffts.py"),
    Case("pwsynth / imaging", f"{PWSYNTH} -Oout", IMAGING),
    Case("stack3d / read", STACK3D, READ),
    Case("stackc / read", STACKC, READ),
    Case("stack3d / sustack", STACK3D, SUSTACK),
    Case("stackc / sustack", STACKC, SUSTACK),
    Case("stack3d of SU / sustack", STACK3D.replace(".usp", ".su"), SUSTACK),
    Case("stack3d -pw2 / read", f"{STACK3D} -pw2", READ),
    Case("azfilt / cp", AZFILT, cp("gathers.usp")),
    Case("stat3d / cp", STAT3D, cp("volume.usp")),
    Case("stat3d / uniform_filter", STAT3D, "python uniform.py"),
    Case("stat3d 31-point / default", f"{STAT3D} -apheight60 -aplength375 -apwidth375", STAT3D),
    Case("piestkt / transforms", PIESTKT, TRANSFORMS),
    Case("pipeline: startjob / sh", "startjob pipeline.job", "sh pipeline.job"),
    Case("1000 steps: startjob / Python", "startjob loop.job", "python loop.py"),
    Case("1000 steps: startjob / sh", "startjob loop.job", "sh short-loop.job", 20 / 1000),
    *(Case(f"stack3d {flag} / plain", f"{STACK3D} {flag}", STACK3D) for flag in ("-L", "-H", "-sem", "-pw4")),
    *(
        Case(f"stack3d {what} / plain", STACK3D.replace("gathers.usp", name), STACK3D)
        for what, name in {
            "10% dead": "dead-gathers.usp",
            "shot order": "shots.usp",
            "random order": "random.usp",
            "IBM SEG-Y": "gathers.sgy",
        }.items()
    ),
    Case("stack3d pipe / plain", "cat gathers.usp | stack3d -Oout", STACK3D),
    *(
        Case(f"stack3d {name} pipe / file + pipe", f"cat {name}.usp | stack3d -Oout", f"{STACK3D}; {BARE_PIPE}")
        for name in ("gathers", "shots", "random")
    ),
    Case(
        "stack3d -swt -pw2 random / sorted",
        "cat random.usp | stack3d -Oout -swt -pw2",
        "cat gathers.usp | stack3d -Oout -swt -pw2",
    ),
    Case("stackc pipe / plain", "cat gathers.usp | stackc -Oout", STACKC),
    Case("azfilt IBM SEG-Y / plain", AZFILT.replace("gathers.usp", "gathers.sgy"), AZFILT),
    Case("azfilt pipe / plain", "cat gathers.usp | " + AZFILT.replace("-Ngathers.usp", ""), AZFILT),
    Case("stat3d 10% dead -fdead / plain", "stat3d -Ndead-volume.usp -AMEANout -fdead", STAT3D),
    Case("stat3d pipe / plain", "cat volume.usp | stat3d -AMEANout", STAT3D),
    Case("piestkt IPOW 2 / IPOW 1", "startjob ipow2.job", PIESTKT),
    *(
        Case(f"{name} cluster / threads", line.replace(" ", " --scheduler $SCHEDULER ", 1), line)
        for name, line in PROGRAMS.items()
    ),
    Case("stack3d --workers 2 / threads", f"{STACK3D} --workers 2", STACK3D),
    Case("catpat / python", "catpat piestkt > out", "python -c pass"),
    Case("stack3d -? / python", "stack3d -h 2> out", "python -c pass"),
]
