"""uspjob summary: the last step of a pattern, which says what can be believed."""

import os
import shlex
from collections.abc import Iterator

import numpy as np

from uspjob import notes
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.files.output import STANDARD_OUTPUT, open_destination
from uspjob.parameters import option, path
from uspjob.parameters.flags import Flags
from uspjob.seismic.agreement.extent import BELIEVED, Extent
from uspjob.seismic.agreement.signal_section import SignalSection
from uspjob.seismic.velocities.model_files import Model
from uspjob.tools.runs import folder
from uspjob.tools.runs.belonging import lies_on_bins
from uspjob.tools.runs.results import model_in, signal_in
from uspjob.tools.tool import Tool

_NO_REFLECTIONS = "warning: no reflections were found with these picks. What looks like layers is noise or refractions."


class Summary(Flags):
    output: str | None = option("-o", path, "FILE", "keep the lines in this file too", alias="-O")
    signal: str | None = option("--signal", path, "FILE", "what cmpsignal has measured")
    model: str | None = option("--model", path, "FILE", "the interval velocities, which give the depths")
    ground: str | None = option("--ground", path, "FILE", "the model of the ground; if there is none, that is said")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.model and not self.signal:
            yield "model", "{model} needs {signal}"
        if self.output and self.output in (self.signal, self.model, self.ground):
            yield "output", "{output} names one of the inputs"


def _summary(settings: Summary, _names: list[str]) -> None:
    found = notes.read()
    lines: list[str] = []
    has_ground = bool(settings.ground and os.path.exists(settings.ground))
    if settings.signal:
        lines += _of_signal(signal_in(settings.signal), model_in(settings.model) if settings.model else None)
    if has_ground and _NO_REFLECTIONS in lines:
        lines.append("Look at the first breaks too: if they were picked on a later wave, their mute has taken all.")
    if settings.signal and settings.model:
        lines += _of_model(settings.model, settings.signal)
    if settings.ground and not has_ground:
        lines.append("No first breaks were used, so the slow ground is not known, and refractions may be in the stack.")
    for kind in (notes.FINDING, notes.WARNING):
        lines += dict.fromkeys(note.text for note in found if note.kind == kind)
    lines = lines or ["There was nothing to warn of."]
    text = "".join(f"{line}\n" for line in lines)
    if settings.output:
        with open_destination(settings.output) as destination:
            destination.write(text.encode("utf-8", "surrogateescape"))
    write_all(1, os.fsencode("\n  ".join(["Summary:", *lines]) + "\n"), STANDARD_OUTPUT)
    folder.release()


def _of_signal(signal: SignalSection, model: Model | None) -> list[str]:
    live = signal.headers.live()
    extent = signal.extent
    whole = "area" if signal.line.get("BinDim") == 3 else "line"
    if not extent.ranges:
        return [_NO_REFLECTIONS]
    lines = [f"There are reflections {extent.spans(signal.axis.times, 'ms')}, over {extent.share:.0%} of the {whole}."]
    if model and model.dz:
        depths = np.arange(0, model.dz * model.values.shape[1] + max(signal.lifts.max(), 0), model.dz)
        in_depth = Extent.of(signal.in_depth(model, depths)[live] >= BELIEVED)
        if in_depth.ranges:
            lines.append(f"In the image, they lie {in_depth.spans(depths, signal.line.length_unit)} below the datum.")
    lines.append("Elsewhere, little or nothing can be told from noise.")
    if extent.is_little:
        lines.append(f"warning: that is little signal, so most of the {whole} is not to be believed.")
    return lines


def _of_model(model_name: str, signal_name: str) -> list[str]:
    """A run from the stack on takes the model as it finds it."""
    if lies_on_bins(model_name, signal_name):
        return []
    return [
        f"warning: {model_name} lies on other bins or another datum than the other results. To put it on theirs: "
        f"cmpdeliver -N {shlex.quote(model_name)} --bins {shlex.quote(signal_name)} -O model.sgy"
    ]


_ABOUT = "Says where a run has found reflections, which traces it killed, and every warning again."
TOOL = Tool("[FLAG ...]", _ABOUT, Summary, _summary, 0, 0)
