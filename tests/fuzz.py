"""Mutates jobs, cards, formulas, tables and data until something other than our own errors is raised: `make fuzz`.

Jobs are only checked, never run. Each finding is printed with the seed that repeats it.
"""

import argparse
import contextlib
import itertools
import json
import random
import resource
import signal
import struct
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np

import catpat
import uspjob
from tests.support import refraction, segd, sps
from tests.support.commands import card, deck, given_as
from tests.support.files import noise, text_header, write_segy, write_su, write_usp
from uspjob.deck.check import check_job
from uspjob.parameters.shared import InputFlags
from uspjob.tools import info, tool

JOBS = [
    *map(catpat.pattern, catpat.names()),
    'set a = (1 2)\nforeach x ($a)\n echo "$x" ${x} ~ | cat > f\nend\nsetenv B 1\ncd .\nexit 0\n',
    "x=1 y='a b'\nexport x\nfor i in a $y; do stackc -N$i -tr$x < f >> g; done\nunset x\nA=1 env\n",
    'for f in *.usp; do [ -f "${f%.usp}" ] && continue || n=$((${n:-0} + 1)); done 2>&1 | cat &\nwait\n',
    "case `pwd` in a|b*) ;; *) if ! true; then :; elif (cd .); then echo $(echo $#); fi;; esac\n",
    "@ n = 2\nwhile ($n > 0 && ! -e x)\n@ n--\nif ($?y) echo $argv[1]:r >>& f\nend\n",
    "switch (a)\ncase b:\nbreaksw\ndefault:\npiestkt --cards - <<END\nPIES\n         0\nEND\nendsw\n",
]
TOKENS = [*"\"'`$\\|&;<>(){}[]*?~#=-+.,\n\t \r0eD", *"\u201c\u201d\u2018\u2019\xa0\u2212\u0663\u00b2\x0b\x1c\ufeff"]
TOKENS += [
    "${",
    "$1",
    "$@",
    "\\\n",
    "for ",
    "do ",
    "done",
    "end",
    "foreach ",
    "set ",
    "cd ",
    "export ",
    "1e308",
    "1e-320",
]
TOKENS += ["ANGLES\n", "PIES\n", "9" * 10, "9" * 5000, "--header ", "--cards ", "{x}", "%s", "~\0", "if "]
TOKENS += ["$(", "$((", "))", "<<END\n", "then ", "fi", "endif", "case ", ";;", "@ ", "&&", "2>&", "else ", "${x:-"]
NUMBERS = [0, 1, -1, 2, 3, 127, 255, 256, 30000, 32767, -32768, 2**31 - 1, -(2**31), 10000, -10000, 0x7FC00000]


def mutated_text(text, chance):
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at, other = chance.randrange(len(text) + 1), chance.randrange(len(text) + 1)
        token = chance.choice([chance.choice(TOKENS), chance.choice(TOKENS), "", text[other : other + 30]])
        text = text[:at] + token + text[at + chance.choice([0, 1, len(token), 12]) :]
    content = bytearray(text.encode(chance.choice(["utf-8"] * 9 + ["utf-16"])))
    if chance.random() < 0.1 and content:
        content[chance.randrange(len(content))] = chance.randrange(256)
    return bytes(content)


def job(chance):
    Path("job").write_bytes(mutated_text(chance.choice(JOBS), chance))
    check_job("job", ["a"])


def cards(chance):
    text = deck((1, 1, 0, 1, 0, 1, 1.5), (0.5, 2, 1), (10, 5, 4, 10, 45, 60, 0.2))
    Path("deck").write_bytes(mutated_text(text, chance))
    velocity = uspjob.DataSet(np.linspace(2000, 3000, 12))
    uspjob.piestkt(uspjob.DataSet(noise(3, 4, 12)), velocity=velocity, card_file="deck")


FORMULAS = [
    "where(n % 2 and not DstSgn >= -1.5e2, hypot(SrPtXC, 191:i2) // 3, round(offset, 1) ** -2)",
    "1 < n <= 3 or byte9",
]
FORMULA_TOKENS = [
    *"+-*/%(),<>=.:e09 nab",
    "**",
    "//",
    " and ",
    " not ",
    "9**9**9",
    "/0",
    "(" * 200,
    "1e308",
    "CDP",
    "min(",
]


