"""uspjob demo: a small synthetic survey, with every pattern run on it."""

import contextlib
import itertools
import os

import catpat
from uspjob import api, process
from uspjob.deck.check import check_job
from uspjob.deck.runner import run_job
from uspjob.errors import UsageError, naming
from uspjob.formats.output import open_destination
from uspjob.pictures import canvas, panels, views
from uspjob.programs.parts.common import EngineFlags, InputFlags
from uspjob.programs.parts.flags import Flags
from uspjob.tools import synthetic
from uspjob.tools.command import Tool
from uspjob.tools.inputs import opened

_PICTURE, _PLAIN_STACK, _PIE_STACK = "piestkt.png", "plainstack.usp", "piestack.usp"
# What the patterns write.
_RESULTS = (_PIE_STACK, "stack.usp", "component-stack.usp", "smooth.usp", "sector.usp")


def _demo(_settings: Flags, names: list[str]) -> None:
    data = synthetic.survey()
    jobs = {f"{name}.job": catpat.pattern(name) for name in catpat.names()}
    made = [*data, *jobs, *(f"{job}.log" for job in jobs), *_RESULTS, _PLAIN_STACK, _PICTURE]
    free = (name for n in itertools.count(1) if not os.path.lexists(name := "demo" + f"-{n}" * (n > 1)))
    folder = names[0] if names else next(free)
    if taken := [name for name in made if os.path.lexists(os.path.join(folder, name))]:
        raise UsageError(
            f"{folder} already has {', '.join(taken)}; the demo overwrites nothing, so name another folder"
        )
    with naming(folder, "make the folder"):
        os.makedirs(folder, exist_ok=True)
    with contextlib.chdir(folder):
        for name, data_set in data.items():
            api.write(name, data_set)
        print(f"Wrote a synthetic survey in {folder}: {', '.join(data)}")
        for job, pattern in jobs.items():
            with open_destination(job) as destination:
                destination.write(pattern.encode())
            run_job(check_job(job), EngineFlags(), process.say)
            print(f"Ran: catpat {job.removesuffix('.job')} > {job}; startjob {job}")
        api.piestkt("angles.usp", _PLAIN_STACK, cards="PIES\n         0")
        if canvas.has_matplotlib():
            _draw()
            print(f"Open {os.path.join(folder, _PICTURE)}: the plain stack beside the pie-filtered one.")
        else:
            print("To draw the result, install the 'plot' extra: pip install '.[plot]' in uspjob's source folder.")


def _draw() -> None:
    found = []
    for name, title in ((_PLAIN_STACK, "Plain stack (ITYPE 0)"), (_PIE_STACK, "Pie-filtered stack (ITYPE 1)")):
        with opened("demo", name, InputFlags()) as (source, run):
            view = views.record(source, run, 1)
        # The wedges pass only part of each record, so the two are compared at equal strength.
        values = view.values / panels.limits([view], 99)[1]
        found.append(view._replace(title=title, values=values, quantity="Relative amplitude"))
    with open_destination(_PICTURE) as destination:
        canvas.save(panels.figure(found, 99), destination)


_ABOUT = "Writes a small synthetic survey in FOLDER (by default a new one, demo), and runs each pattern on it."
TOOL = Tool("[FOLDER]", _ABOUT, Flags, _demo, 0, 1)
