"""Gives absurd values to every numeric flag and card field, each in a process with a cap on memory and time.

As a command it takes a program's name, or plot, and prints what went wrong. It forks, so that Python starts only once.
ABSURD in the environment gives it other values.
"""

import dataclasses
import gc
import os
import resource
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np

import uspjob
from cards.writer import written
from tests.support import every_program
from tests.support.files import noise, write_usp
from uspjob import programs
from uspjob.parameters.shared import EngineFlags, InputFlags
from uspjob.tools import command, plot

VALUES = os.environ.get("ABSURD", "1e300 1e9 100000 0.001 -100000").split()
MEMORY_BYTES, SECONDS, OUTPUT_BYTES = 2**31, 30, 2**30
# {} is the absurd number. A flag gets each form that it takes.
FORMS = ("{}", "{0}:{0}0", "0:{}", "{}:3000", "-10:10:{}", "{0},{0},{0},{0}0", "0,0,{0},{0}", "4,8,60,{}", "{0}x{0}")
USUAL = every_program.FLAGS | {
    "azfilt": "-as90 -ae270 -P --printout counts",
    "piestkt": "--cards deck -VTspeed --velocity-dx 25",
    "plot": "",
    "stat3d": "-ildm 25 -cldm 25 -aplength 50 -apwidth 50",
    "tredit": "",
    "trfilt": "",
    "trgain": "--power 1",
    "trmute": "-VTtable",
}
# What a flag needs beside it, in order to be used.
NEEDS = {"--plot-record": "--plot p.png", "trdecon --water-velocity": "--sea-floor"}
CARDS = {
    "cmpbin": [uspjob.Grid(1000, 0, 90, 12.5, 12.5, 1, 70)],
    "piestkt": [uspjob.Pies(1), uspjob.Gscl(), uspjob.Filt(25, 10, 4, 10, 45, 60), uspjob.Angles(1, None, 10, 1)],
    "trmute": [uspjob.Mute(100, 50, 600)],
    **{name: [uspjob.Vels(10, 300, 1800, 1)] for name in ("cmpdix", "cmpnmo", "cmpsignal", "cmpstatic")},
}
# These are slow to start or to run, and read their input as the others do.
WITHOUT_INPUT_FLAGS = ("plot",)


def takes(flag, text):
    try:
        flag.convert(text)
    except ValueError:
        return False
    return True


def texts_for(flag):
    """Those that its declaration lets through. A flag that takes a name gets none."""
    if flag.convert and not takes(flag, "word.png"):
        yield from (text for form in FORMS for value in VALUES if takes(flag, text := form.format(value)))


def without(words, spelling):
    """Less one flag and its value."""
    kept, skips = [], False
    for word in words:
        is_ours = word.partition("=")[0] == spelling or (spelling[1] != "-" and word.startswith(spelling))
        if not (is_ours or skips):
            kept.append(word)
        skips = word == spelling
    return kept


def command_lines(name, flags):
    """The first has nothing absurd, and nor has the first with cards."""
    usual = USUAL[name].split()
    yield usual, True
    if name == "piestkt":
        yield [*usual, "--plot", "p.png"], True
    for field, flag in flags.items():
        if field not in EngineFlags.FLAGS and not (name in WITHOUT_INPUT_FLAGS and field in InputFlags.FLAGS):
            beside = NEEDS.get(f"{name} {flag.spelling}", NEEDS.get(flag.spelling, "")).split()
            for text in texts_for(flag):
                yield [*without(usual, flag.spelling), *beside, flag.spelling, text], False
    if cards := CARDS.get(name):
        bare = [*without(without(usual, "--cards"), "-VTtable"), f"-{name}.crd"]
        yield [*bare, written(cards)], True
        for number, card in enumerate(cards):
            for field, value in ((field.name, float(value)) for field in dataclasses.fields(card) for value in VALUES):
                changed = [*cards[:number], dataclasses.replace(card, **{field: value}), *cards[number + 1 :]]
                yield [*bare, written(changed)], False


def run_capped(main, words):
    """The exit status, and what it said."""
    if not (child := os.fork()):
        try:
            os.dup2(os.open("said", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
            resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
            resource.setrlimit(resource.RLIMIT_FSIZE, (OUTPUT_BYTES, OUTPUT_BYTES))
            sys.argv[1:] = words
            main()
        except SystemExit as end:
            os._exit(end.code)
        except BaseException:
            traceback.print_exc()
        os._exit(99)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), Path("said").read_text()


def fault_in(status, said, is_sensible, makes_traces):
    is_crash = status not in (0, 1, 2) or any(sign in said for sign in ("out of memory", "Warning:", "File too large"))
    if is_crash or (status and is_sensible):
        return f"status {status}: {' '.join(said.splitlines()[-4:])[-300:]}"
    if status or "warning" in said or not makes_traces:
        return ""
    with warnings.catch_warnings(action="ignore"):
        samples = uspjob.read("out").samples
    if not np.isfinite(samples).all():
        return "it writes NaN or infinity, without a word"
    return "" if samples.any() else "it writes zeros, without a word"


def write_inputs(name):
    every_program.write_inputs(name, "ibm")
    if name == "piestkt":
        write_usp("in", noise(5, 32, 60), line={"Dx1000": 25_000, "Dz1000": 10_000, "AnglSt": -10, "AngInc": 5})


def faults_of(name):
    write_inputs(name)
    if name == "plot":
        run = command._command
        main, flags, lead = command.main, plot.Plot.FLAGS, ["plot", "in", "-o", "out.png"]
    else:
        program = programs.load(name)
        run = program._command
        main, flags, lead = program.main, program.parameters.FLAGS, ["-Nin", "-Oout", "--threads", "1"]
    for words, is_sensible in command_lines(name, flags):
        if is_sensible:
            # What it loads is then there for all the others.
            run(lead + words)
            gc.freeze()
        # An angle is never absurd, since it goes round, and azfilt's printout tells what is left.
        makes_traces = name not in ("cmpvel", "shotpick", "plot", "azfilt")
        if fault := fault_in(*run_capped(main, lead + words), is_sensible, makes_traces):
            yield f"{name} {words}: {fault}"


if __name__ == "__main__":
    for fault in faults_of(sys.argv[1]):
        print(fault, flush=True)