def formulas(chance):
    text = chance.choice(FORMULAS)
    for _ in range(chance.choice([0, 1, 1, 2, 5])):
        at = chance.randrange(len(text) + 1)
        token = chance.choice(chance.choice([FORMULA_TOKENS, FORMULA_TOKENS, TOKENS]))
        text = text[:at] + token + text[at + chance.choice([0, 1, 5]) :]
    name = chance.choice(["in.usp", "in.sgy", "in.su"])
    uspjob.write(name, uspjob.DataSet(noise(4, 6), {"DstSgn": [0, 1, -2, 3], "SrPtXC": 0.5}, {"SmpInt": 4}))
    word = chance.choice(
        ["DstSgn", "DstUsg", "SrPtXC", "StaCor", "RcComp", "DphInd", "71", "109", "29", "181:f4", "1:u1"]
    )
    Path("table").write_bytes(mutated_text(f"n,{word},GrpElv\n1,2.5,3\n2,-7,\n", chance))
    uses = [
        lambda: uspjob.trhead(name, "out", set=f"{word} = {text}"),
        lambda: uspjob.trhead(name, "out", table="table", by="n"),
        lambda: uspjob.trmath(name, "out", formula=f"a + t * ({text})"),
        lambda: uspjob.tredit(name, "out", where=text),
    ]
    chance.choice(uses)()
    require_opens("out")


def require_opens(output):
    try:
        uspjob.read(output)
    except uspjob.Error as error:
        raise AssertionError("our own output does not open") from error
    finally:
        Path(output).unlink()


