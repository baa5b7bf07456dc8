"""uspjob demo: shots modelled over a small earth, and some 3D data, with the patterns run on them."""

import contextlib
import itertools
import os
import tempfile

import numpy as np

import catpat
import uspjob
from uspjob import programs
from uspjob.dataset import DataSet
from uspjob.errors import UsageError, file_errors
from uspjob.formats.files.output import open_destination
from uspjob.formats.traces.line import LineHeader
from uspjob.parameters.flags import Flags
from uspjob.pictures import canvas, panels, views
from uspjob.tools import delivery, field_records, modelling, synthetic
from uspjob.tools.tool import Tool

_PICTURE = "piestkt.png"
# These patterns need the results of the ones before them, or make what others need. The other programs' come after.
_FIRST_PATTERNS = (
    *("imaging", "pwsynth", "pwmigrate"),
    *("tredit", "cmpbin", "trstatic", "trdecon", "trfilt", "trgain", "trmute", "cmpvel", "cmpstatic", "cmpnmo"),
)
# Its number.
_SHOT_DRAWN = 30
# In metres along the line.
_GATHER_DRAWN = 900


def _demo(_settings: Flags, names: list[str]) -> None:
    free = (name for n in itertools.count(1) if not os.path.lexists(name := "demo" + f"-{n}" * (n > 1)))
    folder = names[0] if names else next(free)
    with file_errors(folder, "make the folder"):
        os.makedirs(folder, exist_ok=True)
        workshop = tempfile.TemporaryDirectory(prefix=".demo-", dir=os.path.abspath(folder))
    with workshop:
        with contextlib.chdir(workshop.name):
            _make()
        made = sorted(os.listdir(workshop.name))
        if taken := [name for name in made if os.path.lexists(os.path.join(folder, name))]:
            raise UsageError(
                f"{folder} already has {', '.join(taken)}; the demo overwrites nothing, so name another folder"
            )
        for name in made:
            os.rename(os.path.join(workshop.name, name), os.path.join(folder, name))
    if _PICTURE in made:
        print(f"Open {os.path.join(folder, _PICTURE)}: from the velocity and the shots to the image.")
        print(f"Open {os.path.join(folder, 'land', 'line.png')}: from field records to an image, with no model given.")
        print(f"Open {os.path.join(folder, 'refraction', 'refraction.png')}: the ground, from a hammer's first breaks.")
    else:
        print(f"The results are in {folder}. To draw them, run pip install '.[plot]' in uspjob's source folder.")


def _make() -> None:
    print("Modelling shots over a small earth ...", flush=True)
    model = modelling.velocity_model()
    data = {"shots.sgy": modelling.shots(), "velocity.sgy": model, "velocity.usp": model, **synthetic.survey()}
    land_line = field_records.land_line()
    data |= {
        "field.sgy": land_line,
        "recorded.sgy": delivery.as_recorded(land_line),
        "hammer.sgy": field_records.hammer_line(),
        "patch.sgy": field_records.patch(),
        "converted.sgy": field_records.converted_waves(),
    }
    for name, data_set in data.items():
        uspjob.write(name, data_set)
    surveyed = delivery.surveyors_files(land_line)
    for name, text in surveyed.items():
        with open_destination(name) as destination:
            destination.write(text.encode())
    print(f"Wrote {', '.join([*data, *surveyed])}")
    for name in dict.fromkeys(_FIRST_PATTERNS + programs.names()):
        _run(name)
    for name, shots in (("land", "../field.sgy"), ("refraction", "../hammer.sgy")):
        os.mkdir(name)
        with contextlib.chdir(name):
            _run(name, shots)
    sections = uspjob.pwmigrate(uspjob.pwsynth("shots.sgy", sources="line", reference_velocity=1500), velocity=model)
    uspjob.piestkt(sections, "plainstack.usp", cards="PIES\n         0")
    if canvas.has_matplotlib():
        _draw(sections)


def _run(name: str, *arguments: str) -> None:
    print(f"catpat {name} > {name}.job; startjob {name}.job", *arguments, flush=True)
    with open_destination(f"{name}.job") as destination:
        # shots.sgy comes from 2D modelling.
        destination.write(catpat.pattern(name).replace("--sources point", "--sources line").encode())
    uspjob.run_job(f"{name}.job", *arguments)


def _draw(sections: DataSet) -> None:
    def view(title: str, path: str) -> views.View:
        data = uspjob.read(path)
        return views.of_section(title, data.samples, LineHeader(data.line))._replace(width=4)

    shots = uspjob.read("shots.sgy")
    line = LineHeader(sections.line)
    chosen = shots.headers["PrRcNm"] == _SHOT_DRAWN
    offsets = shots.headers["DstSgn"][chosen]
    shot = views.of_section("One shot", shots.samples[chosen], LineHeader(shots.line))
    gather = sections.records()[:, [round(1000 * _GATHER_DRAWN / line.get("Dx1000"))]]
    angles = line.get("AnglSt") + line.get("AngInc") * np.arange(len(gather))
    found = [
        view("Velocity", "velocity.sgy")._replace(quantity="m/s"),
        shot._replace(x=views.Axis("Offset (m)", offsets[0], offsets[1] - offsets[0]), width=2.6),
        *views.of_gathers(gather, np.array([_GATHER_DRAWN]), line, angles),
        view("Plain sum of the angles", "plainstack.usp"),
        view("piestkt image", "image.sgy"),
    ]
    with open_destination(_PICTURE) as destination:
        canvas.save(panels.figure(found, own_scales=True), destination)


_ABOUT = "Models a small survey in FOLDER (by default a new one, demo), images it, and runs the patterns on it."
TOOL = Tool("[FOLDER]", _ABOUT, Flags, _demo, 0, 1)