def data(chance):
    order, kind, bins = chance.choice("<>"), chance.choice(["usp", "segy", "segy", "su"]), np.arange(12) // 2
    words = {(189, "i"): bins // 3 + 1, (193, "i"): bins % 3 + 1, (73, "i"): 5, (9, "i"): bins // 2}
    if kind == "usp":
        headers, line = {"LinInd": bins // 3 + 1, "DphInd": bins % 3 + 1, "SrPtXC": 5}, {"ILClIn": 25, "Dx1000": 9}
        write_usp("in", noise(3, 4, 12), headers, line, order, [b"made"], chance.random() < 0.8)
        hot = [(0, 230), (600, 704), (1000, 1020)]
    elif kind == "segy":
        extended = text_header("((SEG: EndText))") * chance.choice([0, 0, 1])
        binary = {(3501, "B"): chance.randrange(3), (3505, "h"): len(extended) // 3200}
        write_segy("in", noise(12, 12), words, binary, order, chance.choice([1, 2, 3, 5, 6, 7]), extended=extended)
        hot = [(3210, 3300), (3500, 3532), (3600, 3840)]
    else:
        write_su("in", noise(12, 12), words, order)
        hot = [(0, 240)]
    content = bytearray(Path("in").read_bytes())
    for _ in range(chance.choice([1, 2, 4, 30])):
        at = chance.randrange(*chance.choice([*hot, (0, len(content))])) & ~1
        value = struct.pack(order + "i", chance.choice(NUMBERS)) if chance.random() < 0.7 else chance.randbytes(4)
        value = chance.choice([value, value[:2], value[2:]])
        content[at : at + len(value)] = value
    use(chance, content, USES)


def use(chance, content, uses):
    Path("in").write_bytes(content[: chance.randrange(len(content))] if chance.random() < 0.1 else content)
    output = "out." + chance.choice(["usp", "sgy", "su"])
    with given_as(chance.choice(["file", "file", "pipe"]), "in") as name:
        chance.choice(uses)(name, output)
    if Path(output).exists():
        require_opens(output)


def recorded(chance):
    """SEG-D of any code and revision, with damage mostly in the headers of its records and first traces."""
    code, revision = chance.choice(segd.CODES), chance.choice([1, 2, 3])
    stored = [segd.random_trace(code, 12, np.random.default_rng(0))[0]] * 3
    extensions = chance.choice([1, 2] + [0] * (revision < 3))
    sets = [segd.Channels(stored, 12, kind, extensions=extensions, stations=[(1, 2.5)] * 3) for kind in (0x20, 0x10)]
    more = {"code": code, "revision": revision, "trailer": chance.randrange(3), "uncounted": chance.random() < 0.2}
    start = chance.choice([b"", b"", segd.label(), segd.label(block=chance.choice([1, 7, 512]))])
    content = bytearray(start + segd.record(sets, 1, **more) + segd.record(sets, 2, **more))
    for _ in range(chance.choice([0, 1, 1, 2, 4, 30])):
        at = chance.randrange(chance.choice([len(start) + 64, len(start) + 450, len(content)]))
        size = chance.choice([1, 1, 2, 3, 4])
        content[at : at + size] = chance.choice([b"\xff" * size, b"\x99" * size, bytes(size), chance.randbytes(size)])
    use(chance, content, [*USES, lambda name, output: uspjob.trgeom(name, output, spacing=5)])


SURVEY_TEXTS = {
    "table": "Line,Station,X (m),Y,Z,Depth,Static\n10,101,5.5,7,300,2,-3\n10,104,80,9,310,,\n12.5,101,5,99,305,2,1\n",
    "bare": "101 5.5 7 300\n102.75 80 9 310\n",
    "topography": "0 300\n50.5 310\n2000 280\n",
    "log": "RECORD\n"
    + card(41, 44, 101, 101, 0.25, -2.5)
    + "\n"
    + card(42, *[None] * 5, 1)
    + "\nSPREAD\n"
    + card(None, None, 0.05, 3, 0.5),
}


def geometry(chance):
    *parts, traces = sps.area()
    texts = sps.sps_texts(*parts, revision=chance.choice(["0", "2.1"])) | SURVEY_TEXTS
    table = chance.choice(["table", "bare"])
    flags, names = chance.choice(
        [
            ({"sps": ["a.s", "a.r", "a.x"]}, ["a.s", "a.r", "a.x"]),
            ({"sps": ["a.s", "a.r", "a.x"], "card_file": "log"}, ["a.x", "log"]),
            ({"sources": table, "receivers": table, "card_file": "log"}, [table, table, "log"]),
            ({"spacing": 10, "topography": "topography", "card_file": "log"}, ["topography", "log"]),
        ]
    )
    spoilt = chance.choice(names)
    for name, text in texts.items():
        Path(name).write_bytes(mutated_text(text, chance) if name == spoilt else text.encode())
    numbers = {"PrRcNm": [each[0] for each in traces], "PrTrNm": [each[1] for each in traces]}
    name, output = (stem + chance.choice([".usp", ".sgy", ".su"]) for stem in ("in", "out"))
    uspjob.write(name, uspjob.DataSet(noise(len(traces), 4), numbers, {"SmpInt": 4}))
    uspjob.trgeom(name, output, **flags)
    require_opens(output)


PICKED = refraction.Line.fixed(8, 4)


def picks(chance):
    times = refraction.two_layers(PICKED.offsets, 1)
    PICKED.write_picks(times, uncertainty=0.5, source_elevation=3, receiver_elevation=3, source_depth=0)
    uspjob.shottomo(picks="picks.csv", steps=0, times="picks.sgt")
    name = chance.choice(["picks.csv", "picks.sgt"])
    Path(name).write_bytes(mutated_text(Path(name).read_text(), chance))
    uspjob.shottomo(None, "out.sgy", picks=name, steps=1, times=chance.choice(["times.csv", "times.sgt"]))
    require_opens("out.sgy")


def describe(name, _output):
    with tool.opened("info", name, InputFlags()) as (source, run):
        json.dumps(info.describe(source, run), allow_nan=False)


USES = [
    describe,
    lambda name, output: uspjob.write(output, uspjob.read(name)),
    lambda name, output: uspjob.azfilt(name, output, start=0, end=90, mark_dead=True),
    lambda name, output: uspjob.stack3d(name, output, bin_centres=True),
    lambda name, output: uspjob.stackc(name, output, tr=2),
    lambda name, output: uspjob.stackc(name, output, keep_whole_traces=True),
    lambda name, output: uspjob.pwsynth(name, output, reference_velocity=2000, angles=5),
    lambda name, output: uspjob.stat3d(name, output, tstart=8, tskip=8, aplength=30, fdead=True),
    lambda name, output: uspjob.piestkt(name, output, cards="PIES\n0"),
    lambda name, output: uspjob.trsort(name, output, by="DphInd,-LinInd"),
    lambda name, output: uspjob.trmath(name, output, formula="a - b", other="in"),
    lambda name, output: uspjob.trdepth(name, output, velocity=[uspjob.Vels(1, 0, 2000), uspjob.Vels(3, 9, 2500)]),
    lambda name, output: uspjob.cmpmigrate(uspjob.stack3d(name), output, velocity=[uspjob.Vels(1, 0, 2000)], dy=9),
    lambda name, output: uspjob.piestkt(
        uspjob.DataSet(noise(2, 12, 12)), output, velocity=name, cards=deck(filt=(10, 5, 0, 0, 9, 20))
    ),
]


KINDS = (job, cards, data, data, formulas, recorded, geometry, picks)


def too_slow(*_):
    raise AssertionError("it took more than 20 seconds")


def main():
    parser = argparse.ArgumentParser(prog="make fuzz ARGS=...")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0, help="the first seed; with --seconds 0, the only one")
    given, seen = parser.parse_args(), set()
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**31, 2**31))
    signal.signal(signal.SIGALRM, too_slow)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", uspjob.DataWarning)
    deadline = time.monotonic() + given.seconds
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for seed in itertools.count(given.seed):
            signal.alarm(20)
            try:
                with contextlib.suppress(uspjob.Error):
                    KINDS[seed % len(KINDS)](random.Random(seed))
            except Exception as error:
                where = traceback.extract_tb(error.__traceback__)[-1]
                if (key := (type(error), where.filename, where.lineno)) not in seen:
                    seen.add(key)
                    print(f"seed {seed}:", *traceback.format_exception(error, limit=-3), flush=True)
            if time.monotonic() > deadline:
                print(f"{seed - given.seed + 1} inputs, {len(seen)} findings")
                return len(seen) > 0


if __name__ == "__main__":
    raise SystemExit(main())
